//! One numeric field across the chosen samples.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde::Deserialize;

use crate::http::common::extract::{Body, Who};
use crate::http::web::parts::plot::{Dot, Line, Plot};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::words::{self, t};
use crate::http::{api, web::parts::layout};
use crate::model::{error::Result, links};
use crate::outside::database::samples::sample_lists::Filter;
use crate::service::samples::numbers::{self, Measure, Spread};
use crate::service::{context::Context, samples::projects};

const OUTLIERS_NAMED: usize = 20;
const OUTLIERS_LABELLED: usize = 5;

#[derive(Deserialize)]
pub struct Chosen {
    field: String,
    /// Their ids. Without any, all that match the query.
    samples: Vec<String>,
}

pub async fn draw(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
    Body(chosen): Body<Chosen>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;
    let filter = Filter { sight: caller.sight(&row)?, ..api::sample_query(&query)?.0 };
    let project = row.id;
    let content = match numbers::spread(&context, &project, &filter, &chosen.samples, &chosen.field).await? {
        Some(spread) => chart(&project, &chosen.field, &spread),
        None => html! { p.muted { (t!("no-numbers")) } },
    };
    Ok(layout::part(html! { section.card.stack.tight { h2 { (chosen.field) } (content) } }))
}

fn chart(project: &str, field: &str, spread: &Spread) -> Markup {
    let Spread { count, fences, outlier_count, shown, .. } = spread;
    let mut outliers: Vec<_> = shown.iter().filter(|measure| fences.is_outlier(measure.value)).collect();
    outliers.sort_by(|a, b| fences.distance(b.value).total_cmp(&fences.distance(a.value)));
    let in_words = |measure: &Measure| t!("placed", place = &measure.name, message = words::number(measure.value));
    let dot = |measure: &Measure| Dot {
        x: measure.position as f64,
        y: measure.value,
        title: in_words(measure),
        label: outliers
            .iter()
            .take(OUTLIERS_LABELLED)
            .find(|outlier| outlier.id == measure.id)
            .map(|outlier| outlier.name.clone()),
        stands_out: fences.is_outlier(measure.value),
    };
    let median = Line {
        label: t!("median", value = words::number(fences.median)),
        tone: "plain",
        points: vec![(0.0, fences.median), ((count - 1) as f64, fences.median)],
    };
    let plot = Plot {
        description: t!("chart-of", field = field),
        x_label: t!("chart-order", count = *count),
        has_x_ticks: false,
        is_of_durations: false,
        dots: shown.iter().map(dot).collect(),
        lines: vec![median],
    };
    html! {
        (plot.draw())
        p {
            @if outliers.is_empty() { (t!("no-outliers")) } @else {
                strong { (t!("outlier-count", count = *outlier_count)) }
                @for outlier in outliers.iter().take(OUTLIERS_NAMED) { " " a.outlier href=(widgets::page_of(&links::sample(project, &outlier.id))) { (in_words(outlier)) } }
            }
        }
        @if shown.len() < *count { p.muted { (t!("chart-thinned")) } }
        @if spread.is_cut { p.notice.warn { (t!("chart-cut")) } }
        @if spread.without_number > 0 { p.notice.warn { (t!("chart-without-number", count = spread.without_number)) } }
    }
}
