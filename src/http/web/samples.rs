//! One sample: its metadata, with the run that wrote it, and its files.

use axum::{
    Extension,
    extract::{Path, State},
    response::Response,
};
use maud::{Markup, html};

use super::{layout, widgets};
use crate::{
    http::common::extract::Who,
    model::{document, error::Result, links},
    service::{
        access::Role,
        context::Context,
        projects,
        samples::catalogue::{self, Sample},
    },
};

fn author(run: Option<&String>) -> Markup {
    html! { @if let Some(id) = run { a href=(widgets::page_of(&links::run(id))) { "run …" (id.get(id.len().saturating_sub(8)..).unwrap_or(id)) } } @else { span.muted { "import or edit" } } }
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((project, sample)): Path<(String, String)>,
) -> Result<Response> {
    let sample = catalogue::get(&context, &caller, &project, &sample).await?;
    let project = projects::find(&context, &caller, &project).await?;
    let link = &sample.links["self"];
    let back = links::project(&project.id);
    let can_change = caller.role >= Role::Member;
    let delete = widgets::action(
        "Delete",
        format!("DELETE {link}"),
        Some("Delete this sample? Its files stay where they are."),
        Some(widgets::page_of(&back)),
    );
    let content = html! {
        p.crumb { a href=(widgets::page_of(&back)) { "← " (project.name) } }
        (widgets::heading(&sample.name, html! { @if can_change { (delete) } }))
        div.stack.loose {
            section.card.stack {
                h2 { "Metadata" }
                @if sample.metadata.is_empty() { p.muted { "None yet." } } @else { (metadata(&sample)) }
                @if can_change {
                    form.stack data-api={ "PATCH " (link) } {
                        div.row {
                            label.grow { "Field" input #field-key type="text" required; }
                            label.grow { "Value" input type="text" name="metadata" data-key-from="field-key" data-nullable placeholder="Empty removes the field"; }
                            button { "Set" }
                        }
                        div data-problems role="alert" {}
                    }
                }
            }
            section.card.stack { h2 { "Files" } @if sample.files.is_empty() { p.muted { "None yet." } } @else { (files(&sample)) } }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &sample.name, content))
}

fn metadata(sample: &Sample) -> Markup {
    let rows = html! {
        @for (key, value) in &sample.metadata {
            @let origin = &sample.provenance[key];
            tr {
                th scope="row" { (key) }
                td.wrap { (document::plain(value)) }
                td.wrap.muted { @if !origin.previous.is_null() { (document::plain(&origin.previous)) } }
                td { (author(origin.run.as_ref())) }
                td { (widgets::time(origin.at)) }
            }
        }
    };
    widgets::table("Metadata", ["Field", "Value", "Before", "Written by", "When"], rows)
}

fn files(sample: &Sample) -> Markup {
    let rows = html! {
        @for file in &sample.files {
            tr { td.wrap { code { (file.location) } } td.number { (widgets::size(file.size)) } td { (author(file.run.as_ref())) } td { (widgets::time(file.added_at)) } }
        }
    };
    widgets::table("Files", ["File", ">Size", "Added by", "When"], rows)
}
