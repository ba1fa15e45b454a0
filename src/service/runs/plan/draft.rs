//! The part of planning that blocks: it reads sheets and looks at the disk.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::{
    LaunchRequest, Order, Plan, Report, Uploads,
    params::{self, Given},
    paths::Inspector,
    selection,
    sheets::{self, Source, Sources},
};
use crate::{
    model::{
        config::{self, Estimate, Origin},
        document::{Kind, Node},
        input_problem::{Findings, Problem},
        limits, location,
        schema::PathKind,
        text,
    },
    outside::database::{samples::Record, tables::project},
    service::{
        context::Context,
        registry::{OUTDIR_PARAMS, Pipeline},
        runs::spec::{Asked, Spec},
    },
};

/// Stands in paths for the id that a run gets once it is launched.
const NO_ID_YET: &str = "RUN_ID";

pub struct Draft<'a> {
    pub context: &'a Context,
    pub pipeline: &'a Arc<Pipeline>,
    pub is_operator: bool,
    pub inspector: Inspector,
    pub findings: Findings,
}

impl Draft<'_> {
    /// The plan, and the names of the samples in its sheet.
    pub fn complete(mut self, order: Order, project: Option<project::Model>) -> (Plan, Vec<String>) {
        let Order { request, uploads, samples, keep, resumed } = order;
        let pipeline = self.pipeline;
        let name = self.check_request(&request);
        let read = params::read(pipeline, uploads.params.as_ref(), request.params.as_deref(), &mut self.findings);
        let params_were_read = read.is_ok();
        let mut given = read.map_err(|fault| self.findings.errors.push(fault)).unwrap_or_default();
        params::screen(pipeline, &mut given, self.is_operator, &mut self.findings);
        let mut sources = self.sources(&request, uploads, &mut given);
        let mut spec = self.spec(&request, given.keys().cloned().collect());
        let mut row_names = Vec::new();
        if project.is_some() && resumed.is_none() {
            row_names = self.fill_from_project(&request, samples, &mut given, &mut sources);
        }
        spec.asked = Some(Asked {
            engine_parameters: request.engine_parameters.clone(),
            no_file_checks: !request.file_checks,
            default_sheets: sheets::add_defaults(pipeline, &given, &mut sources),
        });

        let mut inline_rows = Map::new();
        let (mut files, mut sample_keys, mut counted) = (Vec::new(), Vec::new(), None);
        for (param, source) in &sources {
            let checked = source
                .as_ref()
                .and_then(|source| sheets::check(pipeline, param, source, &self.inspector, keep, &mut self.findings));
            let staged = sheets::staged_name(
                pipeline,
                param,
                checked.as_ref().map_or("csv", |checked| checked.format.extension),
            );
            spec.sheets.insert(param.clone(), staged.clone());
            let Some(checked) = checked else { continue };
            if *param == pipeline.input {
                counted = Some(checked.sample_count as u64);
                sample_keys
                    .extend(checked.samples.into_iter().filter(|_| keep || request.update_samples).map(String::from));
            }
            if pipeline.takes_rows_inline(param) {
                inline_rows.insert(param.clone(), serde_json::from_slice(&checked.clean).unwrap_or_default());
            }
            files.extend(keep.then(|| (staged, String::from_utf8(checked.clean).unwrap_or_default())));
        }
        files.extend(
            spec.workflow_name()
                .zip(pipeline.workflow.as_deref())
                .map(|(name, content)| (name.to_owned(), content.to_owned())),
        );

        spec.params =
            params::values(pipeline, &given, request.base_dir.as_deref(), &self.inspector, &mut self.findings);
        spec.place(self.context, NO_ID_YET);
        if params_were_read {
            let ours: Vec<_> = spec.sheets.keys().chain(&spec.outdir_params).cloned().collect();
            params::check(pipeline, &spec.params, &given, &ours, &mut self.findings);
        }
        spec.params.extend(inline_rows);
        params::drop_undeclared(pipeline, &mut spec.params, &given, &mut self.findings);
        self.wrap_cwl_files(&mut spec);
        let sample_count;
        (sample_count, spec.estimate) = self.count_and_price(
            &request,
            counted,
            sources.contains_key(&pipeline.input),
            spec.params.contains_key(&pipeline.input),
        );

        let name_sample = |problem: Problem| match problem
            .row
            .and_then(|row| row_names.get(row - 1))
            .filter(|_| problem.param.as_ref() == Some(&pipeline.input))
        {
            Some(sample) => {
                Problem { message: format!("sample {}: {}", text::quoted(sample), problem.message), ..problem }
            }
            None => problem,
        };
        let [mut errors, mut warnings] = [self.findings.errors, self.findings.warnings]
            .map(|list| list.finish().into_iter().map(name_sample).collect::<Vec<_>>());
        if request.strict {
            errors.append(&mut warnings);
        }
        spec.warnings.clone_from(&warnings);
        let report = Report {
            valid: errors.is_empty(),
            errors,
            warnings,
            sample_count,
            params: spec.params.clone(),
            estimate: spec.estimate,
            ..Report::default()
        };
        (
            Plan { report, name, pipeline: pipeline.clone(), project, spec, files, samples: Vec::new(), row_names },
            sample_keys,
        )
    }

    /// Checks what does not depend on the schemas, and returns the run's name.
    fn check_request(&mut self, request: &LaunchRequest) -> String {
        let declaration = &self.pipeline.declaration;
        let errors = &mut self.findings.errors;
        errors.extend(
            (!declaration.executable)
                .then(|| Problem::new("executable", format!("{} is not executable", declaration.label()))),
        );
        let options = request
            .engine_parameters
            .iter()
            .filter_map(|(name, value)| config::check_engine_parameter(name, value).err());
        errors.extend(options.map(|cause| Problem::new("engine_parameters", cause)));
        let folders =
            request.base_dir.iter().chain(request.sheet_dirs.values()).filter(|folder| location::is_relative(folder));
        errors.extend(
            folders.map(|folder| Problem::new("base_dir", format!("{} is not an absolute path", text::quoted(folder)))),
        );
        errors.extend(request.notify.errors());
        self.findings.warnings.extend(request.notify.warnings(&self.context.options));
        let given = request.name.as_deref().filter(|name| !text::trim(name).is_empty());
        given
            .and_then(|name| text::checked_name("run's name", name).map_err(|fault| errors.push(fault)).ok())
            .unwrap_or_else(|| declaration.label())
    }

    fn sources(&mut self, request: &LaunchRequest, uploads: Uploads, given: &mut Given) -> Sources {
        let input = &self.pipeline.input;
        let mut sources = Sources::new();
        let rows = request
            .rows
            .as_ref()
            .map(|rows| (input.clone(), Source::rows(rows.get().to_owned(), request.base_dir.clone())));
        let uploaded = uploads.sheets.into_iter().map(|(part, upload)| {
            let base = request.sheet_dirs.get(&part).or(request.base_dir.as_ref()).cloned();
            (if part == "input" { input.clone() } else { part }, Source::uploaded(upload, base))
        });
        for (param, source) in rows.into_iter().chain(uploaded) {
            let hidden =
                self.pipeline.params.params.get(&param).is_some_and(|declared| declared.hidden) && param != *input;
            if hidden && !self.is_operator {
                self.findings.errors.push(params::hidden(&param).param(param));
            } else if sources.insert(param.clone(), Some(source)).is_some() {
                self.findings.errors.push(Problem::new("conflict", "this sheet is given twice; keep one").param(param));
            }
        }
        sheets::take_named(
            self.pipeline,
            given,
            &mut sources,
            request.base_dir.as_deref(),
            &self.inspector,
            &mut self.findings,
        );
        sources
    }

    /// Fills the samplesheet unless the launch has one, and returns the name of each row's sample.
    fn fill_from_project(
        &mut self,
        request: &LaunchRequest,
        samples: Option<Vec<Record>>,
        given: &mut Given,
        sources: &mut Sources,
    ) -> Vec<String> {
        let pipeline = self.pipeline;
        let choices = request.choices();
        let has_input = sources.contains_key(&pipeline.input) || given.contains_key(&pipeline.input);
        if has_input && (request.selects_samples() || !choices.set.is_empty()) {
            self.findings.errors.push(Problem::new("conflict", "give either a sheet or a choice of samples, not both"));
        }
        // With a sheet or no use for one, the project only says where the run belongs.
        if (has_input || pipeline.samplesheet().is_none())
            && !request.selects_samples()
            && choices == Default::default()
        {
            return Vec::new();
        }
        let filler = match selection::filler(pipeline, &choices) {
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
        let Some(records) = samples.filter(|_| !has_input) else { return Vec::new() };
        let filled = selection::fill(&filler, &records, &choices);
        self.findings.warnings.extend(filled.warnings);
        sources.insert(pipeline.input.clone(), Some(Source::rows(filled.content, request.base_dir.clone())));
        filled.names
    }

    fn spec(&self, request: &LaunchRequest, given: Vec<String>) -> Spec {
        let Pipeline { declaration, commit, params, input, inline_sheets, .. } = &**self.pipeline;
        let from_folder = matches!(declaration.origin, Origin::Folder(_));
        let mut engine = declaration.engine.clone();
        engine.parameters.extend(request.engine_parameters.clone());
        if engine.is_nextflow()
            && let Some(profile) = &self.context.options.nextflow_profile
        {
            engine.parameters.entry("-profile".to_owned()).or_insert_with(|| profile.clone());
        }
        let gets = |name: &&str| {
            (*name == "outdir" || params.params.contains_key(*name)) && !self.pipeline.engine_refuses(name)
        };
        Spec {
            source: declaration.origin.address(),
            commit: commit.clone(),
            revision: (!from_folder).then(|| if engine.pin_commit { commit } else { &declaration.version }.clone()),
            is_branch: self.pipeline.is_branch,
            env: Default::default(),
            outdir_params: OUTDIR_PARAMS.into_iter().filter(gets).map(str::to_owned).collect(),
            settings: declaration.settings.view(),
            input: input.clone(),
            inline_sheets: inline_sheets.clone(),
            update_samples: request.update_samples,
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
            retry_of: None,
            resume_of: None,
            engine_session: None,
            asked: None,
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

    /// `counted` is the samplesheet's count, if there is a sheet and it could be read.
    fn count_and_price(
        &mut self,
        request: &LaunchRequest,
        counted: Option<u64>,
        has_sheet: bool,
        has_input: bool,
    ) -> (u64, Estimate) {
        let settings = &self.pipeline.declaration.settings;
        let stated = request.sample_count.map(u64::from).filter(|_| !has_sheet);
        if stated.is_some_and(|count| count > limits::SHEET_ROWS as u64) {
            self.findings
                .errors
                .push(Problem::new("limit", format!("a launch has at most {} samples", limits::SHEET_ROWS)));
        }
        let count = counted.or(stated);
        let lacks_required_input =
            !has_input && self.pipeline.params.params.get(&self.pipeline.input).is_some_and(|param| param.required);
        if !has_input && !lacks_required_input && self.pipeline.samplesheet().is_some() {
            let message = "no samplesheet is given; the schema allows that, but the pipeline then needs other input";
            self.findings.warnings.push(Problem::new("no-sheet", message));
        }
        let assumed = count.unwrap_or(settings.min_samples.max(1));
        match count {
            Some(count) => self.findings.errors.extend(settings.check_sample_count(count)),
            None if has_sheet || lacks_required_input => return (0, Estimate::default()),
            // A sheet that we cannot read must not be a way round the limits.
            None if settings.needs_sample_count() && has_input && self.pipeline.samplesheet().is_some() => {
                let message = "this version's limits or price depend on the number of samples; give the sheet as a file, or state the number with --samples";
                self.findings.errors.push(Problem::new("sample_count", message));
            }
            None if settings.needs_sample_count() => {
                let message = format!(
                    "with no sheet to count, limits and price assume {}; state the number with --samples",
                    text::count(assumed as usize, "sample")
                );
                self.findings.warnings.push(Problem::new("sample_count", message));
            }
            None => {}
        }
        // A formula need not work for a count that is refused anyway.
        let allowed = settings.check_sample_count(assumed).is_none();
        let estimate = settings
            .estimate(assumed)
            .map_err(|fault| self.findings.errors.extend(allowed.then_some(fault)))
            .unwrap_or_default();
        if allowed && estimate.max_runtime == Some(0) {
            self.findings.errors.push(Problem::new(
                "formula",
                "the operator's max_runtime gives 0 seconds, so the run would be canceled at once",
            ));
        }
        (count.unwrap_or(0), estimate)
    }
}
