//! Samples and imports, as people read them.

use bytesize::ByteSize;
use indexmap::IndexMap;
use serde_json::Value;

use crate::cli::output;
use crate::model::{document, location, samples::lineage::Dispute, text};
use crate::service::samples::import::{ImportReport, SampleChanges};
use crate::service::samples::record::{PairedBy, Sample, SampleFile, SampleRun};
use crate::service::samples::{download::DownloadSummary, everywhere::FoundSamples, listing::SamplePage};

const NAMES_IN_A_LINE: usize = 10;
const SKIPPED_OF_A_KIND: usize = 20;

pub fn imported(report: &ImportReport) -> Vec<String> {
    let mut lines = Vec::new();
    for (verb, names) in [("added", &report.added), ("changed", &report.changed)] {
        let would = if report.dry_run { "would be " } else { "" };
        lines.extend(names.chunks(NAMES_IN_A_LINE).map(|names| format!("{would}{verb}: {}", names.join(", "))));
    }
    lines.extend(report.named_by.iter().map(ToString::to_string));
    for SampleChanges { sample, fields, files, superseded, .. } in &report.changes {
        for change in fields {
            let before = if change.before.is_null() {
                "nothing".to_owned()
            } else {
                text::quoted(&document::plain(&change.before))
            };
            lines.push(format!(
                "  {sample}: {} from {before} to {}",
                change.field,
                text::quoted(&document::plain(&change.after))
            ));
        }
        lines.extend(files.iter().map(|file| format!("  {sample}: {}", text::one_line(file))));
        lines.extend(superseded.iter().map(|file| format!("  {sample}: these supersede {}", text::one_line(file))));
    }
    let mut by_reason = IndexMap::<_, Vec<_>>::new();
    for skipped in &report.skipped {
        by_reason.entry(&skipped.reason).or_default().push(&skipped.item);
    }
    for (reason, items) in by_reason {
        lines.extend(
            items.iter().take(SKIPPED_OF_A_KIND).map(|item| format!("skipped {}: {reason}", text::one_line(item))),
        );
        if items.len() > SKIPPED_OF_A_KIND {
            lines.push(format!(
                "skipped {} more for the same reason; --json lists them",
                items.len() - SKIPPED_OF_A_KIND
            ));
        }
    }
    lines.extend(output::problem_lines(&[], &report.warnings));
    let ImportReport { added, changed, unchanged, skipped, .. } = report;
    let summary =
        format!("{} added, {} changed, {unchanged} unchanged, {} skipped", added.len(), changed.len(), skipped.len());
    lines.extend(report.change.iter().map(|id| format!("`pipeyard history undo {id}` takes this back")));
    lines.push(if report.dry_run { format!("Nothing was stored. The import would give {summary}") } else { summary });
    lines
}

pub fn contents(summary: &DownloadSummary) -> Vec<String> {
    let files = |count: usize| text::count(count, "file");
    let size = ByteSize(summary.bytes).display().si();
    let mut lines =
        vec![format!("{} of {}, {size}", files(summary.file_count), text::count(summary.sample_count, "sample"))];
    if summary.listed_only > 0 {
        lines.push(format!("note: files.csv only lists {} that the server knows by URL", files(summary.listed_only)));
    }
    if summary.missing > 0 {
        lines.push(format!("warning: files.csv lists {} as missing from the server", files(summary.missing)));
    }
    lines
}

fn cells(sample: &Sample) -> [String; 3] {
    let fields: Vec<_> =
        sample.metadata.iter().map(|(key, value)| format!("{key}={}", document::plain(value))).collect();
    [sample.name.clone(), sample.files.len().to_string(), text::shorten(&fields.join("  "), 100).into_owned()]
}

pub fn list(page: &SamplePage) -> Vec<String> {
    output::more(
        output::table(["sample", "files", "metadata"], page.items.iter().map(cells), "No samples."),
        &page.next_cursor,
    )
}

pub fn list_with_projects(found: &FoundSamples) -> Vec<String> {
    let row = |sample: &Sample| {
        let [name, files, metadata] = cells(sample);
        [found.projects.get(&sample.project).unwrap_or(&sample.project).clone(), name, files, metadata]
    };
    output::more(
        output::table(["project", "sample", "files", "metadata"], found.items.iter().map(row), "No samples."),
        &found.next_cursor,
    )
}

pub fn show(sample: &Sample) -> Vec<String> {
    let field = |(key, value): (&String, &Value)| {
        let origin = &sample.provenance[key];
        let before = if origin.previous.is_null() { String::new() } else { document::plain(&origin.previous) };
        [key.clone(), document::plain(value), before, origin.run.clone().unwrap_or_default()]
    };
    let file = |file: &SampleFile| {
        [
            file.location.clone(),
            file.run.clone().unwrap_or_default() + if file.superseded { ", superseded" } else { "" },
        ]
    };
    let ids = Vec::from_iter([&sample.id].into_iter().chain(&sample.puid).map(String::as_str)).join(", ");
    let mut lines = vec![format!("{} ({ids})", sample.name)];
    let others = [
        ("formerly", &sample.former_names),
        ("shared with", &sample.shared_with),
        ("shared from", &Vec::from_iter(sample.shared_from.clone())),
    ];
    lines.extend(
        others
            .iter()
            .filter(|(_, names)| !names.is_empty())
            .map(|(label, names)| format!("{label}: {}", names.join(", "))),
    );
    lines.push(String::new());
    lines.extend(output::table(
        ["field", "value", "before", "written by run"],
        sample.metadata.iter().map(field),
        "No metadata.",
    ));
    lines.push(String::new());
    lines.extend(output::table(["file", "written by run"], sample.files.iter().map(file), "No files."));
    if let Some(runs) = &sample.runs {
        let row = |run: &SampleRun| {
            [
                run.id.clone(),
                run.state.clone(),
                output::time(run.created_at),
                format!("{}@{}", run.pipeline, run.version),
                run.name.clone(),
            ]
        };
        lines.push(String::new());
        lines.extend(output::table(["run", "state", "launched", "pipeline", "name"], runs.iter().map(row), "No runs."));
    }
    let mut stale = IndexMap::<_, Vec<_>>::new();
    for each in &sample.stale {
        let name = each.file.as_deref().map_or(each.field.as_str(), location::file_name);
        stale.entry(&each.message).or_default().push(text::quoted(name));
    }
    lines.extend(stale.into_iter().map(|(why, names)| format!("stale: {}: {why}", names.join(", "))));
    for Dispute { field, run, value } in &sample.disputed {
        let said = if value.is_null() { "nothing".to_owned() } else { text::quoted(&document::plain(value)) };
        lines.push(format!(
            "disputed: for {} the run {run} says {said}; `samples edit --accept` takes that",
            text::quoted(field)
        ));
    }
    for file in &sample.files {
        let name = text::quoted(location::file_name(&file.location));
        if file.paired_by == Some(PairedBy::Name) {
            lines.push(format!(
                "note: {name} and its mate are paired by their names alone, since their reads were not compared"
            ));
        }
        lines.extend(file.unusable.iter().map(|why| format!("warning: {name} is not used: {why}")));
    }
    lines
}
