//! What the form is for, and what it holds at first. That has the shape of the script's drafts.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::references;
use crate::http::web::automation::schedule::Simple;
use crate::model::{error::Result, samples::condition::Parts, samples::sheet};
use crate::service::{
    access::Caller, automation::manage, automation::spec::Trigger, context::Context, registry::Pipeline, runs,
    runs::launching::template::Template, runs::plan::SheetSample, samples::projects,
};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Launch,
    #[serde(skip_deserializing)]
    Resume,
    Automation,
    Backfill,
}

#[derive(Deserialize)]
pub struct Asked {
    #[serde(default)]
    mode: Mode,
    project: Option<String>,
    /// A run to edit and launch again.
    from: Option<String>,
    /// A run to resume with changes.
    resume: Option<String>,
    /// An automation to edit.
    automation: Option<String>,
    pub draft: Option<String>,
}

#[derive(Default)]
pub struct Start {
    pub mode: Mode,
    /// The id of the run to resume, or of the automation to edit.
    pub subject: Option<String>,
    /// That automation's.
    pub trigger: Option<Trigger>,
    /// Whether it brings content of its own, which an unfinished draft must not stand in for.
    pub is_fresh: bool,
    pub draft: Value,
    pub has_references: bool,
}

impl Start {
    pub async fn of(context: &Context, caller: &Caller, pipeline: &Pipeline, asked: Asked) -> Result<Self> {
        if let Some(id) = &asked.automation {
            return Self::of_automation(context, caller, id).await;
        }
        let Some(id) = asked.resume.as_ref().or(asked.from.as_ref()) else {
            let project = match &asked.project {
                Some(key) => Some(projects::find(context, caller, key).await?.id),
                None => None,
            };
            return Ok(Self { mode: asked.mode, draft: json!({"project": project}), ..Self::default() });
        };
        let template = Template::of(context, pipeline, runs::find(context, caller, id).await?).await?;
        let mut draft = draft_of(&template);
        if asked.resume.is_some() {
            return Ok(Self { mode: Mode::Resume, subject: Some(template.run.id), draft, ..Self::default() });
        }
        add_sheets(context, pipeline, &template, &mut draft).await?;
        Ok(Self { is_fresh: true, draft, has_references: template.spec.references.is_some(), ..Self::default() })
    }

    async fn of_automation(context: &Context, caller: &Caller, id: &str) -> Result<Self> {
        let held = manage::view(context, manage::find(context, caller, id).await?).await?;
        let mut controls = controls_of_trigger(&held.trigger);
        if held.name != manage::default_name(&held.pipeline, &held.trigger) {
            controls["automation-name"] = held.name.into();
        }
        controls["email"] = held.emails.join(", ").into();
        controls["update-samples"] = held.update_samples.into();
        controls["review"] = held.review.into();
        controls["gather"] = held.gather_seconds.map(|seconds| f64::from(seconds) / 60.0).into();
        references::fill(&mut controls, &held.references);
        let conditions: Vec<_> = held.conditions.iter().map(|written| Parts::for_a_form(written)).collect();
        let choices = json!({"conditions": conditions, "columns": held.columns, "set": held.set, "reads": held.reads});
        let allow: Vec<_> = held.allowed.iter().map(|each| &each.rule).collect();
        let draft = json!({"project": held.project, "allow": allow, "preset": held.preset, "params": held.params, "controls": controls, "choices": choices});
        Ok(Self {
            mode: Mode::Automation,
            subject: Some(held.id),
            trigger: Some(held.trigger),
            is_fresh: false,
            draft,
            has_references: !held.references.is_empty(),
        })
    }
}

/// By the ids of the controls.
fn controls_of_trigger(trigger: &Trigger) -> Value {
    match trigger {
        Trigger::Files => json!({"trigger": "files"}),
        Trigger::After { pipeline } => json!({"trigger": "after", "upstream": pipeline}),
        Trigger::Folder { path, settle_seconds, marker, pattern, by_sheet_project } => {
            json!({"trigger": "folder", "folder": path, "settle": settle_seconds, "marker": marker, "pattern": pattern, "by-sheet-project": by_sheet_project})
        }
        Trigger::Schedule { cron, timezone, all_samples } => {
            let mut controls = json!({"trigger": "schedule", "frequency": "crontab", "cron": cron, "zone": timezone, "every-sample": all_samples});
            if let Some(Simple { frequency, time, day }) = Simple::of(cron) {
                controls["frequency"] = frequency.into();
                controls["time"] = time.into();
                controls[if frequency == "weekly" { "weekday" } else { "month-day" }] = day.into();
            }
            controls
        }
    }
}

fn draft_of(Template { run, spec, labels, given, params, choices }: &Template) -> Value {
    let preset = spec.preset.as_ref().map(|used| &used.name);
    let choices = json!({"columns": choices.columns, "set": choices.set, "reads": choices.reads});
    let mut controls = json!({
        "review": spec.needs_review, // A name that only says the version would be untrue of a launch of another.
    "name": (!run.name.contains(&format!("{}@{}", run.pipeline, run.version))).then_some(&run.name), "labels": labels.join(", "), "email": spec.notify.emails.join(", "), "update-samples": spec.update_samples,
        "sample-count": (run.sample_count > 0).then_some(run.sample_count),
    });
    if let Some(taken) = &spec.references {
        references::fill(&mut controls, &taken.asked);
    }
    json!({"project": run.project_id, "preset": preset, "params": params, "given": given, "controls": controls, "choices":choices})
}

async fn add_sheets(context: &Context, pipeline: &Pipeline, template: &Template, draft: &mut Value) -> Result<()> {
    for (param, file) in template.sheets(context).await? {
        let table = sheet::clean_table(&file.name, &file.content, pipeline.is_headerless(param));
        match table {
            Some(table) if *param == template.spec.input && pipeline.samplesheet().is_some() => {
                draft["sheet"] =
                    json!({"table": table, "samples": SheetSample::among(template.samples(context).await?)});
            }
            Some(table) if pipeline.sheets.contains_key(param) => draft["sheets"][param] = json!({"table": table}),
            _ => draft["files"][param] = json!({"name": file.name, "content": file.content}),
        }
    }
    Ok(())
}
