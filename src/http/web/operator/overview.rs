//! `/operator`: the state of the registry and the targets.

use std::time::Duration;

use axum::{Extension, extract::State, response::Response};
use maud::{Markup, html};

use super::frame;
use crate::http::web::parts::widgets::{self, column};
use crate::http::{common::extract::Who, web::parts::words::t};
use crate::model::text::short_commit;
use crate::model::{error::Result, links, message::msg, registry::config::DEFAULT_TARGET};
use crate::outside::{engine::Setback, targets::Target};
use crate::service::operator::preparing;
use crate::service::{context::Context, operator::check};

const HEALTH_TIMEOUT: Duration = Duration::from_secs(3);

async fn target_card(target: &Target) -> Markup {
    let health = tokio::time::timeout(HEALTH_TIMEOUT, target.engine.health()).await;
    let (state, detail) = match health.unwrap_or_else(|_| Err(Setback::new(msg!("engine-slow")))) {
        Ok(detail) => ("ok", detail),
        Err(setback) => ("failed", setback.cause.to_string()),
    };
    let kind = if target.is_this_host() { t!("this-host") } else { t!("wes-server") };
    html! {
        section.card.stack {
            h2 { (kind) @if target.name != DEFAULT_TARGET { " · " (target.name) } }
            p { (widgets::badge(state)) " " (widgets::with_code(&detail)) }
        }
    }
}

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let snapshot = context.registry.versions(|_| true).await?;
    let report = check::report(&context, snapshot.clone()).await?;
    let targets = futures::future::join_all(context.targets.iter().map(|target| target_card(target))).await;
    let prepared =
        futures::future::join_all(snapshot.versions.iter().map(|version| preparing::is_prepared(&context, version)))
            .await;
    let rows = html! {
        @for (version, is_prepared) in snapshot.versions.iter().zip(prepared) {
            @let declaration = &version.declaration;
            tr {
                th scope="row" { a href=(frame::version_address(&declaration.id, &declaration.version)) { (declaration.id) " " (declaration.version) } }
                td { (widgets::badge(version.status().0.as_str())) }
                td { code { (version.commit().map(short_commit).unwrap_or_default()) } }
                td { (widgets::yes_or_no(declaration.executable)) }
                td { (widgets::yes_or_no(declaration.automatable)) }
                td { @if is_prepared { (widgets::yes_or_no(true)) } @else { (t!("unprepared")) } }
            }
        }
    };
    let columns = [t!("version"), t!("state"), t!("commit"), t!("executable"), t!("automatable"), t!("prepared")];
    let content = html! {
        @if let Some(why) = &report.rejected_edit {
            p.notice.bad { strong { (t!("edit-refused")) } " " (widgets::with_code(why)) }
        }
        div.cards.halves { @for card in targets { (card) } }
        (frame::findings(report.errors.iter().chain(&report.warnings)))
        section.card.stack {
            div.row.between { h2 { (t!("versions")) } code.muted { (snapshot.config.file.display()) } }
            (widgets::table(&t!("versions"), columns.map(column), rows))
        }
    };
    let sync = widgets::action(&t!("sync-now"), format!("POST {}/registry/sync", links::API), None, None);
    Ok(frame::page(&caller, "/operator", sync, content))
}
