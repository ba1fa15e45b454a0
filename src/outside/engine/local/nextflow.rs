//! Starting Nextflow on this host, and finding the files that it writes.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tokio::process::Command;

use super::Local;
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::debug_log::{self, Unfinished};
use crate::model::{location, runs::nextflow::options};
use crate::outside::engine::{COMMIT_TAG, Record, Submission, Variables};

/// In the run's folder: what is known of its software, as JSON.
pub const SOFTWARE_FILE: &str = "software";
/// In the run's folder: a link to the list of what its commit takes from the caches.
pub const USES_FILE: &str = "uses";
const INSPECT: [&str; 4] = ["nextflow", "-log", debug_log::FILE_NAME, "inspect"];
const CACHE_FOLDER: &str = ".nextflow";
const REPORT_LIST: &str = "tower.yml";
/// Nextflow names its folders while it starts, but a run with many plugins and configs is slow to start.
const LOG_START_BYTES: [usize; 2] = [32 * 1024, 1024 * 1024];

/// What a resume takes over from the first run of its line.
pub struct Session {
    id: String,
    work_dir: String,
}

pub fn read_part(path: &Path, offset: u64, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match File::open(path) {
        Ok(mut file) => {
            file.seek(SeekFrom::Start(offset))?;
            file.take(most as u64).read_to_end(&mut bytes)?;
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
        Err(cause) => return Err(cause),
    }
    Ok(bytes)
}

/// The folder of the task whose hash begins as `38/c7d0b9`. Where two begin alike, one is another task's.
pub fn task_folder(work_dir: &Path, hash: &str) -> Option<PathBuf> {
    let (group, start) = hash.split_once('/')?;
    let entries = fs::read_dir(work_dir.join(group)).ok()?.flatten();
    let mut alike = entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(start.as_bytes()));
    alike.next().filter(|_| alike.next().is_none()).map(|entry| entry.path())
}

pub fn is_inspection(command: &[OsString]) -> bool {
    command.iter().take(INSPECT.len()).eq(INSPECT)
}

fn names_a_locale(env: &Variables) -> bool {
    let values = ["LC_ALL", "LC_CTYPE", "LANG"].map(|name| env.get(name).cloned().or_else(|| std::env::var(name).ok()));
    values.iter().flatten().any(|value| !["", "C", "POSIX"].contains(&value.as_str()))
}

impl Local {
    /// Adds `nextflow run` and its options, up to `-params-file`.
    pub(super) fn add_nextflow(&self, command: &mut Command, submission: &Submission) -> io::Result<()> {
        let mut options = submission.engine_parameters.clone();
        // Naming no file leaves the pipeline's own trace, or the operator's, where it is.
        if !options::is_turned_off(&submission.engine.parameters, "-with-trace") {
            options.entry("-with-trace".to_owned()).or_default();
        }
        if let Some(first) = &submission.resumes {
            let session = self.session_of(first).map_err(io::Error::other)?;
            options.shift_remove("-w");
            options.insert("-work-dir".to_owned(), session.work_dir);
            options.insert("-resume".to_owned(), session.id);
        }
        let first = submission.resumes.as_ref().unwrap_or(&submission.run_id);
        command.env("NXF_CACHE_DIR", self.cache_folder(first)).env_remove("NXF_LOG_FILE");
        // In the C locale, which a service has by default, Java cannot open a file that has an accent in its path.
        if !names_a_locale(&submission.env) {
            command.env("LC_CTYPE", "C.UTF-8");
        }
        if submission.prepares.is_some() {
            if let Some(config) = options::containers_config(&options) {
                let file = self.folder(&submission.run_id).join("containers.config");
                fs::write(&file, config)?;
                let own = options.shift_remove("-c").or(options.shift_remove("-config")).map(|own| own + ",");
                options.insert("-c".to_owned(), format!("{}{}", own.unwrap_or_default(), file.display()));
            }
            options = options::for_inspect(&options);
            command.args(INSPECT).arg(&submission.workflow_url);
        } else {
            command.args(["nextflow", "run", &submission.workflow_url]);
        }
        for (name, value) in &options {
            command.arg(name);
            if !value.is_empty() {
                command.arg(value);
            }
        }
        command.arg("-params-file");

        let uses = self.caches.list_of_uses(submission.tags.get(COMMIT_TAG).map_or("unknown", String::as_str))?;
        // An earlier try to start has made it.
        let _ = std::os::unix::fs::symlink(uses, self.folder(&submission.run_id).join(USES_FILE));
        let code = Path::new(submission.workflow_url.trim_start_matches("file://"));
        // Most pipelines have none, and it only orders the results.
        let _ = fs::copy(code.join(REPORT_LIST), self.folder(&submission.run_id).join(REPORT_LIST));
        Ok(())
    }

    /// Under Sapporo it lies in the work folder, so that a link to its history shows whether both are still there.
    pub(super) fn cache_folder(&self, id: &str) -> PathBuf {
        self.launch_folder(id).join(if self.is_sapporos() { "work" } else { "" }).join(CACHE_FOLDER)
    }

    pub(super) fn path_of(&self, id: &str, record: Record) -> Option<PathBuf> {
        match record {
            Record::Console => Some(self.folder(id).join("stdout")),
            Record::Trace => location::local_path(&self.named_in_log(id, debug_log::trace_file)?),
            Record::DebugLog => Some(self.launch_folder(id).join(debug_log::FILE_NAME)),
            Record::ReportList => Some(self.folder(id).join(REPORT_LIST)),
            Record::Software => Some(self.folder(id).join(SOFTWARE_FILE)),
            Record::Warnings => None,
        }
    }

    fn named_in_log(&self, id: &str, find: fn(&str) -> Option<&str>) -> Option<String> {
        let log = self.path_of(id, Record::DebugLog)?;
        LOG_START_BYTES.into_iter().find_map(|most| {
            let start = read_part(&log, 0, most).ok()?;
            find(&String::from_utf8_lossy(&start)).map(str::to_owned)
        })
    }

    /// Where the run's tasks worked: by default in its launch folder, but a config may say otherwise.
    pub(super) fn work_dir_of(&self, id: &str) -> Option<String> {
        self.named_in_log(id, debug_log::work_dir)
    }

    /// The end of what the task has written.
    pub fn task_log(&self, id: &str, hash: &str) -> Option<String> {
        let work_dir = location::local_path(&self.work_dir_of(id)?)?;
        let (group, start) = hash.split_once('/').filter(|_| !hash.contains('.'))?;
        let set_aside =
            Some(work_dir.join(group).join(format!("killed-{id}-{start}"))).filter(|folder| folder.is_dir());
        let log = set_aside.or_else(|| task_folder(&work_dir, hash))?.join(".command.log");
        // A task in a container could leave a pipe, or a link to what only we may read.
        let log = log.canonicalize().ok().filter(|real| real.is_file())?;
        super::tail_of(&log).ok().filter(|_| work_dir.canonicalize().is_ok_and(|work_dir| log.starts_with(work_dir)))
    }

    /// Renames the folders of tasks that a killed Nextflow never saw end. It has no record of them, so a resume would
    /// use them again, and take an old exit code or half a file there for the new attempt's.
    pub(super) fn set_tasks_aside(&self, id: &str, unfinished: &Unfinished) -> io::Result<()> {
        let Some(work_dir) = self.work_dir_of(id).and_then(|named| location::local_path(&named)) else { return Ok(()) };
        for hash in &unfinished.tasks {
            if let Some(folder) = task_folder(&work_dir, hash) {
                fs::rename(&folder, folder.with_file_name(format!("killed-{id}-{}", location::file_name(hash))))?;
            }
        }
        Ok(())
    }

    /// The session that the run `id` began, or why it cannot be resumed.
    pub(super) fn session_of(&self, id: &str) -> Result<Session, Message> {
        let launch_folder = self.launch_folder(id);
        if !launch_folder.is_dir() {
            return Err(msg!("work-folder-removed"));
        }
        if self.number(id, "exit_code").is_none() && self.is_alive(id).unwrap_or(false) {
            return Err(msg!("nextflow-still-running"));
        }
        let history = fs::read_to_string(self.cache_folder(id).join("history")).unwrap_or_default();
        let (Some(session), Some(work_dir)) = (debug_log::session_in_history(&history), self.work_dir_of(id)) else {
            return Err(msg!("no-session"));
        };
        if location::local_path(&work_dir).is_some_and(|folder| !folder.is_dir()) {
            return Err(msg!("named-work-folder-removed", path = work_dir));
        }
        Ok(Session { id: session.to_owned(), work_dir })
    }
}
