//! Trying each thing that the service depends on, and saying what to fix.

use std::{collections::BTreeMap, path::Path, time::Duration};

use futures::future::OptionFuture;
use futures::{TryFutureExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::audit::{Audit, FaultyFile, FileFault};
use super::preparing;
use crate::model::error::{Error, Result};
use crate::model::registry::config::{Config, DEFAULT_TARGET, Origin};
use crate::model::{message::Message, text};
use crate::outside::database::{self, Database};
use crate::outside::storage::{self, Storage};
use crate::outside::targets::{self, Target};
use crate::outside::{database::runs::work, database::samples::search, options::Options, secrets, source::GitHub};
use crate::service::context::Context;
use crate::service::runs::{Lane, Progress};
use crate::service::{notify, registry};

const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Checkup {
    pub name: String,
    pub ok: bool,
    pub detail: String,
    /// What to do, if it is not in order.
    pub fix: Option<String>,
    /// What works, but may not be what the operator meant.
    pub warnings: Vec<String>,
    /// Only for the entry `files`: the first 1,000 of each fault.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<FaultyFile>,
}

fn fault(cause: impl ToString) -> Error {
    Error::Unavailable(Message::verbatim(cause))
}

async fn checkup(name: &str, fix: &str, check: impl Future<Output = Result<String>>) -> Checkup {
    let outcome = tokio::time::timeout(PATIENCE, check).await.unwrap_or_else(|_| Err(fault("no answer in time")));
    let ok = outcome.is_ok();
    let detail = outcome.unwrap_or_else(|error| error.to_string());
    Checkup {
        name: name.to_owned(),
        ok,
        detail: secrets::redact(&detail).into_owned(),
        fix: (!ok).then(|| fix.to_owned()),
        warnings: Vec::new(),
        files: Vec::new(),
    }
}

/// Each check opens what it needs by itself, so that one fault does not hide another.
/// `context` is there if the database is. With `audits`, that is held against its storage too.
pub async fn examine(options: &Options, context: Option<&Context>, audits: bool) -> Result<Vec<Checkup>> {
    secrets::remember_all(options);
    // Trying a setup before its first start leaves no data folder behind.
    let scratch = (!options.data_dir.exists()).then(tempfile::tempdir).transpose().map_err(fault)?;
    let data_dir =
        &scratch.as_ref().map_or_else(|| options.prepared_data_dir(), |folder| Ok(folder.path().to_owned()))?;
    let (opened, file_fault) = match targets::open_each(options, data_dir) {
        Ok(opened) => (opened, None),
        Err(fault) => (targets::open_each(&Options { targets: None, ..options.clone() }, data_dir)?, Some(fault)),
    };
    let usable: Vec<_> = opened.iter().filter_map(|(_, target)| target.as_ref().ok()).collect();
    let (config, database, storage, github, targets, runs) = tokio::join!(
        config_checkup(options, &usable, file_fault),
        database_checkup(options),
        checkup(
            "storage",
            "Check --storage-url, its free space and permissions, and for a bucket the AWS_, AZURE_ or GOOGLE_ variables.",
            storage(options.storage_url.as_deref(), data_dir)
        ),
        checkup(
            "github",
            "Check the network and --github-api-url, and set a valid --github-token. Versions already held still launch.",
            github(options)
        ),
        futures::future::join_all(opened.iter().map(|(name, target)| target_checkup(name, target, data_dir))),
        checkup(
            "runs",
            "Run `pipeyard serve` with the target that they were sent to, or settle them with `pipeyard runs resolve`. \
             If the default target's server has only moved, add --wes-former-url.",
            stranded_runs(options, &usable)
        ),
    );
    let files = OptionFuture::from(context.filter(|_| audits).map(files_checkup)).await;
    Ok([config, database, storage, github]
        .into_iter()
        .chain(targets)
        .chain([runs])
        .chain(prepared_checkup(options, context).await)
        .chain(files)
        .collect())
}

/// `None` if no version runs on Nextflow.
async fn prepared_checkup(options: &Options, context: Option<&Context>) -> Option<Checkup> {
    let config = registry::read_config(&options.config).await;
    let declared = config.iter().flat_map(|config| &config.versions);
    let mut unprepared: Vec<_> = declared
        .filter(|version| version.executable && version.engine.is_nextflow())
        .map(|version| version.label())
        .collect();
    if unprepared.is_empty() {
        return None;
    }
    if let Some(context) = context
        && preparing::has_been_tried(context)
        && let Ok(snapshot) = context.registry.versions(|_| true).await
    {
        for version in &snapshot.versions {
            if preparing::is_prepared(context, version).await {
                unprepared.retain(|label| *label != version.declaration.label());
            }
        }
    }
    let detail = format!("{} unprepared", text::count(unprepared.len(), "version"));
    let advice = |label: &String| {
        format!("{label} is unprepared, so its next run may wait for images; run `pipeyard prepare {label}`")
    };
    Some(Checkup {
        warnings: unprepared.iter().map(advice).collect(),
        ..checkup("prepared", "", async { Ok(detail) }).await
    })
}

/// It takes as long as it takes.
async fn files_checkup(context: &Context) -> Checkup {
    let audit = match Audit::of(context).await {
        Ok(audit) => audit,
        Err(error) => return checkup("files", "Mend the storage or the database first.", async { Err(error) }).await,
    };
    let [missing, changed, loose] =
        [FileFault::Missing, FileFault::Changed, FileFault::HeldByNothing].map(|fault| audit.count(fault));
    let detail = format!(
        "{} in storage: {missing} missing, {changed} changed, {loose} held by nothing",
        text::count(audit.seen, "file")
    );
    let outcome = if missing + changed == 0 { Ok(detail) } else { Err(fault(detail)) };
    let checkup =
        checkup("files", "Put those that are missing or changed back from the storage's own backup.", async {
            outcome
        })
        .await;
    let advice =
        "Nothing needs those that nothing holds, unless a restore has left out the runs or uploads that made them.";
    Checkup { files: audit.named, warnings: Vec::from_iter((loose > 0).then(|| advice.to_owned())), ..checkup }
}

async fn target_checkup(name: &str, target: &Result<Target>, data_dir: &Path) -> Checkup {
    let check = async {
        let target = target.as_ref().map_err(Error::clone)?;
        let mut detail = target.engine.health().await.map_err(|setback| Error::Unavailable(setback.cause))?;
        if let Some(url) = &target.storage_url {
            detail += &format!("; {}", storage(Some(url), data_dir).await?);
        }
        Ok(detail)
    };
    if name == DEFAULT_TARGET {
        let fix = "Check that --wes-url is the full base (often ending in /ga4gh/wes/v1), that the server is up, and that --wes-token is current.";
        return checkup("wes", fix, check).await;
    }
    let fix = "Check its wes_url, wes_token_file and storage_url in the file that --targets names, and that its server is up.";
    checkup(&format!("target {name}"), fix, check).await
}

async fn config_checkup(options: &Options, targets: &[&Target], fault_in_targets: Option<Error>) -> Checkup {
    let mut warnings = Vec::from_iter(notify::secret_warning(options));
    let check = async {
        notify::check_options(options)?;
        if let Some(fault) = fault_in_targets {
            return Err(fault);
        }
        let config = registry::read_config(&options.config).await?;
        warnings.extend(doubts_about_versions(&config, options, targets)?);
        Ok(format!("{} lists {}", options.config.display(), text::count(config.versions.len(), "version")))
    };
    let checkup = checkup("config", "Correct that line of the file, then run `pipeyard check`.", check).await;
    Checkup { warnings, ..checkup }
}

fn doubts_about_versions(config: &Config, options: &Options, targets: &[&Target]) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    let mut without_profile = Vec::new();
    for version in config.versions.iter().filter(|version| version.executable) {
        let setups = config.setups(version)?;
        let target_of = |name: &str| targets.iter().find(|target| target.name == name);
        if let Some(setup) = setups.all().find(|setup| target_of(&setup.target).is_none()) {
            warnings.push(format!(
                "{} names the target {}, which these options lack",
                version.label(),
                text::quoted(&setup.target)
            ));
        }
        let has_profile = version.engine.parameters.contains_key("-profile")
            || target_of(&setups.plain.target)
                .is_some_and(|target| target.engine_options.parameters().contains_key("-profile"));
        if version.engine.is_nextflow() && !has_profile && options.nextflow_profile.is_none() {
            without_profile.push(version.label());
        }
    }
    if !without_profile.is_empty() {
        warnings.push(format!(
            "no Nextflow profile is named for {}. Without one, most pipelines use no containers and miss their tools. \
             Set --nextflow-profile, or `-profile` under `engine.parameters`; there, `false` says that none is needed.",
            without_profile.join(", ")
        ));
    }
    Ok(warnings)
}

async fn database_checkup(options: &Options) -> Checkup {
    let mut warnings = Vec::new();
    let fix = "Check --database-url, that the database is up and has space, and that this user may write to it.";
    let checkup = checkup("database", fix, database(options, &mut warnings)).await;
    Checkup { warnings, ..checkup }
}

async fn database(options: &Options, warnings: &mut Vec<String>) -> Result<String> {
    if !Database::exists(options).await? {
        if let Some(file) = options.sqlite_file().filter(|_| options.database_url.is_some()) {
            tempfile::tempfile_in(std::path::absolute(&file).map_err(fault)?.with_file_name(""))
                .map_err(|cause| fault(format!("{} cannot be made: {cause}", file.display())))?;
        }
        return Ok(format!("there is none yet at {}, and `pipeyard serve` will make it", options.database_place()));
    }
    let database = Database::open(options).await?;
    database.begin().await?.commit().await?;
    if !search::has_index(database.read()).await? {
        let sql = "CREATE EXTENSION IF NOT EXISTS pg_trgm; \
                   CREATE INDEX IF NOT EXISTS sample_texts_by_trigram ON sample_texts USING gin (text gin_trgm_ops); \
                   CREATE INDEX IF NOT EXISTS run_texts_by_trigram ON run_texts USING gin (text gin_trgm_ops)";
        warnings.push(format!(
            "searching many samples or runs is slow, since this user could not add pg_trgm. As a superuser, run: {sql}"
        ));
    }
    let runs: i64 = database::runs::count_by_state(database.read()).await?.iter().map(|(_, count)| count).sum();
    Ok(format!("it answers, is up to date, and holds {}", text::count(runs as usize, "run")))
}

async fn storage(url: Option<&str>, data_dir: &Path) -> Result<String> {
    const PROBE: &str = "written by pipeyard doctor";
    let storage = Storage::open(url, data_dir)?;
    let folder = format!("doctor-{}", database::new_id());
    let key = format!("{folder}/probe");
    storage.put(&key, storage::stream_of(PROBE)).await?;
    let read: Vec<_> = storage.get(&key).await?.try_collect().await.map_err(fault)?;
    storage.remove(&folder).await?;
    if read.concat() != PROBE.as_bytes() {
        return Err(fault("a file came back changed"));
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
    let left = github.probe().await.map_err(fault)?;
    let allowance = left.map(|left| format!(", with {left} requests left this hour")).unwrap_or_default();
    Ok(format!("it answers {} a token{allowance}", if options.github_token.is_some() { "with" } else { "without" }))
}

async fn stranded_runs(options: &Options, targets: &[&Target]) -> Result<String> {
    let Ok(database) = Database::require(options).and_then(|()| Database::open(options)).await else {
        return Ok("not checked, for want of a database".to_owned());
    };
    let mut set_aside = Vec::new();
    for run in work::in_lane(database.read(), Lane::Collect.number()).await? {
        if Progress::of(&run)?.collection.is_set_aside {
            set_aside.push(run.id);
        }
    }
    if !set_aside.is_empty() {
        let ids = text::shorten(&set_aside.join(", "), 400).into_owned();
        return Err(fault(format!("the results of these could not be collected, and `runs show` says why: {ids}")));
    }
    let mut stranded = BTreeMap::<_, i64>::new();
    for group in database::runs::count_active(database.read()).await? {
        if !targets.iter().any(|target| target.name == group.target && target.answers_to(&group.engine)) {
            let place =
                if group.target == DEFAULT_TARGET { group.engine } else { format!("the target {}", group.target) };
            *stranded.entry(place).or_default() += group.count;
        }
    }
    let elsewhere: Vec<_> = stranded.iter().map(|(place, count)| format!("{count} on {place}")).collect();
    if elsewhere.is_empty() {
        Ok("every active run belongs to one of these targets".to_owned())
    } else {
        Err(fault(format!("these options would not drive: {}", elsewhere.join(", "))))
    }
}
