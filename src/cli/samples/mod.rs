//! `samples …`.

pub mod projects;
mod upload;

use std::path::PathBuf;

use bytesize::ByteSize;
use clap::{Args, Subcommand};
use indexmap::IndexMap;
use reqwest::multipart::Form;
use serde_json::{Value, json};

use super::client::{Client, Payload, address};
use super::output::{self, Failure, Outcome, Output};
use super::runs::launching::inputs::{self, Attachment, Pair};
use super::{runs::Paging, runs::download::download};
use crate::model::{document, links, location, text};
use crate::service::samples::import::{ImportReport, ImportRequest, SampleChanges};
use crate::service::samples::record::{PairedBy, Sample, SampleChange, SampleRun};
use crate::service::{
    samples::download::DownloadSummary, samples::everywhere::FoundSamples, samples::listing::SamplePage,
};

const NAMES_IN_A_LINE: usize = 10;
const SKIPPED_OF_A_KIND: usize = 20;

#[derive(Args)]
pub struct Criteria {
    /// Part of the name or of any metadata value
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// How the name begins
    #[arg(long, value_name = "PREFIX")]
    name: Option<String>,
    #[arg(long = "where", value_name = "CONDITION", help = inputs::WHERE_HELP)]
    filter: Vec<String>,
    /// Only this sample, by name or id; repeat it
    #[arg(long, value_name = "SAMPLE")]
    sample: Vec<String>,
}

impl Criteria {
    fn query(&self) -> Vec<(&str, Option<&str>)> {
        let mut query = vec![("q", self.search.as_deref()), ("name", self.name.as_deref())];
        query.extend(self.filter.iter().map(|condition| ("where", Some(condition.as_str()))));
        query.extend(self.sample.iter().map(|sample| ("sample", Some(sample.as_str()))));
        query
    }
}

#[derive(Args)]
pub struct Selection {
    project: String,
    #[command(flatten)]
    criteria: Criteria,
    /// Sort by this metadata field, or by @name or @created; with - in front, from the highest down
    #[arg(long, value_name = "FIELD", allow_hyphen_values = true)]
    sort: Option<String>,
}

impl Selection {
    fn query(&self) -> Vec<(&str, Option<&str>)> {
        [self.criteria.query(), vec![("sort", self.sort.as_deref())]].concat()
    }
}

#[derive(Args)]
pub struct Edits {
    /// Set a metadata field
    #[arg(long, value_name = "KEY=VALUE", value_parser = inputs::pair)]
    set: Vec<Pair>,
    /// Add a file, by path or URL
    #[arg(long, value_name = "FILE")]
    file: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Import a folder of files, or a metadata sheet; repeating it changes nothing
    #[command(
        after_help = "Examples:\n  pipeyard samples import outbreak /data/run42\n  pipeyard samples import outbreak reads --pattern '(?<sample>.+)-(?<read>[AB])[.]fq'\n  pipeyard samples import outbreak metadata.xlsx --dry-run"
    )]
    Import {
        project: String,
        path: PathBuf,
        /// The sheet's column that names the sample
        #[arg(long, value_name = "COLUMN")]
        name_column: Option<String>,
        #[arg(long, value_name = "REGEX", help = inputs::PATTERN_HELP)]
        pattern: Option<String>,
        /// Show what would be added and changed, and store nothing
        #[arg(long)]
        dry_run: bool,
        /// Let this one rule of a sheet pass, where you know better. Repeat it
        #[arg(long, value_name = "RULE", value_delimiter = ',')]
        allow: Vec<String>,
    },
    /// Send files or whole folders to the server, and import them; repeating it takes up an upload that broke off
    #[command(
        after_help = "Examples:\n  pipeyard samples upload outbreak *.fastq.gz\n  pipeyard samples upload outbreak /mnt/miseq/run42"
    )]
    Upload {
        project: String,
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        #[arg(long, value_name = "REGEX", help = inputs::PATTERN_HELP)]
        pattern: Option<String>,
    },
    /// Add one sample
    Add {
        project: String,
        name: String,
        #[command(flatten)]
        edits: Edits,
    },
    /// List or search a project's samples
    List {
        #[command(flatten)]
        selection: Selection,
        #[command(flatten)]
        paging: Paging,
    },
    /// Show a sample's metadata, with the run that wrote each field, and its files
    Show { project: String, sample: String },
    /// Edit a sample
    #[command(
        after_help = "Examples:\n  pipeyard samples edit outbreak S1 --set province=MB\n  pipeyard samples edit outbreak S1 --patch '{\"name\": \"S01\", \"metadata\": {\"note\": null}}'"
    )]
    Edit {
        project: String,
        sample: String,
        /// A JSON merge patch of name, metadata and files
        #[arg(long, value_name = "JSON")]
        patch: Option<String>,
        /// Take a file off the sample, by its path or URL; the file stays where it is
        #[arg(long, value_name = "FILE")]
        remove_file: Vec<String>,
        #[command(flatten)]
        edits: Edits,
    },
    /// Remove a sample; its files stay where they are
    Delete { project: String, sample: String },
    /// Print samples' metadata as CSV
    Export(Selection),
    /// Find samples in all of your projects
    #[command(after_help = "Examples:\n  pipeyard samples search enteritidis\n  pipeyard samples search --where st=11")]
    Search {
        /// The same as --search
        #[arg(conflicts_with = "search")]
        text: Option<String>,
        #[command(flatten)]
        criteria: Criteria,
        #[command(flatten)]
        paging: Paging,
    },
    /// Download samples' files as one ZIP, with their metadata and checksums
    #[command(after_help = "Example:\n  pipeyard samples download outbreak --where cluster=7 --files '*.fasta*'")]
    Download {
        project: String,
        #[command(flatten)]
        criteria: Criteria,
        /// Only files whose names fit this glob, in any case; repeat it
        #[arg(long, value_name = "GLOB")]
        files: Vec<String>,
        /// The file to write, or - for stdout [default: samples.zip]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Say what it would hold, and download nothing
        #[arg(long)]
        dry_run: bool,
    },
}

fn located(files: Vec<String>) -> Result<Vec<String>, Failure> {
    files.into_iter().map(|file| if location::is_url(&file) { Ok(file) } else { inputs::absolute(file) }).collect()
}

impl Edits {
    /// Adds these to `change`. `held` are the files that the sample has.
    fn onto(self, mut change: SampleChange, held: Vec<String>) -> Result<SampleChange, Failure> {
        change.metadata.extend(self.set.into_iter().map(|(key, value)| (key, Value::String(value))));
        if !self.file.is_empty() {
            change.files.get_or_insert(held).extend(located(self.file)?);
        }
        Ok(change)
    }
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let under = |project: &str, part: &str| format!("{}/{part}", links::project(project));
        match self {
            Self::Import { project, path, name_column, pattern, dry_run, allow } => {
                let mut request = ImportRequest {
                    name_column,
                    pattern,
                    dry_run,
                    allow,
                    home_dir: inputs::home_dir(),
                    ..Default::default()
                };
                let payload = if path.exists() && !path.is_dir() {
                    request.base_dir = Some(inputs::folder_of(&path)?);
                    let sheet = Attachment::of(path).await?.part().await?;
                    Payload::multipart(Form::new().text("request", json!(request).to_string()).part("input", sheet))
                } else {
                    request.path = Some(inputs::absolute(&path)?);
                    Payload::json(&request)
                };
                output.show(&client.post(&under(&project, "import"), payload).await?, imported)
            }
            Self::Upload { project, files, pattern } => output
                .show(&upload::upload(client, &project, &files, pattern, output).await?, |set| imported(&set.report)),
            Self::Add { project, name, edits } => {
                let new = edits.onto(SampleChange { name: Some(name), ..SampleChange::default() }, Vec::new())?;
                let added: Sample = client.post(&under(&project, "samples"), Payload::json(&new)).await?;
                output::warn(&added.warnings);
                output.show(&added, show)
            }
            Self::List { selection, paging } => {
                let page: SamplePage =
                    client.get(&paging.address(&under(&selection.project, "samples"), &selection.query())).await?;
                output::warn(&page.warnings);
                output.show(&page, list)
            }
            Self::Show { project, sample } => output.show(&client.get(&links::sample(&project, &sample)).await?, show),
            Self::Edit { project, sample, patch, remove_file, edits } => {
                let change = patch
                    .map(|patch| serde_json::from_str(&patch))
                    .transpose()
                    .map_err(|cause| Failure::invalid(format!("--patch: {cause}")))?;
                let held: Sample = client.get(&links::sample(&project, &sample)).await?;
                let mut change = edits
                    .onto(change.unwrap_or_default(), held.files.into_iter().map(|file| file.location).collect())?;
                change.remove_files.extend(located(remove_file)?);
                output.show(&client.patch(&held.links["self"], &change).await?, show)
            }
            Self::Delete { project, sample } => {
                client.delete(&links::sample(&project, &sample)).await?;
                output.done(format!("Removed the sample {sample}"))
            }
            Self::Export(selection) => {
                // A CSV file has no place for warnings.
                let first = [selection.query(), vec![("limit", Some("1"))]].concat();
                let page: SamplePage = client.get(&address(&under(&selection.project, "samples"), &first)).await?;
                output::warn(&page.warnings);
                let export = address(&under(&selection.project, "export"), &selection.query());
                output.content("csv", &client.bytes(&export).await?)
            }
            Self::Search { text, mut criteria, paging } => {
                criteria.search = criteria.search.or(text);
                let found: FoundSamples = client.get(&paging.address("/samples", &criteria.query())).await?;
                output::warn(&found.warnings);
                output.show(&found, list_with_projects)
            }
            Self::Download { project, criteria, files, output: target, dry_run } => {
                let mut query = criteria.query();
                query.extend(files.iter().map(|glob| ("files", Some(glob.as_str()))));
                let summary: DownloadSummary =
                    client.get(&address(&under(&project, "download/summary"), &query)).await?;
                output::warn(&summary.warnings);
                if dry_run {
                    return output.show(&summary, contents);
                }
                if summary.sample_count == 0 {
                    return Err(Failure::invalid("no sample matches, so there is nothing to download"));
                }
                for line in contents(&summary) {
                    output::aside(line);
                }
                download(client, &address(&under(&project, "download"), &query), target, "samples.zip", output).await
            }
        }
    }
}

fn imported(report: &ImportReport) -> Vec<String> {
    let mut lines = Vec::new();
    for (verb, names) in [("added", &report.added), ("changed", &report.changed)] {
        let would = if report.dry_run { "would be " } else { "" };
        lines.extend(names.chunks(NAMES_IN_A_LINE).map(|names| format!("{would}{verb}: {}", names.join(", "))));
    }
    for SampleChanges { sample, fields, files } in &report.changes {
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
    lines.push(if report.dry_run { format!("Nothing was stored. The import would give {summary}") } else { summary });
    lines
}

fn contents(summary: &DownloadSummary) -> Vec<String> {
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

fn list(page: &SamplePage) -> Vec<String> {
    output::more(
        output::table(["sample", "files", "metadata"], page.items.iter().map(cells), "No samples."),
        &page.next_cursor,
    )
}

fn list_with_projects(found: &FoundSamples) -> Vec<String> {
    let row = |sample: &Sample| {
        let [name, files, metadata] = cells(sample);
        [found.projects.get(&sample.project).unwrap_or(&sample.project).clone(), name, files, metadata]
    };
    output::more(
        output::table(["project", "sample", "files", "metadata"], found.items.iter().map(row), "No samples."),
        &found.next_cursor,
    )
}

fn show(sample: &Sample) -> Vec<String> {
    let field = |(key, value): (&String, &Value)| {
        let origin = &sample.provenance[key];
        let before = if origin.previous.is_null() { String::new() } else { document::plain(&origin.previous) };
        [key.clone(), document::plain(value), before, origin.run.clone().unwrap_or_default()]
    };
    let mut lines = vec![format!("{} ({})\n", sample.name, sample.id)];
    lines.extend(output::table(
        ["field", "value", "before", "written by run"],
        sample.metadata.iter().map(field),
        "No metadata.",
    ));
    lines.push(String::new());
    lines.extend(output::table(
        ["file", "written by run"],
        sample.files.iter().map(|file| [file.location.clone(), file.run.clone().unwrap_or_default()]),
        "No files.",
    ));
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
