//! `/surveillance`: what waits for the reader's review, the sequencing runs, and the reader's alerts.

use axum::extract::State;
use axum::{Extension, response::Response};
use maud::{Markup, html};

use crate::http::common::extract::Who;
use crate::http::web::parts::layout;
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::t;
use crate::model::error::Result;
use crate::service::context::Context;
use crate::service::runs::finding::view::Run;
use crate::service::runs::review;
use crate::service::surveillance::alerts::{self, Alert};
use crate::service::surveillance::sequencing::{self, SequencingRun};

const MOST_SHOWN: usize = 100;

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let waiting = review::awaiting(&context, &caller).await?;
    let mut sequenced = sequencing::list(&context, &caller, None).await?;
    sequenced.sort_by_key(|run| !run.state.can_be_released());
    sequenced.truncate(MOST_SHOWN);
    let alerts = alerts::list(&context, &caller).await?;
    let section = |id: &str, title: String, none: String, table: Option<Markup>| {
        html! {
            section.card.stack id=(id) { h2 { (title) } @if let Some(table) = table { (table) } @else { p.muted { (none) } } }
        }
    };
    let content = html! {
        (widgets::heading(&t!("surveillance"), html! {}))
        div.stack.loose {
            (section("reviews", t!("my-reviews"), t!("no-reviews"), (!waiting.is_empty()).then(|| reviews(&waiting))))
            (section("sequencing", t!("sequencing-runs"), t!("there-are-none"), (!sequenced.is_empty()).then(|| runs(&sequenced))))
            (section("alerts", t!("alerts"), t!("no-alerts"), (!alerts.is_empty()).then(|| alert_table(&alerts))))
        }
    };
    Ok(layout::page(Some(&caller), "/surveillance", &t!("surveillance"), content))
}

fn name_cell(link: &str, name: &str) -> Markup {
    html! { th scope="row" { a href=(widgets::page_of(link)) { (name) } } }
}

fn reviews(runs: &[Run]) -> Markup {
    let rows = html! {
        @for run in runs {
            tr { (name_cell(&run.links["self"], &run.name)) td { (run.pipeline) " " (run.version) } td { (run.launched_by) } }
        }
    };
    widgets::table(&t!("my-reviews"), [t!("name"), t!("pipeline"), t!("launched-by")].map(column), rows)
}

fn runs(runs: &[SequencingRun]) -> Markup {
    let rows = html! {
        @for run in runs {
            tr {
                (name_cell(&run.links["self"], &run.facts.name))
                td { (widgets::badge(run.state.as_str())) }
                td.number data-heading=(t!("samples")) { (run.sample_count) }
                td.wrap.own-line { @if let Some(why) = run.why.as_ref().filter(|_| run.state.can_be_released()) { (widgets::sentence(why)) } }
            }
        }
    };
    widgets::table(
        &t!("sequencing-runs"),
        [column(t!("name")), column(t!("state")), number_column(t!("samples")), column(t!("why-held"))],
        rows,
    )
}

fn alert_table(alerts: &[Alert]) -> Markup {
    let rows = html! {
        @for alert in alerts {
            tr { (name_cell(&alert.links["self"], &alert.name)) td { (alert.group_by) } td.number { (alert.min_count) } }
        }
    };
    widgets::table(&t!("alerts"), [column(t!("name")), column(t!("group-by")), number_column(t!("least-count"))], rows)
}
