//! One sample: its metadata, with the run that wrote it, its files and its runs.

use std::collections::HashMap;

use axum::extract::{Path, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde_json::{Value, json};

use super::frame;
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::{common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::{document, error::Result, links, location, message::Message, samples::lineage::Dispute};
use crate::service::samples::numbers;
use crate::service::samples::record::{self, Sample, SampleRun};
use crate::service::{context::Context, samples::projects};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((project, sample)): Path<(String, String)>,
) -> Result<Response> {
    let sample = record::get(&context, &caller, &project, &sample).await?;
    let project = projects::find(&context, &caller, &project).await?;
    let link = &sample.links["self"];
    let back = links::project(&project.id);
    let can_change = caller.works_in(Some(&project.id)) && sample.shared_from.is_none();
    let is_whole = caller.sees(Some(&project.id));
    let listed = |names: &[String]| (!names.is_empty()).then(|| html! { (names.join(", ")) });
    let facts = [
        (t!("changed-puid"), listed(sample.puid.as_slice())),
        (t!("former-names"), listed(&sample.former_names)),
        (t!("shared-with"), listed(&sample.shared_with)),
    ];
    let question = t!("delete-sample-question");
    let actions = html! {
        a.button href={ (widgets::page_of(&back)) "/history?sample=" (sample.id) } { (t!("history")) }
        @if can_change {
            (widgets::renaming(link, &sample.name))
            (widgets::action(&t!("delete"), format!("DELETE {link}"), Some(&question), Some(widgets::page_of(&back))))
        }
    };
    let numeric = if can_change { numbers::numeric_fields(&context, &project.id).await? } else { Vec::new() };
    let numbers = if can_change { numbers::fields_of_numbers(&context, &project, &numeric).await? } else { Vec::new() };
    let none = html! { p.muted { (t!("none-yet")) } };
    let runs = sample.runs.as_deref().unwrap_or_default();
    let content = html! {
        (widgets::crumb(widgets::page_of(&back), &project.name))
        (widgets::heading(&sample.name, actions))
        div.stack.loose {
            @if sample.shared_from.is_some() { p.notice { (t!("shared-advice")) } }
            @if facts.iter().any(|(_, value)| value.is_some()) { section.card { (widgets::facts(facts)) } }
            (disputes(&sample, can_change))
            section.card.stack {
                h2 { (t!("metadata")) }
                div #metadata { @if sample.metadata.is_empty() { (none) } @else { (metadata(&sample, is_whole)) } }
                @if can_change { (field_form(&sample, &numbers)) }
            }
            @if is_whole {
            section #files.card.stack data-project=(project.id) data-sample=(sample.id) {
                    h2 { (t!("files")) }
                    @if sample.files.is_empty() { (none) } @else { (files(&sample, can_change)) }
                    @if can_change { (widgets::drop_zone(&t!("drop-on-sample"))) }
                }
            section.card.stack { h2 { (t!("runs")) } @if runs.is_empty() { (none) } @else { (run_table(runs)) } }
            }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &sample.name, content))
}

/// Where a run disagrees with a person.
pub fn disputes(sample: &Sample, can_change: bool) -> Markup {
    let link = &sample.links["self"];
    let shown = |value: Option<&Value>| value.filter(|value| !value.is_null()).map(document::plain).unwrap_or_default();
    let acceptance = |field: &str, value: &Value| json!({"accept": [field], "expect": {field: shown(sample.metadata.get(field))}, "expect_after": {field: shown(Some(value))}});
    html! {
        @for Dispute { field, value, .. } in &sample.disputed {
            div.notice.warn.row.between data-dispute=(field) {
                p {
                    a href=(frame::value_page(link, field)) { (field) } " · "
                    @if value.is_null() { (t!("run-would-clear")) } @else { (t!("run-disagrees", value = document::plain(value))) }
                }
                @if can_change {
                    button.small type="button" data-api={ "PATCH " (link) } data-json=(acceptance(field, value)) { (t!("accept-runs")) }
                }
            }
        }
    }
}

fn stale_mark(why: Option<&&Message>) -> Markup {
    html! { @if let Some(why) = why { div.fine { span.badge.warn { (t!("is-stale")) } " " span.muted { (widgets::sentence(why)) } } } }
}

fn author(sample: &Sample, run: Option<&String>) -> Markup {
    let Some(id) = run else { return html! { span.muted { (t!("by-a-person")) } } };
    match sample.runs.iter().flatten().find(|run| run.id == *id) {
        Some(run) => html! { a href=(widgets::page_of(&links::run(id))) { (run.name) } },
        None => html! { span.muted title=(id) { (t!("earlier-run")) } },
    }
}

fn field_form(sample: &Sample, numbers: &[String]) -> Markup {
    let values = sample.metadata.iter().map(|(key, value)| (key.to_lowercase(), document::plain(value)));
    html! {
        form #set-field.stack autocomplete="off" data-link=(sample.links["self"]) data-values=(json!(Vec::from_iter(values))) data-numbers=(json!(numbers)) {
            div.row {
                label.grow { (t!("field")) input #field-key type="text" required; }
                label.grow { (t!("value")) input #field-value type="text" placeholder=(t!("empty-removes")); }
                button { (t!("set")) }
            }
            div data-problems role="alert" {}
        }
        (widgets::script("samples/sample"))
    }
}

fn metadata(sample: &Sample, is_whole: bool) -> Markup {
    let stale: HashMap<_, _> = sample.stale.iter().map(|stale| (&stale.field, &stale.message)).collect();
    let rows = html! {
        @for (key, value) in &sample.metadata {
            @let origin = &sample.provenance[key];
            tr {
                th scope="row" { (key) }
                td.wrap { @if is_whole { a.value href=(frame::value_page(&sample.links["self"], key)) title=(t!("history-and-trace")) { (document::plain(value)) } } @else { (document::plain(value)) } (stale_mark(stale.get(key))) }
                td.wrap.muted { @if !origin.previous.is_null() { (document::plain(&origin.previous)) } }
                td { @if is_whole { (author(sample, origin.run.as_ref())) } @else { "–" } }
                td { (widgets::time(origin.at)) }
            }
        }
    };
    let columns = [t!("field"), t!("value"), t!("before"), t!("written-by"), t!("date")];
    widgets::table(&t!("metadata"), columns.map(column), rows)
}

fn files(sample: &Sample, can_change: bool) -> Markup {
    let stale: HashMap<_, _> =
        sample.stale.iter().filter_map(|stale| Some((stale.file.as_ref()?, &stale.message))).collect();
    let rows = html! {
        @for file in &sample.files {
            @let name = location::file_name(&file.location);
            tr {
                th.wrap.own-line scope="row" {
                    a.value href=(frame::value_page(&sample.links["self"], &file.location)) title=(t!("history-and-trace")) { (name) }
                    @if file.superseded { " " span.badge.plain { (t!("is-superseded")) } }
                    div.muted.fine { (file.location) }
                    (stale_mark(stale.get(&file.location)))
                    @if let Some(why) = &file.unusable { div.fault.warn { (widgets::sentence(why)) } }
                }
                td.number { (widgets::size(file.size)) }
                td { (author(sample, file.run.as_ref())) }
                td { (widgets::time(file.added_at)) }
                td { @if can_change { div.actions {
                    @if file.run.is_none() {
                        label.button.small.file { (t!("replace-file")) input.hidden type="file" data-replaces=(file.location) aria-label=(t!("replace-one", name = name)); }
                    }
                    button.small.danger type="button" data-api={ "PATCH " (sample.links["self"]) } data-json=(json!({"remove_files": [file.location]}))
                        data-confirm=(t!("take-off-question", name = name))
                        aria-label=(t!("remove-one", name = name)) { (t!("remove")) }
                } } }
            }
        }
    };
    let columns = [
        column(t!("file")),
        number_column(t!("size")),
        column(t!("added-by")),
        column(t!("date")),
        widgets::unseen_column(t!("actions")),
    ];
    widgets::table(&t!("files"), columns, rows)
}

fn run_table(runs: &[SampleRun]) -> Markup {
    let rows = html! {
        @for run in runs {
            tr {
                th scope="row" { a href=(widgets::page_of(&links::run(&run.id))) { (run.name) } }
                td { (widgets::badge(&run.state)) }
                td { (run.pipeline) " " span.muted { (run.version) } }
                td { (widgets::time(run.created_at)) }
            }
        }
    };
    widgets::table(&t!("runs"), [t!("run"), t!("state"), t!("pipeline"), t!("launched")].map(column), rows)
}
