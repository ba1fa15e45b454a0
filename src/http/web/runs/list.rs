//! `/runs`.

use axum::extract::{Query, State};
use axum::{Extension, response::Response};
use indexmap::IndexSet;
use maud::{Markup, html};

use crate::http::web::parts::widgets::{self, Pairs, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::http::{api::Paging, common::extract::Who, common::voice, web::parts::layout};
use crate::model::{automation::zone::Zone, error::Result, text};
use crate::outside::{clock, database::tables::project};
use crate::service::runs::finding::view::{self, Run};
use crate::service::{access::Role, context::Context, runs::finding::Criteria, samples::projects};

/// The script adds the reader's time zone to the form, so that a day is her own.
fn with_days_in_zone(mut criteria: Criteria, zone: &str) -> Criteria {
    let Some(zone) = Zone::named(zone) else { return criteria };
    let period = |written: &Option<String>| clock::period(written.as_deref()?, &zone).ok();
    if let Some(period) = period(&criteria.since) {
        criteria.since = Some(clock::datetime(period.start).to_rfc3339());
    }
    if let Some(period) = period(&criteria.until) {
        criteria.until = Some(clock::datetime(period.end - 1).to_rfc3339());
    }
    criteria
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(criteria): Query<Criteria>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let criteria = with_days_in_zone(criteria, widgets::value_of(&query, "zone"));
    let (runs, next) =
        view::list(&context, &caller, &criteria.filter(&context, &caller).await?, &paging.window()?).await?;
    let projects = projects::visible(&context, &caller).await?;
    let snapshot = context.registry.snapshot().await?;
    let pipelines: IndexSet<_> = snapshot.versions.iter().map(|version| version.declaration.id.clone()).collect();
    let actions = html! {
        @if !runs.is_empty() {
            button #compare-selected type="button" { (t!("compare-selected")) }
            @if caller.role >= Role::Member { button #cancel-selected.danger type="button" { (t!("cancel-selected")) } }
        }
    };
    let columns = [
        column(t!("run")),
        column(t!("state")),
        column(t!("pipeline")),
        column(t!("project")),
        number_column(t!("samples")),
        number_column(t!("cost")),
        number_column(t!("runtime")),
        column(t!("launched")),
    ];
    let title = t!("runs");
    let content = html! {
        (widgets::heading(&title, actions))
        (filters(&query, pipelines, &projects))
        div #runs data-live {
            @if runs.is_empty() {
                (widgets::empty(&t!("no-runs"), html! {
                    @if criteria.is_empty() { a href="/" { (t!("launch-a-pipeline")) } } @else { a href="/runs" { (t!("clear-filters")) } }
                }))
            } @else {
                div.card.flush { (widgets::table(&title, columns, html! { @for run in &runs { (row(run, &projects)) } })) }
            }
            (widgets::pager(&query, next.as_deref()))
        }
        (widgets::script("runs/runs"))
    };
    Ok(layout::page(Some(&caller), "/runs", &title, content))
}

fn filters(query: &Pairs, pipelines: IndexSet<String>, projects: &[project::Model]) -> Markup {
    let given = |name: &str| widgets::value_of(query, name);
    let any = || [(String::new(), t!("any"))].into_iter();
    let ends = ["completed", "error", "canceled"].map(|state| (state.to_owned(), words::name_of("state", state)));
    let states = any().chain([("active".to_owned(), t!("not-ended"))]).chain(ends);
    let field = |label: String, name: &str, kind: &str| html! { label.grow { (label) input type=(kind) name=(name) value=(given(name)); } };
    let has_rare_filter = ["by", "label", "since", "until", "waiting"].into_iter().any(|name| !given(name).is_empty());
    html! {
        form.stack.tight.filters autocomplete="off" {
            div.row {
                (field(t!("name-holds"), "search", "search"))
                label.grow { (t!("sample")) input type="text" name="sample" value=(given("sample")) placeholder=(t!("whole-name")); }
                (widgets::select(&t!("state"), "state", given("state"), states))
                (widgets::select(&t!("pipeline"), "pipeline", given("pipeline"), any().chain(pipelines.into_iter().map(|id| (id.clone(), id)))))
                (widgets::select(&t!("project"), "project", given("project"), any().chain(projects.iter().map(|each| (each.id.clone(), each.name.clone())))))
                button { (t!("search")) }
            }
            details.help open[has_rare_filter] {
                summary { (t!("more-filters")) }
                div.row {
                    (field(t!("launched-by"), "by", "text"))
                    (field(t!("label"), "label", "text"))
                    (field(t!("since"), "since", "date"))
                    (field(t!("until"), "until", "date"))
                    label.check { input type="checkbox" name="waiting" value="true" checked[given("waiting") == "true"]; span { (t!("only-waiting")) } }
                }
            }
            input #zone type="hidden" name="zone";
        }
    }
}

fn row(run: &Run, projects: &[project::Model]) -> Markup {
    let runtime = run.runtime.or_else(|| Some((chrono::Utc::now() - run.started_at?).num_seconds()));
    let project = projects.iter().find(|project| Some(&project.id) == run.project.as_ref());
    html! {
        tr {
            td {
                div.lead {
                    input type="checkbox" id={ "pick-" (run.id) } value=(run.id) autocomplete="off" aria-label=(t!("select-one", name = &run.name));
                    span {
                        a id={ "run-" (run.id) } href=(widgets::page_of(&run.links["self"])) { (run.name) }
                        @for label in &run.labels { " " a.badge.plain href={ "/runs?label=" (text::url_segment(label)) } { (label) } }
                    }
                }
            }
            td { (widgets::badge(run.state.as_str())) @if let Some(why) = &run.waiting { " " span.muted title=(voice::current().say(why)) { (t!("held-up")) } } }
            td { (run.pipeline) " " span.muted { (run.version) } }
            td.wrap { @if let Some(project) = project { (project.name) } }
            td.number { (run.sample_count) }
            td.number { (widgets::dollars(run.estimate.cost)) }
            td.number { (runtime.map(words::duration).unwrap_or_default()) }
            td { (widgets::time(run.created_at)) }
        }
    }
}
