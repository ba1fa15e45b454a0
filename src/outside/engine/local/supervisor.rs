//! The process that stays with a run on this host, and outlives the server that started it.
//!
//! Every orphan below it becomes its child, so none of the run's processes can slip away. It notes the run's exit code only
//! when it has stopped all that a canceled or failed run has left.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{self, Pid, Signal, WaitOptions};
use tokio::signal::unix::{SignalKind, signal};

use super::witness::Witness;
use super::{daemons, nextflow};
use crate::outside::host::processes;

/// Tells a supervisor to stop its run.
pub const STOP: Signal = Signal::USR1;
/// How long the command may be silent once it has been told to end.
const COMMANDS_GRACE: Duration = Duration::from_secs(30);
/// Nextflow logs once a minute while it cancels jobs on AWS, and goes on for up to an hour.
const GRACE_WITH_JOBS: Duration = Duration::from_secs(75);
const LONGEST_GRACE: Duration = Duration::from_secs(65 * 60);
const READ_LOG_EVERY: Duration = Duration::from_millis(500);
/// The same for what is left once the command has ended.
const LEFTOVERS_GRACE: Duration = Duration::from_secs(5);
const LOOK_EVERY: Duration = Duration::from_millis(50);
/// As a shell has them.
const CANNOT_START: i32 = 127;
const BY_SIGNAL: i32 = 128;

/// Runs `command` for the run in `folder`, unless that has been started before. Our input is the lock on its `alive`.
pub async fn supervise(folder: &Path, command: &[OsString]) -> io::Result<()> {
    let mut stop = signal(SignalKind::from_raw(STOP.as_raw()))?;
    // What the run sends to its whole group is not meant for us.
    let _ignored = (signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
    #[cfg(target_os = "linux")]
    process::set_child_subreaper(Some(process::getpid()))?;
    let own_id = folder.join(format!("pid.{}", std::process::id()));
    fs::write(&own_id, format!("{}\n", std::process::id()))?;
    // Linking succeeds once only.
    fs::hard_link(own_id, folder.join("pid"))?;
    let code = match Family::start(folder, command) {
        Ok(family) => {
            let mut witness = family.is_nextflow.then(|| Witness::of(folder));
            let mut code = family.see_through(&mut stop, witness.as_mut()).await?;
            if let Some(witness) = witness {
                // The run's end must be noted even if its software cannot be.
                let _ = witness.finish().await;
            }
            if code == 0
                && nextflow::is_inspection(command)
                && let Err(cause) = daemons::pull_images(folder, command).await
            {
                let _ = fs::write(folder.join("stdout"), format!("ERROR ~ {cause}\n"));
                code = 1;
            }
            code
        }
        Err(cause) => {
            let _ = fs::write(folder.join("stderr"), format!("cannot start: {cause}\n"));
            CANNOT_START
        }
    };
    let draft = folder.join("exit_code.new");
    // The disk may be full for a while.
    while fs::write(&draft, format!("{code}\n")).and_then(|()| fs::rename(&draft, folder.join("exit_code"))).is_err()
        && folder.is_dir()
    {
        tokio::time::sleep(Duration::from_secs(5)).await;
    }
    Ok(())
}

/// The run's command, and all that descends from it.
struct Family {
    command: Pid,
    is_nextflow: bool,
    exit_code: Option<i32>,
}

impl Family {
    fn start(folder: &Path, words: &[OsString]) -> io::Result<Self> {
        let (program, arguments) = words.split_first().ok_or_else(|| io::Error::other("there is no command"))?;
        let is_nextflow = program == "nextflow";
        let mut command = Command::new(program);
        // Nextflow shares the lock, so that its tasks are never cleared up while it still drives them.
        command.args(arguments).stdin(if is_nextflow { Stdio::inherit() } else { Stdio::null() });
        command.stdout(File::create(folder.join("stdout"))?).stderr(File::create(folder.join("stderr"))?);
        Ok(Self { command: Pid::from_child(&command.spawn()?), is_nextflow, exit_code: None })
    }

    /// Takes note of the children that have ended, and says whether any is left.
    fn reap(&mut self) -> bool {
        loop {
            match process::wait(WaitOptions::NOHANG) {
                Ok(Some((id, status))) if id == self.command => {
                    self.exit_code =
                        status.exit_status().or(status.terminating_signal().map(|number| BY_SIGNAL + number));
                }
                Ok(Some(_orphan)) => {}
                outcome => return outcome.is_ok(),
            }
        }
    }

    fn signal_all(signal: Signal) {
        let own = std::process::id().cast_signed();
        processes::signal(processes::families(|process| process.parent == own), signal);
        if cfg!(not(target_os = "linux")) {
            let _ = process::kill_current_process_group(signal);
        }
    }

    async fn wait_until(&mut self, patience: Duration, is_over: fn(&mut Self) -> bool) {
        let start = Instant::now();
        while !is_over(self) && start.elapsed() < patience {
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }

    fn has_command_ended(&mut self) -> bool {
        self.reap();
        self.exit_code.is_some()
    }

    /// Gives the command's exit code.
    async fn see_through(
        mut self,
        stop: &mut tokio::signal::unix::Signal,
        mut witness: Option<&mut Witness>,
    ) -> io::Result<i32> {
        let mut child_ended = signal(SignalKind::child())?;
        let mut is_stopped = false;
        while !is_stopped && !self.has_command_ended() {
            is_stopped = tokio::select! {
                _ = stop.recv() => true,
                _ = child_ended.recv() => false,
                () = tokio::time::sleep(READ_LOG_EVERY), if witness.is_some() => false,
            };
            if let Some(witness) = &mut witness {
                witness.look().await;
            }
        }
        match witness.filter(|_| is_stopped) {
            Some(witness) => self.let_nextflow_end(witness).await,
            None if is_stopped => {
                Self::signal_all(Signal::TERM);
                self.wait_until(COMMANDS_GRACE, Self::has_command_ended).await;
            }
            None => {}
        }
        if is_stopped || self.exit_code != Some(0) {
            self.stop_leftovers().await;
        }
        Ok(self.exit_code.unwrap_or(BY_SIGNAL + Signal::KILL.as_raw()))
    }

    /// It must find its tasks alive, to walk their trees, stop their containers and cancel their jobs.
    async fn let_nextflow_end(&mut self, witness: &mut Witness) {
        processes::signal([self.command.as_raw_pid()], Signal::TERM);
        let (told_at, mut heard_at) = (Instant::now(), Instant::now());
        while !self.has_command_ended() && told_at.elapsed() < LONGEST_GRACE {
            if witness.look().await {
                heard_at = Instant::now();
            } else if heard_at.elapsed() > if witness.has_jobs() { GRACE_WITH_JOBS } else { COMMANDS_GRACE } {
                return;
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }

    async fn stop_leftovers(&mut self) {
        if self.exit_code.is_some() {
            Self::signal_all(Signal::TERM);
            self.wait_until(LEFTOVERS_GRACE, |family| !family.reap()).await;
        }
        while self.reap() {
            Self::signal_all(Signal::KILL);
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }
}
