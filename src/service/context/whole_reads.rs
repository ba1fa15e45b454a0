//! Reading FASTQ files to their end, for deep checks. What each has shown is remembered for as long as it stays unchanged.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{collections::HashMap, io, num::NonZero};

use futures::{StreamExt, stream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::model::{limits, location};
use crate::outside::disk::Sighting;
use crate::outside::fastq::{self, Whole};

const MOST_AT_ONCE: usize = 8;

pub struct WholeReads {
    known: Mutex<HashMap<Sighting, Whole>>,
    turns: Arc<Semaphore>,
}

impl Default for WholeReads {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(2, NonZero::get);
        Self { known: Mutex::default(), turns: Arc::new(Semaphore::new(cores.clamp(2, MOST_AT_ONCE))) }
    }
}

impl WholeReads {
    fn known(&self) -> MutexGuard<'_, HashMap<Sighting, Whole>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn of(&self, file: &Sighting) -> Option<Whole> {
        self.known().get(file).cloned()
    }

    /// Adds to `progress` each byte that it reads from the disk. A file that cannot be read stays unknown.
    pub async fn read(&self, files: Vec<Sighting>, progress: Arc<AtomicU64>) {
        if self.known().len() > limits::DEEP_CHECKED_FILES {
            self.known().clear();
        }
        // Whoever stops waiting also stops the reading.
        let stop = CancellationToken::new();
        let _stop_on_drop = stop.clone().drop_guard();
        let read_one = |file: Sighting| {
            let stop = stop.clone();
            let progress = progress.clone();
            async move {
                let turn = self.turns.clone().acquire_owned().await;
                let path = location::local_path(&file.location).unwrap_or_default();
                let on_progress = move |bytes: usize| {
                    progress.fetch_add(bytes as u64, Ordering::Relaxed);
                    if stop.is_cancelled() { Err(io::Error::other("nobody waits for it")) } else { Ok(()) }
                };
                let read = move || {
                    let _turn = turn;
                    fastq::read_whole(&path, on_progress)
                };
                if let Ok(Ok(whole)) = tokio::task::spawn_blocking(read).await {
                    self.known().insert(file, whole);
                }
            }
        };
        stream::iter(files).for_each_concurrent(MOST_AT_ONCE, read_one).await;
    }
}
