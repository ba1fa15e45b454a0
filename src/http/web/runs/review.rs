//! The part of a run's page that shows its review.

use maud::{Markup, Render, html};
use serde_json::json;

use crate::http::web::parts::widgets::{self, column};
use crate::http::web::parts::words::t;
use crate::model::{document, location};
use crate::outside::clock::{self, Millis};
use crate::outside::database::runs::reviews::ReviewState;
use crate::service::runs::finding::view::Run;
use crate::service::runs::review::HeldChange;

/// `seen_at` is the time of the project's last change before `changes` were worked out.
pub fn section(run: &Run, changes: &[HeldChange], seen_at: Option<Millis>, pager: Markup, can_change: bool) -> Markup {
    let Some(review) = &run.review else { return html! {} };
    let link = &run.links["self"];
    html! {
        section #review.card.stack {
            h2 { (t!("review")) " " (widgets::badge(review.state.as_str())) }
            @if let Some(decision) = &review.decision {
                (widgets::facts([
                    (t!("decided-by"), Some(widgets::decision(decision))),
                    (t!("review-left-out"), (!decision.except.is_empty()).then(|| decision.except.join(", ").render())),
                ]))
            }
            @if review.state == ReviewState::Pending {
                (table(changes))
                (pager)
                @if review.may_approve { (approval(link, seen_at)) } @else { p.muted { (t!("someone-else-approves")) } }
                @if can_change { (widgets::with_reason(&t!("reject-run"), format!("POST {link}/reject"), Some(&t!("reject-question")))) }
            }
        }
    }
}

fn table(changes: &[HeldChange]) -> Markup {
    let is_file = |change: &HeldChange| change.field == "@file";
    let cell = |change: &HeldChange, value: &serde_json::Value| {
        let text = if value.is_null() { "–".to_owned() } else { document::plain(value) };
        html! { td.wrap { @if is_file(change) { span title=(text) { (location::file_name(&text)) } } @else { (text) } } }
    };
    let rows = html! {
        @for change in changes {
            tr {
                th scope="row" { (change.name) }
                td { @if is_file(change) { (t!("changed-file")) } @else { (change.field) } @if !change.applied { " " (widgets::badge("skipped")) } }
                (cell(change, &change.old))
                (cell(change, &change.new))
            }
        }
    };
    widgets::table(
        &t!("review"),
        [t!("sample"), t!("review-field"), t!("review-old"), t!("review-new")].map(column),
        rows,
    )
}

fn approval(link: &str, seen_at: Option<Millis>) -> Markup {
    html! {
        form #approval.stack autocomplete="off" data-api={ "POST " (link) "/approve" } data-json=(json!({"seen_at": seen_at.map(clock::datetime)})) {
            div.row {
                label.grow { (t!("review-left-out")) input type="text" name="except" data-as="list" placeholder=(t!("optional")); }
                label.grow { (t!("reason-for", action = t!("approve-run"))) input type="text" name="reason" placeholder=(t!("optional")); }
                button.primary { (t!("approve-run")) }
            }
            div data-problems role="alert" {}
        }
    }
}
