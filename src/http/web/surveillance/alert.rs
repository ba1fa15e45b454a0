//! `/alerts/{id}`.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Render, html};

use crate::http::api::Paging;
use crate::http::common::extract::Who;
use crate::http::web::parts::layout;
use crate::http::web::parts::widgets::{self, Pairs, column};
use crate::http::web::parts::words::t;
use crate::model::error::Result;
use crate::service::access::Role;
use crate::service::context::Context;
use crate::service::surveillance::alerts;

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = alerts::find(&context, &caller, &id).await?;
    let (messages, next) = alerts::messages(&context, &caller, &row, &paging.window()?).await?;
    let alert = alerts::view(&context, row).await?;
    let listed = |items: &[String]| (!items.is_empty()).then(|| items.join(", ").render());
    let facts = widgets::facts([
        (t!("group-by"), Some(alert.group_by.render())),
        (t!("address-level"), alert.level.map(|level| level.render())),
        (t!("least-count"), Some(alert.min_count.render())),
        (t!("within-days"), alert.within_days.map(|days| html! { (days) " (" (alert.date_field) ")" })),
        (t!("only-where"), listed(&alert.conditions)),
        (t!("notifications"), listed(&alert.emails)),
    ]);
    let rows = html! {
        @for message in &messages {
            tr {
                th scope="row" { (widgets::time(message.at)) }
                td.wrap.own-line { (widgets::sentence(&message.finding.describe())) }
                td { @if let Some(page) = message.finding.page() { a href=(page) { (t!("samples")) } } }
            }
        }
    };
    let question = t!("remove-alert-question");
    let remove = widgets::action(
        &t!("delete"),
        format!("DELETE {}", alert.links["self"]),
        Some(&question),
        Some("/surveillance"),
    );
    let content = html! {
        (widgets::crumb("/surveillance", &t!("surveillance")))
        (widgets::heading(&alert.name, html! { @if caller.role >= Role::Member { (remove) } }))
        div.stack.loose {
            @if alert.projects_lost > 0 { p.notice.warn { (t!("alert-lost-projects")) } }
            section.card { (facts) }
            section #messages.card.stack {
                h2 { (t!("alert-messages")) }
                @if messages.is_empty() { p.muted { (t!("there-are-none")) } } @else {
                    (widgets::table(&t!("alert-messages"), [column(t!("date")), column(t!("alert-messages")), widgets::unseen_column(t!("samples"))], rows))
                }
                (widgets::pager(&query, next.as_deref()))
            }
        }
    };
    Ok(layout::page(Some(&caller), "/surveillance", &alert.name, content))
}
