//! `/usage`: runs and cost over time, against the budget.

use axum::{
    Extension,
    extract::{Query, State},
    response::Response,
};
use chrono::{Datelike, Months, Utc};
use maud::{Markup, html};

use super::{
    layout,
    projects::spending,
    widgets::{self, column, number_column},
    words::{self, t},
};
use crate::{
    http::common::extract::Who,
    model::{error::Result, money::Cents},
    outside::clock,
    service::{
        context::Context,
        projects,
        runs::usage::{self, Usage},
    },
};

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
    let first_days = (0..MONTHS).rev().filter_map(|back| Utc::now().with_day(1)?.checked_sub_months(Months::new(back)));
    let months: Vec<_> = first_days
        .map(|day| (clock::month(day.timestamp_millis()), words::name_of("month", &day.month().to_string())))
        .collect();
    let project = Some(chosen.project.as_str()).filter(|id| !id.is_empty());
    let rows = usage::report(&context, &caller, project, months.first().map(|(month, _)| month.as_str()), None).await?;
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
        months
            .iter()
            .map(|(month, name)| (name.as_str(), rows.iter().filter(|row| row.month == *month).map(figure).sum()))
            .collect::<Vec<_>>()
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
                    (chart(&t!("runs"), &by_month(|row| row.runs), None, |runs| runs.to_string()))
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

fn chart(title: &str, bars: &[(&str, i64)], budget: Option<i64>, spell: fn(i64) -> String) -> Markup {
    const STEP: usize = 46;
    const FLOOR: f64 = 180.0;
    let top = bars.iter().map(|(_, value)| *value).chain(budget).max().unwrap_or(0).max(1);
    let height = |value: i64| (value as f64 / top as f64 * (FLOOR - 24.0)).ceil();
    let width = bars.len() * STEP;
    let in_words: Vec<_> = bars
        .iter()
        .filter(|(_, value)| *value > 0)
        .map(|(month, value)| format!("{month} {}", spell(*value)))
        .collect();
    html! {
        section.card.stack {
            h2 { (title) }
            svg.chart viewBox={ "0 0 " (width) " 204" } role="img" aria-label=(t!("placed", place = title, message = in_words.join(", "))) {
                line.axis x1="0" x2=(width) y1=(FLOOR) y2=(FLOOR) {}
                @for (index, (month, value)) in bars.iter().enumerate() {
                    @let middle = index * STEP + STEP / 2;
                    rect.over[budget.is_some_and(|budget| *value > budget)] x=(middle - 15) width="30" y=(FLOOR - height(*value)) height=(height(*value)) rx="3" {}
                    @if *value > 0 { text.value x=(middle) y=(FLOOR - height(*value) - 6.0) { (spell(*value)) } }
                    text x=(middle) y="198" { (month) }
                }
                @if let Some(budget) = budget {
                    line.budget x1="0" x2=(width) y1=(FLOOR - height(budget)) y2=(FLOOR - height(budget)) {}
                    text.start x="0" y=(FLOOR - height(budget) - 6.0) { (t!("budget-of", amount = spell(budget))) }
                }
            }
        }
    }
}

fn table(rows: &[Usage]) -> Markup {
    let body = html! {
        @for row in rows.iter().rev() {
            tr {
                td { (row.month) } td { (row.project_name.as_deref().unwrap_or("–")) } td { (row.pipeline) }
                td.number { (row.runs) } td.number { (row.samples) } td.number { (words::money(row.estimated_cost)) } td.number { (words::duration(row.runtime)) }
            }
        }
    };
    let names = [t!("month"), t!("project"), t!("pipeline")].map(column);
    let figures = [t!("runs"), t!("samples"), t!("estimated-cost"), t!("runtime")].map(number_column);
    widgets::table(&t!("usage"), names.into_iter().chain(figures), body)
}
