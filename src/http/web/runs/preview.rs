//! One result file, shown in place. Its content only ever goes in as text, or as an image, which runs no script.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};

use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::samples::rank;
use crate::model::samples::sheet;
use crate::model::{error::Result, limits, links, location, text, text_file};
use crate::service::runs::finding::outputs;
use crate::service::{context::Context, runs};

const BYTES_READ: usize = 4 * limits::MIB;
const CHARS_SHOWN: usize = 200_000;
const ROWS_SHOWN: usize = 1_000;
const COLUMNS_SHOWN: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// It opens by itself, in a sandbox.
    Page,
    Image,
    Table,
    Json,
    Text,
}

impl Kind {
    pub fn of(path: &str) -> Option<Self> {
        const TEXTS: [&str; 22] = [
            "txt", "log", "out", "err", "md", "yaml", "yml", "xml", "fa", "fasta", "fna", "faa", "vcf", "gff", "gff3",
            "gtf", "bed", "gbk", "nwk", "newick", "treefile", "stats",
        ];
        match location::extension(path).as_str() {
            "html" | "htm" => Some(Self::Page),
            "png" | "jpg" | "jpeg" | "gif" | "svg" | "webp" => Some(Self::Image),
            "csv" | "tsv" | "tab" => Some(Self::Table),
            "json" => Some(Self::Json),
            other => TEXTS.contains(&other).then_some(Self::Text),
        }
    }
}

/// The script takes `#preview` out of this page, and shows it over the run's.
pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let run = runs::find_with_files(&context, &caller, &id).await?;
    let path = widgets::value_of(&query, "path");
    let download = links::output(&run.id, path);
    let kind = Kind::of(path).unwrap_or(Kind::Text);
    let _memory = context.memory.for_light_work().await?;
    let (start, is_whole) =
        outputs::start(&context, &run, path, if kind == Kind::Image { 0 } else { BYTES_READ }).await?;
    // The cut may have fallen inside a letter.
    let end = if is_whole { start.len() } else { start.iter().rposition(u8::is_ascii).map_or(0, |at| at + 1) };
    let decoded = text_file::decode(&start[..end]);
    let content = decoded.as_ref().map_or("", |decoded| &decoded.text);
    let shown = match kind {
        _ if decoded.is_err() => html! { p.notice.warn { (t!("preview-not-text")) } },
        Kind::Image => html! { img.result src={ (download) "&inline=true" } alt=(path); },
        Kind::Table => table(path, content, is_whole, &query),
        Kind::Json if content.trim_end().lines().nth(1).is_none() => {
            as_text(&indented(&text::shorten(content, CHARS_SHOWN)), is_whole)
        }
        _ => as_text(content, is_whole),
    };
    let page = html! {
        (widgets::crumb(widgets::page_of(&links::run(&run.id)), &run.name))
        div.card { div #preview.stack {
            div.row.between { h2 { (path) } a.button.small href=(download) download { (t!("download")) } }
            (shown)
        } }
    };
    Ok(layout::page(Some(&caller), "/runs", path, page))
}

/// A CSV file has semicolons if each of its first lines has as many, or its header has more of them than of commas.
fn separator_of(path: &str, content: &str) -> u8 {
    let first: Vec<_> = content.lines().filter(|line| !line.is_empty()).take(20).collect();
    let in_header = |separator: char| first.first().map_or(0, |line| line.matches(separator).count());
    let are_alike = in_header(';') > 0 && first.iter().all(|line| line.matches(';').count() == in_header(';'));
    match location::extension(path).as_str() {
        "csv" if are_alike || in_header(';') > in_header(',') => b';',
        "csv" => b',',
        _ => b'\t',
    }
}

/// The remarks that a tool has written above its header, and the rest. A header may begin with `#` too, but has cells.
fn split_remarks(content: &str) -> (&str, &str) {
    let is_remark = |line: &&str| line.trim().is_empty() || (line.starts_with('#') && !line.contains([',', ';', '\t']));
    content.split_at(content.split_inclusive('\n').take_while(is_remark).map(str::len).sum())
}

fn as_text(content: &str, is_whole: bool) -> Markup {
    let shown = text::shorten(content, CHARS_SHOWN);
    html! {
        @if !is_whole || shown.len() != content.len() { p.muted { (t!("only-start")) } }
        pre tabindex="0" { (text::printable(&shown.replace("\r\n", "\n"))) }
    }
}

/// JSON with a line for each value. Parsing it would change how its numbers are written.
fn indented(json: &str) -> String {
    let mut lines = String::new();
    let mut depth = 0_usize;
    let mut is_in_text = false;
    let mut is_escaped = false;
    let new_line = |depth: usize| format!("\n{}", "  ".repeat(depth.min(limits::NESTING)));
    for c in json.chars() {
        if is_in_text {
            is_in_text = is_escaped || c != '"';
            is_escaped = !is_escaped && c == '\\';
            lines.push(c);
            continue;
        }
        match c {
            '{' | '[' => {
                depth += 1;
                lines += &format!("{c}{}", new_line(depth));
            }
            '}' | ']' => {
                depth = depth.saturating_sub(1);
                lines += &format!("{}{c}", new_line(depth));
            }
            ',' => lines += &format!(",{}", new_line(depth)),
            ':' => lines += ": ",
            ' ' => {}
            _ => lines.push(c),
        }
        is_in_text = c == '"';
    }
    lines
}

fn table(path: &str, whole_text: &str, is_whole: bool, query: &Pairs) -> Markup {
    const MOST_SORTED: usize = 100_000;
    let (content, declared) = sheet::take_separator_line(whole_text.into());
    let (remarks, content) = split_remarks(&content);
    let separator = declared.unwrap_or_else(|| separator_of(path, content));
    let content =
        if is_whole { content } else { content.rsplit_once('\n').map_or(content, |(whole_lines, _)| whole_lines) };
    let mut reader = csv::ReaderBuilder::new();
    // A tool that writes tabs does not quote, and a lone quote would swallow the lines after it.
    reader.delimiter(separator).quoting(separator != b'\t').flexible(true).has_headers(false);
    let mut rows: Vec<_> = reader.from_reader(content.as_bytes()).into_records().flatten().take(MOST_SORTED).collect();
    if rows.is_empty() {
        return as_text(whole_text, is_whole);
    }
    let is_whole = is_whole && rows.len() < MOST_SORTED;
    let widest = rows.iter().map(csv::StringRecord::len).max().unwrap_or(0);
    let width = widest.min(COLUMNS_SHOWN);
    let header = rows.remove(0);
    let sort = widgets::value_of(query, "sort");
    if let Ok(position) = sort.trim_start_matches('-').parse::<usize>() {
        rows.sort_by_cached_key(|row| {
            let cell = row.get(position).unwrap_or_default();
            let decimal =
                Some(cell.replace(',', ".")).filter(|number| separator == b';' && number.parse::<f64>().is_ok());
            rank::of(header.get(position).unwrap_or_default(), decimal.as_deref().unwrap_or(cell))
        });
        if sort.starts_with('-') {
            rows.reverse();
        }
    }
    let name = |position: usize| header.get(position).filter(|name| !name.is_empty()).unwrap_or("–");
    let columns = (0..width).map(|position| widgets::sorting_column(name(position), &position.to_string(), query));
    let body = html! { @for row in rows.iter().take(ROWS_SHOWN) { tr { @for cell in row.iter().take(width) { td { (text::shorten(cell, 200)) } } } } };
    html! {
        @if !remarks.trim().is_empty() { (as_text(remarks.trim(), true)) }
        p.muted {
            (t!("row-count", count = rows.len()))
            @if !is_whole { " " (t!("only-start-sorted")) }
            @if rows.len() > ROWS_SHOWN { " " (t!("first-shown", count = ROWS_SHOWN)) }
            @if widest > width { " " (t!("first-columns", count = width)) }
        }
        (widgets::table(&t!("results"), columns, body))
    }
}
