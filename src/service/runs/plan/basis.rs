//! What a launch starts from: its version's engine, target and limits, as any preset that it names has changed them.

use std::{collections::HashMap, sync::Arc};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::reference_sources;
use super::trust::Supplier;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::registry::config::{EngineSpec, Setup};
use crate::model::runs::references::References;
use crate::model::{document::Node, registry::merge::merge};
use crate::outside::database::access::users;
use crate::outside::database::tables::{preset, user};
use crate::outside::{database::registry::presets, storage::Storage, targets::Target};
use crate::service::access::{Caller, Role};
use crate::service::samples::fill::{Choices, WhichReads};
use crate::service::{context::Context, registry::Pipeline, runs::spec::PresetUsed};

/// What a project's preset holds. Stored as JSON: new fields need a default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedChoices {
    /// The operator's preset that it builds on.
    pub preset: Option<String>,
    /// With their types, and with full paths.
    pub params: Map<String, Value>,
    pub columns: IndexMap<String, String>,
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    #[serde(skip_serializing_if = "References::is_empty")]
    pub references: References,
    /// Its paths then stay confined to the data roots, whoever launches it.
    pub by_member: bool,
}

impl SavedChoices {
    /// What an operator has saved counts as a member's once she is no operator.
    async fn of(context: &Context, row: &preset::Model) -> Result<Self> {
        let saved: Self = serde_json::from_str(&row.choices)?;
        let saver = users::find(context.database.read(), user::Column::Name, &row.saved_by).await?;
        let is_operator = match saver.filter(|user| user.created_at <= row.saved_at) {
            Some(user) => user.role == Role::Operator.as_str(),
            None => row.saved_by == Caller::local_operator().name,
        };
        Ok(Self { by_member: saved.by_member || !is_operator, ..saved })
    }

    pub fn param_nodes(&self) -> IndexMap<String, Node> {
        self.params.iter().map(|(name, value)| (name.clone(), Node::from(value))).collect()
    }
}

pub struct Basis {
    pub setup: Setup,
    pub target: Arc<Target>,
    pub storage: Storage,
    /// Where the engine finds the files that we join for it.
    pub work_storage: Storage,
    pub preset: Option<PresetUsed>,
    operators_params: IndexMap<String, Node>,
    pub(super) saved: SavedChoices,
}

impl Basis {
    /// `preset` may be the operator's, or one of the project with this id.
    pub async fn of(
        context: &Context,
        pipeline: &Pipeline,
        project: Option<&str>,
        preset: Option<&str>,
    ) -> Result<Self> {
        let Some(name) = preset else { return Self::new(context, pipeline, None, SavedChoices::default()) };
        let mut of_project = Vec::new();
        if project.is_some() {
            of_project = presets::list(context.database.read(), project, Some(&pipeline.declaration.id)).await?;
        }
        let saved = match of_project.iter().find(|row| row.name == name) {
            Some(_) if pipeline.setups.presets.contains_key(name) => return Err(clash_of_presets(name).into()),
            Some(row) => SavedChoices::of(context, row).await?,
            None if pipeline.setups.presets.contains_key(name) => {
                SavedChoices { preset: Some(name.to_owned()), ..SavedChoices::default() }
            }
            None => return Err(no_such_preset(pipeline, name, of_project.iter().map(|row| row.name.as_str()))),
        };
        Self::with_saved(context, pipeline, name, saved)
    }

    pub fn with_saved(context: &Context, pipeline: &Pipeline, name: &str, saved: SavedChoices) -> Result<Self> {
        let used = PresetUsed { name: name.to_owned(), operators: saved.preset.clone() };
        Self::new(context, pipeline, Some(used), saved)
    }

    /// For a retry or a resume, which keeps the earlier run's parameters, whatever its preset says today.
    pub fn of_earlier(context: &Context, pipeline: &Pipeline, used: PresetUsed) -> Result<Self> {
        Ok(Self {
            operators_params: IndexMap::new(),
            ..Self::new(context, pipeline, Some(used), SavedChoices::default())?
        })
    }

    fn new(context: &Context, pipeline: &Pipeline, used: Option<PresetUsed>, saved: SavedChoices) -> Result<Self> {
        let preset = match used.as_ref().and_then(|used| used.operators.as_deref()) {
            Some(name) => Some(pipeline.setups.presets.get(name).ok_or_else(|| no_such_preset(pipeline, name, []))?),
            None => None,
        };
        let setup = preset.map_or(&pipeline.setups.plain, |preset| &preset.setup).clone();
        let Some(target) = context.targets.named(&setup.target) else {
            let message = msg!(
                "cannot-run",
                version = pipeline.declaration.label(),
                why = context.targets.lack_of(&setup.target)
            );
            return Err(Error::refused(Rule::Target, message));
        };
        Ok(Self {
            storage: context.targets.storage(target.storage_url.as_deref())?,
            work_storage: context.targets.work_storage(target.storage_url.as_deref(), target.is_this_host())?,
            target: target.clone(),
            operators_params: preset.map(|preset| preset.params.clone()).unwrap_or_default(),
            preset: used,
            setup,
            saved,
        })
    }

    /// The target's options, with the pipeline's and then `own` laid over them.
    pub(super) fn engine(&self, own: &IndexMap<String, String>) -> EngineSpec {
        let mut parameters = self.target.engine_options.parameters().clone();
        parameters.extend(self.setup.engine.parameters.clone());
        parameters.extend(own.clone());
        EngineSpec { parameters, ..self.setup.engine.clone() }
    }

    pub fn env(&self) -> IndexMap<String, String> {
        let mut env = self.target.engine_options.env().clone();
        env.extend(self.setup.env.clone());
        env
    }

    /// The operator's defaults with the preset's values laid over them, and what the version cannot take of those.
    pub fn defaults(&self, pipeline: &Pipeline) -> (Map<String, Value>, Vec<Problem>) {
        let (values, faults) = pipeline.preset_values(&self.operators_params);
        let mut defaults = Value::Object(pipeline.operator_defaults.clone());
        merge(&mut defaults, &values.into());
        let Value::Object(defaults) = defaults else { return Default::default() };
        (defaults, faults.into_iter().map(|fault| self.blame(fault)).collect())
    }

    /// Says that the preset, and not the launch, has the problem.
    pub(super) fn blame(&self, problem: Problem) -> Problem {
        let Some(preset) = &self.preset else { return problem };
        Problem { message: msg!("in-preset", name = preset.name, what = problem.message), ..problem }
    }

    /// All that the preset sets, whoever wrote it.
    pub fn params(&self, pipeline: &Pipeline) -> Node {
        pipeline.nest_params([self.operators_params.clone(), self.saved.param_nodes()])
    }

    /// Who stands behind each parameter that a project's preset gives all or part of. `own` are the launch's.
    pub(super) fn suppliers(&self, own: &IndexMap<String, Node>) -> HashMap<String, Supplier> {
        let mut suppliers = HashMap::new();
        for name in self.saved.params.keys() {
            match (own.get(name), self.saved.by_member) {
                (None, false) => suppliers.insert(name.clone(), Supplier::Config),
                (None, true) => suppliers.insert(name.clone(), Supplier::Member),
                (Some(node), true) if node.members().is_some() => suppliers.insert(name.clone(), Supplier::Member),
                _ => None,
            };
        }
        suppliers
    }

    /// The values that a member's preset gives to columns.
    pub(super) fn members_constants(&self) -> Vec<String> {
        if self.saved.by_member { self.saved.set.values().cloned().collect() } else { Vec::new() }
    }

    /// `own` laid over the preset's references.
    pub fn references(&self, own: &References) -> References {
        own.clone().over(&self.saved.references)
    }

    /// For launching in batches. Its limits and its price are then those of a batch's queries.
    pub async fn beside_references(
        mut self,
        context: &Context,
        caller: &Caller,
        project: &str,
        own: &References,
    ) -> Result<Self> {
        let asked = reference_sources::resolved(context, caller, project, self.references(own)).await?;
        self.setup.settings = self.setup.settings.beside(reference_sources::count_at_most(context, &asked).await?);
        Ok(self)
    }

    /// `own` laid over the preset's choices.
    pub fn choices(&self, own: Choices) -> Choices {
        let under = |saved: &IndexMap<String, String>, own_kind: &IndexMap<String, String>| {
            let mut all = saved.clone();
            all.retain(|column, _| !own.columns.contains_key(column) && !own.set.contains_key(column));
            all.extend(own_kind.clone());
            all
        };
        Choices {
            columns: under(&self.saved.columns, &own.columns),
            set: under(&self.saved.set, &own.set),
            reads: own.reads.or(self.saved.reads),
        }
    }
}

/// The operator has taken the name since. Whichever of the two won, someone would get what they did not mean.
pub(super) fn clash_of_presets(name: &str) -> Problem {
    Problem::new(Rule::Preset, msg!("presets-clash", name))
}

fn no_such_preset<'n>(pipeline: &'n Pipeline, name: &str, of_project: impl IntoIterator<Item = &'n str>) -> Error {
    let known: Vec<_> = pipeline.setups.presets.keys().map(String::as_str).chain(of_project).collect();
    let what = msg!("no-preset", version = pipeline.declaration.label(), name);
    Error::refused(
        Rule::Preset,
        if known.is_empty() { what } else { msg!("it-has", what, known = Arg::list(known.iter().take(50))) },
    )
}
