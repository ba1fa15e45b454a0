//! A schema's parameters as form controls. A control starts empty or at its default, so the script
//! can tell which ones the user touched.

use maud::{Markup, html};

use crate::http::{web::parts::markdown, web::parts::words::t};
use crate::model::registry::schema::form::{Field, FormGroup};
use crate::model::{document, text};
use crate::service::registry::view::Form;

/// With more fields than this, groups start closed.
const SHORT_FORM: usize = 16;

/// Required fields come first, in a group of their own. Only a single launch can bring sheets of its own.
pub fn groups(form: &Form, takes_sheets: bool) -> Markup {
    let all = || form.groups.iter().flat_map(|group| &group.fields);
    let required: Vec<_> = all().filter(|field| field.required).collect();
    let is_short = all().count() <= SHORT_FORM;
    let is_sheet = &|name: &str| takes_sheets && form.other_sheets.contains_key(name);
    html! {
        @if !required.is_empty() { (group(&t!("required-group"), None, &required, true, is_sheet)) }
        @for each in &form.groups {
            @let optional: Vec<_> = each.fields.iter().filter(|field| !field.required).collect();
            @if !optional.is_empty() { (group(&each.title, Some(each), &optional, is_short, is_sheet)) }
        }
    }
}

fn group(
    title: &str,
    source: Option<&FormGroup>,
    fields: &[&Field],
    open: bool,
    is_sheet: &impl Fn(&str) -> bool,
) -> Markup {
    html! {
        details.group open[open] {
            summary { span.title { (title) } span.muted data-tally {} }
            @if let Some(source) = source { div.muted.prose { (explanation(source.description.as_deref(), source.help_text.as_deref(), title)) } }
            @for each in fields { (field(each, &each.name, is_sheet(&each.name))) }
        }
    }
}

fn explanation(description: Option<&str>, help: Option<&str>, subject: &str) -> Markup {
    html! {
        @if let Some(description) = description { (markdown::render(description)) }
        @if let Some(help) = help { details.help { summary { (t!("more")) span.hidden { " (" (subject) ")" } } (markdown::render(help)) } }
    }
}

fn field(field: &Field, path: &str, takes_sheet: bool) -> Markup {
    let id = format!("p-{}", text::url_segment(path).replace('%', "_"));
    let about = html! { div.muted.prose id={ (id) "-about" } { (explanation(field.description.as_deref(), field.help_text.as_deref(), &field.label)) } };
    let label = html! {
        (field.label)
        @if field.required { span.required { " " (t!("required")) } }
        @if field.deprecated { span.required { " " (t!("deprecated")) } }
    };
    let fault = html! { div.fault id={ (id) "-fault" } {} };
    html! {
        @if field.fields.is_empty() {
            div.field data-param=(path) {
                div { label for=(id) { (label) } (about) }
                div { (control(field, &id)) div.actions.helpers { (helpers(field, &id, takes_sheet)) } (fault) }
                @if takes_sheet { div.stack.tight.whole data-sheet=(path) hidden {} }
            }
        } @else {
            fieldset.nested {
                legend { (label) }
                @for member in &field.fields { (self::field(member, &format!("{path}.{}", member.name), false)) }
                div.field data-param=(path) {
                    div { label for=(id) { (t!("other-keys", name = path)) } (about) }
                    div { (control(field, &id)) (fault) }
                }
            }
        }
    }
}

fn helpers(field: &Field, id: &str, takes_sheet: bool) -> Markup {
    let takes_folder = field.format.as_deref() != Some("file-path");
    html! {
        @if field.is_path && field.choices.is_empty() && field.kind == "string" {
            button.small type="button" data-browse=(id) data-folders[takes_folder] { (t!("browse")) }
        }
        @if takes_sheet {
            label.button.small.file { (t!("upload-sheet")) input.hidden type="file" data-sheet-file; }
            button.small type="button" data-sheet-table { (t!("edit-as-table")) }
        }
    }
}

fn control(field: &Field, id: &str) -> Markup {
    let described_by = format!("{id}-about {id}-fault");
    let default = (!field.default.is_null()).then(|| document::plain(&field.default));
    let bounds = match (field.minimum, field.maximum) {
        (Some(least), Some(most)) => Some(t!("range", least = least, most = most)),
        (Some(least), None) => Some(t!("range-from", least = least)),
        (None, Some(most)) => Some(t!("range-to", most = most)),
        (None, None) => None,
    };
    html! {
        @match field.kind.as_str() {
            _ if !field.choices.is_empty() => select id=(id) aria-describedby=(described_by) {
                @let usual = field.choices.iter().find(|choice| choice.value == field.default).map(|choice| choice.label.clone()).or(default);
                option value="" { (usual.map_or_else(|| t!("choose-one"), |usual| t!("default-choice", value = usual))) }
                @for choice in &field.choices { option value=(document::plain(&choice.value)) { (choice.label) } }
            },
            "boolean" => input.switch type="checkbox" role="switch" id=(id) checked[default.as_deref() == Some("true")] data-always[field.required] aria-describedby=(described_by);,
            "integer" | "number" if !field.takes_flag => {
                input type="text" inputmode="decimal" id=(id) placeholder=[default] aria-describedby=(described_by);
                @if let Some(bounds) = bounds { span.muted.bounds { (bounds) } }
            },
            "object" | "array" => textarea id=(id) rows="1" spellcheck="false" placeholder=(default.unwrap_or_else(|| if field.kind == "array" { r#"["a", "b"]"# } else { r#"{"key": "value"}"# }.to_owned())) aria-describedby=(described_by) {},
            _ => input type="text" id=(id) spellcheck="false" placeholder=[default.or(field.is_path.then(|| t!("path-or-url")))] aria-describedby=(described_by);,
        }
    }
}
