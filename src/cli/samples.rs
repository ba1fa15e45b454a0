//! `samples …`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use reqwest::multipart::Form;
use serde_json::{Value, json};

use super::{
    client::{Client, Payload, address},
    inputs::{self, Pair},
    output::{self, Failure, Outcome, Output},
    runs::Paging,
};
use crate::{
    http::api::Page,
    model::{document, links, location, text},
    service::samples::{
        catalogue::{Sample, SampleChange},
        import::{ImportReport, ImportRequest},
    },
};

const NAMES_SHOWN: usize = 200;

#[derive(Args)]
pub struct Selection {
    project: String,
    /// Part of the name or of any metadata value
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// How the name begins
    #[arg(long, value_name = "PREFIX")]
    name: Option<String>,
    /// Only samples whose metadata has this value
    #[arg(long = "where", value_name = "KEY=VALUE")]
    filter: Vec<String>,
}

impl Selection {
    fn query(&self) -> Vec<(&str, Option<&str>)> {
        let conditions = self.filter.iter().map(|condition| ("where", Some(condition.as_str())));
        [("q", self.search.as_deref()), ("name", self.name.as_deref())].into_iter().chain(conditions).collect()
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
        after_help = "Examples:\n  pipeyard samples import outbreak /data/run42/fastq\n  pipeyard samples import outbreak metadata.xlsx"
    )]
    Import {
        project: String,
        path: PathBuf,
        /// The sheet's column that names the sample
        #[arg(long, value_name = "COLUMN")]
        name_column: Option<String>,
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
        #[command(flatten)]
        edits: Edits,
    },
    /// Remove a sample; its files stay where they are
    Delete { project: String, sample: String },
    /// Print samples' metadata as CSV
    Export(Selection),
}

impl Edits {
    /// Adds these to `change`. `held` are the files that the sample has.
    fn onto(self, mut change: SampleChange, held: Vec<String>) -> Result<SampleChange, Failure> {
        change.metadata.extend(self.set.into_iter().map(|(key, value)| (key, Value::String(value))));
        if !self.file.is_empty() {
            let located = self
                .file
                .into_iter()
                .map(|file| if location::is_url(&file) { Ok(file) } else { inputs::absolute(file) });
            change.files.get_or_insert(held).extend(located.collect::<Result<Vec<_>, _>>()?);
        }
        Ok(change)
    }
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let under = |project: &str, part: &str| format!("{}/{part}", links::project(project));
        match self {
            Self::Import { project, path, name_column } => {
                let payload = if path.exists() && !path.is_dir() {
                    let request = ImportRequest { path: None, name_column, base_dir: Some(inputs::folder_of(&path)?) };
                    Payload::multipart(
                        Form::new()
                            .text("request", json!(request).to_string())
                            .part("input", inputs::file_part(&path).await?),
                    )
                } else {
                    Payload::json(&ImportRequest { path: Some(inputs::absolute(&path)?), name_column, base_dir: None })
                };
                output.show(&client.post(&under(&project, "import"), payload).await?, imported)
            }
            Self::Add { project, name, edits } => {
                let new = edits.onto(SampleChange { name: Some(name), ..SampleChange::default() }, Vec::new())?;
                output.show(&client.post(&under(&project, "samples"), Payload::json(&new)).await?, show)
            }
            Self::List { selection, paging } => output.show(
                &client.get(&paging.address(&under(&selection.project, "samples"), &selection.query())).await?,
                list,
            ),
            Self::Show { project, sample } => output.show(&client.get(&links::sample(&project, &sample)).await?, show),
            Self::Edit { project, sample, patch, edits } => {
                let change = patch
                    .map(|patch| serde_json::from_str(&patch))
                    .transpose()
                    .map_err(|cause| Failure::invalid(format!("--patch: {cause}")))?;
                let held: Sample = client.get(&links::sample(&project, &sample)).await?;
                let change = edits
                    .onto(change.unwrap_or_default(), held.files.into_iter().map(|file| file.location).collect())?;
                output.show(&client.patch(&held.links["self"], &change).await?, show)
            }
            Self::Delete { project, sample } => {
                client.delete(&links::sample(&project, &sample)).await?;
                output.done(format!("Removed the sample {sample}"))
            }
            Self::Export(selection) => output.content(
                "csv",
                &client.bytes(&address(&under(&selection.project, "export"), &selection.query())).await?,
            ),
        }
    }
}

fn imported(report: &ImportReport) -> Vec<String> {
    let named = |verb: &str, names: &[String]| {
        (!names.is_empty()).then(|| format!("{verb}: {}", text::shorten(&names.join(", "), NAMES_SHOWN * 5)))
    };
    let skipped = report
        .skipped
        .iter()
        .take(NAMES_SHOWN)
        .map(|skipped| format!("skipped {}: {}", text::one_line(&skipped.item), skipped.reason));
    let summary = format!(
        "{} added, {} changed, {} unchanged, {} skipped",
        report.added.len(),
        report.changed.len(),
        report.unchanged,
        report.skipped.len()
    );
    named("added", &report.added)
        .into_iter()
        .chain(named("changed", &report.changed))
        .chain(skipped)
        .chain(output::problem_lines(&[], &report.warnings))
        .chain([summary])
        .collect()
}

fn list(page: &Page<Sample>) -> Vec<String> {
    let row = |sample: &Sample| {
        let fields: Vec<_> =
            sample.metadata.iter().map(|(key, value)| format!("{key}={}", document::plain(value))).collect();
        [sample.name.clone(), sample.files.len().to_string(), text::shorten(&fields.join("  "), 100).into_owned()]
    };
    output::more(
        output::table(["sample", "files", "metadata"], page.items.iter().map(row), "No samples."),
        &page.next_cursor,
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
    lines
}
