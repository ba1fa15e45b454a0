//! One field or file of a sample: whether it holds, what it was made from, and how it has changed.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde::Deserialize;

use super::table;
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::{layout, words, words::t};
use crate::http::web::samples::sample::disputes;
use crate::http::{api::Paging, common::extract::Who};
use crate::model::error::{Error, Result};
use crate::model::samples::sight::Sight;
use crate::model::{document, links, location, samples::field, samples::lineage::FILE, text};
use crate::service::context::Context;
use crate::service::history::listing::{self, Criteria};
use crate::service::history::trace::{self, Step};
use crate::service::runs::making::Making;
use crate::service::samples::projects;
use crate::service::samples::record::{self, Sample};

#[derive(Deserialize)]
pub struct Which {
    field: String,
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((project, sample)): Path<(String, String)>,
    Query(Which { field: key }): Query<Which>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &project, &sample).await?;
    let steps = match trace::steps_of(&context, &record, &key).await {
        // A field that has been cleared still has its history.
        Err(Error::NotFound(_)) => Vec::new(),
        steps => steps?,
    };
    let file = record.file(&key).filter(|_| record.field(&key).is_none());
    let is_file = file.is_some();
    let field = Some(if is_file { FILE } else { &key }.to_owned());
    let criteria = Criteria { sample: Some(record.sample.id.clone()), field, ..Criteria::default() };
    let mut wanted = listing::Query::of(&context, &caller, Some(&project), &criteria).await?;
    if let Some(file) = file {
        wanted = wanted.of_file(file);
    }
    let mut sample = Sample::seen(record, &projects::find(&context, &caller, &project).await?.id, &Sight::All);
    sample.disputed.retain(|dispute| field::is_same_name(&dispute.field, &key));
    let (changes, next) = wanted.page(&context, &paging.window()?).await?;
    let can_change = caller.works_in(Some(&sample.project)) && sample.shared_from.is_none();
    let title = if is_file { location::file_name(&key) } else { &key };
    let content = html! {
        (widgets::crumb(widgets::page_of(&sample.links["self"]), &sample.name))
        (widgets::heading(title, html! {}))
        div.stack.loose {
            (disputes(&sample, can_change))
            section.card.stack {
                h2 { (t!("trace")) }
                @if steps.is_empty() { p.muted { (t!("has-no-value")) } } @else { (tree(&steps)) }
            }
            section.card.stack {
                h2 { (t!("history")) }
                @if changes.is_empty() { p.muted { (t!("there-are-none")) } } @else { (table::draw(&changes, can_change)) }
                (widgets::pager(&query, next.as_deref()))
            }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", title, content))
}

/// `steps` begin with one that is no deeper than any other.
fn tree(steps: &[Step]) -> Markup {
    let depth = steps.first().map_or(0, |step| step.depth);
    html! {
        ul.trace {
            @for branch in steps.chunk_by(|_, next| next.depth > depth) {
                li { (step(&branch[0])) @if branch.len() > 1 { (tree(&branch[1..])) } }
            }
        }
    }
}

fn step(step: &Step) -> Markup {
    let value = document::plain(&step.value);
    html! {
        p {
            @if step.field == FILE { strong { (location::file_name(&value)) } " " span.muted.fine { (value) } }
            @else { (step.field) " = " strong { (value) } }
        }
        @if let Some(why) = &step.stale { p { span.badge.warn { (t!("is-stale")) } " " (widgets::sentence(why)) } }
        @if let Some(run) = &step.run { (making(run)) } @else if let (Some(by), Some(at), Some(source)) = (&step.by, step.at, step.source) {
            p.muted.fine {
                (by.name) " · " (words::name_of("through", source.as_str())) " · " (widgets::time(at))
                @if let Some(reason) = &step.reason { " · " (reason) }
            }
        }
    }
}

fn making(run: &Making) -> Markup {
    html! {
        p.muted.fine {
            @if run.deleted { (run.name) " (" (t!("run-since-deleted")) ")" } @else { a href=(widgets::page_of(&links::run(&run.id))) { (run.name) } }
            " · " (run.pipeline) " " (run.version) " · " code { (text::short_commit(&run.commit)) }
            " · " (run.launched_by.name) " · " (widgets::time(run.launched_at))
        }
        @if let Some(params) = run.params.as_ref().filter(|params| !params.is_empty()) {
            details.help {
                summary { (t!("parameters")) }
                dl.facts { @for (name, value) in params { div { dt { (name) } dd { (document::plain(value)) } } } }
            }
        }
        @for (title, items) in widgets::provenance(&run.software, &run.reference_data) { details.help { summary { (title) } (items) } }
    }
}
