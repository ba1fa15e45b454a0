//! The top of the first page.

use maud::{Markup, html};

use super::parts::{widgets, words::t};
use crate::model::error::Result;
use crate::model::links;
use crate::outside::database::tables::project;
use crate::service::digest::{self, Digest, FewRuns};
use crate::service::{access::Caller, context::Context};

fn item(link: &str, query: &str, name: &str, what: Markup) -> Markup {
    html! { li { a href={ (widgets::page_of(link)) (query) } { (name) } " " span.muted { (what) } } }
}

fn run_items(runs: &FewRuns, query_for_all: &str) -> Markup {
    html! {
        @for run in &runs.newest { (item(&links::run(&run.id), "", &run.name, widgets::badge(&run.state))) }
        @if runs.has_more { li { a href={ "/runs?" (query_for_all) } { (t!("show-more")) } } }
    }
}

fn project_item(project: &project::Model, query: &str, what: String) -> Markup {
    item(&links::project(&project.id), query, &project.name, html! { (what) })
}

/// Empty, if there is nothing to tell.
pub async fn section(context: &Context, caller: &Caller) -> Result<Markup> {
    let Digest { reviews, held, failed, disputed, alerts, running, arrivals } = digest::of(context, caller).await?;
    let needs = html! {
        @for run in &reviews { (item(&run.links["self"], "", &run.name, html! { (t!("digest-review")) })) }
        @for run in &held { (item(&run.links["self"], "", &run.facts.name, html! { (t!("digest-held")) })) }
        @for (alert, group) in &alerts { (item(&links::alert(&alert.id), "", &alert.name, html! { (t!("digest-alert", group = group)) })) }
        (run_items(&failed, "state=error&since=7d"))
        @for (project, count) in &disputed { (project_item(project, "?where=%40disputed%20present", t!("digest-disputed", count = *count))) }
    };
    let running = run_items(&running, "state=active");
    let arrivals = html! { @for (project, count) in &arrivals { (project_item(project, "?sort=-%40created", t!("digest-new", count = *count))) } };
    let cards = [
        ("needs-me", t!("needs-me"), needs),
        ("running", t!("running-now"), running),
        ("arrivals", t!("this-week"), arrivals),
    ];
    Ok(html! {
        div #digest data-live="10" { @if cards.iter().any(|(.., items)| !items.0.is_empty()) {
            div.cards.digest {
                @for (id, title, items) in cards {
                    section.card.stack.tight id=(id) { h2 { (title) } @if items.0.is_empty() { p.muted { (t!("digest-nothing")) } } @else { ul { (items) } } }
                }
            }
        } }
    })
}
