//! `/operator`: the state of the registry and the targets.

use std::time::Duration;

use axum::{
    Extension,
    extract::{Path, State},
    response::Response,
};
use maud::{Markup, html};
use serde_json::Value;

use super::{layout, widgets};
use crate::{
    http::common::extract::Who,
    model::{config::DEFAULT_TARGET, error::Result, links, text},
    outside::{engine::Setback, targets::Target},
    service::{
        check,
        context::Context,
        registry::{
            finding::{Finding, Level},
            inspect,
        },
    },
};

const HEALTH_TIMEOUT: Duration = Duration::from_secs(3);

fn findings<'f>(findings: impl Iterator<Item = &'f Finding>) -> Markup {
    let findings: Vec<_> = findings.collect();
    let rows = html! {
        @for each in &findings {
            tr {
                td { (widgets::badge(if each.level == Level::Error { "error" } else { "warning" })) }
                td.number title=(each.path) { (each.line) }
                td { (each.pipeline) " " span.muted { (each.versions.join(", ")) } }
                td.wrap { (widgets::said(&each.message)) }
            }
        }
    };
    html! {
        section.card.stack {
            h2 { "Findings" }
            @if findings.is_empty() { p.muted { code { "check" } " finds nothing wrong." } } @else { (widgets::table("Findings", ["Level", ">Line", "Pipeline", "Finding"], rows)) }
        }
    }
}

async fn target_card(target: &Target) -> Markup {
    let health = tokio::time::timeout(HEALTH_TIMEOUT, target.engine.health())
        .await
        .unwrap_or_else(|_| Err(Setback::new("no answer in time")));
    html! {
        section.card.stack {
            h2 { @if target.is_this_host() { "Local engine" } @else { "WES server" } @if target.name != DEFAULT_TARGET { ": " (target.name) } }
            p { @match health { Ok(detail) => { (widgets::badge("ok")) " " (widgets::said(&detail)) }, Err(setback) => { (widgets::badge("failed")) " " (setback.cause) } } }
        }
    }
}

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let snapshot = context.registry.versions(|_| true).await?;
    let report = check::report(&context, snapshot.clone()).await?;
    let targets = futures::future::join_all(context.targets.iter().map(|target| target_card(target))).await;
    let rows = html! {
        @for version in &snapshot.versions {
            @let declaration = &version.declaration;
            tr {
                th scope="row" { a href={ "/operator/" (text::url_segment(&declaration.id)) "/versions/" (text::url_segment(&declaration.version)) } { (declaration.id) " " (declaration.version) } }
                td { (widgets::badge(version.status().0.as_str())) }
                td { code { (version.commit().and_then(|commit| commit.get(..10)).unwrap_or_default()) } }
                td { @if declaration.executable { "yes" } @else { "no" } }
                td { @if declaration.automatable { "yes" } @else { "no" } }
            }
        }
    };
    let content = html! {
        (widgets::heading("Operator", widgets::action("Sync now", format!("POST {}/registry/sync", links::API), None, None)))
        @if let Some(why) = &report.rejected_edit { p.notice.bad { strong { "The last edit was refused, and the registry below is the last good one. " } (widgets::said(why)) } }
        div.stack.loose {
            @for card in targets { (card) }
            (findings(report.errors.iter().chain(&report.warnings)))
            section.card.stack {
                div.row.between { h2 { "Versions" } code.muted { (snapshot.config.file.display()) } }
                (widgets::table("Versions", ["Version", "Status", "Commit", "Executable", "Automatable"], rows))
            }
        }
    };
    Ok(layout::page(Some(&caller), "/operator", "Operator", content))
}

pub async fn version(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, name)): Path<(String, String)>,
) -> Result<Response> {
    let version = context.registry.version(&id, Some(&name)).await?;
    let report = check::report(&context, context.registry.snapshot().await?).await?;
    let (declaration, (status, reason)) = (&version.declaration, version.status());
    let changes = inspect::diff(&version, None).map(|difference| difference.changes).unwrap_or_default();
    let value = |value: &Value| html! { td.wrap { @if value.is_null() { span.muted { "none" } } @else { code { (text::shorten(&value.to_string(), 400)) } } } };
    let rows = html! {
        @for change in &changes { tr { td { span.muted { (change.kind) } " " (change.name) } td { (change.keyword.as_deref().unwrap_or("whole")) } (value(&change.before)) (value(&change.after)) } }
    };
    let content = html! {
        p.crumb { a href="/operator" { "← Operator" } }
        (widgets::heading(&declaration.label(), html! { @if version.pipeline().is_ok() { a.button href={ (links::version(&id, &name)) "/schema" } { "Effective schema" } } }))
        div.stack.loose {
            section.card.stack aria-label="Status" {
                (widgets::facts([
                    ("Status", Some(html! { (widgets::badge(status.as_str())) " " (widgets::said(&reason.unwrap_or_default())) })),
                    ("Source", Some(html! { code { (declaration.origin.address()) } })),
                    ("Commit", version.commit().map(|commit| html! { code { (commit) } })),
                ]))
                (widgets::limits(&declaration.settings))
            }
            (findings(report.errors.iter().chain(&report.warnings).filter(|each| each.pipeline == id && each.versions.contains(&name))))
            section.card.stack {
                h2 { "What the overrides change" }
                @if changes.is_empty() { p.muted { "Nothing." } } @else { (widgets::table("Changes", ["What", "Keyword", "Upstream", "Effective"], rows)) }
            }
        }
    };
    Ok(layout::page(Some(&caller), "/operator", &declaration.label(), content))
}
