//! What the form is for, and what it holds at first. That has the shape of the script's drafts.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::{
    http::web::automation::schedule::Simple,
    model::{
        document,
        error::{Error, Result},
        limits,
        message::msg,
        samples::sheet,
    },
    outside::database::{self, runs::run_labels, tables::run},
    service::{
        access::Caller,
        automation::{manage, spec::Trigger},
        context::Context,
        registry::Pipeline,
        runs::{
            self, joined,
            launching::plan::{Basis, SheetSample},
            spec::{self, Spec},
        },
        samples::{fill::Choices, projects},
    },
};

const LARGEST_EARLIER_SHEETS: usize = 4 * limits::MIB;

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
        let run = runs::find(context, caller, id).await?;
        let spec = spec::load(context.database.read(), &run.id).await?;
        let mut draft = choices_of_run(context, pipeline, &run, &spec).await?;
        if asked.resume.is_some() {
            return Ok(Self { mode: Mode::Resume, subject: Some(run.id), draft, ..Self::default() });
        }
        add_sheets(context, pipeline, &run, &spec, &mut draft).await?;
        Ok(Self { is_fresh: true, draft, ..Self::default() })
    }

    async fn of_automation(context: &Context, caller: &Caller, id: &str) -> Result<Self> {
        let held = manage::view(context, manage::find(context, caller, id).await?).await?;
        let mut controls = controls_of_trigger(&held.trigger);
        if held.name != manage::default_name(&held.pipeline, &held.trigger) {
            controls["automation-name"] = held.name.into();
        }
        controls["email"] = held.emails.join(", ").into();
        controls["update-samples"] = held.update_samples.into();
        let choices =
            json!({"conditions": held.conditions, "columns": held.columns, "set": held.set, "reads": held.reads});
        let draft = json!({"project": held.project, "preset": held.preset, "params": held.params, "controls": controls, "choices": choices});
        Ok(Self { mode: Mode::Automation, subject: Some(held.id), trigger: Some(held.trigger), is_fresh: false, draft })
    }
}

/// By the ids of the controls.
fn controls_of_trigger(trigger: &Trigger) -> Value {
    match trigger {
        Trigger::Files => json!({"trigger": "files"}),
        Trigger::After { pipeline } => json!({"trigger": "after", "upstream": pipeline}),
        Trigger::Folder { path, settle_seconds, marker, pattern } => {
            json!({"trigger": "folder", "folder": path, "settle": settle_seconds, "marker": marker, "pattern": pattern})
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

/// What the user gave the run, without the operator's defaults. `params` and `choices` leave out what its preset still says.
async fn choices_of_run(context: &Context, pipeline: &Pipeline, run: &run::Model, spec: &Spec) -> Result<Value> {
    let given = spec.params.iter().filter(|(name, _)| spec.given.contains(name) && !spec.sheets.contains_key(*name));
    let given: Map<_, _> = given.map(|(name, value)| (name.clone(), value.clone())).collect();
    let preset = spec.preset.as_ref().map(|used| used.name.as_str());
    // A preset that is gone says nothing, and the form's check reports that.
    let (of_preset, presets_choices) = match Basis::of(context, pipeline, run.project_id.as_deref(), preset).await {
        Ok(basis) => (basis.params(pipeline).to_json().parse()?, basis.choices(Choices::default())),
        Err(_) => (Value::Null, Choices::default()),
    };
    let spec::Asked { mut columns, mut set, reads, .. } = spec.asked.clone().unwrap_or_default();
    columns.retain(|column, field| presets_choices.columns.get(column) != Some(field));
    set.retain(|column, constant| presets_choices.set.get(column) != Some(constant));
    let reads = reads.filter(|reads| presets_choices.reads != Some(*reads));
    let choices = json!({"columns": columns, "set": set, "reads": reads});
    let mut params = given.clone();
    params.retain(|name, value| of_preset.get(name).is_none_or(|said| document::plain(said) != document::plain(value)));
    let labels = run_labels::of_runs(context.database.read(), &[&run.id]).await?;
    let labels: Vec<_> = labels.into_values().flatten().collect();
    let controls = json!({
        "name": run.name, "labels": labels.join(", "), "email": spec.notify.emails.join(", "), "update-samples": spec.update_samples,
        "sample-count": (run.sample_count > 0).then_some(run.sample_count),
    });
    Ok(
        json!({"project": run.project_id, "preset": preset, "params": params, "given": given, "controls": controls, "choices": choices}),
    )
}

async fn add_sheets(
    context: &Context,
    pipeline: &Pipeline,
    run: &run::Model,
    spec: &Spec,
    draft: &mut Value,
) -> Result<()> {
    let db = context.database.read();
    if database::runs::file_bytes(db, &run.id).await? > LARGEST_EARLIER_SHEETS {
        return Err(Error::TooLarge(msg!("sheets-too-large-for-form")));
    }
    let is_default = |param: &String| spec.asked.as_ref().is_some_and(|asked| asked.default_sheets.contains(param));
    let mut files = database::runs::files(db, &run.id).await?;
    // The new run joins its own lanes: this one's may be pruned, and lie where a member may not name them.
    let sheets = files.iter_mut().map(|file| &mut file.content);
    joined::move_paths(sheets, &mut Map::new(), run.first_of_line(), spec::NO_ID_YET)?;
    for file in files {
        let Some((param, _)) = spec.sheets.iter().find(|(param, name)| **name == file.name && !is_default(param))
        else {
            continue;
        };
        let table = sheet::clean_table(&file.name, &file.content, pipeline.is_headerless(param));
        match table {
            Some(table) if *param == spec.input && pipeline.samplesheet().is_some() => {
                draft["sheet"] =
                    json!({"table": table, "samples": SheetSample::among(spec::load_samples(db, &run.id).await?)});
            }
            Some(table) if pipeline.sheets.contains_key(param) => draft["sheets"][param] = json!({"table": table}),
            _ => draft["files"][param] = json!({"name": file.name, "content": file.content}),
        }
    }
    Ok(())
}
