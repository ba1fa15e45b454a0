//! `/automations`.

use axum::{
    Extension,
    extract::{Path, Query, State},
    response::Response,
};
use maud::{Markup, html};

use super::{layout, widgets};
use crate::{
    http::{api::Paging, common::extract::Who},
    model::{error::Result, links},
    outside::database,
    service::{
        access::Role,
        automation::{
            history,
            manage::{self, Automation},
        },
        context::Context,
        projects,
    },
};

fn state(automation: &Automation) -> Markup {
    widgets::badge(if automation.paused.is_some() {
        "paused"
    } else if automation.held.is_some() {
        "held"
    } else {
        "active"
    })
}

/// A schedule's time in its own zone.
fn scheduled(time: &str) -> String {
    chrono::DateTime::parse_from_rfc3339(time)
        .map_or_else(|_| time.to_owned(), |time| time.format("%a %Y-%m-%d %H:%M %:z").to_string())
}

pub async fn list(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let automations = manage::list(&context, &caller, None).await?;
    let projects = database::projects::list(context.database.read(), caller.visible_projects()).await?;
    let rows = html! {
        @for each in &automations {
            tr {
                th.wrap scope="row" { a href=(widgets::page_of(&each.links["self"])) { (each.name) } }
                td.wrap { (state(each)) " " span.muted { (each.paused.as_deref().or(each.held.as_deref()).unwrap_or_default()) } }
                td { (projects.iter().find(|project| project.id == each.project).map_or("", |project| &project.name)) }
                td { (each.pipeline) " " span.muted { (each.version) } }
                td { (each.next_times.first().map(|time| scheduled(time)).unwrap_or_default()) }
            }
        }
    };
    let content = html! {
        (widgets::heading("Automations", html! { @if caller.role >= Role::Member { a.button.primary href="/automations/new" { "New automation" } } }))
        @if automations.is_empty() {
            (widgets::empty("No automations yet", html! { "An automation launches a pipeline when reads arrive, on a schedule, or after another pipeline." }))
        } @else {
            div.card.flush { (widgets::table("Automations", ["Automation", "State", "Project", "Pipeline", "Next time"], rows)) }
        }
    };
    Ok(layout::page(Some(&caller), "/automations", "Automations", content))
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(pairs): Query<Vec<(String, String)>>,
) -> Result<Response> {
    let automation = manage::view(&context, manage::find(&context, &caller, &id).await?).await?;
    let project = projects::find(&context, &caller, &automation.project).await?;
    let (history, next) = history::list(&context, &id, &paging.window()?).await?;
    let (label, link) = if automation.paused.is_some() { ("Resume", "resume") } else { ("Pause", "pause") };
    let actions = html! {
        @if caller.role >= Role::Member {
            (widgets::action(label, format!("POST {}", automation.links[link]), None, None))
            (widgets::action("Remove", format!("DELETE {}", automation.links["self"]), Some("Remove this automation? Its runs stay."), Some("/automations")))
        }
    };
    let about = widgets::facts([
        ("State", Some(state(&automation))),
        ("Trigger", Some(html! { (automation.trigger.describe()) })),
        (
            "Next times",
            (!automation.next_times.is_empty())
                .then(|| html! { @for time in &automation.next_times { div { (scheduled(time)) } } }),
        ),
        ("Pipeline", Some(html! { (automation.pipeline) " " (automation.version) })),
        ("Project", Some(html! { a href=(widgets::page_of(&links::project(&project.id))) { (project.name) } })),
        (
            "Only where",
            (!automation.conditions.is_empty())
                .then(|| html! { @for condition in &automation.conditions { div { (condition) } } }),
        ),
        (
            "Parameters",
            automation
                .params
                .as_object()
                .filter(|params| !params.is_empty())
                .map(|_| html! { code { (automation.params) } }),
        ),
        ("Writes results back", Some(html! { @if automation.update_samples { "yes" } @else { "no" } })),
    ]);
    let rows = html! {
        @for entry in &history {
            tr {
                td { (widgets::time(entry.at)) }
                td { (widgets::badge(&entry.outcome)) }
                td.wrap { @if let Some(run) = &entry.run { a id={ "run-" (run) } href=(widgets::page_of(&links::run(run))) { (entry.message) } } @else { (widgets::said(&entry.message)) } }
            }
        }
    };
    let content = html! {
        (widgets::heading(&automation.name, actions))
        div #automation data-live {
            @if let Some(why) = &automation.paused { p.notice.warn { strong { "Paused: " } (why) } }
            @if let Some(why) = &automation.held { p.notice.warn { strong { "Holding " (automation.pending) ": " } (widgets::said(why)) } }
            div.split {
                section.card.stack {
                    h2 { "History" }
                    @if history.is_empty() { p.muted { "Nothing has triggered it yet." } } @else { (widgets::table("History", ["When", "Outcome", "Detail"], rows)) }
                    (widgets::pager(&pairs, next.as_deref()))
                }
                aside.card.list aria-label="About this automation" { (about) }
            }
        }
    };
    Ok(layout::page(Some(&caller), "/automations", &automation.name, content))
}

pub async fn new(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let projects = database::projects::list(context.database.read(), caller.visible_projects()).await?;
    let snapshot = context.registry.snapshot().await?;
    let declarations = || snapshot.versions.iter().map(|version| &version.declaration);
    let automatable: Vec<_> =
        declarations().filter(|each| each.automatable && each.executable).map(|each| each.label()).collect();
    let ids: indexmap::IndexSet<_> = declarations().map(|each| each.id.as_str()).collect();
    let form = html! {
        form.card.stack.medium data-api={ "POST " (links::API) "/automations" } data-then="created" {
            div.row {
                (widgets::select("Project", "project", "", projects.iter().map(|each| (&*each.id, &*each.name))))
                (widgets::select("Pipeline", "pipeline", "", automatable.iter().map(|label| (&**label, &**label))))
            }
            (triggers(caller.is_operator(), widgets::select("After this pipeline", "trigger.pipeline", "", ids.iter().map(|id| (*id, *id)))))
            label { "Name" input type="text" name="name" placeholder="Optional"; }
            label { "Only samples where" input type="text" name="where" data-as="conditions" placeholder="qc=PASS; n50>30000"; }
            label { "Parameters, as JSON" textarea name="params" data-as="json" rows="2" spellcheck="false" placeholder=r#"{"min_length": 50}"# {} }
            label { "Email when a run ends" input type="email" multiple name="notify.emails" data-as="list" placeholder="Optional"; }
            label.check { input type="checkbox" name="update_samples" checked; span { "Write results back to the samples" } }
            div data-problems role="alert" {}
            div.actions { button.primary { "Save automation" } }
        }
    };
    let content = html! {
        div.heading { h1 { "New automation" } }
        @if projects.is_empty() {
            (widgets::empty("You have no project", html! { "An automation launches a project's samples. " a href="/projects" { "Create a project" } " first." }))
        } @else if automatable.is_empty() {
            (widgets::empty("No version is automatable", html! { "An operator sets " code { "automatable" } " in " code { "pipelines.json" } "." }))
        } @else { (form) }
    };
    Ok(layout::page(Some(&caller), "/automations", "New automation", content))
}

/// The script enables the fieldset of the chosen trigger only.
fn triggers(is_operator: bool, upstream: Markup) -> Markup {
    let kinds = [
        ("files", "When a sample gains its files"),
        ("folder", "When files land in a folder"),
        ("schedule", "On a schedule"),
        ("after", "After another pipeline"),
    ];
    html! {
        fieldset.stack.tight {
            legend { "Launch" }
            @for (kind, label) in kinds.into_iter().filter(|(kind, _)| *kind != "folder" || is_operator) {
                label.check { input type="radio" name="trigger.type" value=(kind) checked[kind == "files"]; span { (label) } }
            }
        }
        fieldset.inset.stack data-when="folder" disabled hidden {
            label { "Folder on the server" input type="text" name="trigger.path" required placeholder="/data/incoming"; }
            div.row {
                label.grow { "Seconds that files must stay unchanged" input type="number" name="trigger.settle_seconds" value="60" min="0.1" step="any"; }
                label.grow { "Or wait for this file" input type="text" name="trigger.marker" placeholder="CopyComplete.txt"; }
            }
            (widgets::select("Files that are there already", "existing", "", [("", "Ask me"), ("launch", "Launch them"), ("skip", "Skip them")]))
        }
        fieldset.inset.stack data-when="schedule" data-preview disabled hidden {
            div.row {
                label.grow { "Crontab schedule" input type="text" name="trigger.cron" required value="0 6 * * 1-5"; }
                label.grow { "Time zone" input type="text" name="trigger.timezone" required value="UTC"; }
            }
            output.muted {}
            label.check { input type="checkbox" name="trigger.all_samples"; span { "All samples each time, not only those it has yet to launch" } }
        }
        fieldset.inset.stack data-when="after" disabled hidden { (upstream) }
    }
}
