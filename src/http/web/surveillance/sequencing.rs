//! `/sequencing-runs/{id}`.

use axum::extract::{Path, State};
use axum::{Extension, response::Response};
use maud::{Markup, Render, html};

use crate::http::common::extract::Who;
use crate::http::web::parts::layout;
use crate::http::web::parts::widgets::{self, column};
use crate::http::web::parts::words::t;
use crate::model::error::Result;
use crate::model::links;
use crate::model::samples::sequencing::State as Standing;
use crate::service::context::Context;
use crate::service::surveillance::recall::{self, Recall, Touched};
use crate::service::surveillance::sequencing::{self, SequencingRun};

pub async fn show(State(context): State<Context>, Extension(caller): Who, Path(id): Path<String>) -> Result<Response> {
    let run = sequencing::show(&context, &caller, &id).await?;
    let (name, state) = (run.facts.name.clone(), run.state);
    let own = own_part(&run, run.samples.iter().all(|case| caller.works_in(Some(&case.project))));
    let recall =
        if state == Standing::Recalled { Some(recall::touched_by(&context, &caller, run).await?) } else { None };
    let content = html! {
        (widgets::crumb("/surveillance", &t!("surveillance")))
        div.heading { h1 { (name) " " (widgets::badge(state.as_str())) } }
        div.stack.loose { (own) @if let Some(recall) = &recall { (touched(recall)) } }
    };
    Ok(layout::page(Some(&caller), "/surveillance", &name, content))
}

fn own_part(run: &SequencingRun, can_change: bool) -> Markup {
    let facts = widgets::facts([
        (t!("instrument"), run.facts.instrument.as_ref().map(Render::render)),
        (t!("flow-cell"), run.facts.flow_cell.as_ref().map(Render::render)),
        (t!("date"), run.facts.date.map(|day| day.to_string().render())),
        (t!("run-folder"), run.facts.folder.as_ref().map(Render::render)),
        (t!("decided-by"), run.decision.as_ref().map(widgets::decision)),
    ]);
    html! {
        @if let Some(why) = run.why.as_ref().filter(|_| run.state.can_be_released()) {
            p #why.notice.warn { (t!("samples-held")) " " (widgets::sentence(why)) }
        }
        section.card.stack {
            (facts)
            h2 { (t!("controls")) }
            @if run.controls.is_empty() { p.muted { (t!("no-controls")) } } @else { (controls(run)) }
            h2 { (t!("samples")) }
            p { (widgets::sample_links(run.samples.iter().map(|case| [&case.project, &case.id, &case.name]))) }
        }
        @if can_change && run.state != Standing::Recalled {
            section.card.stack {
                @if run.state.can_be_released() { (widgets::with_reason(&t!("release-run"), format!("POST {}", run.links["release"]), None)) }
                (widgets::with_reason(&t!("recall-run"), format!("POST {}", run.links["recall"]), Some(&t!("recall-question"))))
            }
        }
    }
}

fn controls(run: &SequencingRun) -> Markup {
    let rows = html! {
        @for control in &run.controls {
            tr {
                th scope="row" { (control.name.as_deref().unwrap_or("–")) }
                td { code { (control.rule) } }
                td { (control.value.as_deref().unwrap_or("–")) }
                td { (widgets::badge(control.state.as_str())) }
            }
        }
    };
    widgets::table(&t!("controls"), [t!("sample"), t!("control-rule"), t!("measured"), t!("state")].map(column), rows)
}

fn touched(recall: &Recall) -> Markup {
    let list = |all: &[Touched], link: fn(&str) -> String| {
        (!all.is_empty())
            .then(|| html! { @for each in all { div { a href=(widgets::page_of(&link(&each.id))) { (each.name) } } } })
    };
    let facts = widgets::facts([
        (t!("runs"), list(&recall.runs, links::run)),
        (t!("approved-runs"), list(&recall.released, links::run)),
        (t!("compared-runs"), list(&recall.compared, links::run)),
        (t!("alerts"), list(&recall.alerts, links::alert)),
    ]);
    html! { section.card.stack { h2 { (t!("touched")) } (facts) } }
}
