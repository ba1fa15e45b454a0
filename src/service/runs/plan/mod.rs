//! The one function that turns a request into a launch plan or a list of problems.
//! The CLI, the API, the web form and automation all come through here.

mod basis;
pub mod budget;
pub mod chains;
mod draft;
pub mod exported;
mod lineage;
mod params;
mod paths;
mod permission;
mod price;
mod read_checks;
pub mod reference_sources;
pub mod references;
mod request;
mod rows;
pub mod saved;
mod selection;
mod sheets;
mod strays;
mod trust;
mod weight;

use std::collections::HashMap;
use std::sync::Arc;

pub use basis::{Basis, SavedChoices};
use indexmap::IndexMap;
pub use price::fault_of_formulas;
pub use request::{LaunchRequest, Report, SheetSample, Upload, Uploads};
pub use selection::filler;

use self::lineage::{Linker, SeenSheet};
use self::paths::Inspector;
use self::references::Addition;
use self::{draft::Draft, trust::Trust};
use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::config::Settings;
use crate::model::runs::references::{References, RunReferences};
use crate::model::{limits, runs::labels, samples::sheet};
use crate::outside::{database, database::samples::Record, database::tables::project, targets::Target};
use crate::service::access::{Caller, DataRoots};
use crate::service::context::whole_reads::Unread;
use crate::service::runs::inputs::Inputs;
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::{
    context::Context, context::memory::Share, registry::Pipeline, runs::joined, samples::fill::Choices,
    samples::projects,
};

/// A launch, checked and priced. It may be stored if `report.valid`.
pub struct Plan {
    pub report: Report,
    pub name: String,
    pub labels: Vec<String>,
    pub pipeline: Arc<Pipeline>,
    pub target: Arc<Target>,
    pub project: Option<project::Model>,
    pub spec: Spec,
    /// The clean sheets and the workflow file, by name. Empty unless they were to be kept.
    pub files: Vec<(String, String)>,
    /// The samplesheet with today's references.
    pub sheet_with_references: Option<String>,
    pub samples: Vec<RunSample>,
    /// For a sheet filled from a project, the name of every sample that has a faulty row, with its first fault.
    pub refused_samples: IndexMap<String, Message>,
    /// The same for the samples that have a file without reads.
    pub empty_samples: IndexMap<String, Message>,
    /// The files that have yet to be read whole.
    pub unread: Vec<Unread>,
    pub inputs: Inputs,
    /// Kept until the plan is stored or dropped. Drop one plan before you make the next.
    pub memory: Share,
}

/// What to plan.
#[derive(Clone)]
pub struct Order {
    pub request: LaunchRequest,
    pub uploads: Uploads,
    /// Samples to fill the sheet from, in place of those that the request selects.
    pub samples: Option<Vec<Record>>,
    /// Whether the clean sheets are wanted, or only the verdict.
    pub keep: bool,
    /// For a retry or a resume, the pipeline at the earlier run's commit. Its sheets are given, and never filled from a project.
    pub earlier_code: Option<Arc<Pipeline>>,
    /// For a retry or a resume with the same samplesheet, the earlier run's samples, whatever they are called by now.
    pub earlier_samples: Option<Vec<RunSample>>,
    /// What was allowed before this request: for the run that it repeats, or for its automation.
    pub allowed: Allowed,
    /// The texts with a shell's signs that were an operator's in the run that it repeats.
    pub operators_texts: Vec<String>,
}

impl Order {
    pub fn new(request: LaunchRequest, keep: bool) -> Self {
        Self {
            request,
            keep,
            uploads: Uploads::default(),
            samples: None,
            earlier_code: None,
            earlier_samples: None,
            allowed: Allowed::default(),
            operators_texts: Vec::new(),
        }
    }
}

pub async fn plan(context: &Context, caller: &Caller, order: Order) -> Result<Plan> {
    if !order.request.deep_checks {
        return plan_with_what_is_known(context, caller, order).await;
    }
    let first = plan_with_what_is_known(context, caller, order.clone()).await?;
    if first.unread.is_empty() {
        return Ok(first);
    }
    // Reading may take long, so no plan holds the server's memory meanwhile.
    let files = first.unread.clone();
    drop(first);
    context.whole_reads.read(files, Arc::default()).await?;
    plan_with_what_is_known(context, caller, order).await
}

/// The launch's files that have not been read whole.
pub async fn files_to_read_whole(context: &Context, caller: &Caller, order: Order) -> Result<Vec<Unread>> {
    Ok(plan_with_what_is_known(context, caller, Order { keep: false, ..order }).await?.unread)
}

/// Refuses what no report could help with.
fn screen(caller: &Caller, request: &LaunchRequest) -> Result<()> {
    if !request.engine_parameters.is_empty() {
        caller.require_operator(msg!("act-engine-parameters"))?;
    }
    if !request.notify.webhooks.is_empty() {
        caller.require_operator(msg!("act-webhook"))?;
    }
    // Each relative path grows by its folder.
    if request.longest_base() > limits::LOCATION_BYTES {
        return Err(Error::refused(Rule::BaseDir, msg!("base-too-long", most = limits::LOCATION_BYTES)));
    }
    Ok(())
}

async fn plan_with_what_is_known(context: &Context, caller: &Caller, mut order: Order) -> Result<Plan> {
    screen(caller, &order.request)?;
    order.request.labels = labels::checked(&order.request.labels)?;
    let project = match &order.request.project {
        Some(key) => Some(projects::find(context, caller, key).await?),
        None => None,
    };
    let pipeline = match &order.earlier_code {
        Some(pipeline) => pipeline.clone(),
        None => {
            context.registry.version(&order.request.pipeline, order.request.version.as_deref()).await?.pipeline()?
        }
    };
    let project_id = project.as_ref().map(|project| project.id.as_str());
    let basis = match order.uploads.earlier_preset.take() {
        Some(used) => Basis::of_earlier(context, &pipeline, used)?,
        None => Basis::of(context, &pipeline, project_id, order.request.preset.as_deref()).await?,
    };
    let has_sheet = order.request.rows.is_some()
        || order.uploads.sheets.keys().any(|param| param == "input" || *param == pipeline.input);
    let fills_sheet = project.is_some() && !has_sheet && order.earlier_code.is_none();
    if fills_sheet {
        let Choices { columns, set, reads } = basis.choices(order.request.choices());
        order.request = LaunchRequest { columns, set, reads, ..order.request };
    }
    order.request.update_samples |= order.request.review;
    if let Some(project) = project_id {
        order.request.references =
            reference_sources::resolved(context, caller, project, basis.references(&order.request.references)).await?;
    }
    let asked_references = Some(order.request.references.clone()).filter(|asked| !asked.is_empty());
    order.keep |= asked_references.is_some();
    let (settings, joined_folder) = (basis.setup.settings.clone(), joined::planned_folder(&basis.work_storage));
    let request = &order.request;
    let mut findings = Findings::allowing(caller.allow(order.allowed.clone(), &request.allow)?);
    let selects_samples = fills_sheet && order.samples.is_none();
    let mut is_light = asked_references.is_none() && weight::is_light(&order, &pipeline, &basis, selects_samples);
    // A member's own sheet is checked against every file of the project.
    if is_light
        && !caller.is_operator()
        && order.samples.is_none()
        && let Some(project) = &project
    {
        is_light = database::samples::count(context.database.read(), &project.id).await? <= weight::LIGHT_PROJECT;
    }
    let memory =
        if is_light { context.memory.for_light_work().await? } else { context.memory.for_heavy_work().await? };
    let mut trust = Trust::without_project(caller);
    let mut known_joins = std::mem::take(&mut order.uploads.earlier_joins);
    match &project {
        Some(project) => {
            let only_samples = order.samples.is_some();
            if selects_samples {
                order.samples =
                    Some(selection::select(context, &project.id, request, &pipeline, &basis, &mut findings).await?);
            }
            known_joins.extend(selection::joins_in_sheets(context, &project.id, &order, &pipeline, &basis).await?);
            let constants = basis.members_constants();
            trust = Trust::in_project(context.database.read(), caller, &project.id, &order, only_samples, &constants)
                .await?;
        }
        None if request.selects_samples()
            || request.update_samples
            || request.choices() != Default::default()
            || asked_references.is_some() =>
        {
            findings.errors.push(Problem::new(Rule::Project, msg!("needs-project")));
        }
        None => {}
    }
    let services = context.clone();
    let (is_operator, is_strict) = (caller.is_operator(), order.request.strict);
    let roots = DataRoots::of(context, caller, project.as_ref().map(|project| project.id.as_str()));
    let folder = joined_folder.clone();
    let draft = move || {
        let mut inspector = Inspector::new(roots, trust, folder);
        inspector.file_checks = order.request.file_checks;
        inspector.reads_globs = basis.setup.engine.is_nextflow();
        inspector.may_be_filled = order.request.rows.is_some() || order.earlier_code.is_some();
        inspector.operators_texts.get_mut().extend(std::mem::take(&mut order.operators_texts));
        inspector.home.clone_from(&order.request.home_dir);
        let inspector = &inspector;
        inspector.joins.allow(known_joins);
        Draft { context: &services, pipeline: &pipeline, basis: &basis, is_operator, inspector, findings }
            .complete(order, project)
    };
    let ((mut plan, sheet), memory) = memory.during(draft).await?;
    plan.memory = memory;
    // The web form sends a filled sheet back as the launcher's own rows, which for an operator nothing would confine.
    if selects_samples
        && is_operator
        && plan.report.errors.iter().any(|error| error.rule == Rule::DataRoot || error.rule == Rule::More)
    {
        plan.files.clear();
    }
    link_samples(context, &mut plan, sheet, is_strict).await?;
    plan.spec.is_limited = caller.limit.is_some();
    Box::pin(permission::check(context, &mut plan)).await?;
    let queries = plan.report.sample_count;
    if let Some(asked) = asked_references {
        Box::pin(add_references(context, caller, &mut plan, asked, &settings, joined_folder)).await?;
    }
    complete_from_database(context, caller, plan, queries).await
}

async fn add_references(
    context: &Context,
    caller: &Caller,
    plan: &mut Plan,
    asked: References,
    settings: &Settings,
    joined_folder: String,
) -> Result<()> {
    let Some(project) = plan.project.as_ref().filter(|_| plan.report.errors.is_empty()) else { return Ok(()) };
    let staged = plan.spec.sheets.get(&plan.spec.input);
    let sheet = plan.files.iter().find(|(name, _)| Some(name) == staged).map_or("", |(_, content)| content);
    let (pipeline, spec, queries) = (&plan.pipeline, &plan.spec, &plan.samples);
    let added = Addition {
        context,
        caller,
        project: &project.id,
        pipeline,
        settings,
        spec,
        asked: &asked,
        joined_folder,
        queries,
        sheet,
    }
    .make()
    .await?;
    plan.report.errors.extend(added.errors);
    plan.report.warnings.extend(added.warnings);
    plan.report.sample_count += added.counts.count;
    plan.report.references = Some(added.counts);
    plan.report.notes.push(added.counts.describe());
    (plan.report.estimate, plan.spec.estimate) = (added.estimate, added.estimate);
    plan.spec.references = Some(RunReferences { asked, counts: added.counts });
    plan.sheet_with_references = Some(added.sheet);
    Ok(())
}

async fn link_samples(context: &Context, plan: &mut Plan, sheet: SeenSheet, is_strict: bool) -> Result<()> {
    let Some(project) = &plan.project else {
        plan.samples = sheet.keys.into_iter().map(|key| RunSample::new(None, key)).collect();
        return Ok(());
    };
    let mut findings = Findings::allowing(plan.spec.allowed.clone());
    findings.errors.remember_rows_of(&plan.spec.input);
    let (db, project) = (context.database.read(), &project.id);
    let mut linker = Linker { db, project, pipeline: &plan.pipeline, spec: &plan.spec, findings: &mut findings };
    let row_names = sheet.row_names.clone();
    let may_open_files =
        plan.report.errors.iter().all(|error| error.rule != Rule::DataRoot && error.rule != Rule::More);
    plan.samples = linker.link(sheet, may_open_files).await?;
    let strangers = plan.samples.iter().filter(|sample| sample.in_project.is_none());
    let first = strangers.clone().next().filter(|_| plan.spec.update_samples);
    let unknown = first.map(|first| msg!("strangers", count = strangers.count(), name = first.key));
    for (row, fault) in findings.errors.faulty_rows() {
        plan.refused_samples.extend(row_names.get(row - 1).map(|name| (name.clone(), fault.clone())));
    }
    let (errors, mut warnings) = findings.finish();
    plan.report.errors.extend(errors);
    plan.report.errors.extend(warnings.extract_if(.., |_| is_strict).map(|warning| warning.risky_if(false)));
    warnings.extend(unknown.map(|unknown| Problem::new(Rule::UnknownSample, unknown)));
    plan.spec.warnings.extend(warnings.clone());
    plan.report.warnings.extend(warnings);
    Ok(())
}

/// Adds what earlier runs and the project have to say: the typical runtime, the budget, and the runs that would follow.
async fn complete_from_database(context: &Context, caller: &Caller, mut plan: Plan, queries: u64) -> Result<Plan> {
    let preset = plan.spec.preset.as_ref().and_then(|used| used.operators.as_deref());
    let typical = context.typical_runtime(&plan.pipeline.declaration.id, preset, plan.report.sample_count);
    plan.report.typical_runtime = typical.await?;
    plan.spec.typical_runtime = plan.report.typical_runtime;
    // A launch without a project goes to the launcher's personal one.
    let personal = project::Model { created_by: caller.user_id.clone(), ..Default::default() };
    let payer = plan.project.as_ref().unwrap_or(&personal);
    plan.report.errors.extend(
        budget::Budgets::of(&context.options).check(context.database.read(), payer, plan.spec.estimate.cost).await?,
    );
    plan.report.valid = plan.report.errors.is_empty();
    if let Some(project) = &plan.project {
        let chains = chains::Chains::of_project(context, &project.id).await?;
        plan.spec.chained_cost = chains.price(&plan.pipeline.declaration.id, [queries as usize]);
        plan.report.chained_cost = plan.spec.chained_cost;
    }
    Ok(plan)
}

/// The first error that comes from the registry, and not from this host's disk or data roots.
pub fn first_not_about_disk(errors: Vec<Problem>) -> Option<Problem> {
    let about_disk = [Rule::Exists, Rule::DataRoot, Rule::More];
    errors.into_iter().find(|problem| about_disk.iter().all(|rule| problem.rule != *rule))
}

impl Plan {
    /// The plan, if nothing stands against it.
    pub fn accepted(self) -> Result<Self> {
        if self.report.valid {
            Ok(self)
        } else {
            Err(Error::Refused { errors: self.report.errors, warnings: self.report.warnings })
        }
    }

    /// The report, with a clean sheet added as text or as a table if it was kept. By default that is the samplesheet.
    pub fn into_report(mut self, as_table: bool, param: Option<&str>) -> Report {
        self.report.given = as_table.then_some(self.spec.given);
        let param = param.unwrap_or(&self.spec.input);
        let staged = self.spec.sheets.get(param);
        let Some((name, content)) = self.files.into_iter().find(|(name, _)| Some(name) == staged) else {
            return self.report;
        };
        if !as_table {
            return Report {
                sheet: self.sheet_with_references.filter(|_| *param == self.spec.input).or(Some(content)),
                ..self.report
            };
        }
        let mut table = sheet::clean_table(&name, &content, self.pipeline.is_headerless(param));
        // A table is edited and sent back, so it names a file, and not the copy that is made for the sake of its name.
        let originals: HashMap<_, _> =
            self.spec.joins.iter().filter_map(|join| Some((join.path.as_str(), join.original()?))).collect();
        for cell in table.iter_mut().flatten().flatten() {
            if let Some(original) = cell.rsplit_once("/joined/").and_then(|(_, path)| originals.get(path)) {
                cell.clone_from(original);
            }
        }
        Report { table, samples: Some(SheetSample::among(self.samples)), ..self.report }
    }
}
