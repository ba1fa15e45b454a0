//! Runs a Nextflow pipeline in a run's folder of Sapporo's, as we would in one of our own. `deploy/sapporo-run.sh` calls it.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::signal::unix::{Signal, SignalKind, signal};
use walkdir::WalkDir;

use super::caches::Caches;
use super::nextflow::USES_FILE;
use super::{Gathering, Layout, Local, PARAMS_FILE, results};
use crate::model::registry::config::EngineSpec;
use crate::model::runs::nextflow::debug_log::Unfinished;
use crate::model::runs::nextflow::options::{self, OUTDIR_PARAMS};
use crate::model::{location, text};
use crate::outside::clock;
use crate::outside::engine::run_script::{self, Instructions, name_of};
use crate::outside::engine::{COMMIT_TAG, Engine, EngineState, REVISION_TAG, Record, Submission};
use crate::outside::source::{Checkouts, Remote};

const LOOK_EVERY: Duration = Duration::from_millis(200);
const OUTPUTS: &str = results::SAPPOROS_OUTPUTS;

/// Sapporo's name of a state, and an exit code.
type End = (&'static str, i32);
const CANCELED: End = ("CANCELED", 138);
const STOPPED: End = ("SYSTEM_ERROR", 143);

/// Sapporo cancels with the first. The others come when its host shuts down.
struct Stops([Signal; 4]);

impl Stops {
    fn listen() -> io::Result<Self> {
        let [a, b, c, d] =
            [SignalKind::user_defined1(), SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()]
                .map(signal);
        Ok(Self([a?, b?, c?, d?]))
    }

    async fn next(&mut self) -> End {
        let (_, which, _) = futures::future::select_all(self.0.iter_mut().map(|stop| Box::pin(stop.recv()))).await;
        if which == 0 { CANCELED } else { STOPPED }
    }
}

struct Runner {
    local: Local,
    id: String,
    folder: PathBuf,
    launch: PathBuf,
    records: PathBuf,
}

fn read_json<T: DeserializeOwned>(path: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(path)?)?)
}

fn refusal(why: impl ToString) -> io::Error {
    io::Error::other(why.to_string())
}

/// Sees the run in `folder` through, and tells Sapporo how it has ended.
pub async fn run_for_sapporo(folder: &Path) -> io::Result<()> {
    let mut stops = Stops::listen()?;
    let runner = Runner::of(folder.canonicalize()?)?;
    runner.tell("run.pid", std::process::id())?;
    let (state, exit_code) = runner.run(&mut stops).await.unwrap_or_else(|cause| {
        eprintln!("pipeyard's run script: {cause}");
        ("SYSTEM_ERROR", 1)
    });
    runner.tell("exit_code.txt", exit_code)?;
    runner.tell("end_time.txt", clock::datetime(clock::now()).format("%FT%TZ"))?;
    runner.tell("state.txt", state)
}

impl Runner {
    fn of(folder: PathBuf) -> io::Result<Self> {
        let root = folder.ancestors().nth(2).ok_or_else(|| refusal("that is no run's folder"))?.to_owned();
        let id = location::file_name(&folder.to_string_lossy()).to_owned();
        let caches = Caches::new(root.join(".caches"));
        let local = Local { root, identity: String::new(), layout: Layout::Sapporos, caches, watched: Arc::default() };
        let records = folder.join(OUTPUTS).join(run_script::FOLDER);
        Ok(Self { launch: local.launch_folder(&id), local, id, folder, records })
    }

    /// Sapporo reads its files at any moment, so each is replaced in one step.
    fn tell(&self, file: &str, what: impl std::fmt::Display) -> io::Result<()> {
        let draft = self.folder.join(format!(".{file}"));
        fs::write(&draft, format!("{what}\n"))?;
        fs::rename(draft, self.folder.join(file))
    }

    fn is_canceling(&self) -> bool {
        fs::read_to_string(self.folder.join("state.txt")).is_ok_and(|state| state.trim() == "CANCELING")
    }

    fn warn(&self, line: &str) -> io::Result<()> {
        let mut warnings =
            File::options().append(true).create(true).open(self.records.join(name_of(Record::Warnings)))?;
        writeln!(warnings, "{}", text::one_line(line))
    }

    async fn run(&self, stops: &mut Stops) -> io::Result<End> {
        if self.is_canceling() {
            return Ok(CANCELED);
        }
        let mut submission = self.submission()?;
        let names = results::entries_of(&self.launch)?
            .into_iter()
            .filter_map(|path| Some(path.file_name()?.to_str()?.to_owned()));
        let inputs: Vec<_> = names.chain([OUTPUTS.to_owned()]).collect();
        self.open_records(&submission)?;
        if let Some(commits) = submission.gives_up {
            self.prune_caches(&commits)?;
            return Ok(("COMPLETE", 0));
        }
        tokio::select! {
            end = stops.next() => return Ok(end),
            fetched = self.check_out(&mut submission) => fetched?,
        }
        let _session_lock = self.take_session(&submission)?;
        let outdir = self.choose_outdir(&mut submission, &inputs);
        if self.is_canceling() {
            return Ok(CANCELED);
        }
        self.tell("state.txt", "RUNNING")?;
        self.local.start(&submission)?;
        let end = self.follow(stops).await?;
        if end.0 != "COMPLETE"
            && self.local.stop_unfinished(&self.id, &self.unfinished(&self.id), &submission.env).await
        {
            fs::write(self.records.join(run_script::JOBS_STOPPED), "yes\n")?;
        }
        self.gather(outdir, inputs).await?;
        Ok(end)
    }

    fn submission(&self) -> io::Result<Submission> {
        let request: Value = read_json(&self.folder.join("run_request.json"))?;
        if request["workflow_engine"] != "nextflow" {
            return Err(refusal("it runs only Nextflow"));
        }
        let attachment = self.launch.join(run_script::INSTRUCTIONS);
        let told: Instructions = if attachment.exists() { read_json(&attachment)? } else { Instructions::default() };
        let words = fs::read_to_string(self.folder.join("workflow_engine_params.txt")).unwrap_or_default();
        let mut engine_parameters = options::from_words(&words);
        engine_parameters.entry("-ansi-log".to_owned()).or_insert("false".to_owned());
        let mut engine = EngineSpec::plain_nextflow();
        engine.parameters.extend(told.trace.map(|is_on| ("-with-trace".to_owned(), is_on.to_string())));
        let workflow_url = told.prepares.as_deref().or(request["workflow_url"].as_str()).unwrap_or_default().to_owned();
        if workflow_url.starts_with('-') {
            return Err(refusal("the workflow's URL cannot begin with a hyphen"));
        }
        Ok(Submission {
            run_id: self.id.clone(),
            engine,
            workflow_url,
            engine_parameters,
            env: told.env,
            resumes: told.resumes,
            prepares: told.prepares,
            gives_up: told.gives_up,
            params: read_json(&self.launch.join(PARAMS_FILE)).unwrap_or_default(),
            tags: serde_json::from_value(request["tags"].clone()).unwrap_or_default(),
            attachments: Vec::new(),
        })
    }

    fn open_records(&self, submission: &Submission) -> io::Result<()> {
        fs::create_dir_all(&self.records)?;
        fs::write(self.records.join(run_script::SCRIPT), format!("{} 2\n", run_script::GREETING))?;
        for log in ["stdout", "stderr"] {
            symlink(format!("{log}.log"), self.folder.join(log))?;
        }
        for record in [Record::Console, Record::DebugLog, Record::ReportList, Record::Software] {
            symlink(self.local.path_of(&self.id, record).unwrap_or_default(), self.records.join(name_of(record)))?;
        }
        if submission.resumes.is_none() {
            symlink(self.local.cache_folder(&self.id).join("history"), self.records.join(run_script::HISTORY))?;
        }
        Ok(())
    }

    /// A run that is under way keeps its images, whoever has sent it.
    fn prune_caches(&self, given_up: &[String]) -> io::Result<()> {
        let mut kept = self.local.caches.commits_but(given_up)?;
        for run in WalkDir::new(&self.local.root).min_depth(2).max_depth(2).into_iter().flatten() {
            if self.local.is_alive(&run.file_name().to_string_lossy()).unwrap_or(false)
                && let Ok(uses) = fs::read_link(run.path().join(USES_FILE))
            {
                kept.insert(location::file_name(&uses.to_string_lossy()).to_owned());
            }
        }
        self.local.caches.prune(&kept, false).map(drop)
    }

    /// A folder, and a request that is not pipeyard's, go to Nextflow as they are.
    async fn check_out(&self, submission: &mut Submission) -> io::Result<()> {
        let is_commit = |commit: &&String| commit.len() == 40 && commit.bytes().all(|byte| byte.is_ascii_hexdigit());
        let revision = submission.tags.get(REVISION_TAG).or(submission.engine_parameters.get("-r"));
        let Some((commit, revision)) = submission.tags.get(COMMIT_TAG).filter(is_commit).zip(revision) else {
            return Ok(());
        };
        if revision.starts_with('-') {
            return Err(refusal("the revision cannot begin with a hyphen"));
        }
        let root =
            std::env::var_os("PIPEYARD_CHECKOUTS").map_or_else(|| self.local.root.join(".checkouts"), PathBuf::from);
        let url = &submission.workflow_url;
        let checkout = Checkouts::new(root).open(&Remote::without_token(url), revision, commit).await;
        submission.run_from(
            checkout.map_err(|cause| refusal(format!("cannot fetch the commit {commit} of {url}: {cause}")))?,
        );
        Ok(())
    }

    fn unfinished(&self, id: &str) -> Unfinished {
        let mut unfinished = Unfinished::default();
        if let Some(log) = self.local.path_of(id, Record::DebugLog).and_then(|path| File::open(path).ok()) {
            for line in io::BufRead::split(io::BufReader::new(log), b'\n').map_while(Result::ok) {
                unfinished.read_line(&String::from_utf8_lossy(&line));
            }
        }
        unfinished
    }

    /// Makes sure that nobody else uses the session. It is ours as long as the file is open.
    fn take_session(&self, submission: &Submission) -> io::Result<File> {
        let first = submission.resumes.as_ref().unwrap_or(&self.id);
        let first_folder = self.local.folder(first);
        if submission.resumes.is_some() {
            let user = |folder: &Path| fs::read(folder.join("username.txt")).ok();
            if first.parse::<uuid::Uuid>().is_err() || user(&first_folder) != user(&self.folder) {
                return Err(refusal("cannot resume, because that is no run of this user's"));
            }
            self.local.session_of(first).map_err(|why| refusal(format!("cannot resume: {why}")))?;
        }
        let (lock, latest) = (File::create(first_folder.join("session.lock"))?, first_folder.join("last-launch"));
        let launch = fs::read_to_string(&latest).unwrap_or_default();
        let last = launch.trim_end().rsplit('/').nth(1).unwrap_or(first);
        if lock.try_lock().is_err() || self.local.is_alive(last).unwrap_or(false) {
            return Err(refusal("cannot resume, because another Nextflow is still using the work folder"));
        }
        // Whoever ran that one may have been killed with it.
        let unfinished = self.unfinished(last);
        if !unfinished.ended_in_order {
            self.local.set_tasks_aside(last, &unfinished)?;
        }
        fs::write(latest, format!("{}\n", self.launch.display()))?;
        Ok(lock)
    }

    /// pipeyard's `outdir` is used where this host shares its storage. Otherwise it fetches the results from Sapporo.
    fn choose_outdir(&self, submission: &mut Submission, inputs: &[String]) -> String {
        let options = &mut submission.engine_parameters;
        let params: Vec<_> = OUTDIR_PARAMS.into_iter().filter(|name| submission.params.get(name).is_some()).collect();
        let asked = params.first().and_then(|name| submission.params[name].as_str());
        let asked = asked.or(options.get("-output-dir").map(String::as_str)).unwrap_or_default();
        let is_usable = match location::local_path(asked) {
            Some(path) => {
                path.is_absolute() && path.parent().is_some_and(|folder| tempfile::tempfile_in(folder).is_ok())
            }
            None => !inputs.iter().any(|name| name.starts_with("samplesheet.")),
        };
        if is_usable {
            return asked.to_owned();
        }
        let own = self.folder.join(OUTPUTS).display().to_string();
        options.extend(params.iter().map(|name| (format!("--{name}"), own.clone())));
        options.entry("-output-dir".to_owned()).and_modify(|value| value.clone_from(&own));
        own
    }

    async fn follow(&self, stops: &mut Stops) -> io::Result<End> {
        let mut stopped = None;
        let mut trace = File::create(self.records.join(name_of(Record::Trace)))?;
        loop {
            let state = self.local.status(&self.id).await.map_err(|setback| refusal(setback.cause))?;
            // The trace may be the pipeline's own and lie anywhere, but Sapporo serves only the run's folder.
            if let Some(mut source) = self.local.path_of(&self.id, Record::Trace).and_then(|path| File::open(path).ok())
            {
                let _tried_again_soon = trace
                    .stream_position()
                    .and_then(|at| source.seek(io::SeekFrom::Start(at)))
                    .and_then(|_| io::copy(&mut source, &mut trace));
            }
            match (state, stopped) {
                (EngineState::Running, _) => {}
                (EngineState::Complete, _) => return Ok(("COMPLETE", 0)),
                (_, Some(end)) => return Ok(end),
                (EngineState::ExecutorError, _) => {
                    return Ok(("EXECUTOR_ERROR", self.local.number(&self.id, "exit_code").unwrap_or(1)));
                }
                _ => return Ok(STOPPED),
            }
            tokio::select! {
                end = stops.next(), if stopped.is_none() => stopped = Some(end),
                () = tokio::time::sleep(LOOK_EVERY) => {}
            }
            if stopped.is_some() {
                let _tried_again_soon = self.local.cancel(&self.id, false).await;
            }
        }
    }

    async fn gather(&self, outdir: String, inputs: Vec<String>) -> io::Result<()> {
        let outputs = self.folder.join(OUTPUTS);
        let on_disk = location::local_path(&outdir);
        let gathering =
            Gathering { outdir: on_disk.clone().unwrap_or_else(|| outputs.clone()), inputs, is_nextflow: true };
        if !self.local.gather_results(&self.id, gathering).await.unwrap_or(false) {
            self.warn(
                "some results could not be moved among the others, and stay in the run's folder on the Sapporo host",
            )?;
        }
        let mut files = BTreeSet::new();
        // A folder that we may not read must not cost the other results.
        for entry in WalkDir::new(&outputs).into_iter().filter_entry(|entry| entry.path() != self.records).flatten() {
            let name = entry.path().strip_prefix(&outputs).unwrap_or(entry.path()).to_string_lossy().into_owned();
            if entry.path_is_symlink() {
                self.warn(&format!("`{name}` is a link that leads outside outdir, and is left out"))?;
                fs::remove_file(entry.path())?;
            } else if entry.file_type().is_file() {
                files.insert(name);
            }
        }
        if on_disk.is_none() && !files.is_empty() {
            self.warn(
                "the pipeline also published outside its outdir; those files are among the run's outputs on Sapporo",
            )?;
        }
        let info: Value = read_json(&self.folder.join("runtime_info.json"))?;
        let base = format!("{}/runs/{}/{OUTPUTS}", info["base_url"].as_str().unwrap_or_default(), self.id);
        let listed =
            files.iter().map(|name| json!({"file_name": name, "file_url": format!("{base}/{}", text::url_path(name))}));
        self.tell("outputs.json", Value::from_iter(listed))
    }
}
