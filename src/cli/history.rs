//! `history`, and a value's trace.

use clap::{Args, Subcommand};

use super::client::{Client, Payload, address};
use super::output::{self, Failure, Outcome, Output};
use super::runs::{Paging, finding};
use crate::http::api::Page;
use crate::model::samples::lineage::FILE;
use crate::model::{document, links, text};
use crate::service::history::listing::Change;
use crate::service::history::trace::{Step, Trace};
use crate::service::history::undo::{Undo, UndoRequest};

const VALUE_CHARS: usize = 60;

#[derive(Args)]
#[command(after_help = "\
Examples:
  pipeyard history --project outbreak --sample S1 --field qc
  pipeyard history --project outbreak --since 2026-11 --csv > changes.csv
  pipeyard history undo ID --dry-run")]
pub struct Command {
    /// The project whose changes to list [default: the whole server's, for an operator]
    #[arg(long, value_name = "NAME", global = true)]
    project: Option<String>,
    /// Only this sample's, by name or id; it may have been deleted
    #[arg(long)]
    sample: Option<String>,
    /// Only this metadata field's, or those of a kind such as @file, @name, @sample or @member
    #[arg(long)]
    field: Option<String>,
    /// Only this user's, by name or id
    #[arg(long, value_name = "USER")]
    by: Option<String>,
    /// From this time, day or month on, or within an age such as 30d or 12h
    #[arg(long, value_name = "TIME", value_parser = finding::start_of)]
    since: Option<String>,
    /// Only those of one import or undo, or of one run's write-back
    #[arg(long, value_name = "ID")]
    batch: Option<String>,
    /// Print all that match as CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    paging: Paging,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Take back a change to a sample, or a whole import or write-back; what has changed since is left alone
    #[command(after_help = "Exit status 1 if nothing can be taken back.")]
    Undo {
        /// The id of a change, of an import or of a run
        id: String,
        /// Why, for the history
        #[arg(long, value_name = "TEXT")]
        reason: Option<String>,
        /// Say what would be taken back, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let Self { project, sample, field, by, since, batch, csv, paging, action } = self;
        if let Some(Action::Undo { id, reason, dry_run }) = action {
            let path = address(&format!("/history/{}/undo", text::url_segment(&id)), &[]);
            let undo: Undo = client.post(&path, Payload::json(&UndoRequest { project, reason, dry_run })).await?;
            output.show(&undo, undone)?;
            return Failure::unless(undo.undone_count > 0 || undo.left_count == 0);
        }
        let path = format!("{}/history", project.map_or(links::API.to_owned(), |project| links::project(&project)));
        let query = [("sample", &sample), ("field", &field), ("by", &by), ("since", &since), ("batch", &batch)];
        let query = query.map(|(name, value)| (name, value.as_deref()));
        if csv {
            return output.content("csv", &client.bytes(&address(&format!("{path}/export"), &query)).await?);
        }
        output.show(&client.get(&paging.address(&path, &query)).await?, list)
    }
}

fn values(change: &Change) -> [String; 2] {
    // A path's end says most.
    let short = |value: String| match value.char_indices().nth_back(VALUE_CHARS) {
        Some((at, _)) if value.starts_with('/') => format!("…{}", &value[at..]),
        _ => text::shorten(&value, VALUE_CHARS).into_owned(),
    };
    change.in_short().map(short)
}

fn list(page: &Page<Change>) -> Vec<String> {
    let row = |change: &Change| {
        let [old, new] = values(change);
        let source =
            [Some(change.source.as_str()), change.run.as_deref()].into_iter().flatten().collect::<Vec<_>>().join(" ");
        let reason = change.reason.as_ref().map(ToString::to_string).unwrap_or_default();
        let reason = if change.applied { reason } else { format!("not applied: {reason}") };
        let Change { id, at, actor, name, field, .. } = change;
        [id.clone(), output::time(*at), actor.name.clone(), name.clone(), field.clone(), old, new, source, reason]
    };
    let header = ["change", "at", "by", "of", "field", "old", "new", "source", "reason"];
    output::more(output::table(header, page.items.iter().map(row), "No changes."), &page.next_cursor)
}

fn undone(undo: &Undo) -> Vec<String> {
    let line = |change: &Change| {
        let [old, new] =
            values(change).map(|value| if value.is_empty() { "nothing".to_owned() } else { text::quoted(&value) });
        format!("{}: {} from {old} to {new}", change.name, change.field)
    };
    let verb = if undo.dry_run { "Would take back" } else { "Took back" };
    let mut lines = vec![format!("{verb} {}", text::count(undo.undone_count, "change"))];
    lines.extend(output::first_of(undo.undone.iter().map(line), undo.undone_count));
    if undo.left_count > 0 {
        let with_cause =
            |change: &Change| change.reason.iter().fold(line(change), |line, why| format!("{line}: {why}"));
        lines.push(format!("Left {} alone", text::count(undo.left_count, "change")));
        lines.extend(output::first_of(undo.left.iter().map(with_cause), undo.left_count));
    }
    lines
}

pub fn trace_lines(trace: &Trace) -> Vec<String> {
    let indented = |step: &Step| {
        let indent = "    ".repeat(step.depth);
        let mut lines = step_lines(step).into_iter().map(|line| text::one_line(&line).into_owned());
        let first = lines.next().map(|line| format!("{indent}{line}"));
        first.into_iter().chain(lines.map(|line| format!("{indent}  {line}"))).collect::<Vec<_>>()
    };
    trace.steps.iter().flat_map(indented).collect()
}

fn step_lines(step: &Step) -> Vec<String> {
    let value = document::plain(&step.value);
    let mut lines = vec![if step.field == FILE { value } else { format!("{} = {value}", step.field) }];
    lines.extend(step.stale.iter().map(|why| format!("stale: {why}")));
    if let Some(run) = &step.run {
        let deleted = if run.deleted { ", since deleted" } else { "" };
        lines.push(format!("made by {}@{} at {}", run.pipeline, run.version, run.commit));
        lines.push(format!(
            "in the run {}{deleted}, launched {} by {}",
            run.id,
            output::time(run.launched_at),
            run.launched_by.name
        ));
        let params = run.params.iter().flatten().map(|(name, value)| format!("{name}={}", document::plain(value)));
        let params: Vec<_> = params.collect();
        lines.extend((!params.is_empty()).then(|| format!("with {}", params.join(", "))));
        lines.extend(output::provenance(&run.software, &run.reference_data));
    } else if let (Some(by), Some(at), Some(source)) = (&step.by, step.at, step.source) {
        lines.push(format!("given {} by {} ({})", output::time(at), by.name, source.as_str()));
        lines.extend(step.reason.iter().map(|reason| format!("because: {reason}")));
    }
    lines
}
