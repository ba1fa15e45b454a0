//! `/runs/{id}`.

use std::collections::HashMap;

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, Render, html};

use super::{results, review, status};
use crate::http::api::Paging;
use crate::http::web::parts::widgets::{self, column};
use crate::http::web::parts::words::{self, t};
use crate::http::{common::extract::Who, web::parts::layout, web::samples};
use crate::model::message::msg;
use crate::model::runs::nextflow::task::TaskState;
use crate::model::text::short_commit;
use crate::model::{document, error::Result, links, location, registry::config::DEFAULT_TARGET, samples::sheet};
use crate::outside::{database::Window, database::tables::project};
use crate::service::access::Caller;
use crate::service::notify::{self, Delivery};
use crate::service::runs::finding::view::{self, Run};
use crate::service::samples::{listing, projects};
use crate::service::{context::Context, runs, runs::driving::tasks};

const ROWS_SHOWN: usize = 100;
const FAILURES_SHOWN: u64 = 20;

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<widgets::Pairs>,
) -> Result<Response> {
    let row = runs::find(&context, &caller, &id).await?;
    let events = view::events(&context, &caller, &row).await?;
    let deliveries = notify::deliveries(&context, &row.id).await?;
    let sheet = view::sheet_start(&context, &row).await?;
    let project = match &row.project_id {
        Some(id) => Some(projects::find(&context, &caller, id).await?),
        None => None,
    };
    let names = match (&project, &sheet) {
        (Some(project), Some((_, start, _))) => names_of_ids(&context, &project.id, start).await?,
        _ => HashMap::new(),
    };
    let people = match &project {
        Some(project) => samples::people::list(&caller, &projects::view(&context, &caller, project.clone()).await?),
        None => html! { p.muted { (t!("run-without-project")) } },
    };
    let failed = tasks::Wanted { state: Some(TaskState::Failed), search: None };
    let mut tasks = tasks::list(&context, &row, &failed, &Window::first(FAILURES_SHOWN)).await?;
    let repeats = runs::finding::repeats(&context, &caller, &row.id).await?;
    let (changes, next) = runs::review::changes(&context, &row, &paging.window()?).await?;
    let run = view::show(&context, &caller, row).await?;
    tasks.processes.retain(|_| !run.files_withheld);
    let has_results = !run.files_withheld && (run.state == runs::State::Completed || run.output_count > 0);
    let results = if has_results {
        results::section(&context, &run).await?
    } else {
        html! {}
    };
    let can_change = caller.works_in(run.project.as_deref());
    let content = html! {
        div #run data-live[!run.state.has_ended()] data-link=(run.links["self"]) {
            div.heading { h1 { (run.name) " " (widgets::badge(run.state.as_str())) } div.actions { (actions(&run, can_change)) } }
            (status::repeats(&repeats))
            (status::cause(&run, can_change))
            (widgets::warnings(&[run.errors.get(1..).unwrap_or_default(), &run.warnings].concat()))
            div.split {
                div.stack.loose {
                    (review::section(&run, &changes, project.as_ref().and_then(|project| project.clock), widgets::pager(&query, next.as_deref()), can_change))
                    @if run.files_withheld { p.notice { (widgets::sentence(&msg!("references-unseen"))) } }
                    (results)
                    @if !tasks.processes.is_empty() { (status::tasks(&run, &tasks)) }
                    (status::timeline(&run, &events))
                }
                aside.card.list aria-label=(t!("about-run")) { (about(&run, project.as_ref(), &deliveries)) }
            }
        }
        div data-problems role="alert" {}
        div.card.after {
            details.group { summary { span.title { (t!("parameters")) } } (parameters(&run)) }
            @for (title, items) in widgets::provenance(&run.software, &run.reference_data) { details.group { summary { span.title { (title) } } (items) } }
            @if let Some((name, start, size)) = &sheet { details.group { summary { span.title { (t!("samplesheet")) } } (samplesheet(&run, name, start, *size, &names)) } }
            @if !run.files_withheld { details #logs.group data-logs=(run.links["logs"]) { summary { span.title { (t!("logs")) } } div {} } }
            @if can_change { details.group { summary { span.title { (t!("tend-run")) } } (tending(&run, &caller)) } }
        }
        (sharing(people))
        (widgets::script("runs/run"))
    };
    Ok(layout::page(Some(&caller), "/runs", &run.name, content))
}

fn actions(run: &Run, can_change: bool) -> Markup {
    html! {
        button #share type="button" { (t!("share")) }
        @if run.state.has_ended() && !run.files_withheld { a #archive.button href=(run.links["archive"]) download { (t!("download-all")) } }
        @if run.state == runs::State::Completed { a #compare.button href={ "/runs/" (run.id) "/compare" } { (t!("compare")) } }
        @if can_change {
            a #again.button href=(status::form_address(run, "from")) { (t!("launch-again")) }
            @if run.state.has_ended() {
                button #retry type="button" { (t!("retry")) }
            } @else if !matches!(run.state, runs::State::Canceling | runs::State::Completing) {
                button #cancel.danger type="button" data-api={ "POST " (run.links["cancel"]) } data-confirm=(t!("cancel-run-question")) { (t!("cancel")) }
            }
        }
    }
}

fn about(run: &Run, project: Option<&project::Model>, deliveries: &[Delivery]) -> Markup {
    let earlier = |id: &Option<String>| {
        id.as_ref().map(|id| html! { a href=(widgets::page_of(&links::run(id))) { (t!("earlier-run")) } })
    };
    let launcher = html! {
        (run.launched_by)
        @if let Some(id) = &run.automation { ", " a href=(widgets::page_of(&links::automation(id))) { (t!("through-automation")) } }
    };
    let allowed =
        html! { @for each in run.allowed.iter() { div { (t!("allowed-by", rule = &each.rule, name = &each.by)) } } };
    let notifications = html! { @for each in deliveries { div title=[&each.last_error] { (words::name_of("channel", &each.channel)) " " (widgets::badge(&each.state)) } } };
    widgets::facts([
        (t!("pipeline"), Some(html! { (run.pipeline) " " (run.version) })),
        (t!("commit"), Some(html! { code title=(run.commit) { (short_commit(&run.commit)) } })),
        (
            t!("project"),
            project.map(|project| html! { a href=(widgets::page_of(&links::project(&project.id))) { (project.name) } }),
        ),
        (t!("samples"), Some(run.sample_count.render())),
        (t!("references"), run.references.as_ref().map(|references| widgets::sentence(&references.counts.describe()))),
        (t!("estimated-cost"), Some(widgets::dollars(run.estimate.cost).render())),
        (t!("launched-by"), Some(launcher)),
        (t!("canceled-by"), run.canceled_by.as_ref().map(Render::render)),
        (t!("allowed"), (!run.allowed.is_empty()).then_some(allowed)),
        (t!("not-done"), (run.not_done > 0).then(|| run.not_done.render())),
        (t!("retry-of"), earlier(&run.retry_of)),
        (t!("resume-of"), earlier(&run.resume_of)),
        (t!("target"), (run.target != DEFAULT_TARGET).then(|| run.target.render())),
        (t!("preset"), run.preset.as_ref().map(Render::render)),
        (t!("labels"), (!run.labels.is_empty()).then(|| run.labels.join(", ").render())),
        ("Nextflow".to_owned(), run.engine_version.as_ref().map(Render::render)),
        (t!("run-id"), Some(html! { code { (run.id) } })),
        (t!("wes-run-id"), run.wes_run_id.as_ref().map(|id| html! { code { (id) } })),
        (t!("notifications"), (!deliveries.is_empty()).then_some(notifications)),
    ])
}

fn sharing(people: Markup) -> Markup {
    html! {
        dialog #sharing aria-labelledby="sharing-title" {
            form.row.between method="dialog" { h2 #sharing-title.grow { (t!("share-run")) } button.small { (t!("close")) } }
            div.row {
                label.grow { (t!("share-link")) input #share-link type="text" readonly autofocus; }
                button #copy-link type="button" { (t!("copy")) }
            }
            p #copied.muted role="status" {}
            (people)
        }
    }
}

fn tending(run: &Run, caller: &Caller) -> Markup {
    let link = &run.links["self"];
    let question = t!("delete-run-question");
    html! {
        form.stack autocomplete="off" data-api={ "PATCH " (link) } {
            div.row {
                label.grow { (t!("run-name")) input type="text" name="name" required maxlength="200" value=(run.name); }
                label.grow { (t!("labels")) input type="text" name="labels" data-as="list" value=(run.labels.join(", ")) placeholder=(t!("labels-advice")); }
                button { (t!("save")) }
                @if caller.is_operator() || caller.is(run.launcher_id.as_deref()) { (widgets::action(&t!("delete"), format!("DELETE {link}"), Some(&question), Some("/runs"))) }
            }
            div data-problems role="alert" {}
        }
    }
}

fn parameters(run: &Run) -> Markup {
    let rows = html! { @for (name, value) in &run.params { tr { th scope="row" { (name) } td.wrap { code { (document::plain(value)) } } } } };
    widgets::table(&t!("parameters"), [column(t!("parameter")), column(t!("value"))], rows)
}

/// The names of the samples whose ids stand in the rows that are shown.
async fn names_of_ids(context: &Context, project: &str, sheet: &str) -> Result<HashMap<String, String>> {
    let cells = sheet.lines().take(ROWS_SHOWN + 1).flat_map(|line| line.split([',', '\t']));
    let ids: Vec<_> = cells.filter(|cell| cell.parse::<uuid::Uuid>().is_ok()).collect();
    listing::names_of(context, project, &ids).await
}

fn samplesheet(run: &Run, name: &str, start: &str, size: usize, names: &HashMap<String, String>) -> Markup {
    let is_delimited = !matches!(location::extension(name).as_str(), "json" | "yaml" | "yml");
    let whole_lines = start.split_inclusive('\n').take_while(|line| line.ends_with('\n'));
    let head: String = whole_lines.take(ROWS_SHOWN + 1).collect();
    let cell = |text: &String| match names.get(text) {
        Some(name) => html! { td title=(text) { (name) } },
        None => html! { td { (text) } },
    };
    html! {
        p {
            a href=(run.links["sheet"]) download { (t!("download-file", name = name)) }
            @if head.len() < size { " " span.muted { (t!("only-start")) } }
        }
        @match sheet::clean_table(name, &head, false).filter(|rows| is_delimited && rows[0].len() > 1) {
            Some(rows) => (widgets::table(&t!("samplesheet"), rows[0].iter().map(column), html! { @for row in &rows[1..] { tr { @for text in row { (cell(text)) } } } })),
            None => pre tabindex="0" { (head) },
        }
    }
}
