//! Runs pipelines on this host, as detached processes with their state on disk.
//!
//! A run's folder holds `pid` once it has started and `exit_code` once it has ended. In between
//! its supervisor holds a lock on `alive`, which, unlike a process id, cannot outlive it.

mod caches;
mod daemons;
mod digests;
mod nextflow;
mod results;
mod sapporo;
mod slurm;
mod supervisor;
mod witness;

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{collections::HashSet, ffi::OsString, os::unix::fs::PermissionsExt, process::Stdio};

use async_trait::async_trait;
use indexmap::IndexSet;
use rustix::process::Signal;
use tokio::sync::oneshot;

use self::caches::Caches;
pub use self::results::Gathering;
pub use self::sapporo::run_for_sapporo;
pub use self::supervisor::supervise;
use super::{
    Engine, EngineState, Record, Report, Search, Setback, Submission, Submitted, Variables, log_tail, open_file_url,
};
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::{limits, registry::config::EngineSpec, runs::nextflow::debug_log::Unfinished};
use crate::outside::clock::{self, Millis};
use crate::outside::host::processes;
use crate::outside::storage::{self, ByteStream};
use crate::outside::{database::runs::LOCAL_ENGINE, secrets};

/// A variable with the run's folder. It shows whose a process is once its supervisor has been killed.
const MARK: &str = "SUPERVISED_RUN";

const NO_SECRETS: [&str; 7] = [
    "PATH",
    "HOME",
    "AWS_REGION",
    "AWS_DEFAULT_REGION",
    "AWS_PROFILE",
    "AWS_DEFAULT_PROFILE",
    "AZURE_BATCH_ACCOUNT_NAME",
];
/// Each gives Nextflow 26.04 a console that we cannot read.
const AGENT_MODE: [&str; 3] = ["NXF_AGENT_MODE", "AGENT", "CLAUDECODE"];
const PARAMS_FILE: &str = "workflow_params.json";

/// Whose folder of runs it is.
enum Layout {
    /// Of the variables that may be secrets, runs get only those that are named here.
    Ours { passed_secrets: Vec<String> },
    /// Its runs get all its variables, which hold none of pipeyard's secrets.
    Sapporos,
}

pub struct Local {
    root: PathBuf,
    identity: String,
    layout: Layout,
    pub caches: Caches,
    /// The runs whose end a thread waits for.
    watched: Arc<Mutex<HashSet<String>>>,
}

impl Local {
    pub fn open(data_dir: &Path, passed_secrets: &[String]) -> Result<Self> {
        let root = data_dir.join("local");
        // Nodes that share a database each drive only the runs in their own data folder.
        let name = root.join("name");
        let read_name = || {
            if !name.exists() {
                fs::create_dir_all(&root)?;
                let draft = tempfile::NamedTempFile::new_in(&root)?;
                fs::write(&draft, uuid::Uuid::now_v7().to_string())?;
                // Another process may have been first; its name then stands.
                if let Err(refused) = draft.persist_noclobber(&name)
                    && !name.exists()
                {
                    // Some network mounts have only the rename that replaces.
                    refused.file.persist(&name)?;
                }
            }
            fs::read_to_string(&name)
        };
        let name =
            read_name().map_err(|cause| Error::Unavailable(msg!("cannot-use", path = %root.display(), %cause)))?;
        Ok(Self {
            root,
            identity: format!("{LOCAL_ENGINE}{name}"),
            layout: Layout::Ours { passed_secrets: passed_secrets.to_vec() },
            caches: Caches::new(data_dir.join("caches")),
            watched: Arc::default(),
        })
    }

    /// Names this very data folder.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    pub fn folder(&self, id: &str) -> PathBuf {
        if self.is_sapporos() { self.root.join(id.get(..2).unwrap_or(id)).join(id) } else { self.root.join(id) }
    }

    fn is_sapporos(&self) -> bool {
        matches!(self.layout, Layout::Sapporos)
    }

    /// Where the run's command starts.
    pub fn launch_folder(&self, id: &str) -> PathBuf {
        self.folder(id).join(if self.is_sapporos() { "exe" } else { "work" })
    }

    /// Checkouts are made with it.
    pub fn has_git(&self) -> bool {
        is_on_path("git", std::env::var_os("PATH"))
    }

    /// The ids of the runs that still have a folder.
    pub fn kept_runs(&self) -> io::Result<Vec<String>> {
        let mut ids = Vec::new();
        for entry in fs::read_dir(&self.root)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                ids.push(entry.file_name().to_string_lossy().into_owned());
            }
        }
        Ok(ids)
    }

    pub fn is_idle(&self) -> io::Result<bool> {
        Ok(!self.kept_runs()?.iter().any(|id| self.is_alive(id).unwrap_or(false)))
    }

    pub async fn remove_logs(&self, id: &str) {
        for log in ["stdout", "stderr"] {
            drop(tokio::fs::remove_file(self.folder(id).join(log)).await);
        }
    }

    pub async fn remove_run(&self, id: &str) -> io::Result<()> {
        storage::remove_folder(&self.folder(id)).await
    }

    /// Tells of the run's end as it comes. `None` if someone in this process has already asked.
    pub fn watch(&self, id: &str) -> Option<oneshot::Receiver<()>> {
        let watched = self.watched.clone();
        let alive = File::open(self.folder(id).join("alive")).ok()?;
        if !watched.lock().unwrap_or_else(PoisonError::into_inner).insert(id.to_owned()) {
            return None;
        }
        let (tell, told) = oneshot::channel();
        let id = id.to_owned();
        // Not a task of the runtime, which would wait for it before the process could exit.
        let waiter = std::thread::Builder::new().stack_size(64 * 1024).spawn(move || {
            if alive.lock_shared().is_ok() {
                let _ = tell.send(());
            }
            watched.lock().unwrap_or_else(PoisonError::into_inner).remove(&id);
        });
        waiter.ok().map(|_| told)
    }

    fn is_alive(&self, id: &str) -> io::Result<bool> {
        match File::open(self.folder(id).join("alive"))?.try_lock_shared() {
            Ok(()) => Ok(false),
            Err(fs::TryLockError::WouldBlock) => Ok(true),
            Err(fs::TryLockError::Error(cause)) => Err(cause),
        }
    }

    fn number(&self, id: &str, file: &str) -> Option<i32> {
        fs::read_to_string(self.folder(id).join(file)).ok()?.trim().parse().ok()
    }

    /// Those that bear the run's mark or are in `group`, and their descendants.
    fn processes(&self, id: &str, group: Option<i32>) -> IndexSet<i32> {
        let mark = [MARK.as_bytes(), b"=", self.folder(id).as_os_str().as_encoded_bytes()].concat();
        processes::families(|process| Some(process.group) == group || process.has_variable(&mark))
    }

    fn environment(&self) -> impl Iterator<Item = (OsString, OsString)> {
        std::env::vars_os().filter(|(name, value)| {
            let name = name.to_string_lossy();
            let passed_secrets = match &self.layout {
                _ if AGENT_MODE.contains(&&*name) => return false,
                Layout::Ours { passed_secrets } => passed_secrets,
                Layout::Sapporos => return true,
            };
            let value = value.to_string_lossy();
            let ours = ["PIPEYARD_", "AWS_", "AZURE_", "GOOGLE_", "PG", "GIT_CONFIG_"]
                .iter()
                .any(|prefix| name.starts_with(prefix));
            let has_password = url::Url::parse(&value).is_ok_and(|url| url.password().is_some());
            let secret = ours || secrets::names_a_secret(&name) || has_password || secrets::redact(&value) != value;
            !secret || NO_SECRETS.contains(&&*name) || passed_secrets.iter().any(|passed| *passed == name)
        })
    }

    fn start(&self, submission: &Submission) -> io::Result<()> {
        let run = self.folder(&submission.run_id);
        let work = self.launch_folder(&submission.run_id);
        fs::create_dir_all(&work)?;
        let alive = File::create(run.join("alive"))?;
        if run.join("pid").exists() {
            return Ok(());
        }
        alive.try_lock()?;
        if !self.is_sapporos() {
            fs::write(work.join(PARAMS_FILE), format!("{:#}\n", submission.params))?;
        }
        for (name, content) in &submission.attachments {
            fs::write(work.join(name), content)?;
            if *name == submission.workflow_url && content.starts_with("#!") {
                fs::set_permissions(work.join(name), fs::Permissions::from_mode(0o755))?;
            }
        }
        let mut supervisor = tokio::process::Command::new(own_program()?);
        supervisor.arg0("pipeyard-run").arg("supervise").arg(&run).arg("--");
        let mut env: Vec<_> = self.environment().collect();
        env.extend(submission.env.iter().map(|(name, value)| (name.into(), value.into())));
        if submission.engine.is_nextflow() {
            self.caches.add_to(&mut env, &run.join(".bin"))?;
        }
        supervisor.current_dir(&work).env_clear().envs(env).env(MARK, &run).process_group(0);
        if submission.engine.is_nextflow() {
            self.add_nextflow(&mut supervisor, submission)?;
        } else {
            let script = work.join(&submission.workflow_url);
            if !is_executable(&script) || !names_its_interpreter(&script) {
                supervisor.arg("/bin/sh");
            }
            supervisor.arg(script);
        }
        supervisor.arg(work.join(PARAMS_FILE));
        supervisor.stdin(alive).stdout(Stdio::null()).stderr(Stdio::null());
        let mut child = supervisor.spawn()?;
        tokio::spawn(async move { child.wait().await });
        Ok(())
    }

    fn tail(&self, id: &str, log: &str) -> String {
        tail_of(&self.folder(id).join(log)).unwrap_or_default()
    }
}

fn tail_of(log: &Path) -> io::Result<String> {
    let mut file = File::open(log)?;
    let dropped = file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(limits::LOG_BYTES as u64)))?;
    let mut bytes = Vec::new();
    file.take(limits::LOG_BYTES as u64).read_to_end(&mut bytes).map(|_| log_tail(&bytes, dropped))
}

/// Linux keeps it within reach even when an upgrade has replaced the file.
fn own_program() -> io::Result<PathBuf> {
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { std::env::current_exe() }
}

/// Only a shell can run a text without `#!`.
fn names_its_interpreter(script: &Path) -> bool {
    nextflow::read_part(script, 0, 2).is_ok_and(|start| start == b"#!")
}

fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|meta| meta.is_file() && meta.permissions().mode() & 0o111 != 0)
}

fn is_on_path(program: &str, path: Option<OsString>) -> bool {
    std::env::split_paths(&path.unwrap_or_default()).any(|folder| is_executable(&folder.join(program)))
}

fn has_nextflow(env: &Variables) -> bool {
    is_on_path("nextflow", env.get("PATH").map(OsString::from).or_else(|| std::env::var_os("PATH")))
}

#[async_trait]
impl Engine for Local {
    fn can_run(&self, spec: &EngineSpec, env: &Variables) -> Result<(), Message> {
        match spec.name.as_str() {
            "script" => Ok(()),
            "nextflow" if has_nextflow(env) => Ok(()),
            "nextflow" => Err(msg!("no-nextflow")),
            other => Err(msg!("engine-needs-wes", engine = other)),
        }
    }

    fn on_this_host(&self) -> Option<&Local> {
        Some(self)
    }

    async fn submit(&self, submission: Submission) -> Submitted {
        if let Some(why) = submission.resumes.as_ref().and_then(|first| self.session_of(first).err()) {
            return Submitted::Refused(msg!("cannot-resume", why));
        }
        match self.start(&submission) {
            Ok(()) => Submitted::Accepted(submission.run_id),
            Err(cause) => Submitted::NotSent(Setback::new(msg!("cannot-start", path = %self.root.display(), %cause))),
        }
    }

    async fn search(&self, run_id: &str, _not_before: Millis) -> Result<Search, Setback> {
        let began = clock::now();
        let started = self.is_alive(run_id).unwrap_or(false) || self.number(run_id, "pid").is_some();
        Ok(Search::Complete { began, matches: started.then(|| run_id.to_owned()).into_iter().collect() })
    }

    async fn status(&self, id: &str) -> Result<EngineState, Setback> {
        // In this order, a run that ends between the two looks is not taken for lost.
        let alive = match self.is_alive(id) {
            // Without our name beside it, the whole data folder is away, and may come back.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && self.root.join("name").exists() => None,
            alive => Some(
                alive.map_err(|cause| Setback::new(msg!("cannot-find-run", path = %self.root.display(), %cause)))?,
            ),
        };
        let exit_code = self.number(id, "exit_code");
        if exit_code.is_none() && alive != Some(true) {
            // Its supervisor is gone, and has stopped nothing.
            let left = self.processes(id, None);
            if !left.is_empty() {
                processes::signal(left, Signal::KILL);
                return Ok(EngineState::Running);
            }
        }
        Ok(match exit_code {
            _ if alive.is_none() => EngineState::Deleted,
            None if alive == Some(true) => EngineState::Running,
            _ if self.folder(id).join("canceled").exists() => EngineState::Canceled,
            Some(0) => EngineState::Complete,
            Some(_) => EngineState::ExecutorError,
            None => EngineState::SystemError,
        })
    }

    async fn cancel(&self, id: &str, insist: bool) -> Result<(), Setback> {
        if !self.is_alive(id).map_err(Setback::caused_by)? || self.number(id, "exit_code").is_some() {
            return Ok(());
        }
        let supervisor =
            self.number(id, "pid").filter(|pid| *pid > 1).ok_or_else(|| Setback::new(msg!("still-starting")))?;
        // Only the wording of the end depends on this mark, so a full disk must not stop the signal.
        let _ = fs::write(self.folder(id).join("canceled"), "");
        if self.processes(id, None).contains(&supervisor) || cfg!(not(target_os = "linux")) {
            // It sees to the rest by itself.
            processes::signal([supervisor], supervisor::STOP);
        } else {
            // It has been killed, or is the shell with which an earlier release has started the run.
            processes::signal(self.processes(id, Some(supervisor)), if insist { Signal::KILL } else { Signal::TERM });
        }
        Ok(())
    }

    async fn report(&self, id: &str) -> Result<Report, Setback> {
        Ok(Report {
            stdout: self.tail(id, "stdout"),
            stderr: self.tail(id, "stderr"),
            exit_code: self.number(id, "exit_code").map(i64::from),

            ..Report::default()
        })
    }

    async fn keeps_records(&self, _id: &str) -> Result<bool, Setback> {
        Ok(true)
    }

    async fn read_record(&self, id: &str, record: Record, offset: u64, most: usize) -> Result<Vec<u8>, Setback> {
        let Some(path) = self.path_of(id, record) else { return Ok(Vec::new()) };
        let read = tokio::task::spawn_blocking(move || nextflow::read_part(&path, offset, most)).await;
        read.map_err(Setback::caused_by)?.map_err(|cause| Setback::new(msg!("cannot-read-records", %cause)))
    }

    async fn stop_unfinished(&self, id: &str, unfinished: &Unfinished, env: &Variables) -> bool {
        let mut variables: Vec<_> = self.environment().collect();
        variables.extend(env.iter().map(|(name, value)| (name.into(), value.into())));
        let jobs_are_stopped = unfinished.is_on_slurm() && slurm::cancel(unfinished, &variables).await.is_ok();
        if !unfinished.ended_in_order
            && let Err(error) = self.set_tasks_aside(id, unfinished)
        {
            tracing::warn!(%error, "cannot set the folders of unfinished tasks aside");
        }
        jobs_are_stopped
    }

    async fn obstacle_to_resume(&self, id: &str) -> Result<Option<Message>, Setback> {
        Ok(self.session_of(id).err())
    }

    async fn download(&self, url: &str) -> Result<Result<ByteStream, Message>, Setback> {
        Ok(open_file_url(url, storage::stream_file).await)
    }

    async fn health(&self) -> Result<String, Setback> {
        let lack = "not on PATH, so Nextflow pipelines cannot launch until you install it or set --wes-url";
        let nextflow = if has_nextflow(&Variables::new()) { "on PATH" } else { lack };
        let git = if self.has_git() { "" } else { "; `git` is not, so only pipelines in folders can run" };
        Ok(format!("runs start on this host; `nextflow` is {nextflow}{git}"))
    }
}
