//! The form's section for the project and its samples.

use maud::{Markup, html};

use super::start::{Mode, Start};
use crate::http::{web::parts::widgets, web::parts::words::t};
use crate::model::links;
use crate::outside::database::tables::project;
use crate::service::registry::view::Form;

pub fn section(form: &Form, projects: &[project::Model], start: &Start) -> Markup {
    let no_project = if start.mode == Mode::Launch { t!("no-project") } else { t!("choose-one") };
    let project = html! {
        label {
            (t!("project"))
            select #project disabled[start.subject.is_some()] { option value="" { (no_project) } @for project in projects { option value=(project.id) { (project.name) } } }
        }
    };
    html! {
        section.card.stack aria-labelledby="samples-title" {
            h2 #samples-title { (t!("samples")) }
            @match start.mode {
                Mode::Resume => {
                    div.row { (project) }
                    p.muted { (t!("resume-advice")) }
                }
                Mode::Launch if form.samplesheet.is_none() => {
                    p.muted { (t!("no-sheet-schema")) }
                    div.row { (project) label { (t!("sample-count")) input #sample-count data-keep type="text" inputmode="decimal"; } }
                }
                Mode::Launch => (sheet(form, project)),
                Mode::Automation | Mode::Backfill => {
                    @if start.mode == Mode::Backfill {
                        p.muted { (t!("backfill-advice")) }
                    }
                    div.row { (project) @if projects.is_empty() { a.button href="/projects" { (t!("create-a-project")) } } }
                    div #picker.inset.stack hidden {
                        div #conditions {}
                        (choices())
                        @if start.mode == Mode::Automation { (write_back()) } @else {
                            label.check { input #retry-failed data-keep type="checkbox"; span { (t!("retry-failed")) } }
                        }
                    }
                    div #stale.stack.tight {}
                }
            }
        }
    }
}

fn sheet(form: &Form, project: Markup) -> Markup {
    let template = format!("{}/template", links::version(&form.pipeline, &form.version));
    html! {
        div.row {
            (project)
            label.button.file { (t!("upload-sheet")) input #upload.hidden type="file" accept=".csv,.tsv,.txt,.xlsx,.json,.yaml,.yml"; }
            a.button href=(template) download { (t!("empty-template")) }
        }
        (widgets::drop_zone(&t!("drop-on-form")))
        div #picker.inset.stack hidden {
            label { (t!("search-samples")) input #sample-search type="search" placeholder=(t!("name-or-value")); }
            div #conditions {}
            div.row {
                label.check { input #all-samples type="checkbox"; span #all-samples-label {} }
                button #untick-all.small type="button" hidden { (t!("clear-selection")) }
            }
            div #sample-list.choices role="group" aria-label=(t!("samples")) {}
            (choices())
            div.row.between { (write_back()) button #fill type="button" { (t!("fill-sheet")) } }
        }
        ul #notes.notice.warn hidden {}
        div #grid.stack.tight {}
    }
}

fn choices() -> Markup {
    html! {
        details #field-pickers.help { summary { (t!("choose-fields")) } div.columns {} }
        label.check { input #all-reads type="checkbox"; span { (t!("all-reads")) } }
    }
}

fn write_back() -> Markup {
    html! { label.check { input #update-samples data-keep type="checkbox" checked; span { (t!("write-back")) } } }
}
