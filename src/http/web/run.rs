//! `/runs/{id}`.

use axum::{
    Extension,
    extract::{Path, State},
    response::Response,
};
use indexmap::{IndexMap, IndexSet};
use maud::{Markup, html};
use serde_json::Value;

use super::{layout, widgets};
use crate::{
    http::common::extract::Who,
    model::{config::DEFAULT_TARGET, document, error::Result, links, location, sheet, text},
    outside::{
        clock,
        database::{self, Window},
    },
    service::{
        access::Role,
        context::Context,
        notify,
        runs::{
            self,
            tasks::ProcessCounts,
            view::{self, Output, Run, RunEvent},
        },
    },
};

const ROWS_SHOWN: usize = 100;
const FIELDS_SHOWN: usize = 30;

pub async fn show(State(context): State<Context>, Extension(caller): Who, Path(id): Path<String>) -> Result<Response> {
    let row = runs::find(&context, &caller, &id).await?;
    let events = view::events(&context, &row).await?;
    let deliveries = notify::deliveries(context.database.read(), &id).await?;
    let sheet = view::sheet_start(&context, &row).await?;
    let project =
        database::projects::find(context.database.read(), row.project_id.as_deref().unwrap_or_default()).await?;
    let processes = runs::tasks::list(&context, &row, None, &Window::first(1)).await?.processes;
    let run = view::show(&context, row).await?;
    let about = widgets::facts([
        ("Pipeline", Some(html! { (run.pipeline) " " (run.version) })),
        ("Commit", Some(html! { code title=(run.commit) { (run.commit.get(..10).unwrap_or_default()) } })),
        ("Project", project.map(|project| html! { a href=(widgets::page_of(&links::project(&project.id))) { (project.name) } })),
        ("Samples", Some(html! { (run.sample_count) })),
        ("Estimated cost", Some(html! { (widgets::dollars(run.estimate.cost)) })),
        ("Launched by", Some(html! { (run.launched_by) @if let Some(id) = &run.automation { ", through " a href=(widgets::page_of(&links::automation(id))) { "an automation" } } })),
        ("Canceled by", run.canceled_by.as_ref().map(|name| html! { (name) })),
        ("Retry of", run.retry_of.as_ref().map(|id| html! { a href=(widgets::page_of(&links::run(id))) { "an earlier run" } })),
        ("Resume of", run.resume_of.as_ref().map(|id| html! { a href=(widgets::page_of(&links::run(id))) { "an earlier run" } })),
        ("Target", (run.target != DEFAULT_TARGET).then(|| html! { (run.target) })),
        ("Preset", run.preset.as_ref().map(|preset| html! { (preset) })),
        ("Labels", (!run.labels.is_empty()).then(|| html! { (run.labels.join(", ")) })),
        ("Nextflow", run.engine_version.as_ref().map(|version| html! { (version) })),
        ("Run id", Some(html! { code { (run.id) } })),
        ("WES run id", run.wes_run_id.as_ref().map(|id| html! { code { (id) } })),
        ("Notifications", (!deliveries.is_empty()).then(|| html! { @for each in &deliveries { div title=[&each.last_error] { (each.channel) " " (widgets::badge(&each.state)) } } })),
    ]);
    let content = html! {
        div #run data-live[!run.state.has_ended()] {
            div.heading { h1 { (run.name) " " (widgets::badge(run.state.as_str())) } div.actions { (actions(&run, caller.role >= Role::Member)) } }
            (cause(&run))
            (widgets::warnings(&run.warnings))
            div.split {
                div.stack.loose {
                    @if run.state == runs::State::Completed || run.output_count > 0 { (results(&run)) }
                    @if !processes.is_empty() { (tasks(&processes)) }
                    (timeline(&run, &events))
                }
                aside.card.list aria-label="About this run" { (about) }
            }
        }
        div data-problems role="alert" {}
        div.card.after {
            details.group { summary { span.title { "Parameters" } } (parameters(&run)) }
            @if let Some((name, start, size)) = &sheet { details.group { summary { span.title { "Samplesheet" } } (samplesheet(&run, name, start, *size)) } }
            details.group data-logs=(run.links["logs"]) open[run.state == runs::State::Error] { summary { span.title { "Logs" } } div { p.muted { "Loading…" } } }
        }
    };
    Ok(layout::page(Some(&caller), "/runs", &run.name, content))
}

fn actions(run: &Run, can_change: bool) -> Markup {
    html! {
        @if run.state.has_ended() { a #archive.button href=(run.links["archive"]) download { "Download all" } }
        @if can_change {
            a #again.button href={ (widgets::page_of(&links::version(&run.pipeline, &run.version))) "?from=" (run.id) } { "Edit and launch again" }
            @if run.state.has_ended() {
                @if run.state != runs::State::Completed && run.engine_version.is_some() {
                    button #resume type="button" data-api={ "POST " (run.links["resume"]) } data-then="created"
                        data-confirm={ "Run the tasks that are left? It counts as a new launch" @if let Some(cost) = run.estimate.cost { ", last estimated at $" (cost) } "." } { "Resume" }
                }
                button #retry type="button" data-api={ "POST " (run.links["retry"]) } data-then="created" { "Retry" }
            } @else if !matches!(run.state, runs::State::Canceling | runs::State::Completing) {
                button #cancel.danger type="button" data-api={ "POST " (run.links["cancel"]) } data-confirm="Cancel this run?" { "Cancel" }
            }
        }
    }
}

fn cause(run: &Run) -> Markup {
    html! {
        @if let Some(message) = &run.message {
            @let (lead, last_lines) = message.split_once('\n').unwrap_or((message, ""));
            div.notice.bad[run.state == runs::State::Error] {
                strong { (widgets::sentence(lead.trim_end_matches(", after these last lines:"))) }
                @if !last_lines.is_empty() { pre tabindex="0" { (text::printable(last_lines)) } }
                @if let Some(sample) = run.failure.as_ref().and_then(|failure| failure.sample.as_ref()) { p { "Sample: " (sample) } }
                @if let Some(hint) = run.failure.as_ref().and_then(|failure| failure.hint.as_ref()) { p { (widgets::said(hint)) } }
            }
        }
        @if let Some(why) = &run.waiting { p.notice.warn { strong { "Waiting: " } (widgets::said(why)) } }
    }
}

fn tasks(processes: &[ProcessCounts]) -> Markup {
    html! {
        section.card.stack {
            h2 { "Tasks" }
            @for counts in processes {
                div {
                    div.row.between { code { (counts.process) } span.muted { (counts.in_words()) } }
                    progress max=(counts.total()) value=(counts.done()) aria-label=(counts.process) {}
                }
            }
        }
    }
}

fn timeline(run: &Run, events: &[RunEvent]) -> Markup {
    let elapsed = run.runtime.or_else(|| Some((chrono::Utc::now() - run.started_at?).num_seconds().max(0)));
    html! {
        section.card.stack {
            div.row.between {
                h2 { "Timeline" }
                span.muted #elapsed {
                    (elapsed.map_or("Not started".to_owned(), clock::spell_seconds))
                    @if let Some(most) = run.estimate.max_runtime { " · limit " (clock::spell_seconds(most)) }
                }
            }
            @if let Some(most) = run.estimate.max_runtime { progress max=(most) value=(elapsed.unwrap_or(0)) aria-labelledby="elapsed" {} }
            ol.timeline { @for event in events { li { span { (widgets::badge(&event.state)) } span.grow { (event.reason) } span.muted { (widgets::time(event.at)) } } } }
        }
    }
}

fn file_link(file: &Output, label: &str) -> Markup {
    html! {
        span.file-link {
            @match &file.href {
                Some(href) => {
                    a href=(href) download title=(file.path) { (label) } " " span.muted { (widgets::size(file.size)) }
                    @if matches!(location::extension(&file.path).as_str(), "html" | "png" | "svg") { " " a href={ (href) "&inline=true" } target="_blank" rel="noopener" aria-label={ "View " (label) } { "view" } }
                },
                None => { (label) " " span.muted { "stays at " (file.location) } },
            }
        }
    }
}

fn results(run: &Run) -> Markup {
    let (metadata, has_more) = run.first_metadata(ROWS_SHOWN);
    let mut samples: IndexMap<&str, (&Value, Vec<&Output>)> =
        metadata.iter().map(|(sample, fields)| (sample.as_str(), (fields, Vec::new()))).collect();
    for (sample, file) in run.outputs.iter().filter_map(|file| Some((file.sample.as_deref()?, file))) {
        samples.entry(sample).or_insert((&Value::Null, Vec::new())).1.push(file);
    }
    let keys: IndexSet<_> =
        samples.values().filter_map(|(fields, _)| fields.as_object()).flat_map(|fields| fields.keys()).collect();
    let is_number = |key: &str| samples.values().any(|(fields, _)| fields[key].is_number());
    let header: Vec<_> = keys
        .iter()
        .take(FIELDS_SHOWN)
        .map(|key| if is_number(key) { format!(">{key}") } else { format!(" {key}") })
        .collect();
    let is_cut = has_more
        || samples.len() > ROWS_SHOWN
        || keys.len() > FIELDS_SHOWN
        || run.output_count > run.outputs.len() as i64;
    html! {
        section.card.stack {
            h2 { "Results" }
            @if run.outputs.is_empty() { p.muted { "The run left no result files." } }
            @if !samples.is_empty() {
                (widgets::table("Results by sample", ["Sample"].into_iter().chain(header.iter().map(String::as_str)).chain(["Files"]), html! {
                    @for (sample, (fields, files)) in samples.iter().take(ROWS_SHOWN) {
                        tr {
                            th scope="row" { (sample) }
                            @for key in keys.iter().take(FIELDS_SHOWN) { td.number[fields[*key].is_number()] { (fields.get(*key).map(document::plain).unwrap_or_default()) } }
                            td { @for file in files { div { (file_link(file, location::file_name(&file.path))) } } }
                        }
                    }
                }))
            }
            ul.files { @for file in run.outputs.iter().filter(|file| file.sample.is_none()) { li { (file_link(file, &file.path)) } } }
            @if is_cut { p.muted { "This page shows only part of the results. “Download all” has the rest." } }
        }
    }
}

fn parameters(run: &Run) -> Markup {
    widgets::table(
        "Parameters",
        ["Parameter", "Value"],
        html! { @for (name, value) in &run.params { tr { th scope="row" { (name) } td.wrap { code { (document::plain(value)) } } } } },
    )
}

fn samplesheet(run: &Run, name: &str, start: &str, size: usize) -> Markup {
    let is_delimited = !matches!(location::extension(name).as_str(), "json" | "yaml" | "yml");
    let whole_lines = start.split_inclusive('\n').take_while(|line| line.ends_with('\n'));
    let head: String = whole_lines.take(ROWS_SHOWN + 1).collect();
    html! {
        p { a href=(run.links["sheet"]) download { "Download " (name) } @if head.len() < size { span.muted { " · its first lines are shown" } } }
        @match sheet::clean_table(name, &head, false).filter(|rows| is_delimited && rows[0].len() > 1) {
            Some(rows) => (widgets::table("Samplesheet", rows[0].iter().map(String::as_str), html! { @for row in &rows[1..] { tr { @for cell in row { td { (cell) } } } } })),
            None => pre tabindex="0" { (head) },
        }
    }
}
