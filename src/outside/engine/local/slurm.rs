//! Canceling the Slurm jobs that a killed Nextflow has left behind.

use std::{ffi::OsString, io, process::Stdio, time::Duration};

use crate::model::runs::nextflow::debug_log::Unfinished;

const PATIENCE: Duration = Duration::from_secs(30);

/// Slurm gives an id out again in time, so a job is canceled only if it also works in the folder that Nextflow logged.
pub async fn cancel(unfinished: &Unfinished, env: &[(OsString, OsString)]) -> io::Result<()> {
    // `%F` is a job's id, or that of its array, which is all that Nextflow logs.
    let queue = run("squeue", &["--noheader", "--me", "--format", "%F %Z"], env).await?;
    let mut ours = Vec::new();
    for (id, folder) in queue.lines().filter_map(|line| line.split_once(' ')) {
        if unfinished.jobs.get(id).is_some_and(|logged| is_same_task(logged, folder)) {
            ours.push(id);
        }
    }
    ours.sort_unstable();
    ours.dedup();
    for ids in ours.chunks(1_000) {
        run("scancel", ids, env).await?;
    }
    Ok(())
}

/// A task's folder is named by its hash. What leads there may be a link, which Slurm has resolved.
fn is_same_task(logged: &str, queued: &str) -> bool {
    logged.rsplit('/').next() == queued.rsplit('/').next()
}

async fn run(program: &str, arguments: &[&str], env: &[(OsString, OsString)]) -> io::Result<String> {
    let mut command = tokio::process::Command::new(program);
    command.args(arguments).env_clear().envs(env.iter().cloned()).stdin(Stdio::null()).kill_on_drop(true);
    let output = tokio::time::timeout(PATIENCE, command.output()).await??;
    if !output.status.success() {
        return Err(io::Error::other(format!("{program} failed")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
