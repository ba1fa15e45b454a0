//! `check`: what in `pipelines.json` does not do what its author meant.

use std::sync::Arc;

use serde_json::Value;

use super::{
    OUTDIR_PARAMS, Pipeline, Snapshot, Status, Version,
    documents::Layered,
    finding::{CheckReport, Finding, Level, Mistake},
};
use crate::model::{
    config::{self, Config, Declaration, Layer, Origin},
    document::{self, Node},
    error::Result,
    limits, nextflow,
    schema::{self, Param, Purpose, layers},
    text,
};

/// With no `max_samples`, formulas are tried at every count up to here, then at a few larger ones.
const COUNTS_TRIED: u64 = 2_000;

/// JSON Schema's keywords, and those that Nextflow's plugins and IRIDA Next add.
const KEYWORDS: &str = "$schema $id $ref $comment $defs definitions title description help_text help type properties required \
    default enum const format pattern minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength items \
    prefixItems minItems maxItems uniqueItems contains additionalProperties patternProperties propertyNames minProperties \
    maxProperties allOf anyOf oneOf not if then else dependencies dependentRequired dependentSchemas examples deprecated \
    readOnly hidden fa_icon mimetype schema exists errorMessage meta unique uniqueEntries x-irida-next-selected";

pub async fn report(snapshot: Arc<Snapshot>) -> Result<CheckReport> {
    let rejected_edit = snapshot.rejected_edit.clone();
    let findings = tokio::task::spawn_blocking(move || check(&snapshot)).await?;
    let (errors, warnings) = findings.into_iter().partition(|finding| finding.level == Level::Error);
    Ok(CheckReport { errors, warnings, rejected_edit })
}

fn check(snapshot: &Snapshot) -> Vec<Finding> {
    let file_schema = config::json_schema();
    let raw = snapshot.config.document.to_value();
    let mut findings = Vec::new();
    for version in &snapshot.versions {
        let declaration = &*version.declaration;
        let mut lint =
            Lint { config: &snapshot.config, declaration, raw: &raw[&declaration.id], findings: &mut findings };
        lint.unknown_keys(&file_schema);
        lint.limits();
        lint.source(version);
        if snapshot.engine_is_remote {
            lint.remote_pull();
        }
    }
    findings.sort_by_key(|finding| finding.line);
    findings
}

fn join(path: &[String], steps: &[&str]) -> Vec<String> {
    path.iter().cloned().chain(steps.iter().map(|step| (*step).to_owned())).collect()
}

fn keys(value: &Value) -> impl Iterator<Item = &str> {
    value.as_object().into_iter().flatten().map(|(key, _)| key.as_str())
}

struct Lint<'a> {
    config: &'a Config,
    declaration: &'a Declaration,
    /// The version's entry, as written.
    raw: &'a Value,
    findings: &'a mut Vec<Finding>,
}

impl Lint<'_> {
    /// A fault at entry level is one finding, however many versions it touches.
    fn report(&mut self, level: Level, mistake: Mistake, place: &[String], message: String) {
        let path = document::json_path(place);
        let version = self.declaration.version.clone();
        match self.findings.iter_mut().find(|earlier| earlier.path == path && earlier.message == message) {
            Some(earlier) => earlier.versions.push(version),
            None => self.findings.push(Finding {
                level,
                rule: mistake.as_str().to_owned(),
                file: self.config.file.display().to_string(),
                line: self.config.document.line_of(place),
                pipeline: self.declaration.id.clone(),
                versions: vec![version],
                path,
                message,
            }),
        }
    }

    fn unknown_keys(&mut self, file_schema: &Value) {
        let types = &file_schema["$defs"];
        let entry = self.declaration.entry_path();
        let version = self.declaration.version_path();
        for (path, written, kind) in
            [(entry, self.raw, "Entry"), (version, &self.raw["versions"][self.declaration.index], "Version")]
        {
            let parts = [
                (vec![], written, kind, "key"),
                (vec!["settings"], &written["settings"], "Settings", "setting"),
                (vec!["engine"], &written["engine"], "Engine", "engine key"),
            ];
            for (steps, written, kind, noun) in parts {
                let known = &types[kind]["properties"];
                for key in keys(written).filter(|key| known.get(key).is_none()) {
                    let misplaced = types
                        .as_object()
                        .into_iter()
                        .flatten()
                        .find(|(_, other)| other["properties"].get(key).is_some());
                    let hint = match misplaced.map(|(other, _)| other.as_str()) {
                        Some("Version") => "; it belongs in a version".to_owned(),
                        Some("Entry") => "; it belongs in the pipeline's entry".to_owned(),
                        Some(other) => format!("; it belongs under `{}`", other.to_lowercase()),
                        None => text::suggestion(key, keys(known)),
                    };
                    let message = format!("unknown {noun} {} has no effect{hint}", text::quoted(key));
                    self.report(Level::Warning, Mistake::UnknownKey, &join(&join(&path, &steps), &[key]), message);
                }
            }
        }
    }

    /// Where the winning value of a setting stands.
    fn setting(&self, name: &str) -> Vec<String> {
        let in_version = !self.raw["versions"][self.declaration.index]["settings"][name].is_null();
        join(
            &if in_version { self.declaration.version_path() } else { self.declaration.entry_path() },
            &["settings", name],
        )
    }

    fn limits(&mut self) {
        let settings = &self.declaration.settings;
        let least = settings.min_samples;
        let most = settings.max_samples.unwrap_or(limits::SHEET_ROWS as u64);
        if least > most {
            let message = format!("min_samples ({least}) is above max_samples ({most}), so nothing can launch");
            return self.report(
                Level::Error,
                Mistake::MinAboveMax,
                &self.setting(if least > 1 { "min_samples" } else { "max_samples" }),
                message,
            );
        }
        let dense = least..=most.min(least.saturating_add(COUNTS_TRIED));
        let counts: Vec<_> =
            dense.chain([5_000, 10_000, 100_000, most]).filter(|count| (least..=most).contains(count)).collect();
        let varying = settings.formulas().any(|(_, formula)| formula.uses_sample_count());
        let mut failed = Vec::new();
        let mut crossed = false;
        for count in counts.into_iter().take(if varying { usize::MAX } else { 1 }) {
            let mut shortest = None;
            let mut longest = None;
            for (name, formula) in settings.formulas().filter(|(name, _)| !failed.contains(name)).collect::<Vec<_>>() {
                let fault = match (name, formula.seconds(count)) {
                    (_, Err(cause)) => cause,
                    ("max_runtime", Ok(0)) => "it gives 0 seconds".to_owned(),
                    (_, Ok(seconds)) => {
                        shortest = shortest.or((name == "min_runtime").then_some(seconds));
                        longest = longest.or((name == "max_runtime").then_some(seconds));
                        continue;
                    }
                };
                let message =
                    format!("{name} {} fails for SAMPLE_COUNT {count}: {fault}", text::quoted(formula.source()));
                self.report(Level::Error, Mistake::Formula, &self.setting(name), message);
                failed.push(name);
            }
            if let Some((shortest, longest)) =
                shortest.zip(longest).filter(|(shortest, longest)| shortest > longest && !crossed)
            {
                let message =
                    format!("min_runtime ({shortest} s) is above max_runtime ({longest} s) for SAMPLE_COUNT {count}");
                self.report(Level::Error, Mistake::MinAboveMax, &self.setting("min_runtime"), message);
                crossed = true;
            }
        }
    }

    fn source(&mut self, version: &Version) {
        let place = self.declaration.version_path();
        let pipeline = version.pipeline();
        match version.status() {
            (Status::Unavailable, Some(why)) => {
                self.report(Level::Error, Mistake::Unavailable, &place, format!("it is unavailable: {why}"))
            }
            (Status::Stale, Some(why)) => self.report(
                Level::Warning,
                Mistake::Stale,
                &place,
                format!("it cannot be fetched, so our copy is used: {why}"),
            ),
            _ => {}
        }
        let Ok(documents) = version.documents() else { return };
        for note in &documents.notes {
            self.report(Level::Warning, Mistake::Unreadable, &place, note.clone());
        }
        self.overrides("overrides", Some(&documents.params), "parameter", |layer| &layer.overrides);
        let sheet = documents.samplesheet.as_ref().map(|(_, layered)| layered);
        self.overrides("samplesheet_schema_overrides", sheet, "column", |layer| &layer.samplesheet_overrides);
        if let Ok(pipeline) = pipeline {
            self.parameters(&pipeline);
            self.column_defaults(&pipeline);
        }
    }

    fn remote_pull(&mut self) {
        let Origin::Repository(url) = &self.declaration.origin else { return };
        if self.declaration.engine.is_nextflow()
            && let Some(why) = nextflow::repository::obstacle_to_pulling(url)
        {
            let message = format!(
                "Nextflow on the WES server cannot pull this URL: {why}. A Sapporo with pipeyard's run script can, with its own git"
            );
            self.report(Level::Warning, Mistake::RemoteUrl, &join(&self.declaration.entry_path(), &["url"]), message);
        }
    }

    fn overrides(&mut self, key: &str, layered: Option<&Layered>, noun: &str, of: impl Fn(&Layer) -> &Option<Value>) {
        for (depth, (path, layer)) in self.declaration.layers().into_iter().enumerate() {
            let place = join(&path, &[key]);
            match (of(layer), layered) {
                (Some(overrides), Some(layered)) => {
                    self.compare(overrides, &layered.0[depth], &layered.0[depth], &place, noun)
                }
                (Some(_), None) => self.report(
                    Level::Warning,
                    Mistake::UnknownOverride,
                    &place,
                    format!("there is no samplesheet schema, so {key} has no effect"),
                ),
                (None, _) => {}
            }
        }
    }

    /// Walks an override beside the part of the schema that it lands on.
    fn compare(&mut self, overrides: &Value, base: &Value, root: &Value, place: &[String], noun: &str) {
        // Where upstream declares nothing, an override cannot have misspelt it.
        let is_whole_schema = root.as_object().is_some_and(|keywords| keywords.keys().all(|keyword| keyword == "type"));
        for (key, change) in overrides.as_object().into_iter().flatten() {
            let existing = &base[layers::dialect_key(base, key)];
            let here = join(place, &[key]);
            if !matches!(key.as_str(), "definitions" | "$defs" | "properties") {
                if key == "items" {
                    self.compare(change, existing, root, &here, noun);
                } else if matches!(key.as_str(), "required" | "uniqueEntries" | "unique") {
                    self.named_members(change, root, &here, noun);
                } else if existing.is_null()
                    && !KEYWORDS.split_whitespace().any(|known| known == key)
                    && (!key.starts_with("x-") || key.starts_with("x-irida"))
                {
                    let hint = match base["properties"].get(key) {
                        Some(_) => "; it belongs under `properties`".to_owned(),
                        None => match group_of(key, root) {
                            Some(group) => format!("; it belongs under `$defs`, `{group}`, `properties`"),
                            None => text::suggestion(key, KEYWORDS.split_whitespace()),
                        },
                    };
                    self.report(
                        Level::Warning,
                        Mistake::UnknownKey,
                        &here,
                        format!("unknown schema keyword {} has no effect{hint}", text::quoted(key)),
                    );
                }
                continue;
            }
            for (name, inner) in change.as_object().into_iter().flatten() {
                let here = join(&here, &[name]);
                let Some(target) = existing.get(name).or(is_whole_schema.then_some(&Value::Null)) else {
                    let kind = if key == "properties" { noun } else { "group" };
                    let hint = whereabouts(name, existing, root, key == "properties");
                    self.report(
                        Level::Warning,
                        Mistake::UnknownOverride,
                        &here,
                        format!("upstream has no {kind} {} here{hint}", text::quoted(name)),
                    );
                    continue;
                };
                self.compare(inner, target, root, &here, noun);
            }
        }
    }

    /// Names in a list such as `required` that neither upstream nor an override declares.
    fn named_members(&mut self, names: &Value, root: &Value, place: &[String], noun: &str) {
        let mut declared = Vec::new();
        for schema in [root, self.raw] {
            collect_declared(schema, &mut declared);
        }
        for name in schema::strings(names).filter(|name| !declared.contains(name)) {
            let hint = text::suggestion(name, declared.iter().copied());
            self.report(
                Level::Warning,
                Mistake::UnknownOverride,
                place,
                format!("there is no {noun} {}{hint}", text::quoted(name)),
            );
        }
    }

    fn column_defaults(&mut self, pipeline: &Pipeline) {
        let Some(rows) = pipeline.samplesheet().and_then(|sheet| sheet.schema.rows.as_ref()) else { return };
        for column in &rows.columns {
            let steps = ["items", "properties", &column.name, "default"];
            let place = self.declaration.layers().into_iter().rev().find_map(|(level, layer)| {
                layers::lookup(layer.samplesheet_overrides.as_ref()?, &join(&[], &steps))?;
                Some(join(&join(&level, &["samplesheet_schema_overrides"]), &steps))
            });
            let default = column
                .property
                .default_value()
                .and_then(|default| schema::cast(&default.into(), Some(&column.property), Purpose::Cell));
            let Some((place, default)) = place.zip(default) else { continue };
            let violations = rows.validator.violations(&serde_json::json!({&column.name: default}), &rows.shape);
            if let Some(fault) = violations
                .iter()
                .find(|fault| fault.path == [column.name.as_str()] && fault.rule != "dependentRequired")
            {
                let message =
                    format!("the default of the column `{}` fails its own schema: {}", column.name, fault.message);
                self.report(Level::Error, Mistake::BadDefault, &place, message);
            }
        }
    }

    /// The place of the last override that touches `keyword` of the parameter at `path`.
    fn override_of(&self, path: &[String], keyword: &str) -> Option<Vec<String>> {
        let wanted = join(path, &[keyword]);
        self.declaration.layers().into_iter().rev().find_map(|(level, layer)| {
            let overrides = layer.overrides.as_ref()?;
            layers::lookup(overrides, &wanted)?;
            let written = [layers::dialect_key(overrides, &wanted[0]).to_owned()];
            Some([&join(&level, &["overrides"]), &written[..], &wanted[1..]].concat())
        })
    }

    fn parameters(&mut self, pipeline: &Pipeline) {
        for (name, param) in &pipeline.params.params {
            if !OUTDIR_PARAMS.contains(&name.as_str()) {
                self.default_of(pipeline, name, param);
            } else if let Some(place) = self.override_of(&param.path, "default") {
                let message = format!("pipeyard sets `{name}` for each run, so this default has no effect");
                self.report(Level::Warning, Mistake::Reserved, &place, message);
            }
        }
    }

    fn default_of(&mut self, pipeline: &Pipeline, name: &str, param: &Param) {
        let Some(property) = pipeline.params.property(name) else { return };
        let fault_of = |default: &Value| {
            let typed = schema::cast(&Node::from(default), Some(property), Purpose::Param).unwrap_or_default();
            pipeline.params.violations_of(name, &typed).into_iter().find(|fault| fault.rule != "required")
        };
        if let Some(default) = pipeline.operator_defaults.get(name) {
            if let Some(fault) = fault_of(default) {
                let message = format!("the default of `{name}` fails its own schema: {}", fault.message);
                self.report(Level::Error, Mistake::BadDefault, &self.place_of_default(param), message);
            }
        } else if let Some(default) = property.default_value() {
            if let Some(place) = self.override_of(&param.path, "enum")
                && fault_of(default).is_some()
            {
                let message = format!(
                    "upstream's default of `{name}`, {default}, is not among these choices, yet applies when none is chosen; set a default too"
                );
                self.report(Level::Warning, Mistake::BadDefault, &place, message);
            }
        } else if param.required && param.hidden && name != pipeline.input {
            let place = self.override_of(&param.path, "hidden").unwrap_or_else(|| self.place_of_default(param));
            let message =
                format!("`{name}` is required and hidden, and nobody sets it; give it a default in an override");
            self.report(Level::Error, Mistake::RequiredHidden, &place, message);
        }
    }

    /// Where the operator's default for a parameter stands, or else its version.
    fn place_of_default(&self, param: &Param) -> Vec<String> {
        self.override_of(&param.path, "default")
            .or_else(|| self.override_of(&param.path, "properties"))
            .unwrap_or_else(|| self.declaration.version_path())
    }
}

/// The keys of every `properties` within `schema`.
fn collect_declared<'a>(schema: &'a Value, names: &mut Vec<&'a str>) {
    names.extend(keys(&schema["properties"]));
    let members = schema.as_object().into_iter().flat_map(|members| members.values());
    for inner in members.chain(schema.as_array().into_iter().flatten()) {
        collect_declared(inner, names);
    }
}

fn group_of<'a>(param: &str, root: &'a Value) -> Option<&'a String> {
    layers::groups(root).find(|(_, group)| group["properties"].get(param).is_some()).map(|(name, _)| name)
}

/// The group that does hold `name`, or else the nearest name.
fn whereabouts(name: &str, siblings: &Value, root: &Value, is_property: bool) -> String {
    if !is_property {
        return text::suggestion(name, keys(siblings));
    }
    let in_groups = layers::groups(root).flat_map(|(_, group)| keys(&group["properties"]));
    match group_of(name, root) {
        Some(group) => format!("; it stands in the group `{group}`"),
        None => text::suggestion(name, keys(siblings).chain(in_groups)),
    }
}
