//! The form's section for the samples that the queries are compared with.

use maud::{Markup, html};
use serde_json::Value;

use crate::http::web::parts::words::t;
use crate::model::runs::references::References;
use crate::outside::database::tables::project;

pub fn section(projects: &[project::Model], is_open: bool) -> Markup {
    html! {
        details #references.card open[is_open] {
            summary { strong { (t!("references")) } }
            div.stack {
                p.muted { (t!("references-advice")) }
                div.row role="group" aria-label=(t!("projects")) {
                    @for project in projects {
                        label.check {
                            input id={ "reference-" (project.id) } data-reference=(project.id) data-keep type="checkbox";
                            span { (project.name) }
                        }
                    }
                }
                div.row {
                    label.grow { (t!("references-where")) input #reference-where data-keep type="text" placeholder="address present; organism=Listeria"; }
                    label.grow { (t!("references-set")) input #reference-set data-keep type="text" placeholder="category=reference"; }
                }
                p #reference-counts role="status" {}
            }
        }
    }
}

/// Sets the section's controls, which go by their ids.
pub fn fill(controls: &mut Value, references: &References) {
    for project in &references.projects {
        controls[format!("reference-{project}")] = true.into();
    }
    let conditions = references.filter.parse().unwrap_or_default();
    controls["reference-where"] = conditions.iter().map(ToString::to_string).collect::<Vec<_>>().join("; ").into();
    controls["reference-set"] =
        references.set.iter().map(|(column, value)| format!("{column}={value}")).collect::<Vec<_>>().join("; ").into();
}
