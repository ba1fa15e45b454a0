//! The folder in which uploads land. A file grows under its id, and gets its name only when it is whole.
//!
//! Its size on disk is the upload's offset, so a crash cannot make the two disagree.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use std::{collections::HashMap, io, ops::Range};

use futures::StreamExt;
use tokio::{io::AsyncWriteExt, sync::Semaphore};
use tokio_util::sync::CancellationToken;

use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::outside::storage::ByteStream;

/// Each holds about a MiB of memory.
const MOST_WRITERS: usize = 64;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const LONGEST_WAIT_FOR_A_WRITER: Duration = Duration::from_secs(10);

pub struct Landing {
    root: PathBuf,
    slots: Semaphore,
    /// By upload, what stops the request that is writing to it.
    writers: Mutex<HashMap<String, Weak<CancellationToken>>>,
}

fn failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Unavailable(msg!("cannot-use", path = %path.display(), %cause))
}

/// The file stays locked until it is closed, also against other nodes. `None` if it stays taken for all of `patience`.
async fn open_locked(path: &Path, patience: Duration) -> io::Result<Option<File>> {
    tokio::fs::create_dir_all(path.with_file_name("")).await?;
    let file = tokio::fs::File::options().create(true).append(true).open(path).await?.into_std().await;
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::Error(cause)) => return Err(cause),
            Err(TryLockError::WouldBlock) if start.elapsed() > patience => return Ok(None),
            Err(TryLockError::WouldBlock) => tokio::time::sleep(Duration::from_millis(25)).await,
        }
    }
}

pub async fn remove_file(path: &Path) -> Result<()> {
    match tokio::fs::remove_file(path).await {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(failure(path)(cause)),
        _ => Ok(()),
    }
}

impl Landing {
    pub fn new(root: PathBuf) -> Self {
        Self { root, slots: Semaphore::new(MOST_WRITERS), writers: Mutex::default() }
    }

    /// `key` is one of storage, such as `uploads/PROJECT/upload-1/a.fastq`.
    pub fn path_of(&self, key: &str) -> PathBuf {
        self.root.join(key)
    }

    pub fn partial(&self, id: &str) -> PathBuf {
        self.root.join("uploads/.partial").join(id)
    }

    /// How many bytes have come, and how long ago the last did.
    pub async fn received(&self, id: &str) -> Result<(u64, Duration)> {
        let path = self.partial(id);
        match tokio::fs::metadata(&path).await {
            Ok(file) => Ok((file.len(), file.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default())),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok((0, Duration::MAX)),
            Err(cause) => Err(failure(&path)(cause)),
        }
    }

    /// Keeps others from placing or removing the project's uploads, until it is dropped.
    pub async fn lock_project(&self, project: &str) -> Result<File> {
        let path = self.root.join("uploads").join(project).join(".lock");
        let file = open_locked(&path, Duration::MAX).await.map_err(failure(&path))?;
        file.ok_or_else(|| Error::Unavailable(msg!("uploads-busy")))
    }

    /// A client that has lost its connection comes back before we notice, so a new request stops the old one.
    fn take_over(&self, id: &str, shutdown: &CancellationToken) -> Arc<CancellationToken> {
        let stop = Arc::new(shutdown.child_token());
        let mut writers = self.writers.lock().unwrap_or_else(PoisonError::into_inner);
        writers.retain(|_, writer| writer.strong_count() > 0);
        if let Some(earlier) = writers.insert(id.to_owned(), Arc::downgrade(&stop)).and_then(|writer| writer.upgrade())
        {
            earlier.cancel();
        }
        stop
    }

    /// Writes `content` at the start of `missing`, and gives the file's new size. What has come stays, however this ends.
    pub async fn append(
        &self,
        id: &str,
        missing: Range<u64>,
        content: ByteStream,
        shutdown: &CancellationToken,
    ) -> Result<u64> {
        let path = &self.partial(id);
        let stop = self.take_over(id, shutdown);
        let file = open_locked(path, LONGEST_WAIT_FOR_A_WRITER).await.map_err(failure(path))?;
        let file = file.ok_or_else(|| Error::Conflict(msg!("upload-in-use")))?;
        let _slot = self.slots.try_acquire().map_err(|_| Error::Unavailable(msg!("too-many-uploads")))?;
        let mut file = tokio::fs::File::from_std(file);
        let size = file.metadata().await.map_err(failure(path))?.len();
        if size != missing.start {
            return Err(Error::Conflict(msg!("upload-offset", size, offset = missing.start)));
        }
        let outcome = copy(content, &mut file, missing.clone(), &stop).await;
        file.flush().await.map_err(failure(path))?;
        outcome.map_err(failure(path))?
    }

    /// Waits until what has come is on the disk. One that has got its name meanwhile is there already.
    pub async fn sync(&self, id: &str) -> Result<()> {
        let path = &self.partial(id);
        match tokio::fs::File::open(path).await {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            file => file.map_err(failure(path))?.sync_all().await.map_err(failure(path)),
        }
    }

    /// Whether something lies at `key`, or a file lies where it needs a folder.
    pub async fn is_taken(&self, key: &str) -> bool {
        tokio::fs::symlink_metadata(self.path_of(key))
            .await
            .map_or_else(|cause| cause.kind() != io::ErrorKind::NotFound, |_| true)
    }

    /// Gives a whole upload its name. Doing so again changes nothing.
    pub async fn place(&self, id: &str, key: &str, length: u64) -> Result<()> {
        let partial = self.partial(id);
        let target = self.path_of(key);
        let moved = async {
            if tokio::fs::try_exists(&target).await? {
                return Ok(());
            }
            let folder = target.with_file_name("");
            tokio::fs::create_dir_all(&folder).await?;
            if length == 0 {
                tokio::fs::write(&target, "").await?;
            } else {
                tokio::fs::File::open(&partial).await?.sync_all().await?;
                tokio::fs::rename(&partial, &target).await?;
            }
            tokio::fs::File::open(folder).await?.sync_all().await
        };
        moved.await.map_err(failure(&target))
    }

    /// Gives a file a second name, in the place of whatever a crash has left there.
    pub async fn link(&self, from: &Path, key: &str) -> Result<()> {
        let target = self.path_of(key);
        remove_file(&target).await?;
        let linked = async {
            tokio::fs::create_dir_all(target.with_file_name("")).await?;
            // Not every file system has links.
            if tokio::fs::hard_link(from, &target).await.is_err() {
                tokio::fs::copy(from, &target).await?;
            }
            tokio::fs::File::open(&target).await?.sync_all().await
        };
        linked.await.map_err(failure(from))
    }

    /// The ids of the partial files that nothing has written to for `age`.
    pub async fn partials_older_than(&self, age: Duration) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        let Ok(mut entries) = tokio::fs::read_dir(self.partial("")).await else { return Ok(ids) };
        while let Ok(Some(entry)) = entries.next_entry().await {
            let id = entry.file_name().to_string_lossy().into_owned();
            if self.received(&id).await?.1 > age {
                ids.push(id);
            }
        }
        Ok(ids)
    }

    /// Whether a request is writing to it, on any node.
    pub fn is_being_written(&self, id: &str) -> bool {
        File::open(self.partial(id)).is_ok_and(|file| file.try_lock().is_err())
    }
}

/// The outer error is the disk's, and the inner one the request's.
async fn copy(
    mut content: ByteStream,
    file: &mut tokio::fs::File,
    missing: Range<u64>,
    stop: &CancellationToken,
) -> io::Result<Result<u64>> {
    let mut size = missing.start;
    loop {
        let chunk = match stop.run_until_cancelled(tokio::time::timeout(LONGEST_SILENCE, content.next())).await {
            Some(Ok(Some(Ok(chunk)))) => chunk,
            Some(Ok(None)) => return Ok(Ok(size)),
            _ => {
                return Ok(Err(Error::Conflict(msg!("upload-broke-off", size))));
            }
        };
        size += chunk.len() as u64;
        if size > missing.end {
            return Ok(Err(Error::TooLarge(msg!("upload-too-long", size = missing.end))));
        }
        file.write_all(&chunk).await?;
    }
}
