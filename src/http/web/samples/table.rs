//! A project's samples as a table, with its filter and its choice of columns.

use indexmap::IndexSet;
use maud::{Markup, html};
use serde_json::json;

use super::frame;
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::{api, web::parts::words::t};
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::lineage::{DISPUTED, STALE};
use crate::model::samples::{field, sight::Sight};
use crate::model::{document, error::Result, samples::condition::Parts, text};
use crate::outside::database::Window;
use crate::outside::database::samples::sample_lists::Filter;
use crate::service::samples::listing::{self, SamplePage};
use crate::service::{context::Context, samples::numbers, samples::projects::Project, samples::record::Sample};

const USUAL_COLUMNS: usize = 12;
const CHARS_SHOWN: usize = 60;

/// An address may have several conditions in one `where`, with semicolons between.
pub fn with_conditions_apart(query: Pairs) -> Pairs {
    let mut apart = Vec::new();
    for (name, value) in query {
        if name == "where" && !value.contains('"') {
            apart.extend(value.split(';').map(|condition| (name.clone(), condition.trim().to_owned())));
        } else {
            apart.push((name, value));
        }
    }
    apart
}

fn all_of<'q>(query: &'q Pairs, name: &'q str) -> impl Iterator<Item = &'q String> {
    query.iter().filter(move |(key, value)| key == name && !value.is_empty()).map(|(_, value)| value)
}

/// Puts `locus_2` before `locus_10`, and `ct` before `Province`.
fn reading_order(name: &str) -> (String, usize, String) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.to_lowercase(), name.len(), name.to_owned())
}

pub struct Table {
    page: SamplePage,
    fields: Vec<String>,
    pub numeric_fields: Vec<String>,
    columns: IndexSet<String>,
    /// Whether the reader sees more than a line list.
    is_whole: bool,
}

impl Table {
    pub async fn of(
        context: &Context,
        project: &Project,
        sight: &Sight,
        query: &Pairs,
        window: Window,
    ) -> Result<Self> {
        let seen = api::sample_query(query).map(|(filter, sort)| (Filter { sight: sight.clone(), ..filter }, sort));
        let page = match seen {
            Ok((filter, sort)) => SamplePage {
                total: Some(listing::count(context, &project.id, &filter).await?),
                ..listing::page(context, &project.id, &filter, sort, &window).await?
            },
            Err(fault) => {
                SamplePage { warnings: vec![Problem::new(Rule::Condition, fault.message())], ..SamplePage::default() }
            }
        };
        let mut fields = listing::field_names(context, &project.id, sight).await?;
        fields.sort_by_cached_key(|name| reading_order(name));
        let mut columns: IndexSet<_> = all_of(query, "column").cloned().collect();
        if columns.is_empty() {
            columns = fields.iter().take(USUAL_COLUMNS).cloned().collect();
        }
        let mut numeric_fields = numbers::numeric_fields(context, &project.id).await?;
        numeric_fields.retain(|name| sight.shows(name));
        Ok(Self { page, fields, columns, numeric_fields, is_whole: *sight == Sight::All })
    }

    pub fn draw(&self, project: &Project, query: &Pairs, can_change: bool) -> Markup {
        let total = self.page.total.unwrap_or(0);
        let count = if total == project.sample_count {
            t!("sample-total", count = total)
        } else {
            t!("samples-matching", count = total, total = project.sample_count)
        };
        html! {
            div #samples.stack data-refresh data-total=(total) {
                @if project.sample_count == 0 {
                    (widgets::empty(&t!("no-samples"), t!("no-samples-advice")))
                } @else {
                    (self.filter(query))
                    (widgets::warnings(&self.page.warnings))
                    div.row.between {
                        div.row { strong #sample-count { (count) } span #selection.row role="status" {} }
                        @if !self.numeric_fields.is_empty() {
                            label.inline {
                                (t!("chart-field"))
                                select #chart-field autocomplete="off" { option value="" { (t!("choose-one")) } @for field in &self.numeric_fields { option value=(field) { (field) } } }
                            }
                        }
                    }
                    div #chart {}
                    @if self.page.items.is_empty() {
                        (widgets::empty(&t!("no-samples"), t!("none-matches")))
                    } @else {
                        div.card.flush { (self.samples(query, can_change)) }
                        @if can_change && !self.columns.is_empty() { p.muted.fine { (t!("edit-advice")) } }
                    }
                    (widgets::pager(query, self.page.next_cursor.as_deref()))
                }
            }
        }
    }

    fn filter(&self, query: &Pairs) -> Markup {
        let conditions: Vec<_> = all_of(query, "where").map(|written| Parts::for_a_form(written)).collect();
        html! {
            form #filter.stack.tight autocomplete="off" {
                div.row {
                    label.grow { (t!("search-samples")) input type="search" name="q" value=(widgets::value_of(query, "q")) placeholder=(t!("name-or-value")); }
                    button { (t!("search")) }
                }
                div #conditions data-fields=(json!(self.fields.iter().map(String::as_str).chain([STALE, DISPUTED].into_iter().filter(|_| self.is_whole)).collect::<Vec<_>>())) data-conditions=(json!(conditions)) {}
                @if !self.fields.is_empty() {
                    details.help {
                        summary {
                            (t!("choose-columns"))
                            @if self.columns.len() < self.fields.len() { " (" (t!("done-of", done = self.columns.len(), total = self.fields.len())) ")" }
                        }
                        div.choices { @for field in &self.fields { label.check { input type="checkbox" name="column" value=(field) checked[self.columns.contains(field)]; (field) } } }
                        button.small { (t!("show")) }
                    }
                }
                input type="hidden" name="sort" value=(widgets::value_of(query, "sort"));
            }
        }
    }

    fn samples(&self, query: &Pairs, can_change: bool) -> Markup {
        let own = [
            html! { th.pick scope="col" { input #pick-page type="checkbox" autocomplete="off" aria-label=(t!("select-page")); } },
            widgets::sorting_column(&t!("sample"), "@name", query),
            html! { @if self.is_whole { (widgets::column(t!("files"))) } },
        ];
        let columns =
            own.into_iter().chain(self.columns.iter().map(|field| widgets::sorting_column(field, field, query)));
        widgets::table(
            &t!("samples"),
            columns,
            html! { @for sample in &self.page.items { (self.row(sample, can_change)) } },
        )
    }

    fn row(&self, sample: &Sample, can_change: bool) -> Markup {
        let can_change = can_change && sample.shared_from.is_none();
        html! {
            tr data-link=(sample.links["self"]) {
                td.pick { input type="checkbox" data-pick value=(sample.id) autocomplete="off" aria-label=(t!("select-one", name = &sample.name)); }
                th scope="row" { a href=(widgets::page_of(&sample.links["self"])) { (sample.name) }
                    @if sample.shared_from.is_some() { " " span.badge.plain { (t!("is-shared")) } }
                }
                @if self.is_whole {
                    td {
                        (sample.files.len())
                        @if sample.stale.iter().any(|stale| stale.file.is_some()) { a.badge.warn href=(widgets::page_of(&sample.links["self"])) { (t!("is-stale")) } }
                    }
                }
                @for field in &self.columns {
                    @let value = value_in(sample, field).map(document::plain).unwrap_or_default();
                    td data-field=[can_change.then_some(field)] data-value=[can_change.then_some(&value)] {
                        span { (text::shorten(&value, CHARS_SHOWN)) } (mark(sample, field, &value, self.is_whole))
                    }
                }
            }
        }
    }
}

/// A shared sample spells its fields as its own project does.
fn value_in<'s>(sample: &'s Sample, name: &str) -> Option<&'s serde_json::Value> {
    sample
        .metadata
        .get(name)
        .or_else(|| sample.metadata.iter().find(|(key, _)| field::is_same_name(key, name)).map(|(_, value)| value))
}

/// The way to a value's history and trace, which also says if it is stale or disputed.
fn mark(sample: &Sample, field: &str, value: &str, has_trace: bool) -> Markup {
    let page = if has_trace {
        frame::value_page(&sample.links["self"], field)
    } else {
        widgets::page_of(&sample.links["self"]).to_owned()
    };
    html! {
        @if sample.disputed.iter().any(|dispute| dispute.field == field) { a.badge.warn href=(page) { (t!("is-disputed")) } }
        @else if sample.stale.iter().any(|stale| stale.field == field) { a.badge.warn href=(page) { (t!("is-stale")) } }
        @else if has_trace && !value.is_empty() { a.origin href=(page) tabindex="-1" title=(t!("history-and-trace")) aria-hidden="true" {} }
    }
}
