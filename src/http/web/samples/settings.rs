//! `/projects/{id}/settings`: its description, its people, its limits and its uploads.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, Render, html};
use serde_json::json;

use super::{frame, people, uploads};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::words::{self, t};
use crate::http::{api::Paging, common::extract::Who, web::parts::layout};
use crate::model::{error::Result, samples::about};
use crate::service::context::Context;
use crate::service::samples::projects::{self, Project};
use crate::service::samples::uploads::record::{self};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;

    let (unused, next) = record::list(&context, &caller, &row.id, true, &paging.window()?).await?;
    let own_quota = row.upload_quota;
    let may_rename = projects::may_rename(&caller, &row);
    let may_ask_reasons = projects::may_manage(&caller, &row);
    let project = projects::view(&context, &caller, row).await?;
    let people = people::list(&caller, &project);
    let uploaded = t!("done-of", done = words::size(project.uploaded_bytes), total = words::size(project.upload_quota));
    let figures = widgets::facts([
        (t!("this-month"), Some(frame::spending(&project))),
        (t!("active-runs"), project.max_active_runs.as_ref().map(Render::render)),
        (t!("uploaded"), Some(uploaded.render())),
    ]);
    let content = html! {
        (widgets::heading(&project.name, html! { @if may_rename { (widgets::renaming(&project.links["self"], &project.name)) }
            @if may_ask_reasons { (widgets::action(&t!("delete"), format!("DELETE {}", project.links["self"]), Some(&t!("delete-project-question")), Some("/projects"))) }
        }))
        (frame::tabs(&project, frame::Tab::Settings))
        div.stack.loose {
            (description(&project, caller.works_in(Some(&project.id))))
            div.cards.halves {
                section.card.stack { h2 { (t!("members")) } (people) }
                section.card.stack { h2 { (t!("limits")) } (figures) @if caller.is_operator() { (limits(&project, own_quota)) } }
            }
            (reasons(&project, may_ask_reasons))
            (rules(&project, may_ask_reasons))
            section.card.stack {
                h2 { (t!("unused-uploads")) }
                @if unused.is_empty() { p.muted { (t!("there-are-none")) } } @else { p.muted { (t!("unused-advice")) } (uploads::table(&t!("unused-uploads"), &unused, caller.works_in(Some(&project.id)))) }
                (widgets::pager(&query, next.as_deref()))
            }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

fn reasons(project: &Project, can_change: bool) -> Markup {
    let (state, action) = match project.require_reason {
        true => (t!("reasons-required"), t!("reasons-stop")),
        false => (t!("reasons-optional"), t!("reasons-start")),
    };
    html! {
        section.card.stack {
            h2 { (t!("reasons")) }
            div.row.between {
                p { (state) }
                @if can_change {
                    button type="button" data-api={ "PATCH " (project.links["self"]) } data-json=(json!({"require_reason": !project.require_reason})) { (action) }
                }
            }
        }
    }
}

fn rules(project: &Project, can_change: bool) -> Markup {
    let lines = |label: String, name: &str, values: &[String], example: &str| {
        html! {
            label { (label) textarea name=(name) data-as="lines" placeholder=(example) disabled[!can_change] { (values.join("\n")) } }
        }
    };
    let rules = &project.rules;
    html! {
        form #rules.card.stack autocomplete="off" data-api={ "PATCH " (project.links["self"]) } {
            h2 { (t!("project-rules")) }
            (lines(t!("rules-controls"), "controls", &rules.controls, "NTC*:reads<1000"))
            (lines(t!("rules-measured-by"), "measured_by", &rules.measured_by, "read-qc"))
            (lines(t!("rules-approved"), "approved", &rules.approved, "read-qc@1.0.0"))
            (lines(t!("rules-line-list"), "line_list", &rules.line_list, "collection_date"))
            label.check { input type="checkbox" name="require_review" checked[rules.require_review] disabled[!can_change]; span { (t!("hold-for-review")) } }
            @if can_change { div.actions { button { (t!("save-rules")) } } }
            div data-problems role="alert" {}
        }
    }
}

fn accessions(project: &Project, can_change: bool) -> Markup {
    html! {
        ul.chips aria-label=(t!("accessions")) {
            @for (database, accession) in &project.about.accessions {
                li {
                    span { (t!("placed", place = database, message = "")) @if about::is_web_address(accession) { a href=(accession) rel="noreferrer" { (accession) } } @else { (accession) } }
                    @if can_change {
                        button type="button" data-api={ "PATCH " (project.links["self"]) } data-json=(json!({"accessions": {database: null}}))
                            aria-label=(t!("remove-one", name = database)) { "×" }
                    }
                }
            }
        }
    }
}

fn description(project: &Project, can_change: bool) -> Markup {
    let request = format!("PATCH {}", project.links["self"]);
    let description = project.about.description.as_deref().unwrap_or_default();
    html! {
        section.card.stack {
            h2 { (t!("about-project")) }
            @if can_change {
                form.stack autocomplete="off" data-api=(request) {
                    label { (t!("title")) input type="text" name="title" value=[&project.about.title] data-nullable; }
                    label { (t!("description")) textarea name="description" data-nullable { (description) } }
                    div.actions { button { (t!("save-description")) } }
                    div data-problems role="alert" {}
                }
                form.stack autocomplete="off" data-api=(request) {
                    div.row {
                        label.grow { (t!("outside-database")) input #database type="text" required placeholder="BioProject"; }
                        label.grow { (t!("accession")) input type="text" name="accessions" data-key-from="database" required; }
                        button { (t!("add-accession")) }
                    }
                    div data-problems role="alert" {}
                }
            } @else {
                p.paragraphs { (description) }
            }
            (accessions(project, can_change))
        }
    }
}

fn limits(project: &Project, own_quota: Option<i64>) -> Markup {
    let none = t!("unlimited");
    html! {
        form.stack autocomplete="off" data-api={ "PATCH " (project.links["self"]) } {
            div.row {
                label.grow { (t!("monthly-budget")) input type="text" inputmode="decimal" name="monthly_budget" value=[project.monthly_budget] placeholder=(none) data-as="dollars" data-nullable; }
                label.grow { (t!("active-runs")) input type="text" inputmode="decimal" name="max_active_runs" value=[project.max_active_runs] placeholder=(none) data-nullable; }
                label.grow {
                    (t!("upload-quota"))
                    input type="text" inputmode="decimal" name="upload_quota" value=[own_quota.map(|bytes| bytes as f64 / 1e9)] placeholder=(t!("usual-quota")) data-as="gigabytes" data-nullable;
                }
                button { (t!("save")) }
            }
            div data-problems role="alert" {}
        }
    }
}
