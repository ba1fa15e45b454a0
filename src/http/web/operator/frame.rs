//! What the operator's pages share.

use axum::response::Response;
use maud::{Markup, html};
use serde_json::Value;

use crate::http::web::parts::layout;
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::model::text;
use crate::service::registry::finding::{Finding, Level};
use crate::service::{access::Caller, registry::inspect::Change};

/// `address` is that of the page's own tab.
pub fn page(caller: &Caller, address: &str, actions: Markup, content: Markup) -> Response {
    let tabs = [
        ("/operator", t!("overview")),
        ("/operator/waiting", t!("what-waits")),
        ("/operator/updates", t!("updates")),
        ("/operator/users", t!("users-and-tokens")),
    ];
    let title = t!("operator");
    let whole = html! {
        (widgets::heading(&title, actions))
        nav.tabs aria-label=(title) { @for (own, label) in tabs { a href=(own) aria-current=[(own == address).then_some("page")] { (label) } } }
        div.stack.loose { (content) }
    };
    layout::page(Some(caller), "/operator", &title, whole)
}

pub fn version_address(pipeline: &str, version: &str) -> String {
    format!("/operator/{}/versions/{}", text::url_segment(pipeline), text::url_segment(version))
}

pub fn findings<'f>(findings: impl Iterator<Item = &'f Finding>) -> Markup {
    let rows = html! {
        @for each in findings {
            tr {
                td { (widgets::badge(if each.level == Level::Error { "fault" } else { "warning" })) }
                td.number title=(each.path) data-heading=(t!("line")) { (each.line) }
                td { (each.pipeline) " " span.muted { (each.versions.join(", ")) } }
                td.wrap.own-line { (widgets::with_code(&each.message)) }
            }
        }
    };
    let title = t!("findings");
    let columns = [column(t!("level")), number_column(t!("line")), column(t!("pipeline")), column(t!("detail"))];
    html! { section.card.stack { h2 { (title) } @if rows.0.is_empty() { p.muted { (t!("there-are-none")) } } @else { (widgets::table(&title, columns, rows)) } } }
}

/// A parameter that comes or goes has all its keywords, which get a line each.
fn schema_value(value: &Value) -> Markup {
    let json = |value: &Value| html! { code { (text::shorten(&value.to_string(), 400)) } };
    html! {
        @match value {
            Value::Null => span.muted { "–" },
            Value::Object(members) if !members.is_empty() => @for (name, member) in members {
                div { span.muted { (name) } " " (json(member)) }
            },
            _ => (json(value)),
        }
    }
}

pub fn changes(changes: &[Change], before: &str, after: &str) -> Markup {
    if changes.is_empty() {
        return html! { p.muted { (t!("nothing-differs")) } };
    }
    let rows = html! {
        @for change in changes {
            tr {
                td { span.muted { (words::name_of("kind", &change.kind)) } " " (change.name) }
                td { (change.keyword.as_deref().unwrap_or_default()) }
                td.wrap.own-line data-heading=(before) { (schema_value(&change.before)) }
                td.wrap.own-line data-heading=(after) { (schema_value(&change.after)) }
            }
        }
    };
    widgets::table(
        &format!("{before} → {after}"),
        [t!("what").as_str(), &t!("keyword"), before, after].map(column),
        rows,
    )
}
