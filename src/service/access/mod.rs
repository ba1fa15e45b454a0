//! Who is asking, and what they may touch.

pub mod browsing;
mod caller;
mod claims;
pub mod members;
pub mod oidc;
mod roots;
pub mod tokens;
pub mod users;

pub use caller::{Authenticator, Caller, Role, await_effect};
pub use claims::{Grant, complete_real_paths};
pub use roots::{DataRoots, Names};
