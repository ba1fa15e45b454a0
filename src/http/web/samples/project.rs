//! `/projects/{id}`: its samples, and the ways to bring more in.

use axum::Extension;
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{Markup, html};

use super::frame;
use super::table::{self, Table};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{api::Paging, common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::{error::Result, samples::condition};
use crate::service::{access::Role, context::Context, samples::projects};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let project = projects::view(&context, projects::find(&context, &caller, &id).await?).await?;
    // The filter's form sends conditions in parts, and an address that people pass on should be readable.
    let spell = |(name, value): &(String, String)| {
        (name.clone(), if name == "where" { condition::spelled_out(value).into_owned() } else { value.clone() })
    };
    let spelled: Pairs = query.iter().map(spell).collect();
    if spelled != query {
        return Ok(
            Redirect::to(&format!("?{}", widgets::query_without(&spelled, &[]).trim_end_matches('&'))).into_response()
        );
    }
    let query = table::with_conditions_apart(query);
    let table = Table::of(&context, &project, &query, paging.window()?).await?;
    let link = &project.links["self"];
    let export = format!("{link}/export?{}", widgets::query_without(&query, &["cursor", "column"]));
    let can_change = caller.role >= Role::Member;
    let actions = html! {
        a #export.button href=(export) data-export download { (t!("export-csv")) }
        a #export-xlsx.button href={ (export) "format=xlsx" } data-export="xlsx" download { (t!("export-xlsx")) }
        button #download type="button" { (t!("download-files")) }
        @if can_change {
            a #alert.button href={ (widgets::page_of(link)) "/clusters?" (widgets::query_without(&query, &["cursor", "column", "sort", "q", "name", "sample"])) } { (t!("make-alert")) }
            a.button href={ "/automations/new?project=" (project.id) } { (t!("mode-automation")) }
            a.button data-with-selection href={ "/?mode=backfill&project=" (project.id) } { (t!("mode-backfill")) }
            a.button.primary data-with-selection href={ "/?project=" (project.id) } { (t!("launch-a-pipeline")) }
        }
    };
    let content = html! {
        (widgets::heading(&project.name, actions))
        (frame::tabs(&project, frame::Tab::Samples))
        div #project.stack.loose data-id=(project.id) data-link=(link) {
            @if can_change { (intake()) }
            (table.draw(&project, &query, can_change))
        }
        (widgets::script("samples/project/page"))
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

fn intake() -> Markup {
    html! {
        section.card.stack.tight aria-label=(t!("import")) {
            (widgets::drop_zone(&t!("drop-on-project")))
            div.actions {
                label.button.small.file { (t!("import-metadata")) input #metadata.hidden type="file" accept=".csv,.tsv,.txt,.xlsx,.json,.yaml,.yml"; }
                button #import-folder.small type="button" { (t!("import-folder")) }
            }
            div #imported role="status" {}
        }
    }
}
