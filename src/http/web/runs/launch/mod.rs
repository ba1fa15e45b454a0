//! The launch form. It also resumes a run with changes, sets up an automation and backfills a project.

pub mod command;
pub mod drafts;
mod fields;
mod references;
mod samples;
mod start;
mod trigger;

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde_json::json;

use self::start::{Asked, Mode, Start};
use crate::http::common::extract::{Languages, Who};
use crate::http::web::parts::{layout, widgets};
use crate::http::{common::voice, web::parts::words::t};
use crate::model::{error::Result, links, registry::config::Declaration, text};
use crate::service::access::Caller;
use crate::service::runs::launching;
use crate::service::samples::{fill, projects};
use crate::service::{access::Role, context::Context, registry::view::Form};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, version)): Path<(String, String)>,
    Query(asked): Query<Asked>,
    Languages(languages): Languages,
) -> Result<Response> {
    let pipeline = context.registry.version(&id, Some(&version)).await?.pipeline()?;
    let form = Form::of(&pipeline, &languages);
    let draft = asked.draft.clone();
    let start = Start::of(&context, &caller, &pipeline, asked).await?;
    let mode = json!(start.mode).as_str().unwrap_or_default().to_owned();
    let own_form = launching::drafts::Form { pipeline: id.clone(), mode, subject: start.subject.clone() };
    let kept = launching::drafts::find(&context, &caller, draft.as_deref(), &own_form).await?;
    let projects = projects::visible(&context, &caller).await?;
    let snapshot = context.registry.snapshot().await?;
    let declarations: Vec<_> = snapshot.versions.iter().map(|each| &*each.declaration).collect();
    let can_launch = caller.role >= Role::Member;
    let own: Vec<_> =
        projects.iter().filter(|project| !can_launch || caller.works_in(Some(&project.id))).cloned().collect();
    let rows = pipeline.samplesheet().and_then(|sheet| sheet.schema.rows.as_ref());
    let setup = voice::current().speaking(|| json!({"pipeline": id, "version": version, "name": form.name, "link": links::version(&id, &version), "input": form.input,
        "sheet": form.samplesheet, "otherSheets": form.other_sheets, "canLaunch": can_launch,
            "fixedColumns": rows.map(fill::fixed_columns).unwrap_or_default(),
        "mode": start.mode, "subject": start.subject, "isFresh": start.is_fresh, "start": start.draft, "kept": kept}));
    let content = html! {
        div.heading { div { h1 { (form.name) } p.muted { (form.description) } } (versions(&declarations, &pipeline.declaration, &start)) }
        @if can_launch && start.subject.is_none() && form.samplesheet.is_some() { (modes(&pipeline.declaration, start.mode)) }
        @if start.mode == Mode::Backfill { (widgets::newer_release(&snapshot, &id, &version, "?mode=backfill")) }
        noscript { p.notice.warn { (t!("needs-script")) } }
        p #draft-note.notice role="status" hidden {}
        // A browser that restores controls by their position may tick the wrong one. The draft restores them by name.
        form #launch.split.loading novalidate autocomplete="off" data-setup=(setup) {
            div.stack.loose {
                (samples::section(&form, &own, &start))
                @if form.samplesheet.is_some() && start.mode != Mode::Resume && !projects.is_empty() {
                    (references::section(&projects, start.has_references))
                }
                @if start.mode == Mode::Automation { (trigger::section(&declarations, caller.is_operator(), start.trigger.as_ref())) }
                (parameters(&form, start.mode, can_launch))
            }
            (summary(&pipeline.declaration, start.mode, &caller))
        }
        (widgets::script("runs/launch/form"))
    };
    let section = if start.mode == Mode::Automation { "/automations" } else { "/" };
    Ok(layout::page(Some(&caller), section, &form.name, content))
}

fn address(declaration: &Declaration, query: &str) -> String {
    format!("{}{query}", widgets::page_of(&links::version(&declaration.id, &declaration.version)))
}

/// The script adds the draft to these links.
fn versions(all: &[&Declaration], own: &Declaration, start: &Start) -> Markup {
    let query = match (start.mode, &start.subject) {
        (Mode::Automation, Some(id)) => format!("?automation={}", text::url_segment(id)),
        (Mode::Automation, None) => "?mode=automation".to_owned(),
        (Mode::Backfill, _) => "?mode=backfill".to_owned(),
        (Mode::Launch | Mode::Resume, _) => String::new(),
    };
    let is_on_offer = |other: &Declaration| match start.mode {
        Mode::Resume => false,
        Mode::Automation => other.executable && other.automatable,
        Mode::Launch | Mode::Backfill => other.executable,
    };
    html! {
        nav.versions aria-label=(t!("versions")) {
            @for each in all.iter().filter(|each| each.id == own.id) {
                @if each.version == own.version {
                    span.button.small aria-current="page" { (each.version) }
                } @else if is_on_offer(each) {
                    a.button.small data-with-draft href=(address(each, &query)) { (each.version) }
                }
            }
        }
    }
}

fn modes(declaration: &Declaration, chosen: Mode) -> Markup {
    let mut modes = vec![(Mode::Launch, "", t!("mode-launch"))];
    if declaration.automatable {
        modes.push((Mode::Automation, "?mode=automation", t!("mode-automation")));
    }
    modes.push((Mode::Backfill, "?mode=backfill", t!("mode-backfill")));
    html! {
        nav.tabs aria-label=(t!("modes")) {
            @for (mode, query, label) in modes { a data-with-draft href=(address(declaration, query)) aria-current=[(mode == chosen).then_some("page")] { (label) } }
        }
    }
}

fn parameters(form: &Form, mode: Mode, can_launch: bool) -> Markup {
    let prompt = t!("search-parameters");
    html! {
        section #parameters.card.stack aria-labelledby="parameters-title" {
            div.row.between {
                h2 #parameters-title { (t!("parameters")) }
                div.actions {
                    label.button.small.file {
                        (t!("import"))
                        input #import.hidden type="file" accept=".json,.yaml,.yml" aria-label=(t!("import-parameters"));
                    }
                    button #export.small type="button" aria-label=(t!("export-parameters")) { (t!("export")) }
                }
            }
            div.row {
                label.grow { (t!("preset")) select #preset {} }
                button #remove-preset.small type="button" hidden { (t!("remove-preset")) }
                button #save-preset.small type="button" hidden[!can_launch || mode == Mode::Resume] { (t!("save-preset")) }
            }
            div.row {
                label.search.grow { span.hidden { (prompt) } input #param-search type="search" placeholder=(prompt); }
                label.check { input #changed-only type="checkbox"; span { (t!("changed-only")) } }
                button #toggle-groups.small type="button" { (t!("toggle-groups")) }
            }
            ul #import-notes.notice.warn hidden {}
            p #extras.notice hidden { span {} " " button.small type="button" { (t!("drop-extras")) } }
            div { (fields::groups(form, mode == Mode::Launch)) }
            p #no-params.muted hidden[!form.groups.is_empty()] { (t!("no-parameters")) }
        }
    }
}

fn summary(declaration: &Declaration, mode: Mode, caller: &Caller) -> Markup {
    let can_launch = caller.role >= Role::Member;
    let action = match mode {
        Mode::Launch | Mode::Backfill => t!("launch"),
        Mode::Resume => t!("resume"),
        Mode::Automation => t!("save-automation"),
    };
    let figure = |id: &str, is_shown: bool| is_shown.then(|| html! { span id=(id) { "–" } });
    let is_one_run = matches!(mode, Mode::Launch | Mode::Resume);
    let cost = if mode == Mode::Automation { t!("cost-of-one") } else { t!("estimated-cost") };
    let figures = widgets::facts([
        (t!("samples"), figure("count", mode != Mode::Automation)),
        (cost, figure("cost", true)),
        (t!("time-limit"), figure("limit", is_one_run)),
        (t!("typical-time"), figure("typical", is_one_run)),
    ]);
    let optional = t!("optional");
    html! {
        aside.card.stack.sticky aria-labelledby="summary-title" {
            h2 #summary-title { (t!("summary")) }
            div.figures aria-live="polite" { (figures) }
            @if mode == Mode::Launch {
                label { (t!("run-name")) input #name data-keep type="text" maxlength="200" placeholder=(declaration.label()); }
                label { (t!("labels")) input #labels data-keep type="text" placeholder=(t!("labels-advice")); }
            }
            @if mode == Mode::Automation { label { (t!("name")) input #automation-name data-keep type="text" maxlength="200" placeholder=(optional); } }
            @if mode != Mode::Resume { label.check { input #review data-keep type="checkbox"; span { (t!("hold-for-review")) } } }
            @if mode != Mode::Resume { label { (t!("email-when")) input #email data-keep type="email" multiple placeholder=(optional); } }
            p #verdict.muted role="status" tabindex="-1" { @if !can_launch { (t!("viewers-cannot")) } }
            ul #problems.problems {}
            div #allow.stack.tight data-is-operator[caller.is_operator()] {}
            button #submit.primary.wide disabled[!can_launch] { (action) }
            div.row.between {
                button #start-over.small type="button" { (t!("start-over")) }
                @if mode == Mode::Launch { button #copy.small type="button" { (t!("copy-command")) } }
            }
        }
    }
}
