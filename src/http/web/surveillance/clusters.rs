//! `/projects/{id}/clusters`: the groups that the table's filter gives, and an alert on them.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};

use crate::http::api;
use crate::http::common::extract::Who;
use crate::http::web::parts::layout;
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::words::t;
use crate::http::web::samples::frame;
use crate::model::error::Result;
use crate::model::links;
use crate::model::samples::field;
use crate::model::samples::grouping::Per;
use crate::service::access::Role;
use crate::service::context::Context;
use crate::service::samples::counting::{self, Counting, GroupCount};
use crate::service::samples::{listing, projects};
use crate::service::surveillance::clusters::USUAL_DATE_FIELD;

const MOST_SHOWN: usize = 50;
/// A curve ends with its last case, and goes no further back than this.
const MOST_WEEKS: i64 = 52;

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;
    let sight = caller.sight(&row)?;
    let project = projects::view(&context, &caller, row).await?;
    let fields = listing::field_names(&context, &project.id, &sight).await?;
    let (filter, _) = api::sample_query(&query)?;
    let chosen = |name: &str| Some(widgets::value_of(&query, name).to_owned()).filter(|value| !value.is_empty());
    let counting = Counting {
        by: chosen("by")
            .or_else(|| fields.iter().find(|name| field::holds_addresses(name)).cloned())
            .unwrap_or_default(),
        level: chosen("level").and_then(|level| level.parse().ok()),
        per: None,
        date_field: chosen("date_field")
            .or_else(|| fields.iter().find(|name| field::is_same_name(name, USUAL_DATE_FIELD)).cloned()),
    };
    let mut groups = Vec::new();
    if !counting.by.is_empty() {
        groups =
            counting::count(&context, &caller, std::slice::from_ref(&project.id), &filter, &counting).await?.groups;
    }
    let conditions: Vec<_> = filter.conditions.iter().map(ToString::to_string).collect();
    let table = format!(
        "{}?{}",
        widgets::page_of(&project.links["self"]),
        widgets::query_without(&query, &["by", "level", "date_field"])
    );
    let content = html! {
        (widgets::heading(&project.name, html! {}))
        (frame::tabs(&project, frame::Tab::Clusters))
        div.stack.loose {
            (choices(&fields, &counting, &conditions))
            @if caller.role >= Role::Member && !counting.by.is_empty() { (new_alert(&project.id, &counting, &conditions)) }
            @if groups.is_empty() { (widgets::empty(&t!("no-clusters"), t!("clusters-advice"))) }
            div #clusters.cards.halves { @for group in groups.iter().take(MOST_SHOWN) { (cluster(group, &counting, &table)) } }
            @if groups.len() > MOST_SHOWN { p.muted { (t!("first-shown", count = MOST_SHOWN)) } }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

fn choices(fields: &[String], counting: &Counting, conditions: &[String]) -> Markup {
    let options = || {
        [(String::new(), t!("choose-one"))].into_iter().chain(fields.iter().map(|name| (name.clone(), name.clone())))
    };
    html! {
        form #grouping.card.stack autocomplete="off" {
            div.row {
                (widgets::select(&t!("group-by"), "by", &counting.by, options()))
                label { (t!("address-level")) input type="text" inputmode="decimal" name="level" value=[counting.level]; }
                (widgets::select(&t!("date-field"), "date_field", counting.date_field.as_deref().unwrap_or_default(), options()))
                button { (t!("show-clusters")) }
            }
            @for condition in conditions { input type="hidden" name="where" value=(condition); }
            @if !conditions.is_empty() { p.muted { (t!("placed", place = t!("only-where"), message = conditions.join("; "))) } }
        }
    }
}

fn new_alert(project: &str, counting: &Counting, conditions: &[String]) -> Markup {
    let fixed = serde_json::json!({"projects": [project], "where": conditions, "group_by": counting.by, "level": counting.level, "date_field": counting.date_field});
    html! {
        form #new-alert.card.stack autocomplete="off" data-api={ "POST " (links::API) "/alerts" } data-json=(fixed) data-then="created" {
            h2 { (t!("make-alert")) }
            p.muted { (t!("alert-advice")) }
            div.row {
                label.grow { (t!("name")) input type="text" name="name" maxlength="200" placeholder=(t!("optional")); }
                label { (t!("least-count")) input type="text" inputmode="decimal" name="min_count" value="2" required; }
                @if counting.date_field.is_some() { label { (t!("within-days")) input type="text" inputmode="decimal" name="within_days"; } }
                label.grow { (t!("alert-emails")) input type="email" name="notify" multiple data-as="addresses"; }
                button.primary { (t!("save")) }
            }
            div #alert-preview role="status" {}
            div data-problems role="alert" {}
        }
        (widgets::script("surveillance/alert"))
    }
}

/// `table` is the address of the filtered table, ready for one more part of its query.
fn cluster(group: &GroupCount, counting: &Counting, table: &str) -> Markup {
    let (operator, value) =
        if counting.level.is_some() { ("under", group.value.clone()) } else { ("=", format!("\"{}\"", group.value)) };
    let condition = serde_json::json!([counting.by, operator, value]).to_string();
    html! {
        section.card.stack {
            div.row.between {
                h2 { (group.value) }
                a href={ (table) "where=" (crate::model::text::url_segment(&condition)) } { (t!("cluster-samples", count = group.count)) }
            }
            (curve(group).unwrap_or_default())
        }
    }
}

/// Places are percentages, so that it takes any width.
fn curve(group: &GroupCount) -> Option<Markup> {
    let (last, highest) = (*group.weeks.keys().next_back()?, *group.weeks.values().max()?);
    let shown: Vec<_> = group.weeks.iter().filter(|(week, _)| (last - **week).num_weeks() < MOST_WEEKS).collect();
    let first = *shown.first()?.0;
    let width = 100.0 / ((last - first).num_weeks() + 1).max(8) as f64;
    let cases = |(week, count): &(&chrono::NaiveDate, &u64)| {
        t!("placed", place = Per::Week.name_of(**week), message = count.to_string())
    };
    let description = format!("{}. {}", t!("cases-by-week"), shown.iter().map(cases).collect::<Vec<_>>().join(", "));
    Some(html! {
        svg.curve role="img" aria-label=(description) width="100%" height="80" {
            @for entry @ (week, count) in &shown {
                @let height = 100.0 * **count as f64 / highest as f64;
                rect x={ ((**week - first).num_weeks() as f64 * width) "%" } y={ (100.0 - height) "%" } width={ (width * 0.9) "%" } height={ (height) "%" } {
                    title { (cases(entry)) }
                }
            }
        }
        p.muted.fine { (t!("curve-span", first = Per::Week.name_of(first), last = Per::Week.name_of(last), most = highest)) }
    })
}
