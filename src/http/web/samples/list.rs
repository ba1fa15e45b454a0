//! `/projects`.

use axum::{Extension, extract::State, response::Response};
use maud::html;

use super::{frame::spending, search};
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::http::{common::extract::Who, web::parts::layout};
use crate::model::{error::Result, links};
use crate::service::{access::Role, context::Context, samples::projects};

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let projects = projects::list(&context, &caller).await?;
    let may_create = caller.is_operator()
        || (caller.role == Role::Member && projects::require_right_to_create(&context, &caller).is_ok());
    let prompt = t!("new-project-name");
    let create = html! {
        @if may_create {
            form.row autocomplete="off" data-api={ "POST " (links::API) "/projects" } data-then="created" {
                label { span.hidden { (prompt) } input type="text" name="name" required placeholder=(prompt); }
                button.primary { (t!("create")) }
            }
        }
    };
    let rows = html! {
        @for project in &projects {
            tr {
                th scope="row" { a href=(widgets::page_of(&project.links["self"])) { (project.name) } @if let Some(title) = &project.about.title { div.muted.fine.wrap { (title) } } }
                td.number { (words::number(project.sample_count as f64)) }
                td { @if caller.sees(Some(&project.id)) { (spending(project)) } }
                td.wrap { (project.members.join(", ")) }
            }
        }
    };
    let title = t!("projects");
    let columns =
        [column(t!("project")), number_column(t!("samples")), column(t!("this-month")), column(t!("members"))];
    let content = html! {
        (widgets::heading(&title, create))
        div.stack.loose {
            div #projects data-refresh {
                @if projects.is_empty() {
            (widgets::empty(&t!("no-projects"), t!("no-projects-advice")))
        } @else {
            (search::form(""))
            div.card.flush { (widgets::table(&title, columns, rows)) }
        }
            }
            @if caller.role >= Role::Member { (super::custody::irida_next()) }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &title, content))
}
