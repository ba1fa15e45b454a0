//! `/runs/{id}/compare`.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde_json::Value;

use crate::http::web::parts::widgets::{self, Pairs, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::http::{common::extract::Who, web::parts::layout};
use crate::model::{document, error::Result, links, runs::agreement::Tolerances, text};
use crate::outside::{clock, database::tables::run};
use crate::service::runs::finding::compare::{self, Comparison, Setting};
use crate::service::{context::Context, runs};

const ROWS_SHOWN: usize = 500;

fn option(run: &run::Model, is_chosen: bool) -> Markup {
    let launched = widgets::time(clock::datetime(run.created_at));
    html! { option value=(run.id) selected[is_chosen] { (run.name) " · " (run.version) " · " (launched) } }
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let first = runs::find_with_files(&context, &caller, &id).await?;
    let mut others = compare::candidates(&context, &caller, &first).await?;
    let tolerance = widgets::value_of(&query, "tolerance");
    let tolerances: Vec<_> = tolerance
        .split(';')
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .map(|part| part.replace(',', "."))
        .collect();
    let mut chosen = String::new();
    let mut outcome = html! {};
    let with = widgets::value_of(&query, "with");
    if with.is_empty()
        && let Some(origin) = compare::origin(&context, &caller, &first).await?
    {
        chosen.clone_from(&origin.id);
        others.retain(|other| other.id != origin.id);
        others.insert(0, origin);
    }
    if !with.is_empty() {
        let second = runs::find_with_files(&context, &caller, with).await?;
        outcome = match Tolerances::parse(tolerances.iter().map(String::as_str)) {
            Ok(parsed) => {
                report(&compare::compare(&context, &caller, [&first.id, &second.id], parsed).await?, &tolerances)
            }
            Err(fault) => widgets::warnings(&[fault]),
        };
        chosen.clone_from(&second.id);
        if !others.contains(&second) {
            others.insert(0, second);
        }
    }
    let title = t!("compare-runs");
    let content = html! {
        (widgets::crumb(widgets::page_of(&links::run(&first.id)), &first.name))
        (widgets::heading(&title, html! {}))
        @if others.is_empty() {
            (widgets::empty(&t!("nothing-to-compare"), t!("nothing-to-compare-advice")))
        } @else {
            form.row.filters autocomplete="off" {
                label.broad { "A" select disabled { (option(&first, true)) } }
                label.broad { "B" select name="with" { @for run in &others { (option(run, run.id == chosen)) } } }
                label { (t!("tolerance")) input type="text" name="tolerance" value=(tolerance) placeholder="1%; st=0"; }
                button.primary { (t!("compare")) }
            }
            (outcome)
        }
    };
    Ok(layout::page(Some(&caller), "/runs", &title, content))
}

fn cell(value: &Value) -> Markup {
    html! { td.wrap { @if value.is_null() { span.muted { "–" } } @else { (text::shorten(&document::plain(value), 200)) } } }
}

fn report(comparison: &Comparison, tolerances: &[String]) -> Markup {
    let Comparison { a, b, differences, difference_count, fields, notes, .. } = comparison;
    let with_tolerances: String =
        tolerances.iter().map(|each| format!("&tolerance={}", text::url_segment(each))).collect();
    let agreement = html! {
        @for field in fields {
            // Rounded down, so that 100% means all.
            @let percent = words::number((field.share * 1_000.0).floor() / 10.0);
            tr.bad[field.agreeing < field.compared] {
                th scope="row" { (field.field) }
                td.number { (t!("done-of", done = field.agreeing, total = field.compared)) }
                td.number.toned { (t!("percent", share = percent)) }
            }
        }
    };
    let differing = html! { @for each in differences.iter().take(ROWS_SHOWN) { tr { th scope="row" { (each.sample) } td { (each.field) } (cell(&each.a)) (cell(&each.b)) } } };
    html! {
        div.stack.loose {
            @for note in notes { p.notice.warn { (widgets::sentence(note)) } }
            div.cards.halves {
                @if !fields.is_empty() {
                    section.card.stack {
                        h2 { (t!("agreement")) }
                        (widgets::table(&t!("agreement"), [column(t!("field")), number_column(t!("agreeing")), number_column(t!("share-of"))], agreement))
                    }
                }
                (launches(comparison))
            }
            section.card.stack {
                div.row.between {
                    h2 { (t!("difference-count", count = *difference_count)) }
                    a.button.small href={ (links::run(a)) "/compare?format=csv&with=" (b) (with_tolerances) } download { (t!("export-csv")) }
                }
                @if *difference_count > 0 { (widgets::table(&t!("results"), [t!("sample"), t!("field"), "A".to_owned(), "B".to_owned()].map(column), differing)) }
                @if *difference_count > ROWS_SHOWN { p.muted { (t!("first-shown", count = ROWS_SHOWN)) } }
            }
        }
    }
}

fn name_of_aspect(aspect: &str) -> String {
    match aspect.strip_prefix("engine ") {
        Some(option) => t!("engine-option", name = option.trim_start_matches('-')),
        None => words::name_of("aspect", aspect),
    }
}

fn launches(Comparison { version, params, software, reference_data, samples, .. }: &Comparison) -> Markup {
    let row = |name: &str, each: &Setting| html! { tr { th scope="row" { (name) } (cell(&each.a)) (cell(&each.b)) } };
    let names = |names: &[String]| Value::from((!names.is_empty()).then(|| names.join(", ")));
    let rows = html! {
        @for each in version { (row(&name_of_aspect(&each.name), each)) }
        @for each in params.iter().chain(reference_data).chain(software) { (row(&each.name, each)) }
        @if samples.only_in_a.len() + samples.only_in_b.len() > 0 {
            tr { th scope="row" { (t!("samples-only-here")) } (cell(&names(&samples.only_in_a))) (cell(&names(&samples.only_in_b))) }
        }
        @for each in samples.inputs.iter().take(ROWS_SHOWN) { tr { th scope="row" { (each.sample) ", " (each.column) } td.wrap { (each.a) } td.wrap { (each.b) } } }
    };
    let title = t!("how-launched");
    html! {
        section.card.stack {
            h2 { (title) }
            p.muted { (t!("in-both", count = samples.in_both)) }
            @if rows.0.is_empty() { p { (t!("launched-alike")) } } @else { (widgets::table(&title, [t!("what"), "A".to_owned(), "B".to_owned()].map(column), rows)) }
        }
    }
}
