//! `samples …`.

mod custody;
mod fields;
pub mod irida_next;
mod lines;
pub mod projects;
mod upload;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use reqwest::multipart::Form;
use serde_json::{Value, json};

use self::lines::{contents, imported, list, list_with_projects, show};
use super::client::{Client, Payload, address};
use super::output::{self, Failure, Outcome, Output};
use super::runs::launching::inputs::{self, Attachment, Pair};
use super::{history, runs::Paging, runs::download::download, runs::finding};
use crate::model::samples::dates::DateOrder;
use crate::model::{links, location};
use crate::service::samples::counting::Counts;
use crate::service::samples::editing::SampleChange;
use crate::service::samples::export::ExportFormat;
use crate::service::samples::import::ImportRequest;
use crate::service::samples::record::Sample;
use crate::service::{
    samples::download::DownloadSummary, samples::everywhere::FoundSamples, samples::listing::SamplePage,
};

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
    /// One of the project's views, with its columns, conditions and order
    #[arg(long, value_name = "VIEW")]
    view: Option<String>,
    /// Sort by this metadata field, or by @name or @created; with - in front, from the highest down
    #[arg(long, value_name = "FIELD", allow_hyphen_values = true)]
    sort: Option<String>,
}

impl Selection {
    fn query(&self) -> Vec<(&str, Option<&str>)> {
        [self.criteria.query(), vec![("sort", self.sort.as_deref()), ("view", self.view.as_deref())]].concat()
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

#[derive(Args)]
pub struct Why {
    /// Why, for the history
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

#[derive(Args)]
pub struct Count {
    project: String,
    /// More projects, whose samples count too
    #[arg(value_name = "MORE")]
    others: Vec<String>,
    /// The field whose values make the groups
    #[arg(long, value_name = "FIELD")]
    by: String,
    /// Only so many first parts of an address such as 1.2.3
    #[arg(long, value_name = "N", conflicts_with = "per")]
    level: Option<usize>,
    /// For a field of dates
    #[arg(long, value_name = "PERIOD", value_parser = ["week", "month"])]
    per: Option<String>,
    #[command(flatten)]
    criteria: Criteria,
}

impl Count {
    async fn run(self, client: &Client, output: Output) -> Outcome {
        let level = self.level.map(|level| level.to_string());
        let mut query = self.criteria.query();
        query.extend([("by", Some(self.by.as_str())), ("level", level.as_deref()), ("per", self.per.as_deref())]);
        query.extend(self.others.iter().map(|project| ("project", Some(project.as_str()))));
        let counts: Counts = client.get(&address(&format!("{}/counts", links::project(&self.project)), &query)).await?;
        output::warn(&counts.warnings);
        output.show(&counts, |counts| {
            let rest = [("(none)", counts.without), ("(controls and held)", counts.left_out)]
                .into_iter()
                .filter(|(_, count)| *count > 0);
            let rows = counts.groups.iter().map(|group| (group.value.as_str(), group.count)).chain(rest);
            output::table(
                [self.by.as_str(), "samples"],
                rows.map(|(value, count)| [value.to_owned(), count.to_string()]),
                "No samples.",
            )
        })
    }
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
        /// For a column of dates such as 03/04/2026 that does not show it, which comes first
        #[arg(long, value_enum, value_name = "ORDER")]
        date_order: Option<DateOrder>,
        /// Give each sample the name that the row with its id has
        #[arg(long)]
        rename: bool,
        #[arg(long, value_name = "REGEX", help = inputs::PATTERN_HELP)]
        pattern: Option<String>,
        /// Show what would be added and changed, and store nothing
        #[arg(long)]
        dry_run: bool,
        /// Let this one rule pass, where you know better. Repeat it
        #[arg(long, value_name = "RULE", value_delimiter = ',')]
        allow: Vec<String>,
        #[command(flatten)]
        why: Why,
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
        /// Take the run's value for a field in which it disagrees with a person
        #[arg(long, value_name = "FIELD")]
        accept: Vec<String>,
        #[command(flatten)]
        edits: Edits,
        #[command(flatten)]
        why: Why,
    },
    /// Follow a value back through each run to the reads
    Trace {
        project: String,
        sample: String,
        /// A metadata field, or the name of a file
        field: String,
    },
    /// Remove a sample; its files stay where they are, and `history undo` brings it back
    Delete {
        project: String,
        sample: String,
        #[command(flatten)]
        why: Why,
    },
    #[command(flatten)]
    Custody(custody::Command),
    /// Print samples' metadata as CSV, or write it as a workbook
    Export {
        #[command(flatten)]
        selection: Selection,
        /// More projects, whose samples follow
        #[arg(value_name = "MORE")]
        others: Vec<String>,
        /// Only these fields, in this order; @puid, @sequencing_run and @updated are among them
        #[arg(long, value_name = "FIELDS", value_delimiter = ',')]
        columns: Vec<String>,
        /// The table as it stood at this time, or at the end of this day or month
        #[arg(long, value_name = "TIME", value_parser = finding::end_of)]
        as_of: Option<String>,
        /// Add a column that names each sample's stale fields and files
        #[arg(long)]
        stale: bool,
        /// [default: by the ending of --output, or else csv]
        #[arg(long, value_enum)]
        format: Option<ExportFormat>,
        /// The file to write, or - for stdout [default: stdout for csv, and samples.xlsx]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Count samples by cluster, or by week
    #[command(
        after_help = "Examples:\n  pipeyard samples count outbreak --by address --level 2\n  pipeyard samples count outbreak --by collection_date --per week"
    )]
    Count(Count),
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
            Self::Import { project, path, name_column, date_order, rename, pattern, dry_run, allow, why } => {
                let mut request = ImportRequest {
                    name_column,
                    date_order,
                    rename,
                    pattern,
                    dry_run,
                    allow,
                    reason: why.reason,
                    home_dir: inputs::home_dir(),
                    ..Default::default()
                };
                let payload =
                    if path.exists() && !path.is_dir() && location::extension(&path.to_string_lossy()) != "zip" {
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
            Self::Edit { project, sample, patch, remove_file, accept, edits, why } => {
                let change = patch
                    .map(|patch| serde_json::from_str(&patch))
                    .transpose()
                    .map_err(|cause| Failure::invalid(format!("--patch: {cause}")))?;
                let held: Sample = client.get(&links::sample(&project, &sample)).await?;
                let mut change = edits
                    .onto(change.unwrap_or_default(), held.files.into_iter().map(|file| file.location).collect())?;
                change.remove_files.extend(located(remove_file)?);
                change.accept.extend(accept);
                change.reason = why.reason.or(change.reason);
                let edited: Sample = client.patch(&held.links["self"], &change).await?;
                output::warn(&edited.warnings);
                output.show(&edited, show)
            }
            Self::Trace { project, sample, field } => {
                let path = address(&format!("{}/trace", links::sample(&project, &sample)), &[("field", Some(&field))]);
                output.show(&client.get(&path).await?, history::trace_lines)
            }
            Self::Delete { project, sample, why } => {
                client
                    .delete(&address(&links::sample(&project, &sample), &[("reason", why.reason.as_deref())]))
                    .await?;
                output.done(format!("Removed the sample {sample}"))
            }
            Self::Export { selection, others, columns, as_of, stale, format, output: target } => {
                // A CSV file has no place for warnings.
                let first = [selection.query(), vec![("limit", Some("1"))]].concat();
                let page: SamplePage = client.get(&address(&under(&selection.project, "samples"), &first)).await?;
                output::warn(if as_of.is_some() { &[] } else { &page.warnings });
                let is_named_xlsx =
                    target.as_ref().is_some_and(|file| location::extension(&file.to_string_lossy()) == "xlsx");
                let is_xlsx = format.map_or(is_named_xlsx, |format| format == ExportFormat::Xlsx);
                let mut query = selection.query();
                query.extend([
                    ("as_of", as_of.as_deref()),
                    ("stale", stale.then_some("true")),
                    ("format", is_xlsx.then_some("xlsx")),
                ]);
                query.extend(others.iter().map(|project| ("project", Some(project.as_str()))));
                query.extend(columns.iter().map(|column| ("column", Some(column.trim()))));
                let export = address(&under(&selection.project, "export"), &query);
                if !is_xlsx && target.is_none() {
                    return output.content("csv", &client.bytes(&export).await?);
                }
                download(client, &export, target, if is_xlsx { "samples.xlsx" } else { "samples.csv" }, output).await
            }
            Self::Custody(command) => command.run(client, output).await,
            Self::Count(count) => count.run(client, output).await,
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
