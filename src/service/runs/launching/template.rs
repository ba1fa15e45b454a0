//! An earlier run as the start of a new launch, which its user may then change.

use serde_json::{Map, Value};

use crate::model::error::{Error, Result};
use crate::model::{document, limits, message::msg};
use crate::outside::database::tables::{run, run_file};
use crate::outside::{database, database::runs::run_labels};
use crate::service::runs::plan::Basis;
use crate::service::runs::spec::{self, RunSample, Spec};
use crate::service::{context::Context, registry::Pipeline, runs::joined, samples::fill::Choices};

const LARGEST_SHEETS: usize = 4 * limits::MIB;

pub struct Template {
    pub run: run::Model,
    pub spec: Spec,
    pub labels: Vec<String>,
    /// What the user gave the run, without the operator's defaults.
    pub given: Map<String, Value>,
    /// The same, without what its preset still says.
    pub params: Map<String, Value>,
    /// Also without what its preset still says.
    pub choices: Choices,
}

impl Template {
    pub async fn of(context: &Context, pipeline: &Pipeline, run: run::Model) -> Result<Self> {
        let db = context.database.read();
        let spec = spec::load(db, &run.id).await?;
        let mut given = spec.params.clone();
        given.retain(|name, _| spec.given.contains(name) && !spec.sheets.contains_key(name));
        let preset = spec.preset.as_ref().map(|used| used.name.as_str());
        // A preset that is gone says nothing, and the launch's check reports that.
        let (of_preset, presets_choices) = match Basis::of(context, pipeline, run.project_id.as_deref(), preset).await {
            Ok(basis) => (basis.params(pipeline).to_json().parse()?, basis.choices(Choices::default())),
            Err(_) => (Value::Null, Choices::default()),
        };
        let spec::Asked { mut columns, mut set, reads, .. } = spec.asked.clone();
        columns.retain(|column, field| presets_choices.columns.get(column) != Some(field));
        set.retain(|column, constant| presets_choices.set.get(column) != Some(constant));
        let choices = Choices { columns, set, reads: reads.filter(|reads| presets_choices.reads != Some(*reads)) };
        let mut params = given.clone();
        params.retain(|name, value| {
            of_preset.get(name).is_none_or(|said| document::plain(said) != document::plain(value))
        });
        let labels = run_labels::of_runs(db, &[&run.id]).await?.into_values().flatten().collect();
        Ok(Self { run, spec, labels, given, params, choices })
    }

    /// The sheets that came with the launch, each with its parameter.
    pub async fn sheets(&self, context: &Context) -> Result<Vec<(&String, run_file::Model)>> {
        let db = context.database.read();
        if database::runs::file_bytes(db, &self.run.id).await? > LARGEST_SHEETS {
            return Err(Error::TooLarge(msg!("sheets-too-large-for-form")));
        }
        let mut files = database::runs::files(db, &self.run.id).await?;
        // The new run joins its own lanes: this one's may be pruned, and lie where a member may not name them.
        let contents = files.iter_mut().map(|file| &mut file.content);
        joined::move_paths(contents, &mut Map::new(), self.run.first_of_line(), spec::NO_ID_YET)?;
        let with_param = |file: run_file::Model| {
            let (param, _) = self.spec.sheets.iter().find(|(_, name)| **name == file.name)?;
            (!self.spec.asked.default_sheets.contains(param)).then_some((param, file))
        };
        Ok(files.into_iter().filter_map(with_param).collect())
    }

    pub async fn samples(&self, context: &Context) -> Result<Vec<RunSample>> {
        spec::load_samples(context.database.read(), &self.run.id).await
    }
}
