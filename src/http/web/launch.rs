//! The launch form.

use axum::{
    Extension,
    extract::{Path, Query, State},
    response::Response,
};
use maud::{Markup, html};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{fields, layout, widgets};
use crate::{
    http::common::extract::{Languages, Who},
    model::{
        error::{Error, Result},
        limits, links, sheet,
    },
    outside::database::{self, tables::project},
    service::{
        access::{Caller, Role},
        context::Context,
        registry::{Pipeline, view::Form},
        runs::{self, spec},
    },
};

#[derive(Deserialize)]
pub struct Start {
    project: Option<String>,
    /// A run to edit and launch again.
    from: Option<String>,
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, version)): Path<(String, String)>,
    Query(start): Query<Start>,
    Languages(languages): Languages,
) -> Result<Response> {
    let pipeline = context.registry.version(&id, Some(&version)).await?.pipeline()?;
    let form = Form::of(&pipeline, &languages);
    let earlier = match &start.from {
        Some(run) => earlier_launch(&context, &caller, &pipeline, run).await?,
        None => json!({"project": start.project}),
    };
    let projects = database::projects::list(context.database.read(), caller.visible_projects()).await?;
    let snapshot = context.registry.snapshot().await?;
    let siblings = snapshot
        .versions
        .iter()
        .map(|each| &each.declaration)
        .filter(|each| each.id == id && (each.executable || each.version == version));
    let can_launch = caller.role >= Role::Member;
    let setup = json!({"pipeline": id, "version": version, "input": form.input, "sheet": form.samplesheet, "earlier": earlier, "canLaunch": can_launch});
    let versions = html! {
        nav.versions aria-label="Versions" {
            @for each in siblings { a.button.small href=(widgets::page_of(&links::version(&id, &each.version))) aria-current=[(each.version == version).then_some("page")] { (each.version) } }
        }
    };
    let content = html! {
        div.heading { div { h1 { (form.name) } p.muted { (form.description) } } (versions) }
        noscript { p.notice.warn { "This form needs JavaScript. Without it, use " code { "pipeyard launch" } "." } }
        form #launch.split novalidate data-setup=(setup) {
            div.stack.loose {
                (samples_section(&form, &projects))
                (parameters_section(&form))
            }
            (summary(&pipeline, can_launch))
        }
        dialog #command aria-labelledby="command-title" {
            h2 #command-title { "This launch as a command" }
            pre tabindex="0" {}
            p.muted role="status" {}
            form.actions method="dialog" { button { "Close" } }
        }
        script type="module" src="/assets/launch.js" {}
    };
    Ok(layout::page(Some(&caller), "/", &format!("Launch {}", form.name), content))
}

const LARGEST_EARLIER_SHEETS: usize = 4 * limits::MIB;

/// What the user gave an earlier run: its parameters and sheets, without the operator's defaults.
async fn earlier_launch(context: &Context, caller: &Caller, pipeline: &Pipeline, id: &str) -> Result<Value> {
    let run = runs::find(context, caller, id).await?;
    let id = &run.id;
    let spec = spec::load(context.database.read(), id).await?;
    let given = spec.params.iter().filter(|(name, _)| spec.given.contains(name) && !spec.sheets.contains_key(*name));
    let mut earlier = json!({"name": run.name, "project": run.project_id, "updateSamples": spec.update_samples, "sheets": {},
        "params": given.map(|(name, value)| (name.clone(), value.clone())).collect::<Map<_, _>>()});
    if database::runs::file_bytes(context.database.read(), id).await? > LARGEST_EARLIER_SHEETS {
        let message =
            "the run's sheets are too large for this form; retry the run, or download its sheet and upload that";
        return Err(Error::TooLarge(message.to_owned()));
    }
    for file in database::runs::files(context.database.read(), id).await? {
        match spec.sheets.iter().find(|(_, name)| **name == file.name) {
            Some((param, _)) if *param == spec.input && pipeline.samplesheet().is_some() => {
                earlier["table"] = json!(sheet::clean_table(&file.name, &file.content, pipeline.is_headerless()))
            }
            Some((param, _)) => earlier["sheets"][param] = json!({"name": file.name, "content": file.content}),
            None => {}
        }
    }
    Ok(earlier)
}

fn samples_section(form: &Form, projects: &[project::Model]) -> Markup {
    let choose_project = html! {
        label { "Project" select #project { option value="" { "No project" } @for project in projects { option value=(project.id) { (project.name) } } } }
    };
    let template = format!("{}/template", links::version(&form.pipeline, &form.version));
    html! {
        section.card.stack aria-labelledby="samples-title" {
            h2 #samples-title { "Samples" }
            @if form.samplesheet.is_none() {
                p.muted { "This version has no samplesheet schema. Give its input among the parameters." }
                div.row { (choose_project) label { "Number of samples, for the price" input #sample-count type="number" min="0"; } }
            } @else {
                div.row {
                    (choose_project)
                    label.button.file { "Upload a sheet" input #upload.hidden type="file" accept=".csv,.tsv,.txt,.xlsx,.json,.yaml,.yml"; }
                    a.button href=(template) download { "Empty template" }
                }
                (picker())
                ul #notes.notice.warn hidden {}
                div #grid {}
                div.row.between {
                    p.muted #grid-help { "Type, or paste from a spreadsheet with or without its header. Arrow keys move between cells." }
                    button #clear.small type="button" { "Clear the sheet" }
                }
                p #cell-fault.fault role="status" {}
            }
        }
    }
}

/// Shown once a project is chosen.
fn picker() -> Markup {
    html! {
        div #picker.inset.stack hidden {
            div.row {
                label.grow { "Search samples" input #sample-search type="search" placeholder="Name or any value"; }
                label.grow { "Where" input #sample-where type="text" placeholder="qc=PASS; n50>30000"; }
            }
            label.check { input #all-samples type="checkbox"; span { "Select all that match" } }
            div #sample-list.choices role="group" aria-label="Samples" {}
            details #field-pickers.help { summary { "Choose the metadata field for each column" } div.columns {} }
            label.check { input #all-reads type="checkbox"; span { "Use older reads too, as after a top-up run" } }
            div.row.between {
                label.check { input #update-samples type="checkbox" checked; span { "Write results back to the samples" } }
                button #fill.primary type="button" { "Fill the sheet" }
            }
        }
    }
}

fn parameters_section(form: &Form) -> Markup {
    html! {
        section #parameters.card.stack aria-labelledby="parameters-title" {
            div.row.between {
                h2 #parameters-title { "Parameters" }
                div.actions {
                    label.button.small.file { "Import" input #import.hidden type="file" accept=".json,.yaml,.yml" aria-label="Import a parameters file"; }
                    button #export.small type="button" aria-label="Export a parameters file" { "Export" }
                }
            }
            div.row {
                label.search.grow { span.hidden { "Search parameters" } input #param-search type="search" placeholder="Search parameters"; }
                label.check { input #changed-only type="checkbox"; span { "Changed only" } }
                button #toggle-groups.small type="button" { "Expand or collapse all" }
            }
            ul #import-notes.notice.warn hidden {}
            p #extras.notice hidden { span {} " " button.small type="button" { "Drop them" } }
            div { (fields::groups(form)) }
            p #no-params.muted hidden[!form.groups.is_empty()] { "No parameters to show." }
        }
    }
}

fn summary(pipeline: &Pipeline, can_launch: bool) -> Markup {
    let declaration = &pipeline.declaration;
    let figure = |id: &str| Some(html! { span id=(id) { "–" } });
    html! {
        aside.card.stack.sticky aria-labelledby="summary-title" {
            h2 #summary-title { "Launch" }
            div.figures aria-live="polite" { (widgets::facts([("Samples", figure("count")), ("Estimated cost", figure("cost")), ("Time limit", figure("limit")), ("Expected at least", figure("least"))])) }
            label { "Run name" input #name type="text" maxlength="200" placeholder=(declaration.label()); }
            label { "Email when it ends" input #email type="email" autocomplete="email" placeholder="Optional"; }
            p #verdict.muted role="status" tabindex="-1" { @if !can_launch { "Viewers cannot launch runs." } }
            ul #problems.problems {}
            button #submit.primary.wide disabled[!can_launch] { "Launch" }
            button #copy.wide type="button" { "Copy as a command" }
        }
    }
}
