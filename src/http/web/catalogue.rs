//! `/`: the pipelines on offer.

use axum::{
    Extension,
    extract::{Query, State},
    response::Response,
};
use maud::{Markup, html};

use super::{layout, widgets};
use crate::{
    http::common::extract::{Languages, Who},
    model::{error::Result, links, text},
    service::{
        context::Context,
        registry::{Status, Version},
    },
};

#[derive(serde::Deserialize)]
pub struct Chosen {
    /// Carried on to the launch form.
    project: Option<String>,
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(chosen): Query<Chosen>,
    Languages(languages): Languages,
) -> Result<Response> {
    let snapshot = context.registry.versions(|version| version.declaration.executable).await?;
    let versions: Vec<_> =
        snapshot.versions.iter().map(|version| &**version).filter(|version| version.declaration.executable).collect();
    let query = chosen.project.map(|project| format!("?project={}", text::url_segment(&project))).unwrap_or_default();
    let search = html! { label.search { span.hidden { "Search pipelines" } input type="search" placeholder="Search pipelines" data-filter=".pipeline"; } };
    let content = html! {
        (widgets::heading("Pipelines", search))
        div.cards { @for pipeline in versions.chunk_by(|a, b| a.declaration.id == b.declaration.id) { (card(pipeline, &languages, &query)) } }
        div data-filter-empty hidden[!versions.is_empty()] { (widgets::empty("No pipeline matches", html! { "Operators add pipelines in " code { "pipelines.json" } "." })) }
    };
    Ok(layout::page(Some(&caller), "/", "Pipelines", content))
}

fn card(versions: &[&Version], languages: &[String], query: &str) -> Markup {
    let usable = |version: &Version| version.status().0 != Status::Unavailable;
    let address = |version: &Version| {
        format!("{}{query}", widgets::page_of(&links::version(&version.declaration.id, &version.declaration.version)))
    };
    let main = versions.iter().copied().find(|version| usable(version)).unwrap_or(versions[0]);
    let declaration = &main.declaration;
    let name = declaration.name.pick(languages);
    let mut reasons = indexmap::IndexMap::<_, Vec<_>>::new();
    for version in versions.iter().filter(|version| !usable(version)) {
        reasons.entry(version.status().1.unwrap_or_default()).or_default().push(version.declaration.version.as_str());
    }
    html! {
        article.card.pipeline {
            h2 { @if usable(main) { a href=(address(main)) { (name) } } @else { (name) } }
            @if name != declaration.id { p.muted.id { (declaration.id) } }
            p.grow { (declaration.description.pick(languages)) }
            @for (why, names) in &reasons { p.notice.bad { strong { "Unavailable (" (names.join(", ")) "). " } (widgets::sentence(why)) } }
            (widgets::limits(&declaration.settings))
            @if usable(main) {
                div.versions {
                    @for version in versions.iter().filter(|version| usable(version)) {
                        @let (label, first) = (&version.declaration.version, std::ptr::eq(*version, main));
                        a.button.small.primary[first] href=(address(version)) aria-label={ "Launch " (label) " of " (name) } { @if first { "Launch " } (label) }
                    }
                }
            }
        }
    }
}
