//! Gathering an ended run's logs and outputs, and writing its results back to samples.
//!
//! What may pass (an outage, a full disk) is waited out. What will not is a warning.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures::{StreamExt, TryStreamExt};
use indexmap::IndexMap;
use serde_json::Value;
use tokio::io::AsyncReadExt;
use tokio_util::io::StreamReader;

use super::{
    Progress, State,
    lifecycle::Observation,
    manifest::{self, Manifest},
    spec::{self, RunSample},
};
use crate::{
    clock,
    context::Context,
    disk::Sighting,
    engine::{Report, Setback},
    error::Result,
    limits, location,
    problem::{Problem, ProblemList},
    samples::Changes,
    store::{
        self, Transaction,
        tables::{run, run_output, run_result, sample::Column},
    },
    text,
};

/// Tries after which a run ends without its logs, if they are all that is missing.
const TRIES_FOR_LOGS: u32 = 3;
/// Tries after which an output that the engine lists but will not hand over is left there.
const TRIES_FOR_DOWNLOADS: u32 = 12;
const LAST_LINES: usize = 20;

pub struct Results {
    result: run_result::Model,
    outputs: Vec<run_output::Model>,
    /// What to write to each sample, by its id.
    write_back: IndexMap<String, WriteBack>,
}

#[derive(Default)]
struct WriteBack {
    name: String,
    fields: IndexMap<String, Value>,
    files: Vec<Sighting>,
}

/// Outputs by their path.
type Outputs = IndexMap<String, run_output::Model>;

pub async fn collect(
    context: &Context,
    run: &run::Model,
    progress: &Progress,
) -> Result<(Observation, Results), Setback> {
    let completed = progress.outcome == Some(State::Completed);
    let mut warnings = ProblemList::default();
    let own = context
        .storage
        .list(
            &spec::output_key(&run.id, false),
            context.engine.on_this_host().map(|local| local.launch_folder(&run.id)),
        )
        .await?;
    warnings.extend(own.refused.iter().map(|path| {
        Problem::new("outputs", format!("{} is a link that leads outside outdir, and is left out", text::quoted(path)))
    }));
    let copied = own.files.is_empty() && completed;
    let report = match report(context, progress, copied).await {
        // Once more, since an outage may have ended just now.
        Err(_) if !copied && can_end_without_logs(context, progress).await => {
            report(context, progress, false).await.unwrap_or_else(|setback| Report {
                gaps: vec![format!("the logs are missing: {}", setback.cause)],
                ..Report::default()
            })
        }
        report => report?,
    };
    warnings.extend(report.gaps.iter().map(|gap| Problem::new("logs", gap)));
    let mut outputs: Outputs =
        own.files.into_iter().map(|(path, size)| (path.clone(), output(path, Some(size), None))).collect();
    if copied {
        outputs = copy_outputs(context, run, progress, &report.outputs, &mut warnings).await?;
    }
    let folder = spec::output_key(&run.id, copied);
    let manifest =
        if completed { read_manifest(context, &folder, &outputs, &mut warnings).await? } else { Manifest::default() };
    let samples = spec::load_samples(context.store.read(), &run.id).await?;
    let update_samples = spec::load(context.store.read(), &run.id).await?.update_samples;
    let (metadata, mut write_back) = assign(
        manifest,
        &samples,
        &mut outputs,
        |path| context.storage.locate(&format!("{folder}/{path}")),
        &mut warnings,
    );
    write_back.retain(|_, _| update_samples);

    let observation = Observation::Collected {
        warnings: warnings.finish(),
        last_words: last_words(&report),
        output_count: outputs.len() as i64,
        copied,
    };
    let outputs = outputs
        .into_values()
        .zip(0..)
        .map(|(output, position)| run_output::Model { run_id: run.id.clone(), position, ..output })
        .collect();
    let result = run_result::Model {
        run_id: run.id.clone(),
        stdout: report.stdout,
        stderr: report.stderr,
        metadata: metadata.to_string(),
        engine_log: None,
    };
    Ok((observation, Results { result, outputs, write_back }))
}

/// Results do not wait long for logs. But logs are all that a failed run has, so it waits out an outage.
async fn can_end_without_logs(context: &Context, progress: &Progress) -> bool {
    progress.setbacks >= TRIES_FOR_LOGS
        && (progress.outcome == Some(State::Completed)
            || progress.stopped_at.is_none_or(|at| clock::now() - at > clock::DAY)
            || context.engine.status(progress.engine_run_id.as_deref().unwrap_or_default()).await.is_ok())
}

fn output(path: String, size: Option<u64>, url: Option<String>) -> run_output::Model {
    run_output::Model { path, size: size.and_then(|size| size.try_into().ok()), url, ..Default::default() }
}

async fn report(context: &Context, progress: &Progress, needs_outputs: bool) -> Result<Report, Setback> {
    let fetch = || async {
        context
            .engine
            .report(progress.engine_run_id.as_deref().unwrap_or_default())
            .await
            .inspect_err(|_| context.metrics.count_engine_error("report"))
    };
    let report = fetch().await?;
    // Toil says COMPLETE a moment before it records the outputs.
    if needs_outputs && report.outputs.is_empty() && report.gaps.is_empty() && context.options.wes_url.is_some() {
        tokio::time::sleep(Duration::from_millis(500)).await;
        return fetch().await;
    }
    Ok(report)
}

/// Copies the engine's listed outputs into our storage. Those that an earlier try copied are kept.
async fn copy_outputs(
    context: &Context,
    run: &run::Model,
    progress: &Progress,
    listed: &[(String, String)],
    warnings: &mut ProblemList,
) -> Result<Outputs, Setback> {
    let folder = spec::output_key(&run.id, true);
    let held: HashMap<_, _> = context.storage.list(&folder, None).await?.files.into_iter().collect();
    let mut outputs = Outputs::new();
    let mut seen = HashSet::new();
    let folders: HashSet<_> =
        listed.iter().flat_map(|(name, _)| name.match_indices('/').map(|(at, _)| &name[..at])).collect();
    for (name, url) in listed.iter().filter(|(_, url)| seen.insert(url)) {
        let storable = |path: &String| {
            path.split('/').all(|part| part.len() <= 240)
                && path.len() <= limits::LOCATION_BYTES
                && !folders.contains(path.as_str())
        };
        let Some(mut path) = location::inside(name).filter(storable) else {
            warnings.push(Problem::new(
                "outputs",
                format!("the engine lists {}, which is no usable path inside outdir", text::quoted(name)),
            ));
            continue;
        };
        // Two outputs of a CWL workflow may have one name.
        if outputs.contains_key(&path) {
            path = format!("{path}_{}", outputs.len());
        }
        let size = match held.get(&path) {
            Some(size) => Ok(*size),
            None => copy(context, url, &format!("{folder}/{path}"), progress.setbacks >= TRIES_FOR_DOWNLOADS).await?,
        };
        let entry = match size {
            Ok(size) => output(path.clone(), Some(size), None),
            Err(why) => {
                warnings.push(Problem::new("outputs", format!("{} stays with the engine: {why}", text::quoted(&path))));
                output(path.clone(), None, Some(Setback::new(location::without_credentials(url)).cause))
            }
        };
        outputs.insert(path, entry);
    }
    Ok(outputs)
}

/// The copy's size, or why there will be none. A failure of our own storage is always waited out.
async fn copy(context: &Context, url: &str, key: &str, last_try: bool) -> Result<Result<u64, String>, Setback> {
    let setback = match context.engine.download(url).await {
        Ok(Err(why)) => return Ok(Err(why)),
        Err(setback) => setback,
        Ok(Ok(content)) => {
            let broke = Arc::new(OnceLock::new());
            let noted = broke.clone();
            let content = content.inspect_err(move |cause| drop(noted.set(format!("a download broke off: {cause}"))));
            match (context.storage.put(key, content.boxed()).await, broke.get()) {
                (Err(_), Some(cause)) => Setback::new(cause),
                (written, _) => return Ok(Ok(written?)),
            }
        }
    };
    if last_try { Ok(Err(setback.cause)) } else { Err(setback) }
}

async fn read_manifest(
    context: &Context,
    folder: &str,
    outputs: &Outputs,
    warnings: &mut ProblemList,
) -> Result<Manifest, Setback> {
    let Some(name) =
        manifest::FILE_NAMES.into_iter().find(|name| outputs.get(*name).is_some_and(|output| output.url.is_none()))
    else {
        return Ok(Manifest::default());
    };
    let mut bytes = Vec::new();
    let content = StreamReader::new(context.storage.get(&format!("{folder}/{name}")).await?);
    content.take(limits::UNPACKED_BYTES as u64 + 1).read_to_end(&mut bytes).await.map_err(Setback::new)?;
    let parse = move || {
        let mut faults = ProblemList::default();
        (Manifest::parse(&bytes, &mut faults), faults)
    };
    let (manifest, faults) = tokio::task::spawn_blocking(parse).await.map_err(Setback::new)?;
    warnings.extend(faults.finish());
    Ok(manifest)
}

/// Labels outputs with their samples. Gives the metadata by sample name, and what belongs to each project sample.
fn assign(
    manifest: Manifest,
    samples: &[RunSample],
    outputs: &mut Outputs,
    locate: impl Fn(&str) -> String,
    warnings: &mut ProblemList,
) -> (Value, IndexMap<String, WriteBack>) {
    // A pipeline may report a sample under its name although the sheet gave its id.
    let by_name = samples.iter().filter_map(|sample| Some((sample.in_project.as_ref()?.1.as_str(), sample)));
    let known: HashMap<_, _> = by_name.chain(samples.iter().map(|sample| (sample.key.as_str(), sample))).collect();
    let mut strangers = HashSet::new();
    let mut write_back = IndexMap::<String, WriteBack>::new();
    let mut owner = |key: &str, warnings: &mut ProblemList| {
        let sample = known.get(key);
        if sample.is_none() && !samples.is_empty() && strangers.insert(key.to_owned()) {
            warnings.push(Problem::new(
                "unknown-sample",
                format!("the output manifest names {}, which is no sample of this run", text::quoted(key)),
            ));
        }
        let in_project = sample.and_then(|sample| sample.in_project.clone());
        (
            in_project.as_ref().map_or_else(|| key.replace('\0', ""), |(_, name)| name.clone()),
            in_project.map(|(id, _)| id),
        )
    };
    for (sample, path) in manifest.files {
        let Some(output) = outputs.get_mut(&path) else {
            warnings.push(manifest::warning(format!("names {}, which is missing", text::quoted(&path))));
            continue;
        };
        let Some((name, id)) = sample.map(|key| owner(&key, warnings)) else { continue };
        let location = output.url.clone().unwrap_or_else(|| locate(&path));
        if let Some(id) = id.filter(|_| location.len() <= limits::LOCATION_BYTES) {
            let entry = write_back.entry(id).or_default();
            entry.name.clone_from(&name);
            entry.files.push(Sighting { location, size: output.size, modified_at: None });
        }
        output.sample.get_or_insert(name);
    }
    let mut metadata = serde_json::Map::new();
    for (key, fields) in manifest.metadata {
        let (name, id) = owner(&key, warnings);
        metadata.insert(name.clone(), fields.clone().into_iter().collect());
        if let Some(id) = id {
            let entry = write_back.entry(id).or_default();
            entry.name = name;
            entry.fields.extend(fields);
        }
    }
    (metadata.into(), write_back)
}

/// The exit code and the end of each log. Nextflow reports a failed task on stdout.
fn last_words(report: &Report) -> Option<String> {
    let tail = |log: &str| {
        let mut lines: Vec<_> = log
            .lines()
            .rev()
            .filter(|line| !line.trim().is_empty())
            .take(LAST_LINES)
            .map(|line| text::shorten(line, 300))
            .collect();
        lines.reverse();
        lines.join("\n")
    };
    let lines: Vec<_> =
        [tail(&report.stdout), tail(&report.stderr)].into_iter().filter(|tail| !tail.is_empty()).collect();
    let code = report.exit_code.map(|code| format!("with exit code {code}"));
    let words = (!lines.is_empty()).then(|| format!("after these last lines:\n{}", lines.join("\n")));
    [code, words].into_iter().flatten().reduce(|code, words| format!("{code}, {words}"))
}

impl Results {
    /// Stores the results with the run's end. Returns warnings for samples that are gone.
    pub(super) async fn save(&self, transaction: &Transaction, run: &run::Model) -> Result<Vec<Problem>> {
        store::insert(transaction, vec![self.result.clone()]).await?;
        store::insert(transaction, self.outputs.clone()).await?;
        let Some(project) = run.project_id.as_ref().filter(|_| !self.write_back.is_empty()) else {
            return Ok(Vec::new());
        };
        store::projects::lock(transaction, project).await?;
        let ids: Vec<_> = self.write_back.keys().map(String::as_str).collect();
        let records: HashMap<_, _> = store::samples::find(transaction, project, Column::Id, &ids)
            .await?
            .into_iter()
            .map(|record| (record.sample.id.clone(), record))
            .collect();
        let mut changes = Changes::new(project, Some(&run.id));
        let mut warnings = ProblemList::default();
        for (id, results) in &self.write_back {
            let Some(record) = records.get(id) else {
                warnings.push(Problem::new(
                    "deleted-sample",
                    format!("the sample {} was deleted, so its results stay with the run", text::quoted(&results.name)),
                ));
                continue;
            };
            for (key, value) in &results.fields {
                changes.set_field(record, key, value);
            }
            for file in &results.files {
                changes.add_file(record, file);
            }
        }
        changes.save(transaction).await?;
        Ok(warnings.finish())
    }
}
