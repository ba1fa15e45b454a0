//! `/projects`, and a project with its samples.

use axum::{
    Extension,
    extract::{Path, Query, State},
    response::Response,
};
use indexmap::IndexSet;
use maud::{Markup, html};

use super::{layout, widgets};
use crate::{
    http::{
        api::{self, Paging},
        common::extract::Who,
    },
    model::{document, error::Result, links, text},
    service::{
        access::Role,
        context::Context,
        projects::{self, Project},
        samples::{
            catalogue::Sample,
            listing::{self, SamplePage},
        },
    },
};

const FIELDS_SHOWN: usize = 12;

pub fn spending(project: &Project) -> Markup {
    html! {
        "$" (project.spent_this_month)
        @if let Some(budget) = project.monthly_budget {
            " of $" (budget) " "
            meter max=(budget.0.max(1)) value=(project.spent_this_month.0) high=(budget.0 * 9 / 10) aria-label={ "Budget used by " (project.name) } {}
        }
    }
}

pub async fn list(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let projects = projects::list(&context, &caller).await?;
    let create = html! {
        @if caller.role >= Role::Member {
            form.row data-api={ "POST " (links::API) "/projects" } data-then="created" {
                label { span.hidden { "New project's name" } input type="text" name="name" required placeholder="New project's name"; }
                button.primary { "Create" }
            }
        }
    };
    let rows = html! {
        @for project in &projects {
            tr {
                th scope="row" { a href=(widgets::page_of(&project.links["self"])) { (project.name) } }
                td.number { (project.sample_count) }
                td { (spending(project)) }
                td { (project.members.join(", ")) }
            }
        }
    };
    let content = html! {
        (widgets::heading("Projects", create))
        @if projects.is_empty() {
            (widgets::empty("No projects yet", html! { "A project holds samples to launch from, and takes their results." }))
        } @else {
            div.card.flush { (widgets::table("Projects", ["Project", ">Samples", "This month", "Members"], rows)) }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", "Projects", content))
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(pairs): Query<Vec<(String, String)>>,
) -> Result<Response> {
    let project = projects::view(&context, projects::find(&context, &caller, &id).await?).await?;
    let asked = with_conditions_apart(&pairs);
    let (page, doubts) = match api::sample_query(&asked) {
        Ok((filter, sort)) => {
            let page = listing::page(context.database.read(), &project.id, &filter, sort, &paging.window()?).await?;
            let doubts: Vec<_> = page.warnings.iter().map(ToString::to_string).collect();
            (page, doubts)
        }
        Err(fault) => (SamplePage::default(), vec![fault.to_string()]),
    };
    let SamplePage { items: samples, next_cursor: next, .. } = page;
    let query: Vec<_> =
        asked.iter().map(|(name, value)| format!("{}={}", text::url_segment(name), text::url_segment(value))).collect();
    let given = |name: &str| pairs.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value);
    let link = &project.links["self"];
    let can_change = caller.role >= Role::Member;
    let actions = html! {
        a.button href={ "/runs?project=" (project.id) } { "Runs" }
        a.button href={ (link) "/export?" (query.join("&")) } download { "Export CSV" }
        @if can_change { a.button.primary href={ "/?project=" (project.id) } { "Launch a pipeline" } }
    };
    let content = html! {
        (widgets::heading(&project.name, actions))
        form.row.filters {
            label.grow { "Search" input type="search" name="q" value=(given("q")) placeholder="Name or any value"; }
            label.grow { "Where" input type="text" name="where" value=(given("where")) placeholder="qc=PASS; n50>30000"; }
            label { "Sort by" input type="text" name="sort" value=(given("sort")) placeholder="field, or -field"; }
            button { "Search" }
        }
        div #samples data-refresh {
            p.muted { (text::count(project.sample_count as usize, "sample")) " · this month " (spending(&project)) }
            @for doubt in &doubts { p.notice.warn role="status" { (doubt) } }
            @if samples.is_empty() {
                (widgets::empty("No samples here", html! { @if project.sample_count > 0 { "None matches this search." } @else { "Import a folder of reads, or a sheet of metadata." } }))
            } @else {
                div.card.flush { (sample_table(&samples)) }
            }
            (widgets::pager(&pairs, next.as_deref()))
        }
        div.cards.after {
            @if can_change { (import_forms(link)) }
            @if caller.is_operator() { (settings(&project)) }
        }
    };
    Ok(layout::page(Some(&caller), "/projects", &project.name, content))
}

/// The page has one box for all conditions, with semicolons between them.
fn with_conditions_apart(pairs: &[(String, String)]) -> Vec<(String, String)> {
    let mut apart = Vec::new();
    for (name, value) in pairs {
        if name == "where" {
            apart.extend(value.split(';').map(|condition| (name.clone(), condition.trim().to_owned())));
        } else {
            apart.push((name.clone(), value.clone()));
        }
    }
    apart
}

fn sample_table(samples: &[Sample]) -> Markup {
    let keys: IndexSet<_> = samples.iter().flat_map(|sample| sample.metadata.keys()).collect();
    // The space keeps a key that begins with `>` from being taken for a number column.
    let keys: Vec<_> = keys.into_iter().take(FIELDS_SHOWN).map(|key| (key, format!(" {key}"))).collect();
    let rows = html! {
        @for sample in samples {
            tr {
                th scope="row" { a href=(widgets::page_of(&sample.links["self"])) { (sample.name) } }
                td.number { (sample.files.len()) }
                @for (key, _) in &keys { td { (text::shorten(&sample.metadata.get(*key).map(document::plain).unwrap_or_default(), 60)) } }
            }
        }
    };
    widgets::table(
        "Samples",
        ["Sample", ">Files"].into_iter().chain(keys.iter().map(|(_, label)| label.as_str())),
        rows,
    )
}

fn import_forms(link: &str) -> Markup {
    let request = format!("POST {link}/import");
    html! {
        section.card.stack {
            h2 { "Import" }
            form.stack data-api=(request) data-then="report" {
                div.row { label.grow { "A folder of reads on the server" input type="text" name="path" required placeholder="/data/run42"; } button { "Import folder" } }
                label { "A pattern, if the names leave doubt" input type="text" name="pattern" placeholder="(?<sample>.+)-(?<read>[AB])[.]fq"; }
                div data-problems role="status" {}
            }
            form.stack data-api=(request) data-then="report" {
                div.row { label.grow { "A sheet of metadata" input type="file" name="input" required; } button { "Import sheet" } }
                div data-problems role="status" {}
            }
        }
    }
}

fn settings(project: &Project) -> Markup {
    let link = &project.links["self"];
    html! {
        section.card.stack {
            h2 { "Limits and members" }
            form.stack data-api={ "PATCH " (link) } {
                div.row {
                    label.grow { "Monthly budget, $" input type="text" inputmode="decimal" name="monthly_budget" value=[project.monthly_budget] placeholder="None" data-nullable; }
                    label.grow { "Active runs at once" input type="number" min="0" name="max_active_runs" value=[project.max_active_runs] placeholder="Any" data-nullable; }
                    button { "Save" }
                }
                div data-problems role="alert" {}
            }
            form.stack data-api={ "PUT " (link) "/members/{user}" } {
                div.row { label.grow { "Add a member" input type="text" name="user" required placeholder="User's name"; } button { "Add" } }
                div data-problems role="alert" {}
            }
            div.actions { @for member in &project.members { (widgets::action(&format!("Remove {member}"), format!("DELETE {link}/members/{}", text::url_segment(member)), None, None)) } }
        }
    }
}
