//! With what code and parameters a run has made its results, and for whom. It outlives the run.

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::Progress;
use super::spec::{self, Spec};
use crate::model::runs::provenance::{ReferenceData, Software};
use crate::model::{error::Result, history::Actor};
use crate::outside::clock;
use crate::outside::database::{self, Db, runs::spending, tables::run};

/// Stored as JSON when the run is deleted: new fields need a default.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = TracedRun)]
pub struct Making {
    pub id: String,
    pub name: String,
    pub pipeline: String,
    pub version: String,
    pub commit: String,
    /// Without its sheets and its output folder. Null if an earlier release has deleted the run.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Map<String, Value>>,
    /// The field that filled each column, where that was chosen, and the value that every row got.
    pub columns: IndexMap<String, String>,
    pub set: IndexMap<String, String>,
    #[serde(default)]
    pub software: Software,
    #[serde(default)]
    pub reference_data: Vec<ReferenceData>,
    pub launched_by: Actor,
    pub launched_at: DateTime<Utc>,
    pub deleted: bool,
}

impl Making {
    pub fn of(run: &run::Model, spec: &Spec) -> Result<Self> {
        let progress = Progress::of(run)?;
        Ok(Self {
            id: run.id.clone(),
            software: progress.software,
            reference_data: spec.reference_data.clone(),
            name: run.name.clone(),
            pipeline: run.pipeline.clone(),
            version: run.version.clone(),
            commit: progress.other_commit.unwrap_or_else(|| spec.commit.clone()),
            params: Some(spec.params_as_meant()),
            columns: spec.asked.columns.clone(),
            set: spec.asked.set.clone(),
            launched_by: run.launcher(),
            launched_at: clock::datetime(run.created_at),
            deleted: false,
        })
    }

    pub async fn load(db: &impl Db, id: &str) -> Result<Option<Self>> {
        if let Some(run) = database::runs::find(db, id).await? {
            return Self::of(&run, &spec::load(db, id).await?).map(Some);
        }
        let stored = spending::deleted(db, id).await?.and_then(|run| run.making);
        Ok(stored.map(|json| serde_json::from_str(&json)).transpose()?)
    }
}
