//! Who is asking, and what they may touch.

pub mod browsing;
mod caller;
pub mod oidc;
mod roots;
pub mod tokens;
pub mod users;

pub use caller::{Authenticator, Caller, Role, await_effect};
pub use roots::DataRoots;
