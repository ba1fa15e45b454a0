//! `/runs/{id}/tasks`.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use strum::VariantArray;

use crate::http::web::parts::widgets::{self, Pairs, column, number_column};
use crate::http::web::parts::{
    layout,
    words::{self, t},
};
use crate::http::{api::Paging, common::extract::Who};
use crate::model::error::Result;
use crate::model::runs::nextflow::task::{self, TaskState};
use crate::model::{links, text};
use crate::service::runs::driving::tasks::{self, Task, TaskLog, Wanted};
use crate::service::{context::Context, runs};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let run = runs::find_with_files(&context, &caller, &id).await?;
    let [state, search] = ["state", "search"].map(|name| widgets::value_of(&query, name));
    let wanted = Wanted { state: TaskState::named(state), search: Some(search.trim().to_owned()) };
    let page = tasks::list(&context, &run, &wanted, &paging.window()?).await?;
    let states =
        TaskState::VARIANTS.iter().map(|state| (state.as_str().to_owned(), words::name_of("state", state.as_str())));
    let columns = [
        column(t!("process")),
        column(t!("sample")),
        column(t!("state")),
        number_column(t!("runtime")),
        number_column(t!("peak-memory")),
        column(t!("task-log")),
    ];
    let title = t!("tasks");
    let content = html! {
        (widgets::crumb(widgets::page_of(&links::run(&run.id)), &run.name))
        (widgets::heading(&title, html! {}))
        form.row.filters autocomplete="off" {
            label.grow { (t!("name-holds")) input type="search" name="search" value=(search); }
            (widgets::select(&t!("state"), "state", state, [(String::new(), t!("any"))].into_iter().chain(states)))
            button { (t!("search")) }
        }
        div #tasks.stack data-live[run.ended_at.is_none()] {
            @if let Some(note) = &page.note { p.notice.warn { (widgets::sentence(note)) } }
            @if page.items.is_empty() { p.muted { (t!("there-are-none")) } } @else {
                div.card.flush { (widgets::table(&title, columns, html! { @for task in &page.items { (row(&run.id, task)) } })) }
            }
            (widgets::pager(&query, page.next_cursor.as_deref()))
        }
    };
    Ok(layout::page(Some(&caller), "/runs", &title, content))
}

fn row(run: &str, task: &Task) -> Markup {
    html! {
        tr {
            th.wrap scope="row" { (task.process) }
            td.wrap { @let tag = task::tag_of(&task.name).unwrap_or_default();
                @if let Some(sample) = &task.sample { span title=(tag) { (sample) } } @else { span.muted { (tag) } } }
            td { (widgets::badge(task.state.as_str())) @if let Some(code) = task.exit_code.filter(|code| *code != 0) { " " span.muted { (t!("exit-code", code = code)) } } }
            td.number { (task.seconds.map(|seconds| words::duration(seconds.ceil() as i64)).unwrap_or_default()) }
            td.number { (widgets::size(task.peak_memory.filter(|bytes| *bytes > 0))) }
            td { @if let Some(hash) = &task.hash { a href={ "/runs/" (run) "/task-log?hash=" (text::url_segment(hash)) } { code { (hash) } } } }
        }
    }
}

pub async fn log(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let run = runs::find_with_files(&context, &caller, &id).await?;
    let TaskLog { name, log } = tasks::log(&context, &run, widgets::value_of(&query, "hash")).await?;
    let content = html! {
        (widgets::crumb(&format!("/runs/{}/tasks", run.id), &t!("tasks")))
        (widgets::heading(&name, html! {}))
        div #log.card data-live[run.ended_at.is_none()] {
            @if log.is_empty() { p.muted { (t!("task-wrote-nothing")) } } @else { pre tabindex="0" { (text::printable(&log)) } }
        }
    };
    Ok(layout::page(Some(&caller), "/runs", &name, content))
}
