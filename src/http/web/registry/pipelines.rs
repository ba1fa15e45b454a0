//! `/`: the pipelines on offer.

use axum::extract::{Query, State};
use axum::response::{IntoResponse, Redirect};
use axum::{Extension, response::Response};
use maud::{Markup, html};

use crate::http::common::extract::{Languages, Who};
use crate::http::web::digest;
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{web::parts::layout, web::parts::words::t};
use crate::model::registry::releases;
use crate::model::rights::Right;
use crate::model::{error::Result, links};
use crate::service::access::Role;
use crate::service::context::Context;
use crate::service::registry::{Status, Version};

pub async fn for_automation(
    context: State<Context>,
    caller: Who,
    Query(mut query): Query<Pairs>,
    languages: Languages,
) -> Result<Response> {
    query.insert(0, ("mode".to_owned(), "automation".to_owned()));
    show(context, caller, Query(query), languages).await
}

/// The query is carried on to the launch form.
pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<Pairs>,
    Languages(languages): Languages,
) -> Result<Response> {
    if caller.require_anywhere(Role::Viewer, Right::Read).is_err() {
        return Ok(Redirect::to("/projects").into_response());
    }
    let mode = widgets::value_of(&query, "mode");
    let (section, title, verb) = match mode {
        "automation" => ("/automations", t!("choose-to-automate"), t!("choose")),
        "backfill" => ("/", t!("choose-to-backfill"), t!("choose")),
        _ => ("/", t!("pipelines"), t!("launch")),
    };
    let is_offered =
        |version: &Version| version.declaration.executable && (version.declaration.automatable || mode != "automation");
    let snapshot = context.registry.versions(is_offered).await?;
    let versions: Vec<_> =
        snapshot.versions.iter().map(|version| &**version).filter(|version| is_offered(version)).collect();
    let carried = widgets::query_without(&query, &[]);
    let carried = if carried.is_empty() { carried } else { format!("?{}", carried.trim_end_matches('&')) };
    let digest = if query.is_empty() {
        digest::section(&context, &caller).await?
    } else {
        html! {}
    };
    let prompt = t!("search-pipelines");
    let search = html! { label.search { span.hidden { (prompt) } input type="search" placeholder=(prompt) autocomplete="off" data-filter=".pipeline"; } };
    let advice = if mode == "automation" { t!("no-automatable") } else { t!("no-pipeline-advice") };
    let content = html! {
        (digest)
        (widgets::heading(&title, search))
        div.cards { @for pipeline in versions.chunk_by(|a, b| a.declaration.id == b.declaration.id) { (card(pipeline, &languages, &carried, &verb, mode == "backfill")) } }
        div data-filter-empty hidden[!versions.is_empty()] { (widgets::empty(&t!("no-pipeline"), advice)) }
    };
    Ok(layout::page(Some(&caller), section, &title, content))
}

fn card(versions: &[&Version], languages: &[String], query: &str, verb: &str, leads_to_newest: bool) -> Markup {
    let usable = |version: &Version| version.status().0 != Status::Unavailable;
    let address = |version: &Version| {
        format!("{}{query}", widgets::page_of(&links::version(&version.declaration.id, &version.declaration.version)))
    };
    let offered: Vec<_> = versions.iter().copied().filter(|version| usable(version)).collect();
    let newest = releases::newest_release(offered.iter().map(|version| version.declaration.version.as_str()))
        .filter(|_| leads_to_newest);
    let is_main = |version: &&Version| newest.is_none_or(|newest| version.declaration.version == newest);
    let main = offered.iter().copied().find(is_main).unwrap_or(versions[0]);
    let declaration = &main.declaration;
    let name = declaration.name.pick(languages);
    let mut reasons = indexmap::IndexMap::<_, Vec<_>>::new();
    for version in versions.iter().filter(|version| !usable(version)) {
        if let Some(why) = version.status().1 {
            reasons.entry(why).or_default().push(version.declaration.version.as_str());
        }
    }
    html! {
        article.card.pipeline {
            h2 { @if usable(main) { a href=(address(main)) { (name) } } @else { (name) } }
            @if name != declaration.id { p.muted.id { (declaration.id) } }
            p.grow { (declaration.description.pick(languages)) }
            @for (why, names) in &reasons {
                p.notice.bad { strong { (t!("unavailable-versions", versions = names.join(", "))) } " " (widgets::sentence(why)) }
            }
            (widgets::limits(&declaration.settings))
            @if usable(main) {
                div.versions {
                    @for version in versions.iter().filter(|version| usable(version)) {
                        @let (label, is_main) = (&version.declaration.version, std::ptr::eq(*version, main));
                        @let in_full = t!("version-of", verb = verb, version = label, name = name);
                        a.button.small.primary[is_main] href=(address(version)) aria-label=(in_full) { @if is_main { (verb) " " } (label) }
                    }
                }
            }
        }
    }
}
