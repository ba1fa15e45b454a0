//! What every service works with: the operator's options and the outside world.

pub mod lease;
pub mod memory;
mod private;
mod pulse;
pub mod runtimes;
pub mod whole_reads;

use std::{ops::Deref, sync::Arc};

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use self::{memory::Memory, pulse::Pulse, runtimes::Runtimes, whole_reads::WholeReads};
use crate::model::error::Result;
use crate::outside::clock::{self, Millis};
use crate::outside::{
    database::Database, landing::Landing, metrics::Metrics, options::Options, secrets, targets::Targets,
};
use crate::service::registry::Registry;

/// Cheap to clone.
#[derive(Clone)]
pub struct Context {
    pub registry: Arc<Registry>,
    services: Arc<Services>,
}

pub struct Services {
    pub options: Options,
    /// Closed to handlers and commands, which only translate.
    pub(in crate::service) database: Database,
    pub targets: Targets,
    pub landing: Landing,
    pub metrics: Arc<Metrics>,
    pub memory: Memory,
    pub pulse: Pulse,
    pub runtimes: Runtimes,
    pub whole_reads: WholeReads,
    /// Background work ends its current step and stops.
    pub shutdown: CancellationToken,
    /// Says only "look at the database": a missed signal costs a short wait, never work.
    wake: watch::Sender<()>,
}

impl Deref for Context {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.services
    }
}

impl Context {
    pub async fn open(options: Options) -> Result<Self> {
        secrets::remember_all(&options);
        let data_dir = options.prepared_data_dir()?;
        let targets = Targets::open(&options, &data_dir)?;
        let database = Database::open(&options).await?;
        private::close_folders(&data_dir, &targets, &database).await?;
        let metrics = Arc::<Metrics>::default();
        for target in targets.iter() {
            metrics.add_target(&target.name);
        }
        let registry = Arc::new(Registry::new(&options, &data_dir, database.clone(), metrics.clone())?);
        let services = Services {
            options,
            whole_reads: WholeReads::new(database.clone()),
            database,
            landing: Landing::new(targets.work_storage(None, true)?.locate("").into()),
            targets,
            metrics,
            memory: Memory::default(),
            pulse: Pulse::default(),
            runtimes: Runtimes::default(),
            shutdown: CancellationToken::new(),
            wake: watch::Sender::new(()),
        };
        Ok(Self { registry, services: Arc::new(services) })
    }

    /// Whether `open` would find a database, and not make one.
    pub async fn has_database(options: &Options) -> Result<bool> {
        secrets::remember_all(options);
        Database::exists(options).await
    }

    /// The same world, as it would be under another `pipelines.json`.
    pub fn with_registry(&self, registry: Registry) -> Self {
        Self { registry: Arc::new(registry), services: self.services.clone() }
    }

    /// In seconds, to go by the pipeline's recent runs.
    pub async fn typical_runtime(&self, pipeline: &str, preset: Option<&str>, samples: u64) -> Result<Option<i64>> {
        self.runtimes.typical(self.database.read(), pipeline, preset, samples).await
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
