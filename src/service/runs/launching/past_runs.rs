//! The runs of one pipeline that each sample has been in.

use std::collections::HashSet;
use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::model::error::Result;
use crate::model::samples::{lineage::Read, results::Rank};
use crate::outside::database::runs::reviews::ReviewState;
use crate::outside::database::tables::{deleted_sample_run, run, sample};
use crate::outside::database::{self, Db};
use crate::outside::{clock::Millis, database::runs::run_index};
use crate::service::runs::spec::RunSample;
use crate::service::runs::{Progress, State, spec};

/// Stored as JSON when the run is deleted: new fields need a default.
#[derive(Serialize, Deserialize)]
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
    /// It has failed for a cause that need not come again, or that the next check of a launch will see.
    #[serde(default)]
    pub is_worth_repeating: bool,
    /// The ids of the samples for which it counts as failed, although it has completed.
    #[serde(skip)]
    not_done: HashSet<String>,
    /// While it is under way, what it has read of each sample, and the rank that its results will have.
    #[serde(skip)]
    pub reading: HashMap<String, (Read, Rank)>,
}

impl PastRun {
    pub fn has_failed(&self) -> bool {
        matches!(self.state, State::Error | State::Canceled)
    }

    /// The run as it has gone for one of its samples.
    fn for_sample(self: &Arc<Self>, id: &str) -> Arc<Self> {
        if !self.not_done.contains(id) {
            return self.clone();
        }
        Arc::new(Self {
            id: self.id.clone(),
            version: self.version.clone(),
            commit: self.commit.clone(),
            automation: self.automation.clone(),
            state: State::Error,
            is_worth_repeating: true,
            not_done: HashSet::new(),
            reading: HashMap::new(),
            ..**self
        })
    }

    async fn of(db: &impl Db, row: run::Model) -> Result<Self> {
        let spec = spec::load(db, &row.id).await?;
        let progress = Progress::of(&row)?;
        let (state, ended_at) = match row.review_state() {
            // Its results are on their way, or will never come.
            Some(ReviewState::Pending) => (State::Completing, None),
            Some(ReviewState::Rejected) => (State::Canceled, row.ended_at),
            _ => (progress.state, row.ended_at),
        };
        let (mut not_done, mut reading) = (HashSet::new(), HashMap::new());
        if progress.not_done > 0 || ended_at.is_none() || row.review.is_some() {
            for sample in spec::load_samples(db, &row.id).await? {
                let Some((id, _)) = sample.in_project else { continue };
                if sample.is_not_done {
                    not_done.insert(id);
                } else if let (Some(read), None) = (sample.read, ended_at) {
                    let rank = spec.rank(&row, &read);
                    reading.insert(id, (read, rank));
                }
            }
        }
        Ok(Self {
            reading,
            state,
            is_worth_repeating: !progress.faults.is_empty(),
            not_done,
            ended_at,
            writes_back: spec.update_samples,
            is_backfill: spec.is_backfill,
            is_retry_or_resume: spec.retry_of.is_some() || spec.resume_of.is_some(),
            chosen_at: spec.place_among_runs(&row),
            automation: spec.automation,
            commit: progress.other_commit.unwrap_or(spec.commit),
            version: row.version,
            id: row.id,
        })
    }
}

/// Keeps, for each of the run's samples, what `PastRuns` needs of it. Call it before the run is deleted.
pub async fn keep(db: &impl Db, run: &run::Model) -> Result<()> {
    let Some(project) = &run.project_id else { return Ok(()) };
    let past = Arc::new(PastRun::of(db, run.clone()).await?);
    let samples = spec::load_samples(db, &run.id).await?;
    let ids: Vec<_> = samples.iter().filter_map(RunSample::id).collect();
    let row = |(sample_id, _): (String, String)| {
        let facts = serde_json::to_string(&past.for_sample(&sample_id))?;
        Ok(deleted_sample_run::Model { sample_id, run_id: run.id.clone(), pipeline: run.pipeline.clone(), facts })
    };
    for ids in ids.chunks(database::IDS_PER_QUERY) {
        let existing = database::samples::identify(db, project, sample::Column::Id, ids).await?;
        database::upsert(db, existing.into_iter().map(row).collect::<Result<_>>()?).await?;
    }
    Ok(())
}

pub struct PastRuns {
    pipeline: String,
    runs: HashMap<String, Arc<PastRun>>,
    /// How many runs each sample had when it was last asked for.
    counts: HashMap<String, usize>,
}

impl PastRuns {
    pub fn of_pipeline(pipeline: &str) -> Self {
        Self { pipeline: pipeline.to_owned(), runs: HashMap::new(), counts: HashMap::new() }
    }

    /// The runs of each of these samples that has any, the deleted ones too, the oldest first.
    pub async fn of_samples(&mut self, db: &impl Db, samples: &[&str]) -> Result<HashMap<String, Vec<Arc<PastRun>>>> {
        let mut pairs = run_index::runs_of_samples(db, &self.pipeline, samples).await?;
        pairs.sort_by(|a, b| a.1.cmp(&b.1));
        let mut unknown: Vec<_> =
            pairs.iter().map(|(_, run)| run).filter(|run| !self.runs.contains_key(*run)).cloned().collect();
        unknown.dedup();
        for row in database::runs::find_all(db, &unknown).await? {
            self.runs.insert(row.id.clone(), Arc::new(PastRun::of(db, row).await?));
        }
        let mut by_sample = HashMap::<_, Vec<_>>::new();
        for (sample, run) in pairs {
            let past = self.runs.get(&run).map(|past| past.for_sample(&sample));
            by_sample.entry(sample).or_default().extend(past);
        }
        self.counts.extend(by_sample.iter().map(|(sample, runs)| (sample.clone(), runs.len())));
        for row in run_index::deleted_runs_of_samples(db, Some(&self.pipeline), samples).await? {
            let runs = by_sample.entry(row.sample_id).or_default();
            runs.push(Arc::new(serde_json::from_str(&row.facts)?));
            runs.sort_by(|a, b| a.id.cmp(&b.id));
        }
        Ok(by_sample)
    }

    /// Whether none of these samples has been launched since it was asked for. Ask under the project's lock.
    pub async fn is_current_for(&self, db: &impl Db, samples: &[&str]) -> Result<bool> {
        let known: usize = samples.iter().filter_map(|sample| self.counts.get(*sample)).sum();
        Ok(run_index::runs_of_samples(db, &self.pipeline, samples).await?.len() == known)
    }
}
