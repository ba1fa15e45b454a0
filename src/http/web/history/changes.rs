//! `/projects/{id}/history`: all that has changed in a project.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};

use super::table;
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::{layout, words::t};
use crate::http::web::samples::frame::{self, Tab};
use crate::http::{api::Paging, common::extract::Who};
use crate::model::error::{Error, Result};
use crate::model::{history::Source, links};
use crate::service::history::listing::{self, Criteria};
use crate::service::{context::Context, samples::projects};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(criteria): Query<Criteria>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;
    let project = projects::view(&context, &caller, row).await?;
    let (mut changes, mut next, mut fault) = (Vec::new(), None, None);
    match listing::Query::of(&context, &caller, Some(&project.id), &criteria).await {
        Ok(wanted) => (changes, next) = wanted.page(&context, &paging.window()?).await?,
        Err(Error::NotFound(why) | Error::Malformed(why)) => fault = Some(why),
        Err(error) => return Err(error),
    }
    let can_change = caller.works_in(Some(&project.id));
    let export =
        format!("{}/export?{}", project.links["history"], widgets::query_without(&query, &["cursor", "limit"]));
    let of_batch = changes.first().filter(|change| Some(&change.batch) == criteria.batch.as_ref());
    let content = html! {
        (widgets::heading(&project.name, html! { a.button href=(export) download { (t!("export-csv")) } }))
        (frame::tabs(&project, Tab::Changes))
        div.stack {
            (filter(&query))
            @if let Some(why) = &fault { p.notice.warn { (widgets::sentence(why)) } }
            @if let Some(change) = of_batch {
                div.row.between {
                    p {
                        (t!("one-batch")) " " a href="?" { (t!("all-changes")) }
                        @if change.source == Source::Run { " · " a href=(widgets::page_of(&links::run(&change.batch))) { (t!("run")) } }
                    }
                    @if can_change && change.sample.is_some() { button type="button" data-undo=(change.batch) { (t!("undo-batch")) } }
                }
            }
            @if changes.is_empty() { p.muted { (t!("there-are-none")) } } @else { div.card.flush { (table::draw(&changes, can_change)) } }
            (widgets::pager(&query, next.as_deref()))
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

fn filter(query: &Pairs) -> Markup {
    let value = |name: &str| widgets::value_of(query, name);
    html! {
        form.row autocomplete="off" {
            label.grow { (t!("sample")) input type="text" name="sample" value=(value("sample")); }
            label.grow { (t!("field")) input type="text" name="field" value=(value("field")); }
            label.grow { (t!("change-by")) input type="text" name="by" value=(value("by")); }
            label { (t!("since")) input type="date" name="since" value=(value("since")); }
            button { (t!("show")) }
        }
    }
}
