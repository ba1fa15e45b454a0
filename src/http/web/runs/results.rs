//! A run's results: its reports first, then what it found for each sample, then all its files.

use indexmap::IndexSet;
use maud::{Markup, html};

use super::tree;
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::t;
use crate::model::{document, error::Result, links, location, text};
use crate::service::{context::Context, runs::finding::view::Run};

const ROWS_SHOWN: usize = 100;
const FIELDS_SHOWN: usize = 30;

pub async fn section(context: &Context, run: &Run) -> Result<Markup> {
    let top = tree::top(context, run).await?;
    let prompt = t!("search-files");
    Ok(html! {
        section.card.stack {
            h2 { (t!("results")) }
            div.actions { @for (position, path) in run.reports.iter().enumerate() { (report(run, path, position == 0)) } }
            (by_sample(run))
            @if run.output_count == 0 { p.muted { (t!("no-result-files")) } } @else {
                div.row.between {
                    h3 { (t!("file-count", count = run.output_count)) }
                    label.search { span.hidden { (prompt) } input #file-search type="search" autocomplete="off" placeholder=(prompt); }
                }
                ul #tree.tree data-address={ "/runs/" (run.id) "/results" } { (top) }
            }
        }
    })
}

fn report(run: &Run, path: &str, is_main: bool) -> Markup {
    let label = t!("open-report", name = text::shorten(location::file_name(path), 60));
    // Browsers show no PDF within a sandbox.
    let is_page = location::extension(path) != "pdf";
    let address = if is_page { super::report::address(&run.id, path) } else { links::output(&run.id, path) };
    html! { a.button.primary[is_main] href=(address) title=(path) target=[is_page.then_some("_blank")] rel="noopener" { (label) } }
}

fn by_sample(run: &Run) -> Markup {
    let (samples, has_more) = run.first_metadata(ROWS_SHOWN);
    let all_keys: IndexSet<_> =
        samples.iter().filter_map(|(_, fields)| fields.as_object()).flat_map(|fields| fields.keys()).collect();
    let keys: Vec<_> = all_keys.iter().copied().take(FIELDS_SHOWN).collect();
    let is_number = |key: &str| samples.iter().any(|(_, fields)| fields[key].is_number());
    let columns = keys.iter().map(|key| if is_number(key) { number_column(key) } else { column(key) });
    let rows = html! {
        @for (sample, fields) in &samples {
            tr {
                th scope="row" { (sample) }
                @for key in &keys { td.number[is_number(key)] { (text::shorten(&fields.get(*key).map(document::plain).unwrap_or_default(), 100)) } }
            }
        }
    };
    html! {
        @if !samples.is_empty() { (widgets::table(&t!("results-by-sample"), [column(t!("sample"))].into_iter().chain(columns), rows)) }
        @if has_more || all_keys.len() > keys.len() { p.muted { (t!("part-of-results")) } }
    }
}
