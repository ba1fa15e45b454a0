//! `/operator/updates`: `outdated`, with a button for `add`.

use axum::{Extension, extract::State, response::Response};
use maud::{Markup, html};
use serde_json::json;

use super::frame;
use crate::http::{common::extract::Who, web::parts::widgets, web::parts::words::t};
use crate::model::{error::Result, links};
use crate::service::context::Context;
use crate::service::registry::upgrades::{self, Outdated};

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let items = upgrades::outdated(&context.registry, &context.targets).await?;
    let content = html! {
        @for item in &items { (card(item)) }
        @if items.is_empty() {
            (widgets::empty(&t!("up-to-date"), t!("up-to-date-advice")))
        }
    };
    Ok(frame::page(&caller, "/operator/updates", html! {}, content))
}

fn card(item: &Outdated) -> Markup {
    let Outdated { pipeline, current, newest, .. } = item;
    html! {
        section.card.stack {
            div.row.between {
                h2 { (pipeline) " " (current) @if let Some(newest) = newest { " → " (newest) } }
                @if let Some(newest) = newest {
                    form.row data-api={ "POST " (links::API) "/registry/versions" } data-json=(json!({"url": pipeline, "version": newest}))
                        data-confirm=(t!("add-version-question", version = newest)) data-then=(frame::version_address(pipeline, newest)) {
                        label.check { input type="checkbox" name="default"; span { (t!("make-default")) } }
                        button { (t!("add-version", version = newest)) }
                    }
                }
            }
            @if let Some(why) = &item.error { p.notice.bad { (widgets::with_code(why)) } }
            @if !item.overrides.is_empty() {
                div.notice.warn {
                    strong { (t!("stop-applying")) }
                    @for lost in &item.overrides { p { code { (lost.path) } " " (widgets::with_code(&lost.message)) } }
                }
            }
            @if let (Some(newest), None) = (newest, &item.error) { (frame::changes(&item.changes, current, newest)) }
        }
    }
}
