//! How a run is doing: why it has failed or waits, its tasks, and its history.

use maud::{Markup, html};

use crate::http::web::parts::words::{self, t};
use crate::http::{common::voice, web::parts::widgets};
use crate::model::{links, message::Message, text};
use crate::outside::database::tables::run;
use crate::service::runs::driving::tasks::TaskPage;
use crate::service::runs::finding::view::{Run, RunEvent};
use crate::service::{runs::State, runs::driving::tasks::ProcessCounts};

/// The launch form, with this run named as `role`.
pub fn form_address(run: &Run, role: &str) -> String {
    format!("{}?{role}={}", widgets::page_of(&links::version(&run.pipeline, &run.version)), run.id)
}

/// It leads the page of a run that has not completed.
pub fn cause(run: &Run, can_change: bool) -> Markup {
    let failure = run.failure.clone().unwrap_or_default();
    let first_line = run.message.as_ref().map(|message| voice::current().say(message));
    let first_line = first_line.as_deref().and_then(|message| message.lines().next());
    let can_resume =
        can_change && run.state.has_ended() && run.state != State::Completed && run.engine_version.is_some();
    html! {
        @if let Some(first_line) = first_line {
            div.notice.stack.tight.bad[run.state == State::Error] {
                @if let Some(task) = &failure.name {
                    h2 { (widgets::with_code(&t!("task-failed", task = task))) }
                } @else {
                    strong { (widgets::sentence(&Message::verbatim(first_line))) }
                }
                @if !failure.last_lines.is_empty() { pre tabindex="0" { (text::printable(&failure.last_lines)) } }
                @if let Some(sample) = &failure.sample { p { (t!("placed", place = t!("sample"), message = sample)) } }
                @if let Some(hint) = &failure.hint { p { (widgets::said(hint)) } }
                @if can_resume {
                    div.actions {
                        button #resume.primary type="button" { (t!("resume")) }
                        a #resume-changed.button href=(form_address(run, "resume")) { (t!("resume-changed")) }
                    }
                }
            }
        }
        @if let Some(why) = &run.waiting { p.notice.warn { strong { (t!("waiting-for")) } " " (widgets::said(why)) } }
    }
}

fn counts_in_words(counts: &ProcessCounts) -> String {
    let mut parts = vec![t!("done-of", done = counts.done(), total = counts.total())];
    if counts.cached > 0 {
        parts.push(t!("tasks-reused", count = counts.cached));
    }
    if counts.failed > 0 {
        parts.push(t!("tasks-failed", count = counts.failed));
    }
    if counts.aborted > 0 {
        parts.push(t!("tasks-stopped", count = counts.aborted));
    }
    parts.join(", ")
}

/// The runs that retry or resume this one.
pub fn repeats(runs: &[run::Model]) -> Markup {
    html! {
        @for run in runs {
            p.notice {
                @if run.session.is_some() { (t!("was-resumed")) } @else { (t!("was-retried")) }
                " " a href=(widgets::page_of(&links::run(&run.id))) { (run.name) } " " (widgets::badge(&run.state))
            }
        }
    }
}

/// `page` has the first of those that have failed.
pub fn tasks(run: &Run, page: &TaskPage) -> Markup {
    html! {
        section.card.stack {
            div.row.between { h2 { (t!("tasks")) } a href={ "/runs/" (run.id) "/tasks" } { (t!("all-tasks")) } }
            @if !page.items.is_empty() {
                p #failed-tasks.notice.bad {
                    a href={ "/runs/" (run.id) "/tasks?state=failed" } { (words::name_of("state", "failed")) } " "
                    (Vec::from_iter(page.items.iter().map(|task| task.name.as_str())).join(", ")) @if page.next_cursor.is_some() { " …" }
                }
            }
            @for counts in &page.processes {
                div.bad[counts.failed > 0] {
                    div.row.between { code { (counts.process) } span.muted { (counts_in_words(counts)) } }
                    progress max=(counts.total()) value=(counts.done()) aria-label=(counts.process) {}
                }
            }
        }
    }
}

pub fn timeline(run: &Run, events: &[RunEvent]) -> Markup {
    let elapsed = run.runtime.or_else(|| Some((chrono::Utc::now() - run.started_at?).num_seconds().max(0)));
    let mut times = vec![elapsed.map_or_else(|| t!("not-started"), words::duration)];
    if !run.state.has_ended() {
        times.extend(run.typical_runtime.map(|usual| t!("usually", time = words::duration(usual))));
    }
    times.extend(run.estimate.max_runtime.map(|most| t!("limit-of", time = words::duration(most))));
    html! {
        section.card.stack {
            div.row.between { h2 { (t!("timeline")) } span.muted { (times.join(" · ")) } }
            ol.timeline { @for event in events { li { span { (widgets::badge(&event.state)) } span.grow { (widgets::said(&event.reason)) } span.muted { (widgets::time(event.at)) } } } }
        }
    }
}
