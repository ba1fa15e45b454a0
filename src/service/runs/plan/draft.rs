//! The part of planning that blocks: it reads sheets and looks at the disk.

use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::params::{self, Given, Origins, Suppliers};
use super::read_checks::{ReadChecks, ReadFindings};
use super::sheets::{self, Source, Sources, Watchers};
use super::{
    LaunchRequest, Order, Plan, Report, Uploads, basis::Basis, paths::Inspector, price::Pricing, selection,
    trust::Supplier,
};
use super::{lineage::SeenSheet, rows::RowsBySample};
use crate::model::document::{self, Kind, Node};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::config::{self, Estimate, Origin};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{limits, location, names, registry::schema::PathKind, text};
use crate::outside::{database::samples::Record, database::tables::project};
use crate::service::registry::Pipeline;
use crate::service::runs::inputs::Inputs;
use crate::service::runs::spec::{Asked, NO_ID_YET, Spec};
use crate::service::{context::Context, context::memory::Share};

pub struct Draft<'a> {
    pub context: &'a Context,
    pub pipeline: &'a Arc<Pipeline>,
    pub basis: &'a Basis,
    pub is_operator: bool,
    pub inspector: &'a Inspector,
    pub findings: Findings,
}

/// What checking a launch's sheets has given.
#[derive(Default)]
struct CheckedSheets {
    /// The name and content of each sheet to stage.
    files: Vec<(String, String)>,
    /// The rows of each sheet that the pipeline takes within its parameters.
    inline_rows: Map<String, Value>,
    /// The samplesheet's count, if there is one and it could be read.
    sample_count: Option<u64>,
    sample_keys: Vec<String>,
}

/// Such rows are part of the run's parameters, which every look at the run reads.
fn inline_rows(clean: &[u8]) -> Result<Value, Problem> {
    const MOST_VALUES: usize = limits::DOCUMENT_VALUES / 4;
    if clean.len() > limits::WHOLE_SHEET_BYTES {
        let most = limits::in_mib(limits::WHOLE_SHEET_BYTES);
        return Err(Problem::new(Rule::Limit, msg!("larger-than", what = msg!("the-inline-sheet"), most)));
    }
    if document::json_holds_more_than(clean, MOST_VALUES) {
        return Err(document::too_many_values(msg!("the-inline-sheet"), MOST_VALUES));
    }
    Ok(serde_json::from_slice(clean).unwrap_or_default())
}

/// The first problem of each sample that has one. `row_names` are the samples of a sheet that was filled from a project.
fn by_sample(faulty_rows: &IndexMap<usize, Message>, row_names: &[String]) -> IndexMap<String, Message> {
    let mut first = IndexMap::new();
    for (row, message) in faulty_rows {
        if let Some(name) = row_names.get(row - 1) {
            first.entry(name.clone()).or_insert_with(|| message.clone());
        }
    }
    first
}

impl Draft<'_> {
    pub fn complete(mut self, order: Order, project: Option<project::Model>) -> (Plan, SeenSheet) {
        let Order { mut request, mut uploads, samples, keep, earlier_code, earlier_samples, .. } = order;
        let pipeline = self.pipeline;
        let name = self.check_request(&request);
        let read =
            params::read(pipeline, &uploads.params, request.params.as_deref(), self.is_operator, &mut self.findings);
        let params_were_read = read.is_ok();
        let (mut given, mut origins) = read.unwrap_or_else(|fault| {
            self.findings.errors.push(fault);
            Default::default()
        });
        let own_sheets: Vec<_> = uploads.sheets.keys().map(String::as_str).collect();
        let suppliers = params::lay_over_preset(pipeline, self.basis, &mut given, &own_sheets, &mut self.findings);
        params::screen(pipeline, &mut given, self.is_operator, &mut self.findings);
        let sets_hidden = params::has_hidden(pipeline, &given)
            || own_sheets.iter().any(|param| *param != pipeline.input && params::is_hidden(pipeline, param));
        let (defaults, faults) = self.basis.defaults(pipeline);
        self.findings.errors.extend(faults);
        let earlier_defaults = std::mem::take(&mut uploads.earlier_defaults);
        let mut sources = self.sources(&mut request, uploads, &mut given, &suppliers, earlier_code.is_some());
        origins.retain(|param, _| !sources.contains_key(param));
        let mut spec = self.spec(&request, given.keys().cloned().collect());
        spec.sets_hidden = sets_hidden;
        let mut row_names = Vec::new();
        if project.is_some() && earlier_code.is_none() {
            row_names = self.fill_from_project(&request, samples.as_deref(), &mut given, &mut sources);
        }
        spec.asked = Asked {
            engine_parameters: request.engine_parameters.clone(),
            no_file_checks: !request.file_checks,
            default_sheets: sheets::add_defaults(pipeline, &defaults, &given, earlier_defaults, &mut sources),
            columns: request.columns.clone(),
            set: request.set.clone(),
            reads: request.reads,
        };

        let has_sheet = sources.contains_key(&pipeline.input);
        let held = samples.iter().flatten().flat_map(|record| &record.files);
        let new_checks = || {
            let whole_reads = &self.context.whole_reads;
            let mut checks = ReadChecks::new(self.inspector, &pipeline.input, held, whole_reads, spec.allowed.clone());
            checks.opens_folders = request.deep_checks;
            checks
        };
        let mut read_checks = request.file_checks.then(new_checks);
        let has_use_for_samples = keep || spec.update_samples || !row_names.is_empty();
        let mut rows =
            (project.is_some() && has_use_for_samples && earlier_samples.is_none()).then(RowsBySample::default);
        let watchers = Watchers { read_checks: read_checks.as_mut(), rows: rows.as_mut() };
        let mut sheets = self.check_sheets(sources, &mut spec, keep, watchers);
        if let (Some(name), Some(content)) = (spec.workflow_name(), pipeline.workflow.as_deref()) {
            sheets.files.push((name.to_owned(), content.to_owned()));
        }

        let base = request.base_dir.as_deref();
        spec.params = params::values(pipeline, &defaults, &given, &suppliers, base, self.inspector, &mut self.findings);
        if let Some(checks) = &mut read_checks {
            checks.add_params(&spec.params, |name| {
                if given.contains_key(name) { suppliers.of(name) } else { Supplier::Config }
            });
        }
        let mut reads = read_checks.map(ReadChecks::finish).unwrap_or_default();
        spec.place(&self.basis.target, &self.basis.storage, NO_ID_YET);
        spec.joins = self.inspector.joins.used();
        if params_were_read {
            let ours: Vec<_> = spec.sheets.keys().chain(&spec.outdir_params).cloned().collect();
            params::check(pipeline, &spec.params, &defaults, &given, &ours, &mut self.findings);
        }
        spec.params.extend(sheets.inline_rows);
        params::drop_undeclared(pipeline, &mut spec.params, &given, &mut self.findings);
        self.suit_typed_block(&mut spec);
        self.wrap_cwl_files(&mut spec);

        let has_input = spec.params.contains_key(&pipeline.input);
        let mut pricing = Pricing { pipeline, settings: &self.basis.setup.settings, findings: &mut self.findings };
        let (sample_count, estimate) = pricing.count_and_price(&request, sheets.sample_count, has_sheet, has_input);
        spec.estimate = estimate;

        let mut refused_samples = by_sample(reads.problems.errors.faulty_rows(), &row_names);
        refused_samples.extend(by_sample(self.findings.errors.faulty_rows(), &row_names));
        let empty_samples = by_sample(&reads.empty_rows, &row_names);
        let unread = reads.unread.drain(..).collect();
        let inputs = Inputs {
            files: std::mem::take(&mut reads.files),
            folders: std::mem::take(&mut reads.folders).into_values().collect(),
            members: self.inspector.members_paths(),
            operators_texts: self.inspector.operators_texts.take().into_iter().collect(),
        };
        let target = self.basis.target.clone();
        let mut report = self.report(&spec, reads, &row_names, &origins, &request);
        report.sample_count = sample_count;
        spec.warnings.clone_from(&report.warnings);
        spec.is_lenient = report.warnings.iter().any(|warning| warning.rule == Rule::LooksLikeNumber);
        let seen = SeenSheet {
            keys: sheets.sample_keys,
            rows: rows.unwrap_or_default(),
            records: samples.unwrap_or_default(),
            choices: request.choices(),
            tested: request.filter.parse().into_iter().flatten().map(|condition| condition.field).collect(),
            is_kept: keep,
            row_names,
            earlier_samples,
        };
        let plan = Plan {
            report,
            name,
            labels: request.labels,
            pipeline: pipeline.clone(),
            target,
            project,
            spec,
            files: sheets.files,
            sheet_with_references: None,
            samples: Vec::new(),
            refused_samples,
            empty_samples,
            unread,
            inputs,
            memory: Share::default(),
        };
        (plan, seen)
    }

    /// Also notes in `spec` the name under which each sheet is staged. Only with `keep` is its content held.
    fn check_sheets(
        &mut self,
        sources: Sources,
        spec: &mut Spec,
        keep: bool,
        mut watchers: Watchers<'_, '_>,
    ) -> CheckedSheets {
        let pipeline = self.pipeline;
        let mut all = CheckedSheets::default();
        for (param, source) in sources {
            let param = &param;
            let rows = watchers.rows.as_deref_mut().filter(|_| *param == pipeline.input);
            let watchers_of_sheet = Watchers { read_checks: watchers.read_checks.as_deref_mut(), rows };
            let checked = match source {
                Some(source) => {
                    sheets::check(pipeline, param, &source, self.inspector, keep, watchers_of_sheet, &mut self.findings)
                }
                None => None,
            };
            let extension = checked.as_ref().map_or("csv", |checked| checked.format.extension);
            let staged = sheets::staged_name(pipeline, param, extension);
            spec.sheets.insert(param.clone(), staged.clone());
            let Some(checked) = checked else { continue };
            if *param == pipeline.input {
                all.sample_count = Some(checked.sample_count as u64);
                if keep || watchers.rows.is_some() {
                    all.sample_keys = checked.samples.into_iter().map(String::from).collect();
                }
            }
            if pipeline.takes_rows_inline(param) {
                match inline_rows(&checked.clean) {
                    Ok(rows) => {
                        all.inline_rows.insert(param.clone(), rows);
                    }
                    Err(fault) => self.findings.errors.push(fault.param(param)),
                }
            }
            let bytes_kept: usize = all.files.iter().map(|(_, content)| content.len()).sum();
            if bytes_kept + checked.clean.len() > limits::UPLOAD_BYTES {
                let message = msg!("sheets-too-large", most = limits::in_mib(limits::UPLOAD_BYTES));
                self.findings.errors.push(Problem::new(Rule::Limit, message).param(param));
            } else if keep {
                match String::from_utf8(checked.clean) {
                    Ok(clean) => all.files.push((staged, clean)),
                    Err(cause) => self
                        .findings
                        .errors
                        .push(Problem::new(Rule::Encoding, msg!("internal-fault", %cause)).param(param)),
                }
            }
        }
        all
    }

    fn report(
        self,
        spec: &Spec,
        reads: ReadFindings,
        row_names: &[String],
        origins: &Origins,
        request: &LaunchRequest,
    ) -> Report {
        let (is_strict, has_references) = (request.strict, !request.references.is_empty());
        let mut notes = Vec::new();
        if reads.out_of_reach > 0 {
            notes.push(msg!("files-out-of-reach", count = reads.out_of_reach));
        }
        let (copies, joins): (Vec<_>, Vec<_>) = spec.joins.iter().partition(|join| join.parts.len() == 1);
        if !joins.is_empty() {
            let count: usize = joins.iter().map(|join| join.parts.len()).sum();
            notes.push(msg!("files-to-join", count, joined = joins.len()));
        }
        if !copies.is_empty() {
            notes.push(msg!("files-to-copy", count = copies.len()));
        }
        let (mut errors, mut warnings) = self.findings.finish();
        errors.retain(|error| !(has_references && error.rule == "minItems"));
        let (errors_of_reads, warnings_of_reads) = reads.problems.finish();
        errors.extend(errors_of_reads);
        warnings.extend(warnings_of_reads);
        // Nobody has seen the rows of a sheet that was filled from a project, so a problem names its sample.
        for problem in errors.iter_mut().chain(&mut warnings) {
            params::name_file(problem, origins);
            if problem.param.as_ref() == Some(&self.pipeline.input)
                && let Some(row) = problem.row
                && let Some(sample) = row_names.get(row - 1)
            {
                problem.message = msg!("of-sample", name = sample, what = problem.message);
            }
        }
        if is_strict {
            errors.extend(warnings.drain(..).map(|warning| warning.risky_if(false)));
        }
        Report {
            valid: errors.is_empty(),
            errors,
            warnings,
            notes,
            params: spec.params.clone(),
            estimate: spec.estimate,
            target: self.basis.target.name.clone(),
            ..Report::default()
        }
    }

    /// Checks what does not depend on the schemas, and returns the run's name.
    fn check_request(&mut self, request: &LaunchRequest) -> String {
        let declaration = &self.pipeline.declaration;
        self.findings.doubts(request.notify.warnings(&self.context.options));
        let errors = &mut self.findings.errors;
        if !declaration.executable {
            errors.push(Problem::new(Rule::Executable, msg!("not-executable", version = declaration.label())));
        }
        for (name, value) in &request.engine_parameters {
            if let Err(cause) = config::check_engine_parameter(name, value) {
                errors.push(Problem::new(Rule::EngineParameters, cause));
            }
        }
        for folder in request.base_dir.iter().chain(&request.home_dir).chain(request.sheet_dirs.values()) {
            if location::is_relative(folder) {
                errors.push(Problem::new(Rule::BaseDir, msg!("not-absolute", folder)));
            }
        }
        if request.deep_checks && !request.file_checks {
            errors.push(Problem::new(Rule::Conflict, msg!("deep-checks-conflict")));
        }
        errors.extend(request.notify.errors());

        if let Some(name) = &request.name
            && !text::trim(name).is_empty()
        {
            match names::checked(msg!("the-runs-name"), name) {
                Ok(name) => return name,
                Err(fault) => errors.push(fault),
            }
        }
        declaration.label()
    }

    fn sources(
        &mut self,
        request: &mut LaunchRequest,
        uploads: Uploads,
        given: &mut Given,
        suppliers: &Suppliers,
        are_ours: bool,
    ) -> Sources {
        let input = &self.pipeline.input;
        let mut sources = Sources::new();
        let rows = request.rows.take().map(|rows| String::from(Box::<str>::from(rows)));
        let rows = rows.map(|rows| (input.clone(), Source::rows(rows, request.base_dir.clone())));
        let uploaded = uploads.sheets.into_iter().map(|(part, upload)| {
            let base = request.sheet_dirs.get(&part).or(request.base_dir.as_ref()).cloned();
            (
                if part == "input" { input.clone() } else { part },
                Source { has_comments: !are_ours, ..Source::uploaded(upload, base) },
            )
        });
        for (param, source) in rows.into_iter().chain(uploaded) {
            let hidden = params::is_hidden(self.pipeline, &param) && param != *input;
            if hidden && !self.is_operator {
                self.findings.errors.push(params::hidden(&param).param(param));
            } else if sources.insert(param.clone(), Some(source)).is_some() {
                self.findings.errors.push(Problem::new(Rule::Conflict, msg!("sheet-twice")).param(param));
            }
        }
        sheets::take_named(
            self.pipeline,
            given,
            suppliers,
            &mut sources,
            request.base_dir.as_deref(),
            self.inspector,
            &mut self.findings,
        );
        sources
    }

    /// Fills the samplesheet unless the launch has one, and returns the name of each row's sample.
    fn fill_from_project(
        &mut self,
        request: &LaunchRequest,
        samples: Option<&[Record]>,
        given: &mut Given,
        sources: &mut Sources,
    ) -> Vec<String> {
        let pipeline = self.pipeline;
        let choices = request.choices();
        let has_input = sources.contains_key(&pipeline.input) || given.contains_key(&pipeline.input);
        if has_input && (request.selects_samples() || !choices.set.is_empty()) {
            self.findings.errors.push(Problem::new(Rule::Conflict, msg!("sheet-or-samples")));
        }
        // With a sheet or no use for one, the project only says where the run belongs.
        if (has_input || pipeline.samplesheet().is_none())
            && !request.selects_samples()
            && choices == Default::default()
        {
            return Vec::new();
        }
        let filler = match selection::filler(self.basis, pipeline, &choices) {
            Ok(filler) => filler,
            Err(fault) => {
                self.findings.errors.push(fault);
                sources.entry(pipeline.input.clone()).or_default();
                return Vec::new();
            }
        };
        for (param, field) in filler.header_params().filter(|(param, _)| pipeline.params.params.contains_key(param)) {
            given.entry(param).or_insert_with(|| Node::new(Kind::Text(field.to_owned())));
        }
        if has_input {
            return Vec::new();
        }
        let Some(records) = samples else { return Vec::new() };
        let filled = match selection::fill(&filler, records, &choices, &pipeline.input) {
            Ok(filled) => filled,
            Err(fault) => {
                self.findings.errors.push(fault);
                sources.insert(pipeline.input.clone(), None);
                return Vec::new();
            }
        };
        self.findings.errors.remember_rows_of(&pipeline.input);
        self.findings.doubts(filled.warnings);
        self.inspector.joins.allow(filled.joins);
        let source = Source { supplier: Supplier::Samples, ..Source::rows(filled.content, request.base_dir.clone()) };
        sources.insert(pipeline.input.clone(), Some(source));
        filled.names
    }

    fn spec(&self, request: &LaunchRequest, given: Vec<String>) -> Spec {
        let Pipeline { declaration, commit, params, input, inline_sheets, .. } = &**self.pipeline;
        let from_folder = matches!(declaration.origin, Origin::Folder(_));
        let mut engine = self.basis.engine(&request.engine_parameters);
        if engine.is_nextflow()
            && let Some(profile) = &self.context.options.nextflow_profile
        {
            engine.parameters.entry("-profile".to_owned()).or_insert_with(|| profile.clone());
        }
        let gets = |name: &&str| {
            (*name == "outdir" || params.params.contains_key(*name)) && !self.pipeline.engine_refuses(name)
        };
        let revision = if engine.pin_commit { commit } else { &declaration.version };
        Spec {
            source: declaration.origin.address(),
            commit: commit.clone(),
            revision: if from_folder { None } else { Some(revision.clone()) },
            is_branch: self.pipeline.is_branch,
            allowed: self.findings.allowed.clone(),
            chained_cost: None,
            env: self.basis.env(),
            outdir_params: OUTDIR_PARAMS.into_iter().filter(gets).map(str::to_owned).collect(),
            settings: self.basis.setup.settings.view(),
            input: input.clone(),
            inline_sheets: inline_sheets.clone(),
            update_samples: request.update_samples,
            needs_review: request.review,
            references: None,
            notify: request.notify.clone(),
            from_folder,
            engine,
            given,
            estimate: Estimate::default(),
            params: Default::default(),
            sheets: Default::default(),
            outdir: String::new(),
            attached: false,
            warnings: Vec::new(),
            automation: None,
            as_operator: self.is_operator,
            is_limited: false,
            sets_hidden: false,
            retry_of: None,
            resume_of: None,
            engine_session: None,
            asked: Asked::default(),
            joins: Vec::new(),
            storage_url: self.basis.target.storage_url.clone(),
            has_promised_receipt: false,
            is_lenient: false,
            reference_data: Vec::new(),
            preset: self.basis.preset.clone(),
            typical_runtime: None,
            follows: None,
            is_backfill: false,
            chosen_at: None,
            tick: None,
        }
    }

    /// What a typed script needs in order to start under each release that has such scripts.
    fn suit_typed_block(&mut self, spec: &mut Spec) {
        let Some(block) = &self.pipeline.block else { return };
        spec.env.entry("NXF_SYNTAX_PARSER".to_owned()).or_insert("v2".to_owned());
        for flag in &block.flags {
            spec.params.entry(flag).or_insert(false.into());
        }
        for (name, kind) in &block.ungivable {
            let default = self.pipeline.params.property(name).and_then(|property| property.default_value());
            let is_upstreams = !self.pipeline.operator_defaults.contains_key(name);
            if spec.params.shift_remove(name).is_some_and(|given| !is_upstreams || Some(&given) != default) {
                self.findings.errors.push(Problem::new(Rule::Type, msg!("type-cannot-be-given", kind)).param(name));
            }
        }
    }

    fn wrap_cwl_files(&self, spec: &mut Spec) {
        for (name, property) in
            self.pipeline.params.shape.members.iter().filter(|(name, _)| !spec.outdir_params.contains(name))
        {
            let class = match property.path.map(|rule| rule.kind) {
                Some(PathKind::File) => "File",
                Some(PathKind::Folder) => "Directory",
                _ => continue,
            };
            if let Some(wrapped) =
                spec.params.get(name).and_then(Value::as_str).map(|path| spec.file_value(class, path))
            {
                spec.params[name] = wrapped;
            }
        }
    }
}
