//! Changes as a table, each with its Undo.

use std::collections::HashSet;

use maud::{Markup, html};

use crate::http::web::parts::widgets::{self, column};
use crate::http::web::parts::words::{self, t};
use crate::model::history::{Kind, Source};
use crate::model::{links, text};
use crate::service::history::listing::Change;

const CHARS_SHOWN: usize = 300;

/// A button that shows what an undo of `id` would do, and then asks.
fn undo_button(id: &str, label: &str, description: &str) -> Markup {
    html! { button.small type="button" data-undo=(id) aria-label=(t!("placed", place = label, message = description)) { (label) } }
}

pub fn draw(changes: &[Change], can_change: bool) -> Markup {
    let columns = [t!("date"), t!("change-of"), t!("before"), t!("change-after"), t!("change-by")].map(column);
    let columns = columns.into_iter().chain([widgets::unseen_column(t!("actions"))]);
    let write_of = |change: &Change| change.id.split('.').next().map(str::to_owned);
    let lasting: HashSet<_> = changes.iter().filter(|change| change.kind.is_beyond_undo()).map(write_of).collect();
    let can_undo = |change: &Change| can_change && !lasting.contains(&write_of(change));
    html! {
        (widgets::table(&t!("changes-tab"), columns, html! { @for change in changes { (row(change, can_undo(change))) } }))
        (widgets::script("history/undo"))
    }
}

fn row(change: &Change, can_undo: bool) -> Markup {
    let [old, new] = change.in_short().map(|value| text::shorten(&value, CHARS_SHOWN).into_owned());
    let what =
        if change.kind == Kind::Field { change.field.clone() } else { words::name_of("changed", change.kind.as_str()) };
    let project = links::project(change.project.as_deref().unwrap_or_default());
    let list =
        |name: &str, id: &str| format!("{}/history?{name}={}", widgets::page_of(&project), text::url_segment(id));
    let how = words::name_of("through", change.source.as_str());
    html! {
        tr data-change=(change.id) {
            td { (widgets::time(change.at)) }
            th.wrap.own-line scope="row" {
                @match &change.sample { Some(id) => a href=(list("sample", id)) { (change.name) }, None => (change.name) }
                " · " (what)
            }
            td.wrap.muted data-heading=(t!("before")) { (old) }
            td.wrap data-heading=(t!("change-after")) {
                (new)
                @if !change.applied { " " span.badge.warn { (t!("not-applied")) } }
                @if let Some(reason) = &change.reason {
                    div.muted.fine { @if change.applied { (reason) } @else { (widgets::sentence(reason)) } }
                }
            }
            td.wrap {
                (change.actor.name) " "
                @if change.sample.is_some() && change.source != Source::Upgrade { a.fine href=(list("batch", &change.batch)) { (how) } } @else { span.muted.fine { (how) } }
            }
            td { @if can_undo && change.applied && change.sample.is_some() {
                (undo_button(&change.id, &t!("undo"), &format!("{} · {what}", change.name)))
            } }
        }
    }
}
