//! `/runs`.

use axum::{
    Extension,
    extract::{Query, State},
    response::Response,
};
use maud::{Markup, html};

use super::{layout, widgets};
use crate::{
    http::{api::Paging, common::extract::Who},
    model::error::Result,
    outside::{clock, database},
    service::{
        access::Role,
        context::Context,
        runs::{self, finding::Criteria, view::Run},
    },
};

pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(query): Query<Criteria>,
    Query(paging): Query<Paging>,
    Query(pairs): Query<Vec<(String, String)>>,
) -> Result<Response> {
    let (runs, next) = runs::view::list(&context, &query.filter(&context, &caller).await?, &paging.window()?).await?;
    let projects = database::projects::list(context.database.read(), caller.visible_projects()).await?;
    let snapshot = context.registry.snapshot().await?;
    let pipelines: indexmap::IndexSet<_> =
        snapshot.versions.iter().map(|version| version.declaration.id.as_str()).collect();
    let states = ["active"].into_iter().chain(runs::State::ALL.map(runs::State::as_str));
    let can_cancel = caller.role >= Role::Member;
    let project_name = |run: &Run| {
        projects.iter().find(|project| Some(&project.id) == run.project.as_ref()).map_or("", |project| &project.name)
    };
    let content = html! {
        (widgets::heading("Runs", html! { @if can_cancel && !runs.is_empty() { button.danger type="button" data-cancel-selected { "Cancel selected" } } }))
        form.row.filters {
            (widgets::select("State", "state", query.state.as_deref().unwrap_or_default(), [("", "Any")].into_iter().chain(states.map(|state| (state, state)))))
            (widgets::select("Pipeline", "pipeline", query.pipeline.as_deref().unwrap_or_default(), [("", "Any")].into_iter().chain(pipelines.iter().map(|id| (*id, *id)))))
            (widgets::select("Project", "project", query.project.as_deref().unwrap_or_default(), [("", "Any")].into_iter().chain(projects.iter().map(|each| (&*each.id, &*each.name)))))
            button { "Filter" }
        }
        div #runs data-live {
            @if runs.is_empty() {
                (widgets::empty("No runs here", html! { "Change the filters, or " a href="/" { "launch a pipeline" } "." }))
            } @else {
                div.card.flush {
                    (widgets::table("Runs", ["Run", "State", "Pipeline", "Project", ">Samples", ">Cost", ">Runtime", "Launched"], html! { @for run in &runs { (row(run, project_name(run), can_cancel)) } }))
                }
            }
            (widgets::pager(&pairs, next.as_deref()))
        }
    };
    Ok(layout::page(Some(&caller), "/runs", "Runs", content))
}

fn row(run: &Run, project: &str, can_cancel: bool) -> Markup {
    let runtime = run.runtime.or_else(|| Some((chrono::Utc::now() - run.started_at?).num_seconds()));
    html! {
        tr {
            td {
                div.lead {
                    @if can_cancel { input type="checkbox" id={ "pick-" (run.id) } data-cancel=(run.links["cancel"]) disabled[run.state.has_ended()] aria-label={ "Select " (run.name) }; }
                    a id={ "run-" (run.id) } href=(widgets::page_of(&run.links["self"])) { (run.name) }
                }
            }
            td { (widgets::badge(run.state.as_str())) @if let Some(why) = &run.waiting { " " span.muted title=(why) { "waiting" } } }
            td { (run.pipeline) " " span.muted { (run.version) } }
            td { (project) }
            td.number { (run.sample_count) }
            td.number { (widgets::dollars(run.estimate.cost)) }
            td.number { (runtime.map(clock::spell_seconds).unwrap_or_default()) }
            td { (widgets::time(run.created_at)) }
        }
    }
}
