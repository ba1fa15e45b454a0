//! Samples with their metadata and files.

use std::collections::HashMap;

use sea_orm::{
    ColumnTrait, Condition, EntityTrait, ExprTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
    Select,
    sea_query::{Asterisk, Expr, Query},
};

use super::{
    Db, IDS_PER_QUERY, Window, search,
    tables::{
        sample::{self, Column, Entity as Samples},
        sample_field, sample_file,
    },
};
use crate::{
    model::{error::Result, limits, text},
    outside::clock::Millis,
};

/// PostgreSQL cannot index long text.
const TERM_CHARS: usize = 300;

/// A sample and all that belongs to it.
#[derive(Debug, Clone)]
pub struct Record {
    pub sample: sample::Model,
    /// In the order of their keys.
    pub fields: Vec<sample_field::Model>,
    /// In the order of their locations, as they are read.
    pub files: Vec<sample_file::Model>,
}

impl Record {
    pub fn field(&self, key: &str) -> Option<&sample_field::Model> {
        let position = self.fields.binary_search_by(|field| field.key.as_str().cmp(key)).ok()?;
        Some(&self.fields[position])
    }

    pub fn file(&self, location: &str) -> Option<&sample_file::Model> {
        let position = self.files.binary_search_by(|file| file.location.as_str().cmp(location)).ok()?;
        Some(&self.files[position])
    }

    /// The field `key`, and those that were nested in it.
    pub fn fields_under(&self, key: &str) -> impl Iterator<Item = &sample_field::Model> {
        let below = format!("{key}.");
        let first = self.fields.partition_point(|field| field.key < below);
        let nested = self.fields[first..].iter().take_while(move |field| field.key.starts_with(&below));
        self.field(key).into_iter().chain(nested)
    }

    /// Its size, as the limits count it.
    pub fn bytes(&self) -> usize {
        let fields = self.fields.iter().map(|field| field.key.len() + field.value.len());
        let files = self.files.iter().map(|file| file.location.len());
        fields.chain(files).chain([self.sample.name.len()]).map(|text| text + limits::ENTRY_BYTES).sum()
    }
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// Part of the name or of any value, in any case.
    pub search: Option<String>,
    /// How the name begins.
    pub name_prefix: Option<String>,
    /// Keys and the values that they must have.
    pub fields: Vec<(String, String)>,
}

/// A value as filters compare it: whole if short, else its start and a digest.
pub fn term(value: &str) -> String {
    match text::shorten(value, TERM_CHARS) {
        std::borrow::Cow::Owned(start) => start + &text::digest([value]),
        whole => whole.into_owned(),
    }
}

/// Fields of the sample that the outer query is looking at.
fn own_fields() -> Select<sample_field::Entity> {
    sample_field::Entity::find()
        .filter(Expr::col((sample_field::Entity, sample_field::Column::SampleId)).equals((Samples, Column::Id)))
}

fn has(key: &str, value: &str) -> Condition {
    Condition::all().add(sample_field::Column::Key.eq(key)).add(sample_field::Column::Term.eq(term(value)))
}

fn matching(filter: &Filter, fields: &[(String, String)]) -> Condition {
    let mut all = Condition::all();
    for (key, value) in fields {
        all = all.add(Expr::exists(own_fields().filter(has(key, value)).into_query()));
    }
    if let Some(prefix) = &filter.name_prefix {
        all = all.add(Column::Name.gte(prefix)).add(Column::Name.lt(format!("{prefix}{}", char::MAX)));
    }
    if let Some(part) = &filter.search {
        all = all.add(search::finds(part));
    }
    all
}

/// Counts each value only so far, which tells a rare one from a common one at little cost.
async fn rarest_first(db: &impl Db, project: &str, filter: &Filter) -> Result<Filter> {
    const COMMON: u64 = 5_000;
    if filter.fields.len() < 2 {
        return Ok(filter.clone());
    }
    let mut counted = Vec::new();
    for (key, value) in &filter.fields {
        let holders =
            sample_field::Entity::find().filter(sample_field::Column::ProjectId.eq(project)).filter(has(key, value));
        let some = holders.select_only().column(sample_field::Column::SampleId).limit(COMMON).into_query();
        let count = Query::select().expr(Expr::col(Asterisk).count()).from_subquery(some, "some").to_owned();
        let count: Option<i64> = db.query_one(&count).await?.map(|row| row.try_get_by_index(0)).transpose()?;
        counted.push((count, (key.clone(), value.clone())));
    }
    counted.sort();
    Ok(Filter { fields: counted.into_iter().map(|(_, field)| field).collect(), ..filter.clone() })
}

/// In the order of creation; by name when the filter is a prefix of the name alone.
pub async fn list(
    db: &impl Db,
    project: &str,
    filter: &Filter,
    window: &Window,
) -> Result<(Vec<Record>, Option<String>)> {
    page(db, project, &rarest_first(db, project, filter).await?, window).await
}

async fn page(db: &impl Db, project: &str, filter: &Filter, window: &Window) -> Result<(Vec<Record>, Option<String>)> {
    let by_name = filter.name_prefix.is_some() && filter.fields.is_empty();
    let samples = match (filter.fields.first(), &filter.search) {
        (Some(lead), _) => led_by_field(project, lead, filter, window).all(db).await?,
        (None, Some(part)) if !by_name => search::page(db, project, part, window).await?,
        (None, _) => {
            let order = if by_name { Column::Name } else { Column::Id };
            let query = Samples::find().filter(Column::ProjectId.eq(project)).filter(matching(filter, &[]));
            let rest = query.apply_if(window.cursor.as_ref(), |query, cursor| query.filter(order.gt(cursor)));
            rest.order_by_asc(order).limit(window.limit + 1).all(db).await?
        }
    };
    let sizes = metadata_bytes(db, &samples).await?;
    let window = window.within_page_size(&samples, |sample| sizes.get(&sample.id).map_or(0, |size| *size as usize));
    let cursor_of = |sample: &sample::Model| if by_name { sample.name.clone() } else { sample.id.clone() };
    let (samples, next) = window.close(samples, cursor_of);
    Ok((complete(db, samples).await?, next))
}

/// The first field's index gives the samples in order, however rare or common its value is.
fn led_by_field(project: &str, (key, value): &(String, String), filter: &Filter, window: &Window) -> Select<Samples> {
    use sample_field::Column::{Key, ProjectId, SampleId, Term};
    let rest = Samples::find()
        .filter(Expr::col((Samples, Column::Id)).equals(("lead", SampleId)))
        .filter(matching(filter, &filter.fields[1..]));
    let mut ids = Query::select();
    ids.column(SampleId).from_as(sample_field::Entity, "lead").and_where(Expr::col(ProjectId).eq(project));
    ids.and_where(Expr::col(Key).eq(key)).and_where(Expr::col(Term).eq(term(value)));
    ids.and_where_option(window.cursor.as_ref().map(|cursor| Expr::col(SampleId).gt(cursor)));
    ids.and_where(Expr::exists(rest.into_query()));
    ids.order_by(SampleId, sea_orm::Order::Asc).limit(window.limit + 1);
    Samples::find().filter(Column::Id.in_subquery(ids)).order_by_asc(Column::Id)
}

async fn metadata_bytes(db: &impl Db, samples: &[sample::Model]) -> Result<HashMap<String, i64>> {
    use sample_field::Column::SampleId;
    let size = format!("CAST(SUM(octet_length(key) + octet_length(value) + {}) AS BIGINT)", limits::ENTRY_BYTES);
    let fields = sample_field::Entity::find().filter(SampleId.is_in(samples.iter().map(|sample| sample.id.as_str())));
    let sizes = fields.select_only().column(SampleId).expr(Expr::cust(size)).group_by(SampleId);
    Ok(sizes.into_tuple::<(String, i64)>().all(db).await?.into_iter().collect())
}

/// Reads every sample that matches, a page at a time.
pub struct Pages {
    project: String,
    filter: Filter,
    /// `None` after the last page.
    window: Option<Window>,
}

impl Pages {
    pub async fn of(db: &impl Db, project: &str, filter: &Filter, most_at_once: usize) -> Result<Self> {
        let window = Some(Window::first(most_at_once.clamp(1, IDS_PER_QUERY) as u64));
        Ok(Self { project: project.to_owned(), filter: rarest_first(db, project, filter).await?, window })
    }

    pub async fn next(&mut self, db: &impl Db) -> Result<Option<Vec<Record>>> {
        let Some(window) = self.window.take() else { return Ok(None) };
        let (records, next) = page(db, &self.project, &self.filter, &window).await?;
        if next.is_some() {
            self.window = Some(Window { cursor: next, ..window });
        }
        Ok(Some(records))
    }
}

/// The project's samples whose `column`, the id or the name, is among `keys`.
pub async fn find(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<Record>> {
    complete(db, rows_among(db, project, column, keys).await?).await
}

/// How many of `keys`, from the first on, name samples that fit `PAGE_BYTES` together. At least one does.
pub async fn how_many_fit(db: &impl Db, project: &str, keys: &[&str]) -> Result<usize> {
    let keys = &keys[..keys.len().min(IDS_PER_QUERY)];
    let mut bytes = HashMap::new();
    for column in [Column::Id, Column::Name] {
        let unknown: Vec<_> = keys.iter().copied().filter(|key| !bytes.contains_key(*key)).collect();
        let samples = rows_among(db, project, column, &unknown).await?;
        let sizes = metadata_bytes(db, &samples).await?;
        for sample in samples {
            let size = sizes.get(&sample.id).map_or(0, |size| *size as usize);
            bytes.insert(if matches!(column, Column::Id) { sample.id } else { sample.name }, size);
        }
    }
    let all = Window::first(keys.len() as u64);
    Ok(all.within_page_size(keys, |key| bytes.get(*key).copied().unwrap_or(0)).limit as usize)
}

async fn rows_among(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<sample::Model>> {
    let mut samples = Vec::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        samples.extend(
            Samples::find()
                .filter(Column::ProjectId.eq(project))
                .filter(column.is_in(keys.iter().copied()))
                .all(db)
                .await?,
        );
    }
    Ok(samples)
}

async fn complete(db: &impl Db, samples: Vec<sample::Model>) -> Result<Vec<Record>> {
    let positions: HashMap<_, _> =
        samples.iter().enumerate().map(|(position, sample)| (sample.id.clone(), position)).collect();
    let ids: Vec<_> = positions.keys().map(String::as_str).collect();
    let mut records: Vec<_> =
        samples.into_iter().map(|sample| Record { sample, fields: Vec::new(), files: Vec::new() }).collect();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let fields = sample_field::Entity::find().filter(sample_field::Column::SampleId.is_in(ids.iter().copied()));
        for field in
            fields.order_by_asc(sample_field::Column::SampleId).order_by_asc(sample_field::Column::Key).all(db).await?
        {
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
    Ok(records)
}

/// Id and name of the project's samples whose `column`, the id or the name, is among `keys`.
pub async fn identify(db: &impl Db, project: &str, column: Column, keys: &[&str]) -> Result<Vec<(String, String)>> {
    let mut found = Vec::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        let query = Samples::find().filter(Column::ProjectId.eq(project)).filter(column.is_in(keys.iter().copied()));
        found.extend(
            query.select_only().columns([Column::Id, Column::Name]).into_tuple::<(String, String)>().all(db).await?,
        );
    }
    Ok(found)
}

/// The location of every file on the project's samples.
pub async fn locations(db: &impl Db, project: &str) -> Result<Vec<String>> {
    let samples = Samples::find().select_only().column(Column::Id).filter(Column::ProjectId.eq(project));
    let files = sample_file::Entity::find().filter(sample_file::Column::SampleId.in_subquery(samples.into_query()));
    Ok(files.select_only().column(sample_file::Column::Location).into_tuple().all(db).await?)
}

/// Those of `locations` that are files of the project's samples.
pub async fn locations_among(db: &impl Db, project: &str, locations: &[String]) -> Result<Vec<String>> {
    use sample_file::Column::{Location, SampleId};
    let owner = Samples::find()
        .filter(Expr::col((Samples, Column::Id)).equals((sample_file::Entity, SampleId)))
        .filter(Column::ProjectId.eq(project));
    let mut found = Vec::new();
    for locations in locations.chunks(IDS_PER_QUERY) {
        let files = sample_file::Entity::find().filter(Location.is_in(locations));
        let own = files.filter(Expr::exists(owner.clone().into_query())).select_only().column(Location);
        found.extend(own.into_tuple::<String>().all(db).await?);
    }
    Ok(found)
}

/// The values, as JSON, that could be paths and that operators have written in the project.
pub async fn operators_path_like_values(db: &impl Db, project: &str) -> Result<Vec<String>> {
    use sample_field::Column::{ByMember, ProjectId, Value};
    let fields =
        sample_field::Entity::find().filter(ProjectId.eq(project)).filter(ByMember.eq(false)).filter(Value.like("%/%"));
    Ok(fields.select_only().column(Value).into_tuple().all(db).await?)
}

pub async fn count(db: &impl Db, project: &str) -> Result<u64> {
    Ok(Samples::find().filter(Column::ProjectId.eq(project)).count(db).await?)
}

/// The metadata keys in use, found by one index seek each.
pub async fn keys(db: &impl Db, project: &str, most: usize) -> Result<Vec<String>> {
    use sample_field::Column::{Key, ProjectId};
    let mut keys: Vec<String> = Vec::new();
    while keys.len() < most {
        let after = sample_field::Entity::find()
            .filter(ProjectId.eq(project))
            .filter(Key.gt(keys.last().map_or("", String::as_str)));
        match after.select_only().column(Key).order_by_asc(Key).into_tuple().one(db).await? {
            Some(key) => keys.push(key),
            None => break,
        }
    }
    Ok(keys)
}

pub async fn touch(db: &impl Db, ids: &[String], now: Millis) -> Result<()> {
    for ids in ids.chunks(IDS_PER_QUERY) {
        Samples::update_many().col_expr(Column::UpdatedAt, now.into()).filter(Column::Id.is_in(ids)).exec(db).await?;
    }
    Ok(())
}

pub async fn delete(db: &impl Db, id: &str) -> Result<()> {
    Samples::delete_by_id(id).exec(db).await?;
    Ok(())
}

pub async fn delete_fields(db: &impl Db, id: &str, keys: &[&str]) -> Result<()> {
    use sample_field::Column::{Key, SampleId};
    for keys in keys.chunks(IDS_PER_QUERY) {
        sample_field::Entity::delete_many()
            .filter(SampleId.eq(id))
            .filter(Key.is_in(keys.iter().copied()))
            .exec(db)
            .await?;
    }
    Ok(())
}

pub async fn delete_files(db: &impl Db, id: &str, locations: &[&str]) -> Result<()> {
    use sample_file::Column::{Location, SampleId};
    for locations in locations.chunks(IDS_PER_QUERY) {
        let files = sample_file::Entity::delete_many().filter(SampleId.eq(id));
        files.filter(Location.is_in(locations.iter().copied())).exec(db).await?;
    }
    Ok(())
}
