//! Small pieces that several pages use.

use chrono::{DateTime, Utc};
use maud::{Markup, html};

use crate::{
    model::{config::Settings, input_problem::Problem, links, money::Cents, text},
    outside::clock,
};

/// A message, with what stands in backticks shown as code.
pub fn said(message: &str) -> Markup {
    html! { @for (index, part) in message.split('`').enumerate() { @if index % 2 == 1 { code.said { (part) } } @else { (part) } } }
}

/// The same as a sentence. One that begins with a pipeline's id keeps its case.
pub fn sentence(message: &str) -> Markup {
    let begins_with_word =
        message.split(' ').next().is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_alphabetic()));
    let (first, rest) = message.split_at_checked(usize::from(begins_with_word)).unwrap_or_default();
    html! { (first.to_uppercase()) (said(rest)) @if !message.ends_with(['.', '?']) { "." } }
}

/// The page that shows what the API has at `link`.
pub fn page_of(link: &str) -> &str {
    link.strip_prefix(links::API).unwrap_or(link)
}

pub fn badge(word: &str) -> Markup {
    let tone = match word {
        "completed" | "ready" | "active" | "launched" | "delivered" | "ok" => "good",
        "error" | "unavailable" | "failed" => "bad",
        "stale" | "warning" | "held" | "paused" | "canceling" => "warn",
        "running" | "submitted" | "completing" => "busy",
        _ => "plain",
    };
    html! { span.badge.(tone) { (word) } }
}

/// The script rewrites it in the reader's time zone.
pub fn time(at: DateTime<Utc>) -> Markup {
    html! { time datetime=(at.to_rfc3339()) { (at.format("%Y-%m-%d %H:%M:%S UTC")) } }
}

pub fn dollars(amount: Option<Cents>) -> String {
    amount.map_or("–".to_owned(), |amount| format!("${amount}"))
}

pub fn size(bytes: Option<i64>) -> String {
    bytes.map(|bytes| indicatif::DecimalBytes(bytes.unsigned_abs()).to_string()).unwrap_or_default()
}

pub fn heading(title: &str, actions: Markup) -> Markup {
    html! { div.heading { h1 { (title) } div.actions { (actions) } } div data-problems role="alert" {} }
}

pub fn empty(title: &str, advice: Markup) -> Markup {
    html! { div.empty { p { strong { (title) } } p.muted { (advice) } } }
}

/// A table that scrolls sideways where it must. A header that begins with `>` heads numbers.
pub fn table<'h>(label: &str, header: impl IntoIterator<Item = &'h str>, rows: Markup) -> Markup {
    html! {
        div.scroll role="region" aria-label=(label) tabindex="0" {
            table {
                thead { tr { @for name in header { th.number[name.starts_with('>')] scope="col" { (name.strip_prefix('>').unwrap_or(name)) } } } }
                tbody { (rows) }
            }
        }
    }
}

pub fn facts<const N: usize>(facts: [(&str, Option<Markup>); N]) -> Markup {
    html! { dl.facts { @for (label, value) in facts { @if let Some(value) = value { div { dt { (label) } dd { (value) } } } } } }
}

pub fn warnings(warnings: &[Problem]) -> Markup {
    html! { @if !warnings.is_empty() { ul.notice.warn { @for warning in warnings { li { (said(&warning.to_string())) } } } } }
}

/// A button that calls the API. `request` is a method and a path.
pub fn action(label: &str, request: String, confirm: Option<&str>, then: Option<&str>) -> Markup {
    html! { button.danger[confirm.is_some()] type="button" data-api=(request) data-confirm=[confirm] data-then=[then] { (label) } }
}

/// `options` are values and labels.
pub fn select<'o>(
    label: &str,
    name: &str,
    chosen: &str,
    options: impl IntoIterator<Item = (&'o str, &'o str)>,
) -> Markup {
    html! { label { (label) select name=(name) { @for (value, text) in options { option value=(value) selected[value == chosen] { (text) } } } } }
}

/// Links to the first and the next page, keeping the rest of the query.
pub fn pager(query: &[(String, String)], next_cursor: Option<&str>) -> Markup {
    let is_cursor = |(name, _): &&(String, String)| name == "cursor";
    let kept: String = query
        .iter()
        .filter(|pair| !is_cursor(pair))
        .map(|(name, value)| format!("{}={}&", text::url_segment(name), text::url_segment(value)))
        .collect();
    html! {
        div.pager {
            @if query.iter().any(|pair| is_cursor(&pair)) { a.button href={ "?" (kept) } { "First page" } }
            @if let Some(cursor) = next_cursor { a.button rel="next" href={ "?" (kept) "cursor=" (text::url_segment(cursor)) } { "Next page" } }
        }
    }
}

/// A version's limits, and the price and runtime of its smallest launch.
pub fn limits(settings: &Settings) -> Markup {
    let least = settings.min_samples.max(1);
    let estimate = settings.estimate(least).unwrap_or_default();
    let from = |name: &str| {
        if settings.formulas().any(|(setting, formula)| setting == name && formula.uses_sample_count()) {
            "from "
        } else {
            ""
        }
    };
    let samples = match settings.max_samples {
        Some(most) if most == least => most.to_string(),
        Some(most) => format!("{least} to {most}"),
        None => format!("{least} or more"),
    };
    facts([
        ("Samples", Some(html! { (samples) })),
        (
            "Price",
            Some(
                html! { @if let Some(cost) = estimate.cost { (from("estimated_cost_formula")) "$" (cost) } @else { "not set" } },
            ),
        ),
        (
            "Time limit",
            Some(
                html! { @if let Some(most) = estimate.max_runtime { (from("max_runtime")) (clock::spell_seconds(most)) } @else { "none" } },
            ),
        ),
    ])
}
