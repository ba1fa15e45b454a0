//! `/projects/{id}`: its samples, and the ways to bring more in.

use axum::Extension;
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{Markup, html};
use serde_json::json;

use super::table::{self, Table};
use super::{custody, fields, frame, uploads};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{api, api::Paging, common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::rights::Right;
use crate::model::samples::sight::Sight;
use crate::model::{error::Result, samples::condition};
use crate::service::samples::numbers;
use crate::service::{context::Context, samples::projects};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;
    let sight = caller.sight(&row)?;
    let project = projects::view(&context, &caller, row.clone()).await?;
    if !caller.may(Right::LineList, Some(&project.id)) {
        return uploads::page(&context, &caller, &project, &query, paging.window()?).await;
    }
    // The filter's form sends conditions in parts, and an address that people pass on should be readable.
    let spell = |(name, value): &(String, String)| {
        (name.clone(), if name == "where" { condition::spelled_out(value).into_owned() } else { value.clone() })
    };
    let spelled = api::with_view(&caller, &row, query.iter().map(spell).collect())?;
    if spelled != query {
        return Ok(
            Redirect::to(&format!("?{}", widgets::query_without(&spelled, &[]).trim_end_matches('&'))).into_response()
        );
    }
    let query = table::with_conditions_apart(query);
    let table = Table::of(&context, &project, &sight, &query, paging.window()?).await?;
    let link = &project.links["self"];
    let export = format!("{link}/export?{}", widgets::query_without(&query, &["cursor"]));
    let views = row.definitions()?.within(&sight).views;
    let others = projects::list_rows(&context, &caller.asking(Right::Work)).await?;
    let can_change = caller.works_in(Some(&project.id));
    let numbers =
        if can_change { numbers::fields_of_numbers(&context, &row, &table.numeric_fields).await? } else { Vec::new() };
    let actions = html! {
        a #export.button href=(export) data-export download { (t!("export-csv")) }
        a #export-xlsx.button href={ (export) "format=xlsx" } data-export="xlsx" download { (t!("export-xlsx")) }
        @if sight == Sight::All { button #download type="button" { (t!("download-files")) } }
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
        div #project.stack.loose data-id=(project.id) data-link=(link) data-numbers=(json!(numbers)) {
            @if can_change { (intake()) }
            (fields::views(&project, &views, &query, can_change))
            (table.draw(&project, &query, can_change))
            @if can_change { (custody::section(&project, &others)) }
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
