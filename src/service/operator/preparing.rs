//! Fetching a version's code, plugins and images ahead of its first run.
//!
//! The target's engine does it as it would a run, so the same caches are filled. The data folder has a note of the latest
//! try for each way to run a version, since caches belong to a host and not to the database.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::failure::Failure;
use crate::model::runs::nextflow::software::{self, Line, Stage};
use crate::model::{limits, text};
use crate::outside::database;
use crate::outside::engine::{EngineState, Record, Setback, Submission, Submitted};
use crate::outside::targets::Target;
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::registry::{Pipeline, Version};
use crate::service::runs::driving::submission;
use crate::service::runs::plan::{self, Basis, LaunchRequest, Order, Plan};
use crate::service::runs::remote_images;

const NOTES: &str = "prepared";
const EMPTY_SHEET: &str = "samplesheet.csv";

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PrepareRequest {
    #[schema(example = "read-stats")]
    pub pipeline: String,
    pub version: Option<String>,
    /// One of the operator's, which may name another profile or target.
    pub preset: Option<String>,
    /// For a pipeline that chooses its processes by them, or does not start without them.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PreparationState {
    #[default]
    Preparing,
    Prepared,
    Failed,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Preparation {
    /// The same for one commit with the same target and engine options.
    pub id: String,
    pub pipeline: String,
    pub version: String,
    pub commit: String,
    pub target: String,
    pub state: PreparationState,
    /// Each image so far, and whether it is in the cache yet.
    pub images: IndexMap<String, bool>,
    pub plugins: Vec<String>,
    /// Why it has failed.
    #[schema(value_type = Option<String>)]
    pub message: Option<Message>,
}

#[derive(Serialize, Deserialize)]
struct Note {
    preparation: Preparation,
    engine_id: Option<String>,
    /// The images' files.
    files: Vec<String>,
}

fn unavailable(setback: Setback) -> Error {
    Error::Unavailable(setback.cause)
}

fn path_of(context: &Context, id: &str) -> PathBuf {
    context.options.data_dir.join(NOTES).join(text::digest([id]))
}

/// For any version.
pub fn has_been_tried(context: &Context) -> bool {
    context.options.data_dir.join(NOTES).exists()
}

fn id_of(pipeline: &Pipeline, basis: &Basis) -> String {
    let way =
        json!([pipeline.declaration.label(), pipeline.commit, basis.target.name, basis.setup.engine, basis.env()]);
    text::digest([way.to_string()])[..16].to_owned()
}

impl Note {
    async fn read(context: &Context, id: &str) -> Option<Self> {
        serde_json::from_slice(&tokio::fs::read(path_of(context, id)).await.ok()?).ok()
    }

    async fn write(&self, context: &Context) -> Result<()> {
        let (path, json) = (path_of(context, &self.preparation.id), serde_json::to_string(self)?);
        let draft = path.with_file_name(database::new_id());
        let write = async {
            tokio::fs::create_dir_all(path.with_file_name("")).await?;
            tokio::fs::write(&draft, json).await?;
            tokio::fs::rename(&draft, &path).await
        };
        write.await.map_err(|cause| Error::Unavailable(msg!("cannot-write", path = %path.display(), %cause)))
    }

    /// Asks the engine how far it has come, unless it has ended.
    async fn refreshed(mut self, context: &Context) -> Result<Self> {
        let target = context.targets.named(&self.preparation.target);
        let (Some(target), Some(id)) = (target, self.engine_id.clone()) else { return Ok(self) };
        let state = target.engine.status(&id).await.map_err(unavailable)?;
        let log = target.engine.read_record(&id, Record::DebugLog, 0, 16 * limits::MIB).await.map_err(unavailable)?;
        self.read_log(&String::from_utf8_lossy(&log));
        if matches!(state, EngineState::Queued | EngineState::Initializing | EngineState::Running) {
            return Ok(self);
        }
        self.preparation.message = fault_of(target, &id, state).await.map_err(unavailable)?;
        self.preparation.state =
            if self.preparation.message.is_some() { PreparationState::Failed } else { PreparationState::Prepared };
        self.engine_id = None;
        if !self.files.is_empty() {
            remote_images::note(context, target, &self.preparation.commit);
        }
        self.write(context).await?;
        if let Some(local) = target.engine.on_this_host() {
            drop(local.remove_run(&id).await);
        }
        Ok(self)
    }

    fn read_log(&mut self, log: &str) {
        for line in log.lines().filter_map(software::read_line) {
            match line {
                Line::Cached { source, path, stage } => {
                    self.preparation
                        .images
                        .insert(source.trim_start_matches("docker://").to_owned(), stage != Stage::Fetching);
                    self.files.extend(Path::new(path).is_absolute().then(|| path.to_owned()));
                }
                Line::Plugin(plugin) => self.preparation.plugins.push(plugin.to_owned()),
                Line::Task { .. } => {}
            }
        }
    }
}

async fn fault_of(target: &Target, id: &str, state: EngineState) -> Result<Option<Message>, Setback> {
    if state == EngineState::Complete {
        // Any other server, and the script of an earlier release, has run the empty workflow.
        let has_run_ours = !target.engine.read_record(id, Record::Software, 0, 1).await?.is_empty();
        return Ok((!has_run_ours).then(|| msg!("prepare-needs-run-script")));
    }
    let report = target.engine.report(id).await?;
    Ok(Some(Failure::read(&report.stdout, &report.stderr, report.exit_code, |_| None).added_to(msg!("prepare-failed"))))
}

/// Nextflow goes through the workflow with a sheet that has no rows, and starts no task.
async fn inspection(context: &Context, Plan { mut spec, pipeline, target, .. }: Plan) -> Result<Submission> {
    let id = database::new_id();
    let mut attachments = Vec::new();
    if let Some(sheet) = pipeline.sheets.get(&pipeline.input).filter(|_| !spec.params.contains_key(&pipeline.input)) {
        let header: Vec<_> = sheet.schema.columns().iter().map(|column| column.name.as_str()).collect();
        attachments.push((EMPTY_SHEET.to_owned(), header.join(",") + "\n"));
        let is_inline = pipeline.inline_sheets.contains(&pipeline.input);
        spec.params.insert(pipeline.input.clone(), if is_inline { json!([]) } else { EMPTY_SHEET.into() });
    }
    spec.params.extend(spec.outdir_params.iter().map(|name| (name.clone(), ".".into())));
    let mut submission = submission::of_spec(&id, &spec, spec.source.clone(), attachments);
    submission.engine_parameters = submission::nextflow_options(&spec);
    submission.engine_parameters.shift_remove("-output-dir");
    submission.prepares = Some(spec.source.clone());
    if !target.is_this_host() {
        submission.run_nothing_elsewhere();
    } else if !spec.from_folder {
        let checkout = context.registry.check_out(&spec.source, &pipeline.declaration.version, &spec.commit).await;
        submission.run_from(checkout.map_err(|cause| Error::Unavailable(msg!("while-fetching-code", %cause)))?);
    }
    Ok(submission)
}

/// Begins it, unless it is under way.
pub async fn begin(context: &Context, caller: &Caller, request: PrepareRequest) -> Result<Preparation> {
    let PrepareRequest { pipeline, version, preset, params } = request;
    let launch = LaunchRequest { pipeline, version, preset: preset.clone(), params, ..LaunchRequest::default() };
    // What a launch would lack does not matter here, unless Nextflow says so.
    let plan = plan::plan(context, caller, Order::new(launch, false)).await?;
    let (pipeline, target) = (plan.pipeline.clone(), plan.target.clone());
    let id = id_of(&pipeline, &Basis::of(context, &pipeline, None, preset.as_deref()).await?);
    if let Ok(earlier) = show(context, &id).await
        && earlier.state == PreparationState::Preparing
    {
        return Ok(earlier);
    }
    let (name, version) = (pipeline.declaration.id.clone(), pipeline.declaration.version.clone());
    let preparation = Preparation {
        id,
        pipeline: name,
        version,
        commit: pipeline.commit.clone(),
        target: target.name.clone(),
        ..Preparation::default()
    };
    let mut note = Note { preparation, engine_id: None, files: Vec::new() };
    if plan.spec.engine.is_nextflow() {
        target.engine.can_run(&plan.spec.engine, &plan.spec.env).map_err(Error::Unavailable)?;
        note.engine_id = match target.engine.submit(inspection(context, plan).await?).await {
            Submitted::Accepted(id) => Some(id),
            Submitted::Refused(why) => return Err(Error::Unavailable(why)),
            Submitted::NotSent(setback) | Submitted::Unknown(setback) => return Err(unavailable(setback)),
        };
    } else {
        note.preparation.state = PreparationState::Prepared;
    }
    note.write(context).await?;
    Ok(note.preparation)
}

pub async fn show(context: &Context, id: &str) -> Result<Preparation> {
    let note = Note::read(context, id).await.ok_or_else(|| Error::NotFound(msg!("no-preparation")))?;
    Ok(note.refreshed(context).await?.preparation)
}

/// Whether a launch without a preset would find all that it needs. It asks no engine.
pub async fn is_prepared(context: &Context, version: &Version) -> bool {
    if !version.declaration.engine.is_nextflow() {
        return true;
    }
    let Ok(pipeline) = version.pipeline() else { return false };
    let Ok(basis) = Basis::of(context, &pipeline, None, None).await else { return false };
    let Some(note) = Note::read(context, &id_of(&pipeline, &basis)).await else { return false };
    let is_there = |file: &String| !basis.target.is_this_host() || Path::new(file).exists();
    note.preparation.state == PreparationState::Prepared && note.files.iter().all(is_there)
}
