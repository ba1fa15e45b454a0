//! `presets …`.

use clap::Subcommand;

use crate::cli::client::{Client, address};
use crate::cli::output::{self, Outcome, Output};
use crate::cli::runs::launching::inputs::{self, Settings};
use crate::http::api::Page;
use crate::model::{document, links, text};
use crate::service::presets::{NewPreset, Preset};

#[derive(Subcommand)]
pub enum Command {
    /// List the presets that a launch may name
    List {
        /// ID or ID@VERSION
        pipeline: String,
        /// Also this project's own
        #[arg(long, value_name = "NAME")]
        project: Option<String>,
    },
    /// Save visible parameters and column choices as a preset of a project
    #[command(
        after_help = "Example:\n  pipeyard presets save read-stats long-reads --project outbreak --param min_length=500"
    )]
    Save {
        /// ID, or ID@VERSION to check it against that version
        pipeline: String,
        /// A preset of this name is replaced
        name: String,
        /// The project whose members may use it
        #[arg(long, value_name = "NAME")]
        project: String,
        #[command(flatten)]
        settings: Settings,
    },
    /// Remove a preset of a project
    Remove {
        /// The pipeline's id
        pipeline: String,
        name: String,
        /// The project that has it
        #[arg(long, value_name = "NAME")]
        project: String,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::List { pipeline, project } => {
                let path = format!("{}/presets", client.version(&pipeline).await?.links["self"]);
                let page: Page<Preset> = client.get(&address(&path, &[("project", project.as_deref())])).await?;
                output.show(&page, |page| list(&page.items))
            }
            Self::Save { pipeline, name, project, settings } => {
                let version = client.version(&pipeline).await?;
                let new = NewPreset {
                    params: settings.all_params(client, &version.id, &version.version).await?,
                    base_dir: Some(inputs::absolute(".")?),
                    columns: settings.columns()?,
                    set: settings.constants()?,
                    reads: settings.reads,
                    references: settings.references()?,
                    preset: settings.preset,
                    version: Some(version.version),
                };
                let saved: Preset = client.put(&links::preset(&project, &version.id, &name), &new).await?;
                output.show(&saved, |saved| list(std::slice::from_ref(saved)))
            }
            Self::Remove { pipeline, name, project } => {
                client.delete(&links::preset(&project, &pipeline, &name)).await?;
                output.done(format!("Removed the preset {name}"))
            }
        }
    }
}

fn what_it_sets(preset: &Preset) -> String {
    let mut parts = Vec::from_iter(preset.title.clone());
    parts.extend(preset.builds_on.iter().map(|name| format!("on top of {name}")));
    parts.extend(preset.params.iter().map(|(name, value)| format!("{name}={}", document::plain(value))));
    parts.extend(preset.columns.iter().map(|(column, field)| format!("{column} from {field}")));
    parts.extend(preset.set.iter().map(|(column, value)| format!("{column} set to {value}")));
    text::shorten(&parts.join(", "), 150).into_owned()
}

fn list(presets: &[Preset]) -> Vec<String> {
    let row = |preset: &Preset| {
        let owner =
            preset.saved_by.as_ref().map_or("pipelines.json".to_owned(), |name| format!("the project ({name})"));
        [
            preset.name.clone(),
            owner,
            preset.target.clone(),
            output::brief(&preset.settings.estimated_cost_formula),
            what_it_sets(preset),
        ]
    };
    let mut lines = output::table(["name", "from", "target", "price", ""], presets.iter().map(row), "No presets.");
    for preset in presets {
        lines.extend(
            preset.fault.iter().map(|fault| format!("warning: this version cannot use {}: {fault}", preset.name)),
        );
    }
    lines
}
