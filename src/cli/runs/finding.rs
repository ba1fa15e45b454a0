//! The flags that choose runs, and the commands that act on many at once.

use axum::http::Method;
use chrono::Local;
use clap::Args;

use crate::cli::client::{Client, Payload, address};
use crate::cli::confirm::Consent;
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::http::api::Page;
use crate::model::{links, message::Message, text};
use crate::outside::clock;
use crate::service::runs::tending::cancel::{BulkCancel, Canceled};
use crate::service::{runs::finding::Criteria, runs::finding::view::Run, runs::tending::delete::Deleted};

#[derive(Args)]
pub struct RunFilter {
    /// States, with commas between; `active` is all that have not ended
    #[arg(long)]
    state: Option<String>,
    /// Only runs of this pipeline
    #[arg(long, value_name = "ID")]
    pipeline: Option<String>,
    /// Only runs in this project
    #[arg(long, value_name = "NAME")]
    project: Option<String>,
    /// Only runs with this text in their name
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// Only runs that this sample was in, by its name or id
    #[arg(long)]
    sample: Option<String>,
    /// Only runs that this user has launched
    #[arg(long, value_name = "USER")]
    by: Option<String>,
    /// Only runs launched then or later: 2026-11, 2026-11-02, 2026-11-02T08:00, or an age such as 30d
    #[arg(long, value_name = "TIME", value_parser = start_of)]
    since: Option<String>,
    /// Only runs launched then or earlier; a day or a month counts whole
    #[arg(long, value_name = "TIME", value_parser = end_of)]
    until: Option<String>,
    /// Only runs that something holds up
    #[arg(long)]
    waiting: bool,
    /// Only runs with this label; repeat it
    #[arg(long)]
    label: Vec<String>,
}

/// A day is the user's own, wherever the server stands.
pub fn start_of(written: &str) -> Result<String, Message> {
    Ok(clock::datetime(clock::period(written, &Local)?.start).to_rfc3339())
}

pub fn end_of(written: &str) -> Result<String, Message> {
    Ok(clock::datetime(clock::period(written, &Local)?.end - 1).to_rfc3339())
}

impl RunFilter {
    pub fn criteria(self) -> Criteria {
        let Self { state, pipeline, project, search, sample, by, since, until, waiting, label } = self;
        let label = if label.is_empty() { None } else { Some(label.join(",")) };
        Criteria { state, pipeline, project, search, sample, by, since, until, waiting: waiting.then_some(true), label }
    }
}

pub fn query(criteria: &Criteria) -> Vec<(&'static str, Option<&str>)> {
    let Criteria { state, pipeline, project, search, sample, by, since, until, waiting, label } = criteria;
    let texts = [
        ("state", state),
        ("pipeline", pipeline),
        ("project", project),
        ("search", search),
        ("sample", sample),
        ("by", by),
        ("since", since),
        ("until", until),
        ("label", label),
    ];
    let mut query: Vec<_> = texts.into_iter().map(|(name, value)| (name, value.as_deref())).collect();
    query.push(("waiting", (*waiting == Some(true)).then_some("true")));
    query
}

pub async fn cancel_many(client: &Client, request: BulkCancel, output: Output) -> Outcome {
    let outcome: Canceled = client.post(&address("/runs/cancel", &[]), Payload::json(&request)).await?;
    if !outcome.dry_run {
        client.catch_up_all().await?;
    }
    output.show(&outcome, |Canceled { canceled, too_late, dry_run }| {
        let mut lines = vec![format!(
            "{} {}",
            if *dry_run { "Would cancel" } else { "Canceled" },
            text::count(canceled.len(), "run")
        )];
        lines.extend(output::first_of(canceled.iter().cloned(), canceled.len()));
        lines.extend(too_late.iter().map(|id| format!("The run {id} had finished")));
        lines
    })?;
    Failure::unless(outcome.too_late.is_empty())
}

/// Every id is looked up before any run is deleted. The newest go first, since a resume must go before its first run.
pub async fn delete(client: &Client, ids: &[String], consent: Consent, output: Output) -> Outcome {
    let mut runs = Vec::new();
    for id in ids {
        runs.push(client.get::<Run>(&links::run(id)).await?);
    }
    runs.sort_by(|a, b| b.id.cmp(&a.id));
    runs.dedup_by(|a, b| a.id == b.id);
    if runs.len() > 1 {
        let names = text::shorten(&runs.iter().map(|run| &*run.name).collect::<Vec<_>>().join(", "), 500).into_owned();
        let files = text::count(runs.iter().map(|run| run.output_count as usize).sum(), "result file");
        consent.to(format!(
            "this would delete {} runs for good ({names}), with their logs and up to {files}",
            runs.len()
        ))?;
    }
    let mut items = Vec::new();
    for Run { id, .. } in runs {
        let deleted: Deleted = client.call(Method::DELETE, &links::run(&id), None, None).await?;
        output.progress(format!(
            "Deleted the run {id}{}",
            deleted.notes.iter().map(|note| format!("; {note}")).collect::<String>()
        ));
        items.push(deleted);
    }
    output.show(&Page { items, next_cursor: None }, |_| Vec::new())
}
