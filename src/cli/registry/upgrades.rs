//! `outdated` and `add`.

use std::path::Path;

use clap::Subcommand;

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::cli::runs::launching::inputs;
use crate::http::api::Page;
use crate::model::text;
use crate::service::registry::upgrades::{Added, Addition, Outdated};
use crate::service::registry::view::PipelineVersion;

#[derive(Subcommand)]
pub enum Command {
    /// List newer upstream releases, what they change, and the overrides that would stop applying
    Outdated,
    /// Write a pipeline, or a new version of one, into pipelines.json, and check it
    #[command(
        after_help = "Examples:\n  pipeyard add https://github.com/nf-core/demo\n  pipeyard add nf-core/demo --version 1.0.1 --default"
    )]
    Add {
        /// A repository's URL, OWNER/NAME on GitHub, a folder, or the id of a listed pipeline
        url: String,
        /// A tag, branch or commit [default: the newest release]
        #[arg(long)]
        version: Option<String>,
        /// The pipeline's id [default: the repository's owner and name]
        #[arg(long)]
        id: Option<String>,
        /// Let automations launch it
        #[arg(long)]
        automatable: bool,
        /// List it first, so that launches which name no version get it
        #[arg(long)]
        default: bool,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Outdated => {
                let page: Page<Outdated> = client.get(&address("/registry/outdated", &[])).await?;
                output.show(&page, |page| outdated(&page.items))?;
                // Silence must not pass for being up to date.
                if page.items.iter().any(|item| item.newest.is_none()) { Err(Failure::Status(3)) } else { Ok(()) }
            }
            Self::Add { url, version, id, automatable, default } => {
                let addition = Addition { url: full_url(client, url).await?, version, id, automatable, default };
                let added: Added = client.post(&address("/registry/versions", &[]), Payload::json(&addition)).await?;
                output.show(&added, describe)?;
                Failure::unless(added.errors.is_empty())
            }
        }
    }
}

async fn full_url(client: &Client, written: String) -> Result<String, Failure> {
    let as_id = address(&format!("/pipelines/{}", text::url_segment(&written)), &[("sync", Some("false"))]);
    if written.contains(':') || client.get::<PipelineVersion>(&as_id).await.is_ok_and(|listed| listed.id == written) {
        return Ok(written);
    }
    let is_owner_and_name = written.split('/').count() == 2 && !written.starts_with(['.', '/']);
    if is_owner_and_name && !Path::new(&written).is_dir() {
        return Ok(format!("https://github.com/{written}"));
    }
    inputs::absolute(written)
}

fn outdated(items: &[Outdated]) -> Vec<String> {
    let mut lines = Vec::new();
    for item in items {
        let Outdated { pipeline, current, newer, .. } = item;
        lines.push(match &newer[..] {
            [] => format!("{pipeline} {current}"),
            [only] => format!("{pipeline} {current} → {only}"),
            [newest, between @ ..] => {
                format!("{pipeline} {current} → {newest} (also {})", text::shorten(&between.join(", "), 100))
            }
        });
        let lost = item.overrides.iter().map(|lost| format!("would stop applying: {}: {}", lost.path, lost.message));
        let details: Vec<_> = item
            .summary
            .clone()
            .into_iter()
            .chain(lost)
            .chain(item.error.iter().map(|why| format!("error: {why}")))
            .collect();
        let count = details.len();
        lines.extend(output::first_of(details, count));
    }
    if lines.is_empty() {
        lines.push("Every pipeline that lists a release lists the newest.".to_owned());
    }
    lines
}

fn describe(added: &Added) -> Vec<String> {
    let Added { file, id, version, default_version, .. } = added;
    let mut lines = vec![format!("Added {id}@{version} to {file}")];
    lines.extend(added.copied_from.iter().map(|model| format!("It has a copy of what {model} sets for itself.")));
    if default_version != version {
        lines.push(format!(
            "Launches that name no version still get {default_version}. To change that, list {version} first."
        ));
    }
    lines.extend(added.errors.iter().chain(&added.warnings).map(ToString::to_string));
    lines.push(format!(
        "{}, {}",
        text::count(added.errors.len(), "error"),
        text::count(added.warnings.len(), "warning")
    ));
    lines
}
