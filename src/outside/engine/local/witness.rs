//! Follows Nextflow's log for a run's supervisor, and notes the run's software while the evidence is there: a pipeline may
//! clear its work folder, and a tag may move.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::nextflow::{SOFTWARE_FILE, USES_FILE, read_part, task_folder};
use super::{digests, results};
use crate::model::location;
use crate::model::runs::nextflow::debug_log::{self, Unfinished};
use crate::model::runs::nextflow::software::{self, Line, Stage};
use crate::model::runs::provenance::{ProcessSoftware, Software};
use crate::outside::clock::{self, Millis};

/// A process may choose its image by the task, but a look at every task would slow a large run.
const TASKS_OF_A_PROCESS: usize = 20;
const MOST_PROCESSES: usize = 1_000;
const PIECE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Witness {
    folder: PathBuf,
    notes: digests::Notes,
    offset: u64,
    work_dir: Option<PathBuf>,
    /// By its place in a cache, what an image or an environment was made from.
    sources: HashMap<String, String>,
    /// The places that are being filled, and when we saw that.
    fetching: HashMap<String, Millis>,
    tasks_seen: HashMap<String, usize>,
    /// By image, the program that keeps it.
    daemons: HashMap<String, String>,
    /// Its images and environments are named as the tasks have them, until the end.
    software: Software,
    unfinished: Unfinished,
}

impl Witness {
    pub fn of(folder: &Path) -> Self {
        let uses = fs::read_link(folder.join(USES_FILE)).unwrap_or_default();
        let caches = uses.ancestors().nth(2).unwrap_or(folder);
        Self { folder: folder.to_owned(), notes: digests::Notes(caches.join("digests")), ..Self::default() }
    }

    pub fn has_jobs(&self) -> bool {
        !self.unfinished.jobs.is_empty()
    }

    /// Reads what is new in the log, which lies where we were started. False if there is nothing.
    pub async fn look(&mut self) -> bool {
        let start = self.offset;
        while let Ok(piece) = read_part(Path::new(debug_log::FILE_NAME), self.offset, PIECE_BYTES) {
            let whole_lines = piece.iter().rposition(|byte| *byte == b'\n').map(|last| last + 1);
            let Some(end) = whole_lines.or((piece.len() == PIECE_BYTES).then_some(PIECE_BYTES)) else { break };
            self.offset += end as u64;
            for line in String::from_utf8_lossy(&piece[..end]).lines() {
                self.read_line(line).await;
            }
        }
        self.offset > start
    }

    async fn read_line(&mut self, line: &str) {
        self.unfinished.read_line(line);
        if self.work_dir.is_none() {
            self.work_dir = debug_log::work_dir(line).and_then(location::local_path);
        }
        match software::read_line(line) {
            Some(Line::Cached { source, path, stage }) => self.note_use(source, path, stage).await,
            Some(Line::Plugin(plugin)) => self.software.plugins.push(plugin.to_owned()),
            Some(Line::Task { hash, process }) => drop(self.note_task(hash, process)),
            None => {}
        }
    }

    async fn note_use(&mut self, source: &str, path: &str, stage: Stage) {
        if self.sources.insert(path.to_owned(), source.to_owned()).is_none() {
            let list = fs::File::options().append(true).create(true).open(self.folder.join(USES_FILE));
            let (name, listed) = (location::file_name(path), fs::read_to_string(self.folder.join(USES_FILE)));
            if !listed.is_ok_and(|listed| listed.lines().any(|line| line == name)) {
                // Without it, `prune` costs a later run a pull.
                let _ = list.and_then(|mut list| list.write_all(format!("{name}\n").as_bytes()));
            }
        }
        match stage {
            Stage::Fetching => drop(self.fetching.insert(path.to_owned(), clock::now())),
            Stage::Fetched => {
                self.fetching.remove(path);
                self.notes.note_pull(source, path).await;
            }
            Stage::Found => {}
        }
    }

    fn note_task(&mut self, hash: &str, process: &str) -> Option<()> {
        let seen = self.tasks_seen.entry(process.to_owned()).or_default();
        *seen += 1;
        if *seen > TASKS_OF_A_PROCESS || self.software.processes.len() >= MOST_PROCESSES {
            return None;
        }
        let script =
            read_part(&task_folder(self.work_dir.as_ref()?, hash)?.join(".command.run"), 0, PIECE_BYTES).ok()?;
        let script = String::from_utf8_lossy(&script);
        let around = software::surroundings(&script);
        self.daemons.extend(around.container.zip(around.daemon).map(|(image, daemon)| (image.into(), daemon.into())));
        let (image, conda) = (around.container.map(str::to_owned), around.conda.map(str::to_owned));
        let used = ProcessSoftware { process: process.to_owned(), image, digest: None, conda };
        if (used.image.is_some() || used.conda.is_some()) && !self.software.processes.contains(&used) {
            self.software.processes.push(used);
        }
        Some(())
    }

    /// A pull goes into a file that is named for its time. A later one is another run's, which has taken over.
    fn remove_broken_pulls(&self) -> io::Result<()> {
        for (place, seen_at) in &self.fetching {
            for path in results::entries_of(Path::new(place).parent().unwrap_or(Path::new("/")))? {
                let time = path.to_str().and_then(|path| path.strip_prefix(place)?.strip_prefix(".pulling."));
                if time.and_then(|time| time.parse::<Millis>().ok()).is_some_and(|time| time <= *seen_at + 100) {
                    fs::remove_file(path)?;
                }
            }
        }
        Ok(())
    }

    /// Once the run's processes have ended.
    pub async fn finish(mut self) -> io::Result<()> {
        self.look().await;
        let mut digests_by_image = HashMap::new();
        for used in &mut self.software.processes {
            if let Some(image) = &used.image {
                if !digests_by_image.contains_key(image) {
                    let digest =
                        match (digests::named_in(self.sources.get(image).unwrap_or(image)), self.daemons.get(image)) {
                            (Some(pinned), _) => Some(pinned),
                            (None, Some(daemon)) => digests::in_daemon(daemon, image).await,
                            (None, None) => self.notes.digest_of(image),
                        };
                    digests_by_image.insert(image.clone(), digest);
                }
                used.digest.clone_from(&digests_by_image[image]);
            }
            for name in [&mut used.image, &mut used.conda].into_iter().flatten() {
                if let Some(source) = self.sources.get(name) {
                    *name = location::without_credentials(source.trim_start_matches("docker://")).to_string();
                }
            }
        }
        self.software.processes.sort_by(|a, b| (&a.process, &a.image, &a.conda).cmp(&(&b.process, &b.image, &b.conda)));
        fs::write(self.folder.join(SOFTWARE_FILE), serde_json::to_string(&self.software)?)?;
        self.remove_broken_pulls()
    }
}
