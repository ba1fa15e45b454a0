//! The runs of one pipeline that each sample has been in.

use std::{collections::HashMap, sync::Arc};

use super::{
    Progress, State,
    spec::{self, Spec},
};
use crate::{
    model::error::Result,
    outside::{
        clock::Millis,
        database::{self, Db, tables::run},
    },
};

pub struct PastRun {
    pub id: String,
    pub version: String,
    pub commit: String,
    pub state: State,
    pub ended_at: Option<Millis>,
    /// When its sheet was made. For a retry or a resume, that is when the first of its kind was launched.
    pub chosen_at: Millis,
    pub writes_back: bool,
    pub is_backfill: bool,
    pub is_retry_or_resume: bool,
    pub automation: Option<String>,
}

impl PastRun {
    pub fn has_failed(&self) -> bool {
        matches!(self.state, State::Error | State::Canceled)
    }

    async fn of(db: &impl Db, row: run::Model) -> Result<Self> {
        let spec = spec::load(db, &row.id).await?;
        let earlier_of = |spec: &Spec| spec.retry_of.clone().or(spec.resume_of.clone());
        let mut chosen_at = row.created_at;
        let mut earlier = earlier_of(&spec);
        while let Some(id) = earlier
            && let Some(run) = database::runs::find(db, &id).await?
        {
            chosen_at = run.created_at;
            earlier = earlier_of(&spec::load(db, &id).await?);
        }
        Ok(Self {
            state: Progress::of(&row)?.state,
            ended_at: row.ended_at,
            writes_back: spec.update_samples,
            is_backfill: spec.is_backfill,
            is_retry_or_resume: earlier_of(&spec).is_some(),
            automation: spec.automation,
            commit: spec.commit,
            version: row.version,
            id: row.id,
            chosen_at,
        })
    }
}

pub struct History {
    pipeline: String,
    runs: HashMap<String, Arc<PastRun>>,
    /// How many runs each sample had when it was last asked for.
    counts: HashMap<String, usize>,
}

impl History {
    pub fn of_pipeline(pipeline: &str) -> Self {
        Self { pipeline: pipeline.to_owned(), runs: HashMap::new(), counts: HashMap::new() }
    }

    /// The runs of each of these samples that has any, the oldest first.
    pub async fn of_samples(&mut self, db: &impl Db, samples: &[&str]) -> Result<HashMap<String, Vec<Arc<PastRun>>>> {
        let mut pairs = database::run_index::runs_of_samples(db, &self.pipeline, samples).await?;
        pairs.sort_by(|a, b| a.1.cmp(&b.1));
        let mut unknown: Vec<_> =
            pairs.iter().map(|(_, run)| run).filter(|run| !self.runs.contains_key(*run)).cloned().collect();
        unknown.dedup();
        for row in database::runs::find_all(db, &unknown).await? {
            self.runs.insert(row.id.clone(), Arc::new(PastRun::of(db, row).await?));
        }
        let mut by_sample = HashMap::<_, Vec<_>>::new();
        for (sample, run) in pairs {
            by_sample.entry(sample).or_default().extend(self.runs.get(&run).cloned());
        }
        self.counts.extend(by_sample.iter().map(|(sample, runs)| (sample.clone(), runs.len())));
        Ok(by_sample)
    }

    /// Whether none of these samples has been launched since it was asked for. Ask under the project's lock.
    pub async fn is_current_for(&self, db: &impl Db, samples: &[&str]) -> Result<bool> {
        let known: usize = samples.iter().filter_map(|sample| self.counts.get(*sample)).sum();
        Ok(database::run_index::runs_of_samples(db, &self.pipeline, samples).await?.len() == known)
    }
}
