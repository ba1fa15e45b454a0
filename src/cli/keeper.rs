//! A process that stays behind for runs which a command leaves without a server, so that their time limit holds.
//!
//! It waits until its input closes, which is when the command ends, however that ends. It then drives the runs to their end.

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indexmap::IndexSet;

use super::output::{Failure, Outcome};
use crate::outside::options::Options;
use crate::service::history::seed;
use crate::service::runs::driving::keeping;
use crate::service::{context::Context, notify};

pub struct Keeper {
    /// The command's own flags, as the variables that stand for them.
    variables: Vec<(OsString, OsString)>,
    kept: Mutex<(IndexSet<String>, Vec<Child>)>,
}

impl Keeper {
    pub fn new(variables: Vec<(OsString, OsString)>) -> Self {
        Self { variables, kept: Mutex::default() }
    }

    /// Whether any of the runs is kept, now or since an earlier call.
    pub async fn keep(&self, context: &Context, ids: &[String]) -> Result<bool, Failure> {
        let mut needy = Vec::new();
        for id in ids {
            if keeping::is_needed(context, id).await? {
                needy.push(id.clone());
            }
        }
        let (kept, processes) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        needy.retain(|id| kept.insert(id.clone()));
        if !needy.is_empty() {
            let failed = |cause| {
                Failure::unavailable(format!(
                    "the run is launched, but nothing can stay to enforce its time limit: {cause}"
                ))
            };
            processes.push(self.start(&needy).map_err(failed)?);
        }
        Ok(ids.iter().any(|id| kept.contains(id)))
    }

    /// For a command that has itself seen its run end.
    pub fn dismiss(&self) {
        for mut process in self.kept.lock().unwrap_or_else(PoisonError::into_inner).1.drain(..) {
            drop(process.kill().and_then(|()| process.wait()));
        }
    }

    fn start(&self, ids: &[String]) -> io::Result<Child> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("keep").args(ids).envs(self.variables.iter().cloned()).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
    }
}

/// The keeper's own side.
pub async fn run(options: Options, mut ids: Vec<String>) -> Outcome {
    drop(io::stdin().read_to_end(&mut Vec::new()));
    if !options.data_dir.is_dir() || !Context::has_database(&options).await? {
        return Ok(());
    }
    let context = seed::open(options).await?;
    // Whoever removes the data folder has no more use for its runs.
    while !ids.is_empty() && context.options.data_dir.is_dir() {
        let left = keeping::pass(&context, ids.clone()).await;
        for id in ids.iter().filter(|id| !left.contains(id)) {
            drop(notify::deliver_due(&context, Some(id)).await);
        }
        ids = left;
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    Ok(())
}
