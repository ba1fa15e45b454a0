//! Small pieces that several pages use.

use chrono::{DateTime, Utc};
use maud::{Markup, Render, html};

use super::words::{self, t};
use crate::http::common::voice;
use crate::model::history::Decision;
use crate::model::message::{Message, msg};
use crate::model::registry::releases;
use crate::model::runs::provenance::{ReferenceData, Software};
use crate::model::{input_problem::Problem, links, money::Cents, registry::config::Settings, text};
use crate::service::registry::Snapshot;

/// The names and values of an address's query.
pub type Pairs = Vec<(String, String)>;

/// Text, with what stands in backticks shown as code.
pub fn with_code(text: &str) -> Markup {
    html! { @for (index, part) in text.split('`').enumerate() { @if index % 2 == 1 { code.said { (part) } } @else { (part) } } }
}

/// A service's message, in the pages' words.
pub fn said(message: &Message) -> Markup {
    with_code(&voice::current().say(message))
}

/// The same as a sentence. One that begins with a pipeline's id keeps its case.
pub fn sentence(message: &Message) -> Markup {
    let message = voice::current().say(message);
    let begins_with_word = message.split([' ', '’']).next().is_some_and(|word| word.chars().all(char::is_alphabetic));
    let first: String = if begins_with_word { message.chars().take(1).collect() } else { String::new() };
    html! { (first.to_uppercase()) (with_code(&message[first.len()..])) @if !message.ends_with(['.', '?']) { "." } }
}

/// The page that shows what the API has at `link`.
pub fn page_of(link: &str) -> &str {
    link.strip_prefix(links::API).unwrap_or(link)
}

pub fn script(name: &str) -> Markup {
    html! { script type="module" src={ "/assets/" (name) ".js" } {} }
}

pub fn badge(word: &str) -> Markup {
    let tone = match word {
        "completed" | "ready" | "active" | "launched" | "delivered" | "ok" | "passed" | "released" | "approved" => {
            "good"
        }
        "error" | "unavailable" | "failed" | "fault" | "missing" | "recalled" | "rejected" => "bad",
        "stale" | "warning" | "held" | "paused" | "canceling" | "waiting" => "warn",
        "running" | "submitted" | "completing" => "busy",
        _ => "plain",
    };
    html! { span.badge.(tone) { (words::name_of("state", word)) } }
}

/// The script rewrites it in the reader's time zone.
pub fn time(at: DateTime<Utc>) -> Markup {
    html! { time datetime=(at.to_rfc3339()) { (at.format("%Y-%m-%d %H:%M:%S UTC")) } }
}

pub fn dollars(amount: Option<Cents>) -> String {
    amount.map_or("–".to_owned(), words::money)
}

pub fn size(bytes: Option<i64>) -> String {
    bytes.map(|bytes| words::size(bytes.unsigned_abs())).unwrap_or_default()
}

pub fn yes_or_no(is_so: bool) -> String {
    if is_so { t!("yes") } else { t!("no") }
}

pub fn heading(title: &str, actions: Markup) -> Markup {
    html! { div.heading { h1 { (title) } div.actions { (actions) } } div data-problems role="alert" {} }
}

pub fn crumb(address: &str, label: &str) -> Markup {
    html! { p.crumb { a href=(address) { "← " (label) } } }
}

pub fn empty(title: &str, advice: impl Render) -> Markup {
    html! { div.empty { p { strong { (title) } } p.muted { (advice) } } }
}

pub fn column(label: impl Render) -> Markup {
    html! { th scope="col" { (label) } }
}

pub fn number_column(label: impl Render) -> Markup {
    html! { th.number scope="col" { (label) } }
}

pub fn unseen_column(label: impl Render) -> Markup {
    html! { th scope="col" { span.hidden { (label) } } }
}

/// A heading that sorts by `key`, and the other way on a second click. The query's `sort` is a key, or `-` and one.
pub fn sorting_column(label: &str, key: &str, query: &Pairs) -> Markup {
    let order = match value_of(query, "sort") {
        present if present == key => Some("ascending"),
        present if present.strip_prefix('-') == Some(key) => Some("descending"),
        _ => None,
    };
    let next = if order == Some("ascending") { format!("-{key}") } else { key.to_owned() };
    let address = format!("?{}sort={}", query_without(query, &["sort", "cursor"]), text::url_segment(&next));
    html! { th scope="col" aria-sort=[order] { a.sort href=(address) { (label) } } }
}

/// A table that scrolls sideways where it must.
pub fn table(label: &str, columns: impl IntoIterator<Item = Markup>, rows: Markup) -> Markup {
    html! {
        div.scroll role="region" aria-label=(label) tabindex="0" {
            table { thead { tr { @for column in columns { (column) } } } tbody { (rows) } }
        }
    }
}

pub fn facts<const N: usize>(facts: [(String, Option<Markup>); N]) -> Markup {
    html! { dl.facts { @for (label, value) in facts { @if let Some(value) = value { div { dt { (label) } dd { (value) } } } } } }
}

/// Each with its parameter or column. A line or a row means nothing once the file is out of sight.
pub fn warnings(warnings: &[Problem]) -> Markup {
    let placed = |warning: &Problem| match warning.column.as_ref().or(warning.param.as_ref()) {
        Some(place) => msg!("placed", place, what = warning.message),
        None => warning.message.clone(),
    };
    html! { @if !warnings.is_empty() { ul.notice.warn { @for warning in warnings { li { (said(&placed(warning))) } } } } }
}

/// A button that calls the API. `request` is a method and a path.
pub fn action(label: &str, request: String, confirm: Option<&str>, then: Option<&str>) -> Markup {
    html! { button.danger[confirm.is_some()] type="button" data-api=(request) data-confirm=[confirm] data-then=[then] { (label) } }
}

/// Renames what the API has at `link`, and goes to its page.
pub fn renaming(link: &str, name: &str) -> Markup {
    html! {
        form.row autocomplete="off" data-api={ "PATCH " (link) } data-then="created" {
            label { span.hidden { (t!("name")) } input type="text" name="name" required value=(name); }
            button { (t!("rename")) }
        }
    }
}

/// `options` are values and labels.
pub fn select(label: &str, name: &str, chosen: &str, options: impl IntoIterator<Item = (String, String)>) -> Markup {
    html! { label { (label) select name=(name) { @for (value, text) in options { option value=(value) selected[value == chosen] { (text) } } } } }
}

/// The first value of `name`, or nothing.
pub fn value_of<'q>(query: &'q Pairs, name: &str) -> &'q str {
    query.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
}

/// The query as text, with `&` at its end unless it is empty.
pub fn query_without(query: &Pairs, names: &[&str]) -> String {
    let kept = query.iter().filter(|(name, value)| !names.contains(&name.as_str()) && !value.is_empty());
    kept.map(|(name, value)| format!("{}={}&", text::url_segment(name), text::url_segment(value))).collect()
}

/// Links to the first and the next page, keeping the rest of the query.
pub fn pager(query: &Pairs, next_cursor: Option<&str>) -> Markup {
    let kept = query_without(query, &["cursor"]);
    html! {
        div.pager {
            @if !value_of(query, "cursor").is_empty() { a.button href={ "?" (kept) } { (t!("first-page")) } }
            @if let Some(cursor) = next_cursor { a.button rel="next" href={ "?" (kept) "cursor=" (text::url_segment(cursor)) } { (t!("next-page")) } }
        }
    }
}

/// A version's limits, and the price and runtime of its smallest launch.
pub fn limits(settings: &Settings) -> Markup {
    let least = settings.min_samples.max(1);
    let estimate = settings.estimate(least).unwrap_or_default();
    let at_least = |name: &str, amount: String| {
        let grows = settings.formulas().any(|(setting, formula)| setting == name && formula.uses_sample_count());
        if grows { t!("from-amount", amount = amount) } else { amount }
    };
    let samples = match settings.max_samples {
        Some(most) if most == least => most.to_string(),
        Some(most) => t!("range", least = least, most = most),
        None => t!("range-from", least = least),
    };
    let price = estimate.cost.map(|cost| at_least("estimated_cost_formula", words::money(cost)));
    let limit = estimate.max_runtime.map(|most| at_least("max_runtime", words::duration(most)));
    facts([
        (t!("samples"), Some(samples.render())),
        (t!("price"), Some(price.unwrap_or_else(|| t!("price-not-set")).render())),
        (t!("time-limit"), Some(limit.unwrap_or_else(|| t!("no-limit")).render())),
    ])
}

/// Where files and folders are dropped or chosen. `upload.js` does the rest.
pub fn drop_zone(advice: &str) -> Markup {
    html! {
        div #drop.drop {
            div.row.between {
                p.grow { strong { (t!("drop-title")) } " " span.muted { (advice) } }
                label.button.small.file { (t!("choose-files")) input #drop-files.hidden type="file" multiple; }
                label.button.small.file { (t!("choose-folder")) input #drop-folder.hidden type="file" webkitdirectory; }
            }
        }
    }
}

/// The title and the list of each that the run has.
pub fn provenance(software: &Software, reference_data: &[ReferenceData]) -> Vec<(String, Markup)> {
    let parts = [(t!("software"), software.by_name()), (t!("reference-data"), ReferenceData::by_name(reference_data))];
    let list = |items| html! { dl.facts { @for (name, value) in items { div { dt { (name) } dd.wrap { code { (value) } } } } } };
    parts
        .into_iter()
        .filter(|(_, items)| !items.is_empty())
        .map(|(title, items): (_, indexmap::IndexMap<String, String>)| (title, list(items)))
        .collect()
}

/// A button that sends `request` with a reason.
pub fn with_reason(label: &str, request: String, confirm: Option<&str>) -> Markup {
    html! {
        form.stack autocomplete="off" data-api=(request) data-confirm=[confirm] {
            div.row {
                label.grow { (t!("reason-for", action = label)) input type="text" name="reason" required; }
                button.danger[confirm.is_some()] { (label) }
            }
            div data-problems role="alert" {}
        }
    }
}

pub fn decision(decision: &Decision) -> Markup {
    html! { (decision.by.name) ", " (time(decision.at)) @if let Some(reason) = &decision.reason { div { (reason) } } }
}

/// Links to samples, each given as its project's id, its own and its name.
pub fn sample_links<'s>(samples: impl Iterator<Item = [&'s String; 3]>) -> Markup {
    html! {
        @for (position, [project, id, name]) in samples.enumerate() {
            @if position > 0 { ", " }
            a href=(page_of(&links::sample(project, id))) { (name) }
        }
    }
}

/// Says so if a later release of the pipeline is on offer, and leads to its form with `query`.
pub fn newer_release(snapshot: &Snapshot, pipeline: &str, version: &str, query: &str) -> Markup {
    let declared = snapshot.versions.iter().map(|each| &each.declaration);
    let offered = declared.filter(|each| each.id == pipeline && each.executable).map(|each| each.version.as_str());
    html! {
        @if let Some(newest) = releases::newest_release(offered).filter(|newest| releases::is_later_release(newest, version)) {
            p.notice { a data-with-draft href={ (page_of(&links::version(pipeline, newest))) (query) } { (t!("newer-release", newest = newest, version = version)) } }
        }
    }
}
