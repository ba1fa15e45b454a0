//! Trying each thing that the service depends on, and saying what to fix.

use std::{path::Path, time::Duration};

use futures::TryStreamExt;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    model::{
        config::{Config, Origin},
        error::{Error, Result},
        text,
    },
    outside::{
        database::{self, Database, tables::run},
        engine,
        options::Options,
        secrets,
        source::GitHub,
        storage::{self, Storage},
    },
    service::{
        notify, registry,
        runs::{Lane, Progress},
    },
};

const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Checkup {
    pub name: String,
    pub ok: bool,
    pub detail: String,
    /// What to do, if it is not in order.
    pub fix: Option<String>,
    /// What works, but may not be what the operator meant.
    #[serde(default)]
    pub warnings: Vec<String>,
}

async fn checkup(name: &str, fix: &str, check: impl Future<Output = Result<String>>) -> Checkup {
    let outcome = tokio::time::timeout(PATIENCE, check)
        .await
        .unwrap_or_else(|_| Err(Error::Unavailable("no answer in time".to_owned())));
    let ok = outcome.is_ok();
    let detail = outcome.unwrap_or_else(|error| error.to_string());
    Checkup {
        name: name.to_owned(),
        ok,
        detail: secrets::redact(&detail).into_owned(),
        fix: (!ok).then(|| fix.to_owned()),
        warnings: Vec::new(),
    }
}

/// Each check opens what it needs by itself, so that one fault does not hide another.
pub async fn examine(options: &Options) -> Result<Vec<Checkup>> {
    secrets::remember_all(options);
    let data_dir = &options.prepared_data_dir()?;
    let checkups = tokio::join!(
        config_checkup(options),
        database_checkup(options, data_dir),
        checkup(
            "storage",
            "Check --storage-url, its free space and permissions, and for a bucket the AWS_, AZURE_ or GOOGLE_ variables.",
            storage(options, data_dir)
        ),
        checkup(
            "github",
            "Check the network and --github-api-url, and set a valid --github-token. Versions already held still launch.",
            github(options)
        ),
        engine_checkup(options, data_dir),
        checkup(
            "runs",
            "Run `pipeyard serve` with the engine that they were sent to, or settle them with `pipeyard runs resolve`.",
            stranded_runs(options, data_dir)
        ),
    );
    Ok(<[Checkup; 6]>::from(checkups).into())
}

pub async fn engine_checkup(options: &Options, data_dir: &Path) -> Checkup {
    let health =
        async { engine::open(options, data_dir)?.health().await.map_err(|setback| Error::Unavailable(setback.cause)) };
    checkup("wes", "Check that --wes-url is the full base (often ending in /ga4gh/wes/v1), that the server is up, and that --wes-token is current.", health).await
}

async fn config_checkup(options: &Options) -> Checkup {
    let mut warnings = Vec::from_iter(notify::secret_warning(options));
    let check = async {
        notify::check_options(options)?;
        let config = registry::read_config(&options.config).await?;
        warnings.extend(lack_of_profile(&config, options));
        Ok(format!("{} lists {}", options.config.display(), text::count(config.versions.len(), "version")))
    };
    let checkup = checkup("config", "Correct that line of the file, then run `pipeyard check`.", check).await;
    Checkup { warnings, ..checkup }
}

fn lack_of_profile(config: &Config, options: &Options) -> Option<String> {
    let mut lacking = Vec::new();
    for version in config.versions.iter().filter(|version| version.executable && version.engine.is_nextflow()) {
        if !version.engine.parameters.contains_key("-profile") {
            lacking.push(version.label());
        }
    }
    if lacking.is_empty() || options.nextflow_profile.is_some() {
        return None;
    }
    Some(format!(
        "no Nextflow profile is named for {}. Without one, most pipelines use no containers and miss their tools. \
         Set --nextflow-profile, or `-profile` under `engine.parameters`; there, `false` says that none is needed.",
        lacking.join(", ")
    ))
}

async fn database_checkup(options: &Options, data_dir: &Path) -> Checkup {
    let mut warnings = Vec::new();
    let fix = "Check --database-url, that the database is up and has space, and that this user may write to it.";
    let checkup = checkup("database", fix, database(options, data_dir, &mut warnings)).await;
    Checkup { warnings, ..checkup }
}

async fn database(options: &Options, data_dir: &Path, warnings: &mut Vec<String>) -> Result<String> {
    let database = Database::open(options, data_dir).await?;
    database.begin().await?.commit().await?;
    if !database::search::has_index(database.read()).await? {
        let sql = "CREATE EXTENSION pg_trgm; CREATE INDEX sample_texts_by_trigram ON sample_texts USING gin (text gin_trgm_ops)";
        warnings.push(format!(
            "searching many samples is slow, since this user could not add pg_trgm. As a superuser, run: {sql}"
        ));
    }
    let runs: i64 = database::runs::count_by(database.read(), run::Column::State, false)
        .await?
        .iter()
        .map(|(_, count)| count)
        .sum();
    Ok(format!("it answers, is up to date, and holds {}", text::count(runs as usize, "run")))
}

async fn storage(options: &Options, data_dir: &Path) -> Result<String> {
    const PROBE: &str = "written by pipeyard doctor";
    let storage = Storage::open(options.storage_url.as_deref(), data_dir)?;
    let folder = format!("doctor-{}", database::new_id());
    let key = format!("{folder}/probe");
    storage.put(&key, storage::stream_of(PROBE)).await?;
    let read: Vec<_> =
        storage.get(&key).await?.try_collect().await.map_err(|cause| Error::Unavailable(cause.to_string()))?;
    storage.remove(&folder).await?;
    if read.concat() != PROBE.as_bytes() {
        return Err(Error::Unavailable("a file came back changed".to_owned()));
    }
    Ok(format!("a file was written to {}, read and removed", storage.locate("")))
}

async fn github(options: &Options) -> Result<String> {
    let github = GitHub::new(options)?;
    let on_github = |origin: &Origin| matches!(origin, Origin::Repository(url) if github.serves(url));
    if registry::read_config(&options.config)
        .await
        .is_ok_and(|config| !config.versions.iter().any(|version| on_github(&version.origin)))
    {
        return Ok("no pipeline comes from GitHub".to_owned());
    }
    let left = github.probe().await.map_err(|cause| Error::Unavailable(cause.to_string()))?;
    let allowance = left.map(|left| format!(", with {left} requests left this hour")).unwrap_or_default();
    Ok(format!("it answers {} a token{allowance}", if options.github_token.is_some() { "with" } else { "without" }))
}

async fn stranded_runs(options: &Options, data_dir: &Path) -> Result<String> {
    let (Ok(database), Ok(engine)) = (Database::open(options, data_dir).await, engine::open(options, data_dir)) else {
        return Ok("not checked, for want of a database or an engine".to_owned());
    };
    let mut set_aside = Vec::new();
    for run in database::work::in_lane(database.read(), Lane::Collect.number()).await? {
        if Progress::of(&run)?.collection.is_set_aside {
            set_aside.push(run.id);
        }
    }
    if !set_aside.is_empty() {
        let ids = text::shorten(&set_aside.join(", "), 400).into_owned();
        return Err(Error::Unavailable(format!(
            "the results of these could not be collected, and `runs show` says why: {ids}"
        )));
    }
    let mut active = database::runs::count_by(database.read(), run::Column::Engine, true).await?;
    active.retain(|(name, _)| name != engine.identity() && name != engine.family());
    let elsewhere: Vec<_> = active.iter().map(|(name, count)| format!("{count} on {name}")).collect();
    if elsewhere.is_empty() {
        Ok("every active run belongs to this engine".to_owned())
    } else {
        Err(Error::Unavailable(format!("these options would not drive: {}", elsewhere.join(", "))))
    }
}
