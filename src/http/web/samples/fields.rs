//! `/projects/{id}/fields`: what a project says of its fields. Also the views of its table.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, html};
use serde_json::json;

use super::frame;
use crate::http::common::extract::Who;
use crate::http::web::parts::widgets::{self, Pairs, column};
use crate::http::web::parts::{
    layout,
    words::{self, t},
};
use crate::model::samples::definitions::{Definition, FieldType, View};
use crate::model::{error::Result, rights::Right, text};
use crate::service::samples::projects::{self, Project};
use crate::service::{context::Context, fields::types};

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = projects::find(&context, &caller, &id).await?;
    let all = types::list(&context, &caller, &row).await?;
    let mut others = projects::visible(&context, &caller).await?;
    others.retain(|other| other.id != row.id && other.definitions().is_ok_and(|theirs| !theirs.fields.is_empty()));
    let project = projects::view(&context, &caller, row).await?;
    let (link, is_owner) = (&project.links["self"], caller.may(Right::Manage, Some(&project.id)));
    let page = format!("{}/fields", widgets::page_of(link));
    let content = html! {
        (widgets::heading(&project.name, html! {}))
        (frame::tabs(&project, frame::Tab::Fields))
        div.stack.loose {
            @if is_owner { (form(link, &page, all.of(widgets::value_of(&query, "field")))) }
            @if all.fields.is_empty() { p.muted { (t!("there-are-none")) } } @else { div #fields.card.flush { (table(&all.fields, is_owner)) } }
            @if is_owner && !others.is_empty() {
                form.card.stack autocomplete="off" data-api={ "POST " (link) "/copy-fields" } {
                    div.row {
                        (widgets::select(&t!("copy-fields-from"), "from", "", others.into_iter().map(|other| (other.id, other.name))))
                        button { (t!("copy")) }
                    }
                    div data-problems role="alert" {}
                }
            }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

fn type_name(kind: Option<FieldType>) -> String {
    kind.map_or_else(|| t!("any-value"), |kind| words::name_of("fieldtype", kind.as_str()))
}

fn table(fields: &[Definition], is_owner: bool) -> Markup {
    let rows = html! {
        @for each in fields {
            tr {
                th scope="row" {
                    @if is_owner { a href={ "?field=" (text::url_segment(&each.name)) } { (each.name) } } @else { (each.name) }
                    @if each.required { " " span.badge.plain { (t!("required")) } }
                }
                td.wrap { (type_name(each.r#type)) @if !each.choices.is_empty() { " (" (each.choices.join(", ")) ")" } }
                td.wrap.own-line { (each.description.as_deref().unwrap_or_default()) }
            }
        }
    };
    widgets::table(&t!("fields-tab"), [t!("field"), t!("field-type"), t!("description")].map(column), rows)
}

/// For the field that is chosen, or for a new one.
fn form(link: &str, page: &str, chosen: Option<&Definition>) -> Markup {
    let field = chosen.cloned().unwrap_or_default();
    let path = chosen.map_or("{field}".to_owned(), |chosen| text::url_segment(&chosen.name));
    html! {
        form #definition.card.stack autocomplete="off" data-api={ "PATCH " (link) "/fields/" (path) } data-then=(page) {
            h2 { @if chosen.is_some() { (field.name) } @else { (t!("define-field")) } }
            div.row {
                label.grow { (t!("name")) input type="text" name=(if chosen.is_some() { "name" } else { "field" }) value=(field.name) required; }
                label {
                    (t!("field-type"))
                    select name="type" data-nullable {
                        @for kind in [None].into_iter().chain(FieldType::ALL.map(Some)) {
                            option value=(kind.map_or("", FieldType::as_str)) selected[kind == field.r#type] { (type_name(kind)) }
                        }
                    }
                }
                label.grow { (t!("description")) input type="text" name="description" value=[&field.description] data-nullable; }
            }
            label { (t!("field-choices")) textarea name="choices" data-as="lines" { (field.choices.join("\n")) } }
            label.check { input type="checkbox" name="required" checked[field.required]; span { (t!("field-required")) } }
            div.actions { button.primary { (t!("save")) } }
            div data-problems role="alert" {}
        }
    }
}

/// Links to the saved ones, and a form that saves the table as `query` has it.
pub fn views(project: &Project, saved: &[View], query: &Pairs, can_change: bool) -> Markup {
    let link = format!("{}/views", project.links["self"]);
    let all_of = |key: &str| {
        Vec::from_iter(query.iter().filter(|(name, value)| name == key && !value.is_empty()).map(|(_, value)| value))
    };
    let shown = json!({"columns": all_of("column"), "where": all_of("where"), "sort": all_of("sort").pop()});
    let can_save = can_change && ["column", "where", "sort"].into_iter().any(|key| !all_of(key).is_empty());
    html! {
        @if can_save || !saved.is_empty() {
            div #views.row.between {
                ul.chips aria-label=(t!("views")) {
                    @for view in saved {
                        li {
                            a href={ "?view=" (text::url_segment(&view.name)) } { (view.name) }
                            @if can_change {
                                button type="button" data-api={ "DELETE " (link) "/" (text::url_segment(&view.name)) }
                                    data-confirm=(t!("remove-view-question", name = &view.name)) aria-label=(t!("remove-one", name = &view.name)) { "×" }
                            }
                        }
                    }
                }
                @if can_save {
                    form.row autocomplete="off" data-api={ "PUT " (link) "/{view}" } data-json=(shown) {
                        label { span.hidden { (t!("view-name")) } input type="text" name="view" required placeholder=(t!("view-name")); }
                        button.small { (t!("save-view")) }
                    }
                }
            }
        }
    }
}
