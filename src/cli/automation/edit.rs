//! The flags of `automations edit`.

use clap::Args;

use crate::cli::runs::launching::inputs::{self, Choices};
use crate::cli::{client::Client, output::Failure};
use crate::service::{automation::edit::AutomationChange, automation::manage::Automation, automation::spec::Trigger};

/// What is not given stays. `--param KEY=`, `--column COL=` and `--set COL=` remove one; `--where` and `--allow` replace all.
#[derive(Args)]
pub struct Edit {
    /// Move it to this version of its pipeline
    #[arg(long)]
    version: Option<String>,
    /// Rename it
    #[arg(long)]
    name: Option<String>,
    /// A schedule's new times
    #[arg(long, value_name = "EXPR")]
    cron: Option<String>,
    /// A schedule's new time zone
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// How long a watched sample's files must stay unchanged
    #[arg(long, value_name = "SECONDS")]
    settle_seconds: Option<f64>,
    /// The file that a watch waits for; an empty name removes it
    #[arg(long, value_name = "NAME")]
    marker: Option<String>,
    /// How a watch reads the names of FASTQ files; an empty one removes it
    #[arg(long, value_name = "REGEX")]
    pattern: Option<String>,
    /// After the first arrival, wait so long for more, and launch all at once; as in 10m or 2h, or 0s for no wait
    #[arg(long, value_name = "DURATION", value_parser = inputs::seconds)]
    gather: Option<u32>,
    #[command(flatten)]
    choices: Choices,
    /// Take no references
    #[arg(long, conflicts_with_all = ["reference_project", "reference_where", "reference_set"])]
    no_references: bool,
    /// Write results without a review, unless the project demands one
    #[arg(long, conflicts_with = "review")]
    no_review: bool,
    /// Use no preset
    #[arg(long, conflicts_with = "preset")]
    no_preset: bool,
    /// Take every sample, whatever its metadata
    #[arg(long, conflicts_with = "filter")]
    no_where: bool,
    /// Let no rule pass any more
    #[arg(long, conflicts_with = "rules")]
    no_allow: bool,
    /// Tell nobody when a run ends
    #[arg(long, conflicts_with_all = ["email", "webhook"])]
    no_notify: bool,
    /// Whether to write results back to the samples
    #[arg(long, value_name = "true|false")]
    update_samples: Option<bool>,
}

fn replaced(old: &Option<String>, new: &Option<String>) -> Option<String> {
    new.as_ref().or(old.as_ref()).filter(|value| !value.is_empty()).cloned()
}

impl Edit {
    fn trigger(&self, held: &Trigger) -> Result<Option<Trigger>, Failure> {
        let of_schedule = self.cron.is_some() || self.timezone.is_some();
        let of_watch = self.settle_seconds.is_some() || self.marker.is_some() || self.pattern.is_some();
        match (held, of_schedule, of_watch) {
            (_, false, false) => Ok(None),
            (Trigger::Schedule { cron, timezone, all_samples }, true, false) => Ok(Some(Trigger::Schedule {
                cron: self.cron.clone().unwrap_or(cron.clone()),
                timezone: self.timezone.clone().unwrap_or(timezone.clone()),
                all_samples: *all_samples,
            })),
            (Trigger::Folder { path, settle_seconds, marker, pattern, by_sheet_project }, false, true) => {
                Ok(Some(Trigger::Folder {
                    path: path.clone(),
                    settle_seconds: self.settle_seconds.unwrap_or(*settle_seconds),
                    marker: replaced(marker, &self.marker),
                    pattern: replaced(pattern, &self.pattern),
                    by_sheet_project: *by_sheet_project,
                }))
            }
            _ => Err(Failure::invalid(format!(
                "this automation launches {}; for another kind of trigger, add a new one",
                held.describe()
            ))),
        }
    }

    pub async fn change(self, client: &Client, held: &Automation) -> Result<AutomationChange, Failure> {
        let Choices { settings, filter, email, webhook, allow, review } = &self.choices;
        let references = settings.references()?;
        let mut params = None;
        if !settings.params.is_empty() || !settings.params_file.is_empty() {
            params =
                settings.all_params(client, &held.pipeline, self.version.as_ref().unwrap_or(&held.version)).await?;
        }
        Ok(AutomationChange {
            trigger: self.trigger(&held.trigger)?,
            preset: if self.no_preset { Some(None) } else { settings.preset.clone().map(Some) },
            base_dir: Some(inputs::absolute(".")?),
            filter: (self.no_where || !filter.is_empty()).then(|| self.choices.conditions()),
            columns: settings.columns()?,
            set: settings.constants()?,
            reads: settings.reads,
            references: if self.no_references {
                Some(Default::default())
            } else {
                (!references.is_empty()).then(|| references.over(&held.references))
            },
            review: (*review || self.no_review).then_some(*review),
            gather_seconds: self.gather,
            notify: (self.no_notify || !email.is_empty() || !webhook.is_empty()).then(|| self.choices.notify()),
            allow: (self.no_allow || !allow.rules.is_empty()).then(|| allow.rules.clone()),
            update_samples: self.update_samples,
            version: self.version,
            name: self.name,
            params,
            ..AutomationChange::default()
        })
    }
}
