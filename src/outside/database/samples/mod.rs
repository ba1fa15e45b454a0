//! Samples with their metadata and files.

pub mod alerts;
pub mod aliases;
pub mod departures;
pub mod derived;
pub mod erasure;
pub mod field_sets;
pub mod fields;
pub mod holders;
pub mod own_tests;
pub mod projects;
pub mod ranks;
pub mod reports;
pub mod sample_lists;
pub mod search;
pub mod sequencing_runs;
pub mod shares;
pub mod store;
pub mod uploads;
pub mod verdicts;

use std::borrow::Cow;
use std::collections::HashMap;

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
    sea_query::{Expr, SelectStatement},
};

use self::own_tests::OwnTest;
use super::tables::sample::{self, Column, Entity as Samples};
use super::tables::{project, removed_file, sample_field, sample_file};
use super::{Db, IDS_PER_QUERY, Window};
use crate::model::samples::condition::Condition;
use crate::model::samples::lineage::{
    Because, Cause, DISPUTED, Dispute, Input, PUID, SEQUENCING_RUN, STALE, Stale, UPDATED, What,
};
use crate::model::samples::sight::Sight;
use crate::model::samples::{data_files, rank, sequencing};
use crate::model::{document, error::Result, limits, location, samples::field, text};
use crate::outside::clock::{self, Millis};

/// A sample and all that belongs to it.
#[derive(Debug, Clone)]
pub struct Record {
    pub sample: sample::Model,
    /// In the order of `field::compare_names`.
    pub fields: Vec<sample_field::Model>,
    /// In the order of their locations, as they are read.
    pub files: Vec<sample_file::Model>,
}

impl Record {
    /// A field by any spelling of its name.
    pub fn field(&self, key: &str) -> Option<&sample_field::Model> {
        let position = self.fields.binary_search_by(|field| field::compare_names(&field.key, key)).ok()?;
        Some(&self.fields[position])
    }

    /// A field's value as a sheet's cell would have it.
    pub fn text_of(&self, key: &str) -> Option<String> {
        match key {
            STALE => self.stale_names(),
            PUID => self.sample.puid.clone(),
            DISPUTED => self.sample.disputed.clone(),
            SEQUENCING_RUN => {
                Some(sequencing::name_in(newest_sequencing(&self.files)?.sequencing_run.as_ref()?).to_owned())
            }
            UPDATED => Some(clock::datetime(self.sample.updated_at).to_rfc3339()),
            _ => Some(document::plain(&self.field(key)?.json())),
        }
    }

    pub fn meets(&self, condition: &Condition) -> bool {
        if condition.is_on_sample() {
            return OwnTest::of(condition).is_ok_and(|test| test.holds(&self.sample, &self.files));
        }
        let value = self.text_of(&condition.field);
        let is_typed_address =
            |field: &sample_field::Model| field.rank >= Some(rank::texts().start) && field::is_address(&field.term);
        if self.field(&condition.field).is_some_and(is_typed_address) {
            return condition.on_addresses().holds(value.as_deref());
        }
        condition.holds(value.as_deref())
    }

    /// Whether to take it among the samples of `project`, where `all` are gone through. A shared one counts once.
    pub fn counts_in(&self, project: &str, all: &[String]) -> bool {
        self.sample.project_id == project || !all.contains(&self.sample.project_id)
    }

    /// With only what `sight` shows. That a value is stale stays, without its cause and its run.
    pub fn within(mut self, sight: &Sight) -> Self {
        if *sight == Sight::All {
            return self;
        }
        let hide = |stale: Stale| Stale {
            fields: stale.fields.into_iter().filter(|key| sight.shows(key)).collect(),
            cause: Cause { because: Because::Unseen, name: String::new() },
            run: String::new(),
            pipeline: String::new(),
            files: Vec::new(),
        };
        let stale: Vec<_> = self.stale().into_iter().map(hide).filter(|stale| !stale.fields.is_empty()).collect();
        self.sample.stale = serde_json::to_string(&stale).ok().filter(|_| !stale.is_empty());
        self.sample.disputed = None;
        self.files.clear();
        self.fields.retain(|field| sight.shows(&field.key));
        self.fields.iter_mut().for_each(|field| (field.run_id, field.merged) = (None, None));
        self.sample.updated_at =
            self.fields.iter().map(|field| field.updated_at).max().unwrap_or(self.sample.created_at);
        self
    }

    pub fn stale(&self) -> Vec<Stale> {
        self.sample.stale.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    /// Whether a run has written the field, and its results hold no longer.
    pub fn is_stale(&self, key: &str) -> bool {
        self.stale().iter().flat_map(|stale| &stale.fields).any(|stale| field::is_same_name(stale, key))
    }

    pub fn disputes(&self) -> Vec<Dispute> {
        self.sample.disputed.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    fn stale_names(&self) -> Option<String> {
        let all = self.stale();
        let fields = all.iter().flat_map(|stale| &stale.fields).map(String::as_str);
        let files = all.iter().flat_map(|stale| &stale.files).map(|file| location::file_name(file));
        (!all.is_empty()).then(|| fields.chain(files).collect::<Vec<_>>().join(", "))
    }

    pub fn file(&self, location: &str) -> Option<&sample_file::Model> {
        let position = self.files.binary_search_by(|file| file.location.as_str().cmp(location)).ok()?;
        Some(&self.files[position])
    }

    /// Its size, as the limits count it.
    pub fn bytes(&self) -> usize {
        let fields = self.fields.iter().map(|field| field.key.len() + field.value.len());
        let files = self.files.iter().map(|file| file.location.len() + file.reads.as_ref().map_or(0, String::len));
        fields.chain(files).chain([self.sample.name.len()]).map(|text| text + limits::ENTRY_BYTES).sum()
    }
}

/// The last file of reads that has been imported.
pub fn newest_sequencing<'f>(
    files: impl IntoIterator<Item = &'f sample_file::Model>,
) -> Option<&'f sample_file::Model> {
    let reads = files.into_iter().filter(|file| file.run_id.is_none() && data_files::may_hold_reads(&file.location));
    reads.max_by_key(|file| (file.newness(), file.modified_at))
}

impl sample_field::Model {
    pub fn json(&self) -> serde_json::Value {
        self.value.parse().unwrap_or_default()
    }

    /// The term of a long value is only its start.
    pub fn whole_text(&self) -> Cow<'_, str> {
        if self.term.chars().count() > field::TERM_CHARS {
            document::plain(&self.json()).into()
        } else {
            self.term.as_str().into()
        }
    }

    /// For a field whose type is `address`.
    pub fn rank_as_address(&mut self) {
        self.rank = Some(rank::of(field::OF_ADDRESSES, &self.term));
    }

    /// With what follows from its key and its value.
    pub fn ranked(self) -> Self {
        let whole = self.whole_text();
        // JSON's escapes stand in the stored text of a long one.
        let folded =
            if matches!(whole, Cow::Owned(_)) { Some(text::folded(&whole)) } else { text::folded_unless_ascii(&whole) };
        Self { rank: Some(rank::of(&self.key, &self.term)), folded, ..self }
    }
}

impl sample_file::Model {
    /// The digest of its content when it was added. Where there was none, its location and size stand in, as automations'
    /// stored marks spell them.
    pub fn identity(&self) -> String {
        self.identity.clone().unwrap_or_else(|| format!("{}:{:?}", self.location, self.size))
    }

    pub fn id(&self) -> String {
        const CHARS: usize = 24;
        text::digest([self.identity()])[..CHARS].to_owned()
    }

    pub fn is_superseded(&self) -> bool {
        self.superseded == Some(true)
    }

    pub fn as_input(&self) -> Input {
        Input::new(What::File { file: self.id(), location: self.location.clone() }, self.run_id.clone())
    }

    /// A run's file is as new as what that run read, however late it has ended.
    pub fn newness(&self) -> Millis {
        self.tick.unwrap_or(self.added_at)
    }

    /// One that has been put back is as old as it was, but the runs in between could not read it.
    pub fn has_come_after(&self, tick: Millis) -> bool {
        self.newness() > tick || self.added_at > tick
    }
}

/// How much metadata each of these samples has, as the limits count it.
pub(super) async fn metadata_bytes(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, usize>> {
    use sample_field::Column::SampleId;
    let size = format!("CAST(SUM(octet_length(key) + octet_length(value) + {}) AS BIGINT)", limits::ENTRY_BYTES);
    let fields = sample_field::Entity::find().filter(SampleId.is_in(ids.iter().copied()));
    let sizes = fields.select_only().column(SampleId).expr(Expr::cust(size)).group_by(SampleId);
    Ok(sizes.into_tuple::<(String, i64)>().all(db).await?.into_iter().map(|(id, size)| (id, size as usize)).collect())
}

pub async fn rows_by_id(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, sample::Model>> {
    let rows = Samples::find().filter(Column::Id.is_in(ids.iter().copied())).all(db).await?;
    Ok(rows.into_iter().map(|sample| (sample.id.clone(), sample)).collect())
}

/// Those of the project's samples, and of the samples that are shared with it, whose `column` is among `keys`.
async fn rows_with(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<sample::Model>> {
    let mut samples = Vec::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        let named = || Samples::find().filter(column.is_in(keys.iter().copied()));
        let own = named().filter(Column::ProjectId.eq(project)).all(db).await?;
        let lacks_any = own.len() < keys.len();
        samples.extend(own);
        if lacks_any {
            samples.extend(named().filter(shares::is_shared_with(project)).all(db).await?);
        }
    }
    Ok(samples)
}

/// The samples whose `column`, the id or the name, is among `keys`: the project's own, and those shared with it.
pub async fn find(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<Record>> {
    complete(db, rows_with(db, project, column, keys).await?).await
}

/// By each of `ids`, the sample that it is today, in whichever project. One that was merged is the sample that took it in.
pub async fn successors(db: &impl Db, ids: &[&str]) -> Result<HashMap<String, sample::Model>> {
    let mut found = HashMap::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        found.extend(rows_by_id(db, ids).await?);
    }
    let rest: Vec<_> = ids.iter().copied().filter(|id| !found.contains_key(*id)).collect();
    found.extend(
        aliases::find(db, &rest)
            .await?
            .into_iter()
            .filter(|(alias, _)| alias.is_id)
            .map(|(alias, sample)| (alias.alias, sample)),
    );
    Ok(found)
}

/// The project's samples among the first of `ids`, as many as fit `PAGE_BYTES` together, and how many of `ids` that covers.
/// At least one does.
pub async fn find_first(db: &impl Db, project: &str, ids: &[&str]) -> Result<(Vec<Record>, usize)> {
    let ids = &ids[..count_that_fit(db, ids).await?];
    Ok((find(db, project, Column::Id, ids).await?, ids.len()))
}

/// The same count alone.
pub async fn count_that_fit(db: &impl Db, ids: &[&str]) -> Result<usize> {
    let ids = &ids[..ids.len().min(IDS_PER_QUERY)];
    let sizes = metadata_bytes(db, ids).await?;
    Ok(Window::first(ids.len() as u64).within_page_size(ids, |id| sizes.get(*id).copied().unwrap_or(0)).limit as usize)
}

/// The same for ids and names.
pub async fn how_many_fit(db: &impl Db, project: &str, keys: &[&str]) -> Result<usize> {
    let keys = &keys[..keys.len().min(IDS_PER_QUERY)];
    let known = identify_keys(db, project, keys).await?;
    let ids: Vec<_> = keys.iter().map(|key| known.get(*key).map_or("", |(id, _)| id)).collect();
    count_that_fit(db, &ids).await
}

pub(super) async fn complete(db: &impl Db, samples: Vec<sample::Model>) -> Result<Vec<Record>> {
    let positions: HashMap<_, _> =
        samples.iter().enumerate().map(|(position, sample)| (sample.id.clone(), position)).collect();
    let ids: Vec<_> = positions.keys().map(String::as_str).collect();
    let mut records: Vec<_> =
        samples.into_iter().map(|sample| Record { sample, fields: Vec::new(), files: Vec::new() }).collect();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let fields = sample_field::Entity::find().filter(sample_field::Column::SampleId.is_in(ids.iter().copied()));
        for field in fields.all(db).await? {
            records[positions[&field.sample_id]].fields.push(field);
        }
        let files = sample_file::Entity::find().filter(sample_file::Column::SampleId.is_in(ids.iter().copied()));
        for file in files
            .order_by_asc(sample_file::Column::SampleId)
            .order_by_asc(sample_file::Column::Location)
            .all(db)
            .await?
        {
            records[positions[&file.sample_id]].files.push(file);
        }
    }
    for record in &mut records {
        record.fields.sort_by(|a, b| field::compare_names(&a.key, &b.key));
    }
    Ok(records)
}

/// Id and name of the samples that `find` gives.
pub async fn identify(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<(String, String)>> {
    Ok(rows_with(db, project, column, keys).await?.into_iter().map(|sample| (sample.id, sample.name)).collect())
}

/// The same by key, for keys that are PUIDs or the ids of merged samples.
pub async fn identify_aliases(db: &impl Db, project: &str, keys: &[&str]) -> Result<HashMap<String, (String, String)>> {
    let mut found = aliases::find(db, keys).await?;
    found.retain(|(alias, _)| alias.is_id);
    let ids: Vec<_> = found.iter().map(|(_, sample)| sample.id.as_str()).collect();
    let names: HashMap<_, _> = identify(db, project, Column::Id, &ids).await?.into_iter().collect();
    let within_reach = found.into_iter().filter(|(_, sample)| names.contains_key(&sample.id));
    Ok(within_reach.map(|(alias, sample)| (alias.alias, (sample.id, sample.name))).collect())
}

/// The same by key, for keys that are ids, or else names, or else aliases.
pub async fn identify_keys(db: &impl Db, project: &str, keys: &[&str]) -> Result<HashMap<String, (String, String)>> {
    let by_id = identify(db, project, Column::Id, keys).await?;
    let mut known: HashMap<_, _> = by_id.into_iter().map(|(id, name)| (id.clone(), (id, name))).collect();
    let rest: Vec<_> =
        keys.iter().filter(|key| !known.contains_key(**key)).map(|key| (*key, text::composed(key))).collect();
    let named = identify(db, project, Column::Name, &Vec::from_iter(rest.iter().map(|(_, name)| &**name))).await?;
    let ids: HashMap<_, _> = named.into_iter().map(|(id, name)| (name, id)).collect();
    for (key, name) in rest {
        if let Some(id) = ids.get(&*name) {
            known.insert(key.to_owned(), (id.clone(), name.into_owned()));
        }
    }
    let rest: Vec<_> = keys.iter().copied().filter(|key| !known.contains_key(*key)).collect();
    known.extend(identify_aliases(db, project, &rest).await?);
    Ok(known)
}

fn ids_in(project: &str) -> SelectStatement {
    Samples::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project)).into_query()
}

/// The location and the real path of every file on the project's samples.
pub async fn locations(db: &impl Db, project: &str) -> Result<Vec<(String, Option<String>)>> {
    let mut ids = ids_in(project);
    ids.union(sea_orm::sea_query::UnionType::All, shares::ids_shared_with(project));
    let files = sample_file::Entity::find().filter(sample_file::Column::SampleId.in_subquery(ids));
    Ok(files
        .select_only()
        .columns([sample_file::Column::Location, sample_file::Column::RealPath])
        .into_tuple()
        .all(db)
        .await?)
}

/// The rows of those of `locations` that are files of the project's samples.
pub async fn files_among(db: &impl Db, project: &str, locations: &[&str]) -> Result<Vec<sample_file::Model>> {
    files_with(db, project, sample_file::Column::Location, locations).await
}

/// The files of the project's samples that have one of `values` in an indexed column.
pub async fn files_with(
    db: &impl Db,
    project: &str,
    column: sample_file::Column,
    values: &[&str],
) -> Result<Vec<sample_file::Model>> {
    let is_owner = Expr::col((Samples, Column::Id)).equals((sample_file::Entity, sample_file::Column::SampleId));
    let owners_project =
        Expr::from(Samples::find().filter(is_owner).select_only().column(Column::ProjectId).into_query());
    let mut found = Vec::new();
    for values in values.chunks(IDS_PER_QUERY) {
        let files = sample_file::Entity::find().filter(column.is_in(values.iter().copied()));
        found.extend(files.filter(owners_project.clone().eq(project)).all(db).await?);
    }
    Ok(found)
}

/// The same among the files that people have taken off.
pub async fn removed_files_with(
    db: &impl Db,
    project: &str,
    column: removed_file::Column,
    values: &[&str],
) -> Result<Vec<removed_file::Model>> {
    let mut found = Vec::new();
    for values in values.chunks(IDS_PER_QUERY) {
        let of_project = removed_file::Entity::find().filter(removed_file::Column::ProjectId.eq(project));
        found.extend(of_project.filter(column.is_in(values.iter().copied())).all(db).await?);
    }
    Ok(found)
}

/// All the ids of the samples of this name, in `projects` or in any, or with this alias.
pub async fn ids_named(db: &impl Db, projects: Option<&[String]>, name: &str) -> Result<Vec<String>> {
    let all_projects = project::Entity::find().select_only().column(project::Column::Id).into_query();
    let is_seen =
        projects.map_or_else(|| Column::ProjectId.in_subquery(all_projects), |ids| Column::ProjectId.is_in(ids));
    let named = Samples::find().filter(is_seen).filter(Column::Name.eq(&*text::composed(name)));
    let mut samples = named.all(db).await?;
    samples.extend(successors(db, &[name]).await?.into_values());
    Ok(samples.iter().flat_map(sample::Model::places).map(|(_, id)| id).collect())
}

/// The next names of the project's samples, in order.
pub async fn names_after(db: &impl Db, project: &str, after: &str) -> Result<Vec<String>> {
    const AT_ONCE: u64 = 10_000;
    let rest = Samples::find().filter(Column::ProjectId.eq(project)).filter(Column::Name.gt(after));
    Ok(rest.select_only().column(Column::Name).order_by_asc(Column::Name).limit(AT_ONCE).into_tuple().all(db).await?)
}

/// The values, as JSON, that could be paths or have a shell's signs, and that operators have written in the project.
pub async fn operators_values_with_signs(db: &impl Db, project: &str) -> Result<Vec<String>> {
    use sample_field::Column::{ByMember, SampleId, Value};
    let has_a_sign = ["/", "`", ";", "|", "&", "<", ">", "$"]
        .into_iter()
        .fold(sea_orm::Condition::any(), |any, sign| any.add(Value.contains(sign)));
    let of_project = sample_field::Entity::find().filter(SampleId.in_subquery(ids_in(project)));
    let fields = of_project.filter(ByMember.eq(false)).filter(has_a_sign);
    Ok(fields.select_only().column(Value).into_tuple().all(db).await?)
}

pub async fn count(db: &impl Db, project: &str) -> Result<u64> {
    Ok(Samples::find().filter(Column::ProjectId.eq(project)).count(db).await?)
}

pub async fn count_since(db: &impl Db, project: &str, since: i64) -> Result<u64> {
    // Ids begin with their time, and the project's index has them in order.
    let first_id = format!("{:08x}-{:04x}", since >> 16, since & 0xffff);
    Ok(Samples::find().filter(Column::ProjectId.eq(project)).filter(Column::Id.gte(first_id)).count(db).await?)
}

pub async fn has_any_file(db: &impl Db, project: &str) -> Result<bool> {
    Ok(sample_file::Entity::find()
        .filter(sample_file::Column::SampleId.in_subquery(ids_in(project)))
        .one(db)
        .await?
        .is_some())
}

pub async fn has_more_than(db: &impl Db, project: &str, count: u64) -> Result<bool> {
    let ids = Samples::find().filter(Column::ProjectId.eq(project)).select_only().column(Column::Id);
    Ok(ids.offset(count).into_tuple::<String>().one(db).await?.is_some())
}
