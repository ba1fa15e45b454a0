//! `/automations`. They are made and edited in the launch form.

use axum::extract::{Path, Query, State};
use axum::{Extension, response::Response};
use maud::{Markup, Render, html};

use super::schedule;
use crate::http::web::parts::widgets::{self, Pairs, column};
use crate::http::web::parts::words;
use crate::http::{api::Paging, common::extract::Who, web::parts::layout, web::parts::words::t};
use crate::model::samples::condition::{self, Parts};
use crate::model::{document, error::Result, links, money::Cents};
use crate::outside::database::tables::project;
use crate::service::automation::manage::{self, Automation};
use crate::service::automation::{history, prices};
use crate::service::{access::Role, context::Context, samples::projects};

fn state(automation: &Automation) -> Markup {
    widgets::badge(if automation.paused.is_some() {
        "paused"
    } else if automation.held.is_some() {
        "held"
    } else {
        "active"
    })
}

fn scheduled(time: &str) -> Markup {
    chrono::DateTime::parse_from_rfc3339(time).map_or_else(|_| time.render(), |time| widgets::time(time.to_utc()))
}

/// The name that an automation gets by default is English, and may hold a crontab.
fn name_of(automation: &Automation) -> String {
    if automation.name != manage::default_name(&automation.pipeline, &automation.trigger) {
        return automation.name.clone();
    }
    format!("{} · {}", automation.pipeline, schedule::in_words(&automation.trigger))
}

pub fn table(automations: &[Automation], projects: &[project::Model]) -> Markup {
    let rows = html! {
        @for each in automations {
            tr {
                th.wrap scope="row" { a href=(widgets::page_of(&each.links["self"])) { (name_of(each)) } }
                td.wrap.own-line { (state(each)) " " span.muted { @if let Some(why) = each.paused.as_ref().or(each.held.as_ref()) { (widgets::said(why)) } } }
                td { (projects.iter().find(|project| project.id == each.project).map_or("", |project| &project.name)) }
                td { (each.pipeline) " " span.muted { (each.version) } }
                td.wrap { (schedule::in_words(&each.trigger)) }
            }
        }
    };
    let columns = [t!("automation"), t!("state"), t!("project"), t!("pipeline"), t!("when")];
    widgets::table(&t!("automations"), columns.map(column), rows)
}

pub async fn list(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let automations = manage::list(&context, &caller, None).await?;
    let projects = projects::visible(&context, &caller).await?;
    let title = t!("automations");
    let content = html! {
        (widgets::heading(&title, html! { @if caller.role >= Role::Member { a.button.primary href="/automations/new" { (t!("new-automation")) } } }))
        @if automations.is_empty() {
            (widgets::empty(&t!("no-automations"), t!("no-automations-advice")))
        } @else {
            div.card.flush { (table(&automations, &projects)) }
        }
    };
    Ok(layout::page(Some(&caller), "/automations", &title, content))
}

pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
    Query(query): Query<Pairs>,
) -> Result<Response> {
    let row = manage::find(&context, &caller, &id).await?;
    // One whose version is gone has no price, and its page must still show.
    let price = prices::of_one(&context, &serde_json::from_str(&row.spec)?).await.unwrap_or(None);
    let automation = manage::view(&context, row).await?;
    let project = projects::find(&context, &caller, &automation.project).await?;
    let (history, next) = history::list(&context, &automation.id, &paging.window()?).await?;
    let rows = html! {
        @for entry in &history {
            tr {
                td { (widgets::time(entry.at)) }
                td { (widgets::badge(&entry.outcome)) }
                td.wrap.own-line { @if let Some(run) = &entry.run { a id={ "run-" (run) } href=(widgets::page_of(&links::run(run))) { (entry.message) } } @else { (widgets::said(&entry.message)) } }
            }
        }
    };
    let title = t!("history");
    let newer = widgets::newer_release(
        &*context.registry.snapshot().await?,
        &automation.pipeline,
        &automation.version,
        &format!("?automation={}", automation.id),
    );
    let actions = if caller.works_in(Some(&project.id)) {
        actions(&context, &automation, price).await
    } else {
        html! {}
    };
    let content = html! {
        div data-problems role="alert" {}
        div #automation data-live {
            div.heading { h1 { (name_of(&automation)) } div.actions { (actions) } }
            (newer)
            @if let Some(why) = automation.paused.as_ref().or(automation.held.as_ref()) {
                p.notice.warn {
                    (widgets::sentence(why))
                    @if automation.pending > 0 { " " (t!("pending-launches", count = automation.pending)) }
                }
            }
            div.split {
                section.card.stack {
                    h2 { (title) }
                    @if history.is_empty() { p.muted { (t!("no-history")) } } @else {
                        (widgets::table(&title, [t!("date"), t!("outcome"), t!("detail")].map(column), rows))
                    }
                    (widgets::pager(&query, next.as_deref()))
                }
                aside.card.list aria-label=(t!("about-automation")) { (about(&automation, &project)) }
            }
        }
        (widgets::script("automation/automation"))
    };
    Ok(layout::page(Some(&caller), "/automations", &name_of(&automation), content))
}

/// One whose version is gone is edited in the form of a version that it can move to.
async fn version_to_edit_in(context: &Context, automation: &Automation) -> Option<String> {
    let snapshot = context.registry.snapshot().await.ok()?;
    let declarations = snapshot.versions.iter().map(|version| &version.declaration);
    let usable = declarations.filter(|each| each.id == automation.pipeline && each.executable && each.automatable);
    Some(usable.min_by_key(|each| each.version != automation.version)?.version.clone())
}

async fn actions(context: &Context, automation: &Automation, price: Option<Cents>) -> Markup {
    let Automation { id, pipeline, links: own, .. } = automation;
    let version = version_to_edit_in(context, automation).await.map(|version| links::version(pipeline, &version));
    let question = t!("remove-automation-question");
    html! {
        @if let Some(version) = &version { a.button href={ (widgets::page_of(version)) "?automation=" (id) } { (t!("edit")) } }
        button #retry-failures type="button" data-link=(own["retry"]) { (t!("retry-failures")) }
        @if automation.paused.is_some() {
            button #resume-automation type="button" data-link=(own["self"]) data-price=[price] { (t!("resume")) }
        } @else {
            (widgets::action(&t!("pause"), format!("POST {}", own["pause"]), None, None))
        }
        (widgets::action(&t!("delete"), format!("DELETE {}", own["self"]), Some(&question), Some("/automations")))
    }
}

fn lines(lines: impl IntoIterator<Item = impl Render>) -> Option<Markup> {
    let all = html! { @for line in lines { div { (line) } } };
    if all.0.is_empty() { None } else { Some(all) }
}

/// As the launch form's filter shows it.
fn condition_in_words(written: &str) -> String {
    let Some(Parts { field, operator, value }) = Parts::of(written) else { return written.to_owned() };
    let comparison = match operator.as_str() {
        "=" => t!("is-equal"),
        "!=" => t!("is-unequal"),
        "<" => t!("is-less"),
        "<=" => t!("is-at-most"),
        ">" => t!("is-more"),
        ">=" => t!("is-at-least"),
        "~" => t!("is-containing"),
        "in" => t!("is-among"),
        "not in" => t!("is-outside"),
        "under" => t!("is-under"),
        "missing" => t!("is-missing"),
        "present" => t!("is-present"),
        _ => operator,
    };
    format!("{} {comparison} {value}", condition::unquoted(&field))
}

fn about(automation: &Automation, project: &project::Model) -> Markup {
    let params = automation.params.as_object().into_iter().flatten();
    widgets::facts([
        (t!("state"), Some(state(automation))),
        (t!("when"), Some(schedule::in_words(&automation.trigger).render())),
        (t!("next-times"), lines(automation.next_times.iter().map(|time| scheduled(time)))),
        (t!("pipeline"), Some(html! { (automation.pipeline) " " (automation.version) })),
        (t!("project"), Some(html! { a href=(widgets::page_of(&links::project(&project.id))) { (project.name) } })),
        (t!("only-where"), lines(automation.conditions.iter().map(|written| condition_in_words(written)))),
        (t!("preset"), automation.preset.as_ref().map(Render::render)),
        (
            t!("parameters"),
            lines(params.map(|(name, value)| t!("placed", place = name, message = document::plain(value)))),
        ),
        (t!("notifications"), lines(&automation.emails)),
        (
            t!("references"),
            (!automation.references.is_empty())
                .then(|| t!("reference-projects-count", count = automation.references.projects.len().max(1)).render()),
        ),
        (t!("hold-for-review"), automation.review.then(|| t!("yes").render())),
        (t!("gathers-for"), automation.gather_seconds.map(|seconds| words::duration(seconds.into()).render())),
        (t!("writes-back"), Some(widgets::yes_or_no(automation.update_samples).render())),
    ])
}
