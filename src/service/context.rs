//! What every service works with: the operator's options and the outside world.

use std::{ops::Deref, sync::Arc};

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::{
    model::error::Result,
    outside::{
        clock::{self, Millis},
        database::Database,
        engine::{self, Engine},
        metrics::Metrics,
        options::Options,
        secrets,
        storage::Storage,
    },
    service::{memory::Memory, pulse::Pulse, registry::Registry, whole_reads::WholeReads},
};

/// Cheap to clone.
#[derive(Clone)]
pub struct Context(Arc<Services>);

pub struct Services {
    pub options: Options,
    pub database: Database,
    pub storage: Storage,
    /// The folder that would be the storage without `--storage-url`.
    pub own_storage: Storage,
    pub registry: Registry,
    pub engine: Box<dyn Engine>,
    pub metrics: Arc<Metrics>,
    pub memory: Memory,
    pub pulse: Pulse,
    pub whole_reads: WholeReads,
    /// Background work ends its current step and stops.
    pub shutdown: CancellationToken,
    /// Says only "look at the database": a missed signal costs a short wait, never work.
    wake: watch::Sender<()>,
}

impl Deref for Context {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0
    }
}

impl Context {
    pub async fn open(options: Options) -> Result<Self> {
        secrets::remember_all(&options);
        let data_dir = options.prepared_data_dir()?;
        let storage = Storage::open(options.storage_url.as_deref(), &data_dir)?;
        let engine = engine::open(&options, &data_dir)?;
        let database = Database::open(&options, &data_dir).await?;
        let metrics = Arc::<Metrics>::default();
        let registry = Registry::new(&options, &data_dir, database.clone(), metrics.clone())?;
        let shutdown = CancellationToken::new();
        let memory = Memory::default();
        let pulse = Pulse::default();
        let wake = watch::Sender::new(());
        Ok(Self(Arc::new(Services {
            options,
            database,
            storage,
            own_storage: Storage::open(None, &data_dir)?,
            whole_reads: WholeReads::default(),
            registry,
            engine,
            metrics,
            memory,
            pulse,
            shutdown,
            wake,
        })))
    }

    pub fn lease(&self) -> Millis {
        clock::millis(self.options.lease_seconds)
    }

    /// Tells this process's background work that something may have fallen due.
    pub fn wake(&self) {
        self.wake.send_replace(());
    }

    pub fn alarm(&self) -> Alarm {
        Alarm { wake: self.wake.subscribe(), shutdown: self.shutdown.clone() }
    }
}

/// A background task's way to wait.
pub struct Alarm {
    wake: watch::Receiver<()>,
    shutdown: CancellationToken,
}

impl Alarm {
    /// Waits at least `least`, so that work gathers into batches, and at most `most`. False on shutdown.
    pub async fn wait(&mut self, least: Millis, most: Millis) -> bool {
        let wait = async {
            tokio::time::sleep(clock::duration(least)).await;
            drop(tokio::time::timeout(clock::duration(most - least), self.wake.changed()).await);
        };
        self.shutdown.run_until_cancelled(wait).await.is_some()
    }
}
