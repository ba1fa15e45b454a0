//! A project's uploads as a table, and the page of someone who may only upload.

use axum::response::Response;
use maud::{Markup, html};

use crate::http::web::parts::widgets::{self, Pairs, column, number_column};
use crate::http::web::parts::{
    layout,
    words::{self, t},
};
use crate::model::error::Result;
use crate::outside::database::Window;
use crate::service::samples::projects::Project;
use crate::service::samples::uploads::record::{self, Upload};
use crate::service::{access::Caller, context::Context};

pub async fn page(
    context: &Context,
    caller: &Caller,
    project: &Project,
    query: &Pairs,
    window: Window,
) -> Result<Response> {
    let (own, next) = record::list(context, caller, &project.id, false, &window).await?;
    let content = html! {
        (widgets::heading(&project.name, html! {}))
        div #project.stack.loose data-id=(project.id) data-link=(project.links["self"]) {
            section.card.stack.tight aria-label=(t!("import")) { (widgets::drop_zone(&t!("drop-reads-only"))) div #imported role="status" {} }
            section #uploads.card.stack data-refresh {
                h2 { (t!("own-uploads")) }
                @if own.is_empty() { p.muted { (t!("there-are-none")) } } @else { (table(&t!("own-uploads"), &own, false)) }
                (widgets::pager(query, next.as_deref()))
            }
        }
        (widgets::script("samples/project/page"))
    };
    Ok(layout::page(Some(caller), "/projects", &project.name, content))
}

pub fn table(title: &str, uploads: &[Upload], can_change: bool) -> Markup {
    let rows = html! {
        @for upload in uploads {
            tr {
                th.wrap.own-line scope="row" {
                    (upload.path)
                    @if let Some(why) = &upload.paused { p.muted.fine { (widgets::sentence(why)) } }
                }
                td.number { @if upload.received < upload.size { (t!("done-of", done = words::size(upload.received), total = words::size(upload.size))) } @else { (words::size(upload.size)) } }
                td { (upload.uploaded_by) }
                td { (widgets::time(upload.created_at)) }
                td { @if can_change {
                    @let question = t!("delete-upload-question", name = &upload.path);
                    (widgets::action(&t!("delete"), format!("DELETE {}", upload.links["self"]), Some(&question), None))
                } }
            }
        }
    };
    let columns = [
        column(t!("file")),
        number_column(t!("size")),
        column(t!("added-by")),
        column(t!("date")),
        widgets::unseen_column(t!("actions")),
    ];
    widgets::table(title, columns, rows)
}
