//! One version: its findings, what differs from upstream or from another version, and how its limits have fared.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde_json::json;

use super::{calibration, frame};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::{error::Result, links};
use crate::service::registry::{Snapshot, Version, inspect};
use crate::service::{context::Context, operator::check};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, name)): Path<(String, String)>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let snapshot = context.registry.versions(|version| version.declaration.id == id).await?;
    let version = snapshot.find(&id, Some(&name))?;
    let report = check::report(&context, snapshot.clone()).await?;
    let (declaration, (status, reason)) = (&version.declaration, version.status());
    let overrides = inspect::diff(version, None).map(|difference| difference.changes).unwrap_or_default();
    let calibration = calibration::section(&context, version, &query).await?;
    let schema = html! { @if version.pipeline().is_ok() { a.button href={ (links::version(&id, &name)) "/schema" } { (t!("effective-schema")) } } };
    let is_default = snapshot.find(&id, None).is_ok_and(|first| first.declaration.version == name);
    let actions = html! {
        (schema)
        @if is_default { span.badge.good { (t!("is-default-version")) } } @else if declaration.executable {
            button type="button" data-api={ "POST " (links::API) "/registry/versions" } data-json=(json!({"url": id, "version": name, "default": true}))
                data-confirm=(t!("make-default-question", version = &name)) { (t!("make-default")) }
        }
    };
    let content = html! {
        (widgets::crumb("/operator", &t!("operator")))
        (widgets::heading(&declaration.label(), actions))
        div.stack.loose {
            section.card.stack aria-label=(t!("state")) {
                (widgets::facts([
                    (t!("state"), Some(html! { (widgets::badge(status.as_str())) " " @if let Some(reason) = &reason { (widgets::said(reason)) } })),
                    (t!("source"), Some(html! { code { (declaration.origin.address()) } })),
                    (t!("commit"), version.commit().map(|commit| html! { code { (commit) } })),
                ]))
                (widgets::limits(&declaration.settings))
            }
            (frame::findings(report.errors.iter().chain(&report.warnings).filter(|each| each.pipeline == id && each.versions.contains(&name))))
            (calibration)
            (against_another(&snapshot, version, widgets::value_of(&query, "from")))
            section.card.stack {
                h2 { (t!("overrides-change")) }
                (frame::changes(&overrides, &t!("as-published"), &t!("effective")))
            }
        }
    };
    Ok(layout::page(Some(&caller), "/operator", &declaration.label(), content))
}

fn against_another(snapshot: &Snapshot, version: &Version, chosen: &str) -> Markup {
    let own = &version.declaration;
    let others: Vec<_> = snapshot
        .versions
        .iter()
        .filter(|other| other.declaration.id == own.id && other.declaration.version != own.version)
        .collect();
    let Some(other) = others.iter().find(|other| other.declaration.version == chosen).or(others.first()) else {
        return html! {};
    };
    let from = &other.declaration.version;
    let options = others.iter().map(|each| (each.declaration.version.clone(), each.declaration.version.clone()));
    html! {
        section #diff.card.stack {
            div.row.between {
                h2 { (t!("differs-from")) }
                form.row action="#diff" autocomplete="off" { (widgets::select(&t!("version"), "from", from, options)) button { (t!("show")) } }
            }
            @match inspect::diff(other, Some(version)) {
                Ok(difference) => (frame::changes(&difference.changes, from, &own.version)),
                Err(fault) => p.notice.warn { (widgets::with_code(&fault.to_string())) },
            }
        }
    }
}
