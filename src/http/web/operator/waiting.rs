//! `/operator/waiting`: everything that waits or is held, and why.

use axum::{Extension, extract::State, response::Response};
use maud::{Markup, html};
use serde_json::json;

use super::frame;
use crate::http::web::parts::widgets::{self, column, number_column};
use crate::http::web::parts::words::{self, t};
use crate::http::{common::extract::Who, web::automation::automations};
use crate::model::message::{Language, Message, Voice};
use crate::model::{error::Result, links};
use crate::service::{
    access::Caller, automation::manage, context::Context, notify, operator::waiting, registry::Status,
    runs::finding::view::Run, runs::tending::resolve::Remedy, samples::projects,
};

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let sections = [
        (t!("runs"), waiting_runs(&context, &caller).await?),
        (t!("automations"), held_automations(&context, &caller).await?),
        (t!("notifications"), undelivered(&context).await?),
        (t!("versions"), unready_versions(&context).await?),
        (t!("unfinished-uploads"), unfinished_uploads(&context).await?),
    ];
    let content = html! { div #waiting.stack.loose data-live="10" {
        @for (title, table) in &sections { @if let Some(table) = table { section.card.stack { h2 { (title) } (table) } } }
        @if sections.iter().all(|(_, table)| table.is_none()) {
            (widgets::empty(&t!("nothing-waits"), t!("nothing-waits-advice")))
        }
    } };
    Ok(frame::page(&caller, "/operator/waiting", html! {}, content))
}

fn table_of(label: &str, columns: impl IntoIterator<Item = Markup>, rows: Markup) -> Option<Markup> {
    (!rows.0.is_empty()).then(|| widgets::table(label, columns, rows))
}

async fn waiting_runs(context: &Context, caller: &Caller) -> Result<Option<Markup>> {
    let (runs, has_more) = waiting::runs(context, caller).await?;
    let projects = projects::visible(context, caller).await?;
    let mut rows = Vec::new();
    for (run, remedies) in &runs {
        let project = projects.iter().find(|project| Some(&project.id) == run.project.as_ref());
        rows.push(html! {
            tr {
                th.wrap scope="row" { a href=(widgets::page_of(&run.links["self"])) { (run.name) } div.muted.fine { (run.launched_by) " · " (run.target) " · " (widgets::time(run.created_at)) } }
                td { (widgets::badge(run.state.as_str())) }
                td.wrap.own-line { (t!("waiting-for")) " " @if let Some(why) = &run.waiting { (with_cause(why)) }
                    @if remedies.contains(&Remedy::Adopt) { p.muted { (widgets::with_code(&t!("look-for-tag", id = &run.id))) } }
                    @if let Some(project) = project { p { a href={ (widgets::page_of(&links::project(&project.id))) "/settings" } { (t!("limits-of", name = &project.name)) } } }
                    (buttons(run, remedies))
                }
            }
        });
    }
    let rows = html! {
        @for row in rows { (row) }
        @if has_more { tr { td colspan="3" { a href="/runs?waiting=true" { (t!("show-more")) } } } }
    };
    Ok(table_of(&t!("runs"), [t!("run"), t!("state"), t!("why")].map(column), rows))
}

/// The pages' words are for members, and may leave out the cause that a terminal gives.
fn with_cause(why: &Message) -> Markup {
    let cause = Some(why.to_string()).filter(|cause| *cause != Voice::Pages(Language::English).say(why));
    html! { (widgets::said(why)) @if let Some(cause) = cause { p lang="en" { (widgets::with_code(&cause)) } } }
}

fn buttons(run: &Run, remedies: &[Remedy]) -> Markup {
    let request = format!("POST {}/resolve", run.links["self"]);
    let button = |action: &str, label: String, question: Option<String>| {
        html! { button.small type="button" data-api=(request) data-json=(json!({"action": action})) data-confirm=[question] { (label) } }
    };
    let resubmit = t!("resubmit-question", price = widgets::dollars(run.estimate.cost));
    let abandon = t!("abandon-question");
    html! {
        div.actions.helpers {
            @if remedies.contains(&Remedy::Adopt) {
                form.row autocomplete="off" data-api=(request) data-json=(json!({"action": "adopt"})) {
                    input.small type="text" name="wes_run_id" required aria-label=(t!("wes-run-id")) placeholder=(t!("wes-run-id"));
                    button.small { (t!("adopt")) }
                }
            }
            @if remedies.contains(&Remedy::Resubmit) { (button("resubmit", t!("resubmit"), Some(resubmit))) }
            @if remedies.contains(&Remedy::Collect) { (button("collect", t!("collect-again"), None)) }
            @if remedies.contains(&Remedy::Abandon) { (button("abandon", t!("abandon"), Some(abandon))) }
        }
    }
}

async fn held_automations(context: &Context, caller: &Caller) -> Result<Option<Markup>> {
    let held = manage::troubled(context).await?;
    let projects = projects::visible(context, caller).await?;
    Ok((!held.is_empty()).then(|| automations::table(&held, &projects)))
}

async fn undelivered(context: &Context) -> Result<Option<Markup>> {
    let messages = waiting::notifications(context).await?;
    let untried = t!("not-tried");
    let rows = html! {
        @for message in &messages {
            tr {
                th.wrap scope="row" {
                    (words::name_of("channel", &message.channel)) " " (notify::recipient(message))
                    @if let Some(id) = &message.run_id { div.fine { a href=(widgets::page_of(&links::run(id))) { (t!("run")) " " (id) } } }
                }
                td.number data-heading=(t!("attempts")) { (message.attempts) }
                td.wrap.own-line {
                    (widgets::with_code(message.last_error.as_ref().unwrap_or(&untried)))
                    @let link = format!("{}/notifications/{}", links::API, message.id);
                    div.actions.helpers {
                        (widgets::action(&t!("try-again"), format!("POST {link}/retry"), None, None))
                        (widgets::action(&t!("delete"), format!("DELETE {link}"), Some(&t!("drop-notification-question")), None))
                    }
                }
            }
        }
    };
    Ok(table_of(&t!("notifications"), [column(t!("what")), number_column(t!("attempts")), column(t!("why"))], rows))
}

async fn unready_versions(context: &Context) -> Result<Option<Markup>> {
    let snapshot = context.registry.snapshot().await?;
    let rows = html! {
        @for version in &snapshot.versions {
            @let (declaration, (status, why)) = (&version.declaration, version.status());
            @if status != Status::Ready {
                tr {
                    th scope="row" { a href=(frame::version_address(&declaration.id, &declaration.version)) { (declaration.label()) } }
                    td { (widgets::badge(status.as_str())) }
                    td.wrap.own-line { @if let Some(why) = &why { (widgets::said(why)) } }
                }
            }
        }
    };
    Ok(table_of(&t!("versions"), [t!("version"), t!("state"), t!("why")].map(column), rows))
}

async fn unfinished_uploads(context: &Context) -> Result<Option<Markup>> {
    let counts = waiting::unfinished_uploads(context).await?;
    let rows = html! {
        @for (count, project) in &counts {
            tr { th scope="row" { a href={ (widgets::page_of(&links::project(&project.id))) "/settings" } { (project.name) } } td.number { (count) } }
        }
    };
    Ok(table_of(&t!("unfinished-uploads"), [column(t!("project")), number_column(t!("files"))], rows))
}
