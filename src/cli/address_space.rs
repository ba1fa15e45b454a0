//! Living under a limit on address space, as `ulimit -v` and many clusters set.

use std::{env, os::unix::process::CommandExt, process::Command};

use rustix::process::{Resource, getrlimit};

const ARENAS: &str = "MALLOC_ARENA_MAX";

/// glibc reserves 64 MiB for each of up to eight heaps for each core, which such a limit counts although it is never used.
/// Only the environment can change that, so this starts the program again. If that fails, it goes on as it is.
pub fn fit_the_limit() {
    if !cfg!(target_env = "gnu") || getrlimit(Resource::As).current.is_none() || env::var_os(ARENAS).is_some() {
        return;
    }
    if let Ok(program) = env::current_exe() {
        drop(Command::new(program).args(env::args_os().skip(1)).env(ARENAS, "1").exec());
    }
}
