//! What the operating system says and enforces: whose a connection is, who may read a file, where a folder lies, and
//! which processes there are.

pub mod mounts;
pub mod peer;
pub mod privacy;
pub mod processes;
