//! `/samples`: a search across the reader's projects.

use axum::extract::{Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};

use crate::http::api::{self, Paging};
use crate::http::web::parts::widgets::{self, Pairs, column};
use crate::http::{common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::{document, error::Result, links, text};
use crate::service::{context::Context, samples::everywhere, samples::record::Sample};

pub fn form(text: &str) -> Markup {
    html! {
        form.row.filters action="/samples" autocomplete="off" {
            label.grow { (t!("search-everywhere")) input type="search" name="q" value=(text) placeholder=(t!("name-or-value")); }
            button { (t!("search")) }
        }
    }
}

/// The fields that hold the text come first.
fn metadata(sample: &Sample, wanted: &str) -> String {
    let mut fields: Vec<_> = sample.metadata.iter().map(|(key, value)| (key, document::plain(value))).collect();
    fields.sort_by_key(|(_, value)| !text::has_part(value, wanted));
    let parts: Vec<_> =
        fields.into_iter().take(8).map(|(key, value)| t!("placed", place = key, message = value)).collect();
    text::shorten(&parts.join(" · "), 160).into_owned()
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let (filter, _) = api::sample_query(&query)?;
    let found = everywhere::search(&context, &caller, &filter, paging.window()?).await?;
    let wanted = widgets::value_of(&query, "q");
    let rows = html! {
        @for sample in &found.items {
            tr {
                th scope="row" { a href=(widgets::page_of(&sample.links["self"])) { (sample.name) } }
                td { a href=(widgets::page_of(&links::project(&sample.project))) { (found.projects[&sample.project]) } }
                td.wrap.own-line { (metadata(sample, wanted)) }
            }
        }
    };
    let title = t!("samples");
    let content = html! {
        (widgets::crumb("/projects", &t!("projects")))
        (widgets::heading(&title, html! {}))
        (form(wanted))
        (widgets::warnings(&found.warnings))
        @if found.items.is_empty() {
            (widgets::empty(&t!("no-samples"), t!("none-matches")))
        } @else {
            div.card.flush { (widgets::table(&title, [t!("sample"), t!("project"), t!("metadata")].map(column), rows)) }
        }
        (widgets::pager(&query, found.next_cursor.as_deref()))
    };
    Ok(layout::page(Some(&caller), "/projects", &title, content))
}
