//! `import irida-next`.

use std::path::PathBuf;

use clap::Subcommand;

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::launching::inputs;
use crate::service::irida_next::{Report, Request};

#[derive(Subcommand)]
pub enum Command {
    /// Make projects and samples from IRIDA Next's exports; repeating it adds only what is new
    #[command(after_help = "Example:\n  pipeyard import irida-next samples.zip --line-list metadata.csv")]
    IridaNext {
        /// An export of samples, as a ZIP or unpacked
        #[arg(value_name = "EXPORT", required_unless_present = "line_list")]
        exports: Vec<PathBuf>,
        /// A line list, as CSV or XLSX; repeat it
        #[arg(long, value_name = "FILE")]
        line_list: Vec<PathBuf>,
        /// Let a line list's values replace those that samples have
        #[arg(long)]
        overwrite: bool,
        /// Why, for the history
        #[arg(long, value_name = "TEXT")]
        reason: Option<String>,
        /// Show what would be added, and store nothing
        #[arg(long)]
        dry_run: bool,
    },
}

fn lines(report: &Report) -> Vec<String> {
    let rows = report.projects.iter().map(|project| {
        let [samples, files] = [&project.samples, &project.files].map(|tally| {
            let left_out = if tally.left_out > 0 { format!(", {} left out", tally.left_out) } else { String::new() };
            format!("{} of {}, {} new{left_out}", tally.held, tally.listed, tally.added)
        });
        [project.name.clone(), project.puid.clone(), samples, files, project.values_set.to_string()]
    });
    let mut lines = output::problem_lines(&[], &report.warnings);
    lines.extend(output::table(["project", "PUID", "samples", "files", "values set"], rows, "They list no samples."));
    let (samples, files) = report.projects.iter().fold((0, 0), |(samples, files), project| {
        (samples + project.samples.missing(), files + project.files.missing())
    });
    lines.push(match report.is_complete {
        true => "The counts agree with the manifests.".to_owned(),
        false => {
            format!("The counts do not agree with the manifests. Missing samples: {samples}; missing files: {files}.")
        }
    });
    lines.extend(report.dry_run.then(|| "Nothing was stored.".to_owned()));
    lines
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let Self::IridaNext { exports, line_list, overwrite, reason, dry_run } = self;
        let absolute = |paths: Vec<PathBuf>| paths.into_iter().map(inputs::absolute).collect::<Result<_, _>>();
        let request =
            Request { exports: absolute(exports)?, line_lists: absolute(line_list)?, overwrite, reason, dry_run };
        let report: Report = client.post(&address("/imports/irida-next", &[]), Payload::json(&request)).await?;
        output.show(&report, lines)?;
        Failure::unless(report.is_complete)
    }
}
