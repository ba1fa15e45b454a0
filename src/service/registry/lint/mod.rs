//! `check`: what in `pipelines.json` does not do what its author meant.

mod overrides;
mod setups;

use serde_json::Value;

use super::finding::{CheckReport, Finding, Level, Mistake};
use super::pipeline::Pipeline;
use super::snapshot::{Snapshot, Status, Version};
use crate::model::document::{self, Node};
use crate::model::registry::config::{self, Config, Declaration, Setups};
use crate::model::registry::schema::{self, Param, Purpose, layers};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{message::Message, text};
use crate::outside::targets::Targets;

/// This blocks, since it compiles each version's schemas and tries its formulas.
pub fn check(snapshot: &Snapshot, targets: &Targets) -> CheckReport {
    let file_schema = config::json_schema();
    let raw = snapshot.config.document.to_value();
    let mut findings = Vec::new();
    for version in &snapshot.versions {
        let declaration = &*version.declaration;
        let mut lint =
            Lint { config: &snapshot.config, declaration, raw: &raw[&declaration.id], findings: &mut findings };
        lint.unknown_keys(&file_schema, &version.setups);
        for setup in version.setups.all() {
            lint.limits(setup);
        }
        lint.source(version);
        for setup in version.setups.all() {
            lint.target(setup, targets);
            lint.outdir_in_bucket(version, setup, targets);
        }
    }
    findings.sort_by_key(|finding| finding.line);
    let (errors, warnings) = findings.into_iter().partition(|finding| finding.level == Level::Error);
    CheckReport { errors, warnings, rejected_edit: snapshot.rejected_edit.clone() }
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
            Some(earlier) if earlier.versions.contains(&version) => {}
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

    fn unknown_keys(&mut self, file_schema: &Value, setups: &Setups) {
        let types = &file_schema["$defs"];
        let mut levels = vec![(self.declaration.entry_path(), "Entry"), (self.declaration.version_path(), "Version")];
        for preset in setups.presets.values() {
            levels
                .extend(preset.setup.levels[setups.plain.levels.len()..].iter().map(|level| (level.clone(), "Preset")));
        }
        for (path, kind) in levels {
            let written = &self.config.document.at(&path).map(Node::to_value).unwrap_or_default();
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
                        Some("Preset") => "; it belongs in a preset".to_owned(),
                        Some("Entry") => "; it belongs in the pipeline's entry".to_owned(),
                        Some(other) => format!("; it belongs under `{}`", other.to_lowercase()),
                        None => suggestion(key, keys(known)),
                    };
                    let message = format!("unknown {noun} {} has no effect{hint}", text::quoted(key));
                    self.report(Level::Warning, Mistake::UnknownKey, &join(&join(&path, &steps), &[key]), message);
                }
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
            self.preset_params(&pipeline);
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

/// "; did you mean `x`?", or nothing.
fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    Message::verbatim("").suggesting(name, known).to_string()
}
