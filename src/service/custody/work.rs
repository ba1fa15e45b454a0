//! Choosing the samples, and going through them.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::model::allowance::Allowed;
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Conditions;
use crate::model::{history::Source, input_problem::Rule, text};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{self, Record, reports::Spent};
use crate::outside::database::{Db, IDS_PER_QUERY, Transaction};
use crate::service::samples::changes::{Author, Changes, Draft};
use crate::service::samples::listing;
use crate::service::{access::Caller, context::Context};

const MOST_NAMED: usize = 1_000;

/// Which samples are meant. With both names and conditions, those named that meet them.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = ChosenSamples)]
pub struct Chosen {
    /// By id or name.
    pub samples: Vec<String>,
    pub r#where: Vec<String>,
    /// Why, for the history.
    pub reason: Option<String>,
    /// Whether only to say what would happen.
    pub dry_run: bool,
    /// The `digest` of a dry run. If other samples or values are concerned by now, it is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<String>,
    /// What the request has, and its route does not know. A misspelt `dry_run` must not pass.
    #[serde(flatten)]
    #[schema(ignore)]
    pub unknown: serde_json::Map<String, Value>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = SamplesOutcome)]
pub struct Outcome {
    pub dry_run: bool,
    /// What names it in the history. Null if nothing was stored.
    pub change: Option<String>,
    /// It stands for the samples, and for a merge their values too. Give a dry run's as `expect` to do just what that showed.
    #[serde(default)]
    pub digest: String,
    /// How many samples it has changed, and the names of the first 1,000.
    pub count: usize,
    pub samples: Vec<String>,
    /// What else has followed from it.
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
    /// For a merge, the fields in which the samples differ, and for which nobody has chosen.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<Conflict>,
    /// For an erasure, what is beyond its reach.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<String>)]
    pub remains: Vec<Message>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = MergeConflict)]
pub struct Conflict {
    pub field: String,
    /// By the name of each sample that has one.
    #[schema(value_type = Object)]
    pub values: serde_json::Map<String, Value>,
}

impl Outcome {
    pub(super) fn depends_on(&mut self, texts: [&str; 2]) {
        self.digest = text::digest([&self.digest, texts[0], texts[1]]);
    }

    pub(super) fn add(&mut self, name: &str) {
        self.count += 1;
        self.samples.extend((self.count <= MOST_NAMED).then(|| name.to_owned()));
    }
}

impl Chosen {
    /// Their ids, and the keys that name none. Conditions pass over the samples that are only shared with the project.
    pub(super) async fn find(&self, db: &impl Db, project: &str) -> Result<(Vec<String>, Vec<&str>)> {
        if let Some(name) = self.unknown.keys().next() {
            return Err(Error::refused(Rule::Request, msg!("unknown-member", name)));
        }
        if self.samples.is_empty() && self.r#where.is_empty() {
            return Err(Error::refused(Rule::Required, msg!("choose-samples")));
        }
        let keys: Vec<_> = self.samples.iter().map(String::as_str).collect();
        let known = samples::identify_keys(db, project, &keys).await?;
        let mut ids: IndexSet<_> = keys.iter().filter_map(|key| Some(known.get(*key)?.0.clone())).collect();
        if !self.r#where.is_empty() {
            let filter = Filter { conditions: Conditions::Written(self.r#where.clone()).parse()?, ..Filter::default() };
            listing::require_no_slip(db, project, &filter, &Allowed::default()).await?;
            let (mut pages, mut matching) =
                (Pages::of(db, project, &filter, Sort::default(), IDS_PER_QUERY).await?, IndexSet::new());
            while let Some(page) = pages.next(db).await? {
                matching.extend(
                    page.into_iter()
                        .filter(|record| record.sample.project_id == project)
                        .map(|record| record.sample.id),
                );
            }
            ids = if keys.is_empty() { matching } else { &ids & &matching };
        }
        Ok((ids.into_iter().collect(), keys.into_iter().filter(|key| !known.contains_key(*key)).collect()))
    }

    pub(super) async fn ids(&self, db: &impl Db, project: &str) -> Result<Vec<String>> {
        match self.find(db, project).await? {
            (_, unknown) if !unknown.is_empty() => {
                Err(Error::refused(Rule::UnknownSample, msg!("no-sample", name = unknown[0])))
            }
            (ids, _) => Ok(ids),
        }
    }
}

pub(super) struct Work<'a> {
    pub project: &'a str,
    pub transaction: Transaction,
    pub changes: Changes,
    pub outcome: Outcome,
    author: Author,
    expected: Option<String>,
}

impl<'a> Work<'a> {
    /// Locks the project and `other`, in the order that everybody takes them in.
    pub async fn begin(
        context: &Context,
        caller: &Caller,
        project: &'a str,
        other: Option<&str>,
        chosen: &Chosen,
    ) -> Result<Self> {
        let author = Author::of(caller, Source::Edit, chosen.reason.as_deref())?;
        let transaction = context.database.begin().await?.unhurried().await?;
        if let Some(first) = other.filter(|other| *other < project) {
            samples::projects::lock(&transaction, first).await?;
        }
        let changes = Changes::begin(&transaction, project, author.clone()).await?;
        let changes = if chosen.dry_run { changes.without_asking_why() } else { changes };
        Ok(Self {
            project,
            transaction,
            changes,
            outcome: Outcome { dry_run: chosen.dry_run, ..Outcome::default() },
            author,
            expected: chosen.expect.clone(),
        })
    }

    /// For the same work in another project, whose time comes after all that has happened in this one.
    pub async fn changes_in(&self, other: &str) -> Result<Changes> {
        let clock = samples::projects::find(&self.transaction, self.project).await?.and_then(|project| project.clock);
        samples::projects::catch_up(&self.transaction, other, clock.unwrap_or_default()).await?;
        Ok(Changes::begin(&self.transaction, other, self.author.clone()).await?.without_asking_why())
    }

    /// Takes as many samples off `left` as fit in memory together, in their order.
    pub async fn next(&mut self, left: &mut &[String]) -> Result<Option<Vec<Record>>> {
        if left.is_empty() {
            return Ok(None);
        }
        let ids: Vec<_> = left.iter().take(IDS_PER_QUERY).map(String::as_str).collect();
        let (mut records, count) = samples::find_first(&self.transaction, self.project, &ids).await?;
        if records.len() < count {
            return Err(Error::Conflict(msg!("samples-changed-meanwhile")));
        }
        records.sort_by_cached_key(|record| ids.iter().position(|id| *id == record.sample.id));
        *left = &left[count..];
        records.iter().for_each(|record| self.outcome.depends_on([&record.sample.id, &record.sample.name]));
        Ok(Some(records))
    }

    pub async fn open(&self, records: Vec<Record>) -> Result<Vec<Draft>> {
        self.changes.open(&self.transaction, records, Spent::All).await
    }

    /// All of a few.
    pub async fn open_all(&mut self, mut ids: &[String]) -> Result<Vec<Draft>> {
        let mut drafts = Vec::new();
        while let Some(records) = self.next(&mut ids).await? {
            drafts.extend(self.open(records).await?);
        }
        Ok(drafts)
    }

    pub async fn save(&mut self, drafts: Vec<Draft>) -> Result<()> {
        self.changes.save(&self.transaction, drafts).await
    }

    pub async fn end(mut self, context: &Context) -> Result<Outcome> {
        if self.expected.is_some_and(|expected| expected != self.outcome.digest) {
            return Err(Error::refused(Rule::ChangedMeanwhile, msg!("preview-outdated")));
        }
        if !self.outcome.dry_run {
            self.outcome.change = (self.changes.saved > 0).then_some(self.changes.batch);
            self.transaction.commit().await?;
            context.wake();
        }
        Ok(self.outcome)
    }
}
