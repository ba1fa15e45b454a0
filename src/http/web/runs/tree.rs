//! A run's files as a tree. Each folder is fetched when it is opened, so their number does not matter.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde::Deserialize;

use super::preview::Kind;
use super::report;
use crate::http::web::parts::{layout, widgets};
use crate::http::{common::extract::Who, web::parts::words::t};
use crate::model::{error::Result, links, text};
use crate::outside::database::Window;
use crate::outside::database::runs::result_tree::Entry;
use crate::service::context::Context;
use crate::service::runs::finding::outputs;
use crate::service::runs::finding::view::Run;
use crate::service::runs::{self, Progress};

const AT_ONCE: u64 = 200;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Branch {
    /// Empty, or with `/` at its end.
    folder: String,
    /// Part of a path. All files that have it are listed, from whichever folder.
    q: String,
    cursor: Option<String>,
}

pub async fn top(context: &Context, run: &Run) -> Result<Markup> {
    items(context, &run.id, run.output_count, Branch::default()).await
}

pub async fn branch(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(branch): Query<Branch>,
) -> Result<Response> {
    let run = runs::find_with_files(&context, &caller, &id).await?;
    Ok(layout::part(items(&context, &run.id, Progress::of(&run)?.output_count, branch).await?))
}

async fn items(context: &Context, run: &str, count: i64, Branch { folder, q, cursor }: Branch) -> Result<Markup> {
    let (entries, next) =
        outputs::browse(context, (run, count), &folder, &q, &Window { cursor, limit: AT_ONCE }).await?;
    let address =
        |folder: &str| format!("/runs/{run}/results?folder={}&q={}", text::url_segment(folder), text::url_segment(&q));
    Ok(html! {
        @for entry in &entries {
            @let path = format!("{folder}{}", entry.name);
            @if entry.name.ends_with('/') {
                li { details data-branch=(address(&path)) {
                    summary { (entry.name) " " span.muted { (t!("file-count", count = entry.files)) " · " (widgets::size(entry.bytes)) } }
                    ul.tree {}
                } }
            } @else {
                li.leaf { (file(run, &path, entry)) }
            }
        }
        @if entries.is_empty() { li.muted { (t!("no-file-matches")) } }
        @if let Some(cursor) = next { li { button.small type="button" data-more={ (address(&folder)) "&cursor=" (cursor) } { (t!("show-more")) } } }
    })
}

fn file(run: &str, path: &str, entry: &Entry) -> Markup {
    if let Some(url) = &entry.url {
        return html! { span { (entry.name) } span.muted { (t!("stays-at", url = url)) } };
    }
    let download = links::output(run, path);
    html! {
        @match Kind::of(path) {
            Some(Kind::Page) => a href=(report::address(run, path)) target="_blank" rel="noopener" { (entry.name) },
            Some(_) => a data-preview href={ "/runs/" (run) "/preview?path=" (text::url_segment(path)) } { (entry.name) },
            None => span { (entry.name) },
        }
        span.muted { (widgets::size(entry.bytes)) }
        a.quiet href=(download) download aria-label=(t!("download-file", name = &entry.name)) { (t!("download")) }
    }
}
