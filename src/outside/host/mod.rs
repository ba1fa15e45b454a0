//! What the operating system says and enforces: whose a connection is, who may read a file, and where a folder lies.

pub mod mounts;
pub mod peer;
pub mod privacy;
