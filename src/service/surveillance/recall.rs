//! Taking back a sequencing run, with all that was made from its reads.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::alerts;
use super::sequencing::{self, SequencingRun};
use crate::model::error::Result;
use crate::model::history::Source;
use crate::model::samples::lineage::Input;
use crate::model::samples::sequencing::State;
use crate::outside::database::runs::reviews::ReviewState;
use crate::outside::database::samples::reports::Spent;
use crate::outside::database::tables::{run, sample, sample_file};
use crate::outside::database::{self, Db, IDS_PER_QUERY, runs, samples};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::runs::spec;
use crate::service::samples::changes::{Author, Changes};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Touched {
    pub id: String,
    pub name: String,
}

/// Of what the caller may see.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Recall {
    pub sequencing_run: SequencingRun,
    /// Those that have read its reads, or something made from them.
    pub runs: Vec<Touched>,
    /// Those of them whose results a reviewer has approved.
    pub released: Vec<Touched>,
    /// Those that have had one of its samples as a reference. Their results do not become stale.
    pub compared: Vec<Touched>,
    /// Each alert's id, and its name with the group in which it has reported one of the samples.
    pub alerts: Vec<Touched>,
}

async fn mark(db: &impl Db, project: &str, ids: &[String], id: &str, author: Author) -> Result<()> {
    let mut changes = Changes::begin(db, project, author).await?;
    for ids in ids.chunks(IDS_PER_QUERY) {
        let records =
            samples::find(db, project, sample::Column::Id, &Vec::from_iter(ids.iter().map(String::as_str))).await?;
        let mut drafts = changes.open(db, records, Spent::NONE).await?;
        drafts.iter_mut().for_each(|draft| draft.recall(id));
        changes.save(db, drafts).await?;
    }
    Ok(())
}

/// The runs of these samples that have read one of `files`, or the results of one that has. The oldest come first.
async fn readers(db: &impl Db, samples: &BTreeSet<&str>, files: &BTreeSet<String>) -> Result<Vec<run::Model>> {
    let mut found = Vec::<run::Model>::new();
    for id in runs::run_index::runs_of(db, samples).await? {
        let is_touched = |input: &Input| {
            input.file_id().is_some_and(|file| files.contains(file))
                || found.iter().any(|run| Some(&run.id) == input.run.as_ref())
        };
        let reads = spec::load_reads(db, &id).await?;
        if samples.iter().filter_map(|sample| reads.get(*sample)).flat_map(|read| &read.inputs).any(is_touched) {
            found.extend(runs::find(db, &id).await?);
        }
    }
    Ok(found)
}

/// Asking again changes nothing, and lists the same.
pub async fn recall(context: &Context, caller: &Caller, key: &str, reason: &str) -> Result<Recall> {
    let (row, decision) = (sequencing::find(context, caller, key).await?, Author::deciding(caller, reason)?);
    if row.state() != State::Recalled {
        let transaction = context.database.begin().await?.unhurried().await?;
        for (project, ids) in sequencing::decide(&transaction, caller, &row, State::Recalled, &decision).await? {
            mark(&transaction, &project, &ids, &row.id, Author::of(caller, Source::Edit, Some(reason))?).await?;
        }
        transaction.commit().await?;
        context.wake();
    }
    touched_by(context, caller, sequencing::show(context, caller, &row.id).await?).await
}

pub async fn touched_by(context: &Context, caller: &Caller, sequencing_run: SequencingRun) -> Result<Recall> {
    let db = context.database.read();
    let ids: BTreeSet<_> = sequencing_run.samples.iter().map(|case| case.id.as_str()).collect();
    let mut files = BTreeSet::new();
    for project in BTreeSet::from_iter(sequencing_run.samples.iter().map(|case| &case.project)) {
        files.extend(
            samples::files_with(db, project, sample_file::Column::SequencingRun, &[&sequencing_run.id])
                .await?
                .iter()
                .map(sample_file::Model::id),
        );
    }
    let named = |run: &run::Model| {
        caller.sees(run.project_id.as_deref()).then(|| Touched { id: run.id.clone(), name: run.name.clone() })
    };
    let readers = readers(db, &ids, &files).await?;
    let compared = runs::references::having_any(db, &ids, sequencing_run.imported_at.timestamp_millis()).await?;
    let mut alerts = Vec::new();
    for alert in database::samples::alerts::list(db).await? {
        let has_any = |reported: &BTreeSet<String>| reported.iter().any(|id| ids.contains(id.as_str()));
        let groups = database::samples::alerts::ever_reported(db, &alert.id)
            .await?
            .into_iter()
            .filter(|(_, reported)| has_any(reported));
        // Another's alert may say more than the caller is to know.
        let name = |group| {
            if alerts::is_seen_by(&alert, caller) {
                format!("{}: {group}", alert.name)
            } else {
                "(someone else's)".to_owned()
            }
        };
        alerts.extend(groups.map(|(group, _)| Touched { id: alert.id.clone(), name: name(group) }));
    }
    Ok(Recall {
        runs: readers.iter().filter_map(named).collect(),
        released: readers
            .iter()
            .filter(|run| run.review_state() == Some(ReviewState::Approved))
            .filter_map(named)
            .collect(),
        compared: compared.iter().filter_map(named).collect(),
        alerts,
        sequencing_run,
    })
}
