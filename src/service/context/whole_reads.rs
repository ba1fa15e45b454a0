//! Reading files to their end, once. The database keeps the verdict for as long as a file stays unchanged.

use std::collections::{HashMap, HashSet};
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::{io, time::Duration};

use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::model::error::{Error, Result};
use crate::model::message::{self, msg};
use crate::model::{location, samples::data_files};
use crate::outside::database::{self, Database, samples::verdicts, tables::file_verdict};
use crate::outside::disk::{self, Sighting};
use crate::outside::fastq::{self, Whole};

const MOST_AT_ONCE: usize = 8;
/// Such a file is read in less time than its verdict is stored, so many are read and stored together.
const SMALL_BYTES: u64 = 64 * 1024;
const SMALL_AT_ONCE: usize = 500;
/// Reading that nobody has asked about for so long is stopped. Its run has ended, or another node has it.
const ABANDONED_AFTER: Duration = Duration::from_secs(120);

/// A file on this host that has no verdict yet.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Unread {
    location: String,
    key: String,
    is_fastq: bool,
    pub bytes: u64,
}

impl Unread {
    /// `name` says what it holds, where its own name does not. `None` for a URL, and for what is no file. This blocks.
    pub fn at(location: &str, name: &str) -> Option<Self> {
        Some(Self {
            key: disk::content_key(location)?,
            bytes: Sighting::of(location).size?.unsigned_abs(),
            is_fastq: data_files::is_fastq(name),
            location: location.to_owned(),
        })
    }

    /// `None` if it has changed meanwhile, or may not be read. This blocks.
    fn read(&self, on_progress: impl FnMut(usize) -> io::Result<()>) -> Result<Option<file_verdict::Model>> {
        match fastq::read_whole(&location::local_path(&self.location).unwrap_or_default(), self.is_fastq, on_progress) {
            // An upload gets its name while it is read, so a file that has gone has not changed.
            Ok(_) if disk::content_key(&self.location).is_some_and(|now| now != self.key) => Ok(None),
            Ok(whole) => row(&self.key, &whole).map(Some),
            // The engine may be another user, who can read it.
            Err(cause) if matches!(cause.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::NotFound) => Ok(None),
            Err(cause) => Err(Error::Unavailable(msg!("cannot-read", path = %self.location, cause))),
        }
    }
}

fn row(file: &str, whole: &Whole) -> Result<file_verdict::Model> {
    Ok(file_verdict::Model { file: file.to_owned(), verdict: message::stored(whole)? })
}

/// What is known of one file.
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Known(Whole),
    Unread(Unread),
    OutOfReach,
}

impl Verdict {
    pub fn unread(&self) -> Option<Unread> {
        if let Self::Unread(file) = self { Some(file.clone()) } else { None }
    }
}

/// Files that are being read in the background for one run.
pub struct Job {
    pub bytes_in_all: u64,
    pub bytes_read: Arc<AtomicU64>,
    outcome: watch::Receiver<Option<Result<()>>>,
    asked_about: tokio::sync::Notify,
}

impl Job {
    /// `None` if it is still going on after `patience`.
    pub async fn outcome(&self, patience: Duration) -> Option<Result<()>> {
        self.asked_about.notify_one();
        let mut outcome = self.outcome.clone();
        let ended = tokio::time::timeout(patience, outcome.wait_for(Option::is_some)).await.ok()?;
        ended.map_or(Some(Ok(())), |outcome| outcome.clone())
    }
}

/// Cheap to clone.
#[derive(Clone)]
pub struct WholeReads {
    database: Database,
    turns: Arc<Semaphore>,
    /// Whoever holds a file's lock reads it, and the others then find its verdict.
    locks: Arc<Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>>,
    jobs: Arc<Mutex<HashMap<String, Arc<Job>>>>,
}

impl WholeReads {
    pub fn new(database: Database) -> Self {
        let cores = std::thread::available_parallelism().map_or(2, NonZero::get);
        let turns = Arc::new(Semaphore::new(cores.clamp(2, MOST_AT_ONCE)));
        Self { database, turns, locks: Arc::default(), jobs: Arc::default() }
    }

    /// One for each of `locations`. This blocks.
    pub fn verdicts(&self, locations: &[&str]) -> Result<Vec<Verdict>> {
        let local: Vec<_> = locations.iter().map(|location| Unread::at(location, location)).collect();
        let keys: Vec<_> =
            local.iter().zip(locations).map(|(file, url)| file.as_ref().map_or(*url, |file| &file.key)).collect();
        let rows = tokio::runtime::Handle::current().block_on(verdicts::among(self.database.read(), &keys))?;
        let known: HashMap<_, _> = rows.iter().map(|row| (row.file.as_str(), &row.verdict)).collect();
        let verdict = |(key, file): (&&str, &Option<Unread>)| {
            Ok(match known.get(key) {
                Some(stored) => Verdict::Known(serde_json::from_str(stored)?),
                None => file.clone().map_or(Verdict::OutOfReach, Verdict::Unread),
            })
        };
        keys.iter().zip(&local).map(verdict).collect()
    }

    /// Adds to `progress` each byte that it reads. A file that we may not read, or that changes meanwhile, stays unknown.
    pub async fn read(&self, files: Vec<Unread>, progress: Arc<AtomicU64>) -> Result<()> {
        let (mut small, large): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| file.bytes <= SMALL_BYTES);
        // Two links to one file have one verdict.
        let mut keys = HashSet::new();
        small.retain(|file| keys.insert(file.key.clone()));
        for files in small.chunks(SMALL_AT_ONCE) {
            let own = files.to_vec();
            let read = move || own.iter().filter_map(|file| file.read(|_| Ok(())).transpose()).collect::<Result<_>>();
            database::upsert(self.database.write(), tokio::task::spawn_blocking(read).await??).await?;
            progress.fetch_add(files.iter().map(|file| file.bytes).sum(), Relaxed);
        }
        let each = stream::iter(large).map(Ok);
        each.try_for_each_concurrent(MOST_AT_ONCE, |file| self.read_one(file, progress.clone())).await
    }

    fn lock_of(&self, key: &str) -> Arc<tokio::sync::Mutex<()>> {
        let mut locks = self.locks.lock().unwrap_or_else(PoisonError::into_inner);
        locks.retain(|_, lock| lock.strong_count() > 0);
        let lock = locks.get(key).and_then(Weak::upgrade).unwrap_or_default();
        locks.insert(key.to_owned(), Arc::downgrade(&lock));
        lock
    }

    async fn read_one(&self, file: Unread, progress: Arc<AtomicU64>) -> Result<()> {
        let _alone = self.lock_of(&file.key).lock_owned().await;
        if !verdicts::among(self.database.read(), &[&file.key]).await?.is_empty() {
            progress.fetch_add(file.bytes, Relaxed);
            return Ok(());
        }
        let turn = self.turns.clone().acquire_owned().await;
        // Whoever stops waiting also stops the reading.
        let stop = CancellationToken::new();
        let _stop_on_drop = stop.clone().drop_guard();
        let on_progress = move |bytes: usize| {
            progress.fetch_add(bytes as u64, Relaxed);
            if stop.is_cancelled() { Err(io::Error::other("nobody waits for it")) } else { Ok(()) }
        };
        let read = move || {
            let _turn = turn;
            file.read(on_progress)
        };
        database::upsert(self.database.write(), Vec::from_iter(tokio::task::spawn_blocking(read).await??)).await
    }

    /// `file` is a content key, or the URL of a copy that is never changed.
    pub async fn remember(&self, file: &str, whole: &Whole) -> Result<()> {
        database::upsert(self.database.write(), vec![row(file, whole)?]).await
    }

    fn jobs(&self) -> std::sync::MutexGuard<'_, HashMap<String, Arc<Job>>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The reading that this process has under way for a run.
    pub fn job_of(&self, run_id: &str) -> Option<Arc<Job>> {
        self.jobs().get(run_id).cloned()
    }

    pub fn start_job(&self, run_id: &str, files: Vec<Unread>) -> Arc<Job> {
        let (tell, outcome) = watch::channel(None);
        let bytes_in_all = files.iter().map(|file| file.bytes).sum();
        let job = Arc::new(Job { bytes_in_all, bytes_read: Arc::default(), outcome, asked_about: Default::default() });
        self.jobs().insert(run_id.to_owned(), job.clone());
        let (reads, run_id, own) = (self.clone(), run_id.to_owned(), job.clone());
        tokio::spawn(async move {
            let abandoned =
                async { while tokio::time::timeout(ABANDONED_AFTER, own.asked_about.notified()).await.is_ok() {} };
            let outcome = tokio::select! {
                outcome = reads.read(files, own.bytes_read.clone()) => outcome,
                () = abandoned => Ok(()),
            };
            reads.jobs().remove(&run_id);
            tell.send_replace(Some(outcome));
        });
        job
    }
}
