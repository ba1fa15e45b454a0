//! `/usage`: runs and cost over time, against the budget.

use axum::extract::{Query, State};
use axum::{Extension, response::Response};
use chrono::{Datelike, Months, Utc};
use maud::{Markup, html};

use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::http::{common::extract::Who, web::parts::layout, web::samples::spending};
use crate::model::{error::Result, money::Cents};
use crate::outside::clock;
use crate::service::runs::finding::usage::{self, Usage};
use crate::service::{context::Context, samples::projects};

const MONTHS: u32 = 12;

#[derive(serde::Deserialize)]
pub struct Chosen {
    #[serde(default)]
    project: String,
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(chosen): Query<Chosen>,
) -> Result<Response> {
    let first_days = (0..MONTHS).filter_map(|back| Utc::now().with_day(1)?.checked_sub_months(Months::new(back)));
    let months: Vec<_> = first_days.map(|day| clock::month(day.timestamp_millis())).collect();
    let project = Some(chosen.project.as_str()).filter(|id| !id.is_empty());
    let rows = usage::report(&context, &caller, project, months.last().map(String::as_str), None).await?;
    let projects = projects::list(&context, &caller).await?;
    let budgeted: Vec<_> = projects
        .iter()
        .filter(|each| each.monthly_budget.is_some() && project.is_none_or(|id| id == each.id))
        .collect();
    // A sum of budgets means something only if every charted run falls under one of them.
    let covered = !budgeted.is_empty()
        && rows.iter().all(|row| budgeted.iter().any(|each| Some(&each.id) == row.project.as_ref()));
    let budget = covered.then(|| budgeted.iter().filter_map(|each| each.monthly_budget).map(|cents| cents.0).sum());
    let by_month = |figure: fn(&Usage) -> i64| {
        let sum_of = |month: &String| rows.iter().filter(|row| row.month == *month).map(figure).sum();
        months.iter().map(|month| (name_of_month(month), sum_of(month))).collect::<Vec<_>>()
    };
    let options = [(String::new(), t!("any"))]
        .into_iter()
        .chain(projects.iter().map(|each| (each.id.clone(), each.name.clone())));
    let choose = html! { form.row autocomplete="off" { (widgets::select(&t!("project"), "project", &chosen.project, options)) button { (t!("show")) } } };
    let title = t!("usage");
    let content = html! {
        (widgets::heading(&title, choose))
        @if rows.is_empty() {
            (widgets::empty(&t!("no-usage"), t!("no-usage-advice")))
        } @else {
            div.stack.loose {
                div.cards.halves {
                    (chart(&t!("estimated-cost"), &by_month(|row| row.estimated_cost.0), budget, |cents| words::money(Cents(cents))))
                    (chart(&t!("runs"), &by_month(|row| row.runs), None, |runs| words::number(runs as f64)))
                }
                @if !budgeted.is_empty() {
                    section.card.stack { h2 { (t!("budgets")) } dl.facts { @for each in &budgeted { div { dt { (each.name) } dd { (spending(each)) } } } } }
                }
                div.card.flush { (table(&rows)) }
            }
        }
    };
    Ok(layout::page(Some(&caller), "/usage", &title, content))
}

/// `month` is one such as `2026-12`.
fn name_of_month(month: &str) -> String {
    let (year, number) = month.split_once('-').unwrap_or_default();
    format!("{} {year}", words::name_of("month", number.trim_start_matches('0')))
}

/// The bars lie on their side, since twelve amounts do not fit beside each other.
fn chart(title: &str, bars: &[(String, i64)], budget: Option<i64>, spell: fn(i64) -> String) -> Markup {
    let top = bars.iter().map(|(_, value)| *value).chain(budget).max().unwrap_or(0).max(1);
    // Rounded up, so that a small amount still shows.
    let length = |value: i64| format!("{}%", (value as f64 / top as f64 * 200.0).ceil() / 2.0);
    html! {
        section.card.stack {
            h2 { (title) }
            table.bars aria-label=(title) {
                @for (month, value) in bars {
                    tr {
                        th scope="row" { (month) }
                        td.bar {
                            svg aria-hidden="true" {
                                rect.over[budget.is_some_and(|budget| *value > budget)] y="20%" height="60%" width=(length(*value)) rx="2" {}
                                @if let Some(budget) = budget { line x1=(length(budget)) x2=(length(budget)) y2="100%" {} }
                            }
                        }
                        td.number.muted[*value == 0] { (spell(*value)) }
                    }
                }
            }
            @if let Some(budget) = budget { ul.legend { li.warn { (t!("budget-of", amount = spell(budget))) } } }
        }
    }
}

fn table(rows: &[Usage]) -> Markup {
    let body = html! {
        @for row in rows.iter().rev() {
            tr {
                td { (name_of_month(&row.month)) } td { (row.project_name.as_deref().unwrap_or("–")) } td { (row.pipeline) }
                td.number { (words::number(row.runs as f64)) } td.number { (words::number(row.samples as f64)) }
                td.number { (words::money(row.estimated_cost)) } td.number { (words::duration(row.runtime)) }
            }
        }
    };
    let names = [t!("month"), t!("project"), t!("pipeline")].map(column);
    let figures = [t!("runs"), t!("samples"), t!("estimated-cost"), t!("runtime")].map(number_column);
    widgets::table(&t!("usage"), names.into_iter().chain(figures), body)
}
