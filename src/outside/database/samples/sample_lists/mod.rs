//! Filtering and sorting a project's samples.
//!
//! Each page starts from one index: that of the condition which the fewest samples meet, or that of the order. The other
//! conditions are subqueries that give one value, which neither database turns into a join of its own choosing.

mod by_field;
mod guests;
mod pages;

use std::ops::Range;

use sea_orm::sea_query::{Asterisk, Expr, Query, SelectStatement};
use sea_orm::{
    ColumnTrait, Condition as Sql, EntityTrait, ExprTrait, Order as Direction, PaginatorTrait, QueryFilter, QueryOrder,
    QuerySelect, QueryTrait, Select,
};

use self::by_field::Place;
pub use self::pages::Pages;
use super::own_tests::OwnTest;
use super::{field_sets::Lacking, fields, search};
use crate::model::error::Error;
use crate::model::input_problem::Rule;
use crate::model::samples::condition::{Condition, Test};
use crate::model::samples::rank;
use crate::model::samples::span::Span;
use crate::model::samples::{definitions::FieldType, sight::Sight};
use crate::model::{error::Result, samples::field, text};
use crate::outside::database::samples::{aliases, projects, shares};
use crate::outside::database::sought::Sought;
use crate::outside::database::tables::field_rank::{Column as Ranked, Entity as Ranks};
use crate::outside::database::tables::sample::{Column, Entity as Samples, Model as Sample};
use crate::outside::database::tables::sample_field::{Column as Field, Entity as Fields};
use crate::outside::database::{Db, IDS_PER_QUERY, Window, samples};

/// So few samples are fetched whole and sorted here.
const FEW: u64 = 1_000;
/// Each condition is counted only this far, which tells a rare one from a common one at little cost.
const COMMON: u64 = 5_000;
/// Begins the cursor of a list whose names are in the order of their bytes. No rank begins with it.
const BY_BYTES: &str = "b";

#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// Part of the name or of any value, in any case.
    pub search: Option<String>,
    /// How the name begins.
    pub name_prefix: Option<String>,
    pub conditions: Vec<Condition>,
    /// Only the samples with these ids or names, if there are any.
    pub keys: Vec<String>,
    /// The fields that may be tested, sorted by and searched. It is for the caller to leave the others out of the samples.
    pub sight: Sight,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum SortKey {
    #[default]
    Creation,
    Name,
    /// Samples that lack the field come last, in either direction.
    Field(String),
}

#[derive(Debug, Clone, Default)]
pub struct Sort {
    pub key: SortKey,
    pub is_descending: bool,
}

/// A filter and an order in the project's own spellings.
pub struct Listing {
    project: String,
    /// The rarest condition comes first.
    filter: Filter,
    /// How many samples meet the first condition, up to `COMMON`; `None` if no index tells.
    lead_count: Option<u64>,
    /// Whether every match must be found. `Lacking` can miss a sample whose other fields change at that moment.
    is_read_whole: bool,
    sort: Sort,
    /// Whether nobody asked for the order, so that a field's own may stand in where that is faster.
    is_any_order: bool,
    own_tests: Vec<OwnTest>,
    /// The fields that were named, and that no sample has.
    pub unknown_fields: Vec<String>,
    /// For a line list, the project's spellings of its fields.
    shown_keys: Option<Vec<String>>,
    /// One for each project that shares samples with this one.
    guests: Vec<Self>,
    /// For such a listing, the project that they are shared with.
    shared_with: Option<String>,
}

fn is_in_spans(spans: &[Span]) -> Sql {
    let mut any = Sql::any();
    let day_at = rank::INSTANT_CHARS + 1;
    let by_day =
        format!("CASE WHEN length(rank) > {day_at} AND rank < '3' THEN '2' || substr(rank, {day_at}) ELSE rank END");
    for Span { ranks, spelling, is_by_day } in spans {
        let rank = || if *is_by_day { Expr::cust(by_day.clone()) } else { Expr::col((Fields, Field::Rank)) };
        let ranked = Sql::all().add(rank().gte(&ranks.start)).add(rank().lt(&ranks.end));
        any = any.add(ranked.add_option(spelling.as_ref().map(|spelling| Field::Term.eq(spelling))));
    }
    any
}

/// The rank of a field of the sample that the outer query is looking at; null if it has none, or a blank one.
fn own_rank(key: &str) -> Select<Fields> {
    let own = Fields::find().filter(Expr::col((Fields, Field::SampleId)).equals((Samples, Column::Id)));
    own.filter(Field::Key.eq(key)).select_only().column(Field::Rank)
}

fn name_begins_with(prefix: &str) -> Expr {
    let prefix = text::composed(prefix);
    Column::Name.gte(&*prefix).and(Column::Name.lt(format!("{prefix}{}", char::MAX)))
}

fn holds(condition: &Condition) -> Expr {
    let is_filled = Field::Rank.ne(rank::BLANK);
    let own = own_rank(&condition.field);
    let matching = match &condition.test {
        Test::Among(spans) => own.filter(is_in_spans(spans)),
        Test::Outside(spans) => own.filter(is_filled).filter(is_in_spans(spans).not()),
        Test::Contains(part) => own.filter(search::value_holds(&Sought::new(part))),
        Test::Under(address) => own.filter(
            Field::Term
                .eq(address)
                .or(Field::Term.gte(format!("{address}.")).and(Field::Term.lt(format!("{address}/")))),
        ),
        Test::Missing => return Expr::from(own.filter(is_filled).into_query()).is_null(),
    };
    Expr::from(matching.into_query()).is_not_null()
}

fn holders(project: &str, key: &str, ranks: &Range<String>) -> Select<Ranks> {
    fields::within(project, key, ranks).columns([Ranked::Rank, Ranked::SampleId]).order_by_asc(Ranked::Rank)
}

async fn count_holders(db: &impl Db, project: &str, condition: &Condition) -> Result<Option<u64>> {
    let Some(ranges) = condition.ranks() else { return Ok(None) };
    let mut count = 0;
    for ranks in &ranges {
        let some = holders(project, &condition.field, ranks).limit(COMMON - count).into_query();
        let query = Query::select().expr(Expr::col(Asterisk).count()).from_subquery(some, "some").to_owned();
        if let Some(row) = db.query_one(&query).await? {
            count += row.try_get_by_index::<i64>(0)?.unsigned_abs();
        }
        if count >= COMMON {
            break;
        }
    }
    Ok(Some(count))
}

impl Listing {
    /// Without a `sort`, samples come in the order of creation, or by name when the filter is a prefix of the name alone.
    /// Where a range of a field holds many, they come in that field's order.
    async fn of_own(db: &impl Db, project: &str, filter: &Filter, sort: Option<Sort>) -> Result<Self> {
        let is_any_order = sort.is_none();
        let is_by_name = filter.name_prefix.is_some() && filter.conditions.is_empty();
        let usual = if is_by_name { SortKey::Name } else { SortKey::Creation };
        let mut sort = sort.unwrap_or(Sort { key: usual, is_descending: false });
        let (on_sample, mut conditions): (Vec<_>, Vec<_>) =
            filter.conditions.iter().cloned().partition(Condition::is_on_sample);
        let own_tests = on_sample
            .iter()
            .map(OwnTest::of)
            .collect::<Result<_, _>>()
            .map_err(|why| Error::refused(Rule::Condition, why))?;

        if !conditions.is_empty() {
            let definitions = projects::find(db, project).await?.unwrap_or_default().definitions()?;
            for condition in
                conditions.iter_mut().filter(|each| definitions.type_of(&each.field) == Some(FieldType::Address))
            {
                *condition = condition.on_addresses();
            }
        }
        let shown_keys = match &filter.sight {
            Sight::All => None,
            Sight::LineList(names) => Some(
                fields::spellings(db, project, &Vec::from_iter(names.iter().map(|name| field::fold(name))))
                    .await?
                    .into_values()
                    .collect(),
            ),
        };
        let mut named: Vec<_> = conditions.iter_mut().map(|condition| &mut condition.field).collect();
        if let SortKey::Field(key) = &mut sort.key {
            named.push(key);
        }
        let folded: Vec<_> = named.iter().map(|key| field::fold(key)).collect();
        let spellings = fields::spellings(db, project, &folded).await?;
        let mut unknown_fields = Vec::new();
        for (key, folded) in named.into_iter().zip(&folded) {
            match spellings.get(folded) {
                Some(spelling) => key.clone_from(spelling),
                None if unknown_fields.contains(key) => {}
                None => unknown_fields.push(key.clone()),
            }
        }

        let mut counted = Vec::new();
        for condition in conditions {
            let is_hopeless = unknown_fields.contains(&condition.field) && condition.test != Test::Missing;
            let count = if is_hopeless { Some(0) } else { count_holders(db, project, &condition).await? };
            counted.push((count, condition));
        }
        counted.sort_by_key(|(count, condition)| (count.unwrap_or(u64::MAX), !condition.has_one_rank()));
        let lead_count = counted.first().and_then(|(count, _)| *count);
        let filter =
            Filter { conditions: counted.into_iter().map(|(_, condition)| condition).collect(), ..filter.clone() };
        Ok(Self {
            project: project.to_owned(),
            filter,
            lead_count,
            is_read_whole: false,
            sort,
            is_any_order,
            own_tests,
            unknown_fields,
            shown_keys,
            guests: Vec::new(),
            shared_with: None,
        })
    }

    pub fn sight(&self) -> &Sight {
        &self.filter.sight
    }

    pub fn conditions(&self) -> &[Condition] {
        &self.filter.conditions
    }

    /// The samples that lack the field `key`, where they can be told without looking at each.
    async fn lacking(&self, db: &impl Db, key: &str) -> Result<Option<Lacking>> {
        if self.is_read_whole { Ok(None) } else { Lacking::of(db, &self.project, key).await }
    }

    /// The same for the first `missing` condition.
    async fn lacking_by_filter(&self, db: &impl Db) -> Result<Option<Lacking>> {
        match self.filter.conditions.iter().find(|condition| condition.test == Test::Missing) {
            Some(missing) => self.lacking(db, &missing.field).await,
            None => Ok(None),
        }
    }

    async fn count_own(&self, db: &impl Db) -> Result<u64> {
        if self.lead_count.is_none_or(|count| count >= COMMON)
            && let Some(lacking) = self.lacking_by_filter(db).await?
        {
            return lacking.count(db, self.lead_matches()).await;
        }
        let Some((lead, ranges)) = self.filter.conditions.first().and_then(|lead| Some((lead, lead.ranks()?))) else {
            return Ok(self.matching(None).count(db).await?);
        };
        let mut count = 0;
        for ranks in &ranges {
            let mut query = self.matching_holders(&lead.field, ranks);
            if let Some(row) = db.query_one(query.expr(Expr::col(Asterisk).count())).await? {
                count += row.try_get_by_index::<i64>(0)?.unsigned_abs();
            }
        }
        Ok(count)
    }

    async fn own_numbers(&self, db: &impl Db, key: &str, limit: u64) -> Result<Vec<(String, f64)>> {
        let mut query = self.matching_holders(key, &rank::numbers());
        let mut numbers = Vec::new();
        for row in db.query_all(query.column(Ranked::SampleId).expr(fields::term_in("lead")).limit(limit)).await? {
            let number = rank::number(row.try_get_by_index::<String>(1)?.trim()).unwrap_or_default();
            numbers.push((row.try_get_by_index(0)?, number));
        }
        Ok(numbers)
    }

    /// Whether the sample of the outer query's field, which it calls `lead`, matches.
    fn lead_matches(&self) -> Expr {
        let sample = Samples::find().filter(Expr::col((Samples, Column::Id)).equals(("lead", Field::SampleId)));
        Expr::from(sample.filter(self.matches()).select_only().column(Column::Id).into_query()).is_not_null()
    }

    /// A query without columns, over the field `key` of the matching samples where it lies within `ranks`.
    fn matching_holders(&self, key: &str, ranks: &Range<String>) -> SelectStatement {
        let mut query = Query::select();
        query.from_as(Ranks, "lead").and_where(Expr::col(Field::ProjectId).eq(&self.project));
        query.and_where(Expr::col(Field::Key).eq(key)).and_where(self.lead_matches());
        query.and_where(Expr::col(Field::Rank).gte(&ranks.start)).and_where(Expr::col(Field::Rank).lt(&ranks.end));
        query
    }

    /// The samples in `window` and one more, each with the cursor that follows it.
    async fn find(&self, db: &impl Db, window: &Window) -> Result<Vec<(Sample, String)>> {
        let lead = match (self.filter.conditions.first(), self.lead_count) {
            (Some(_), Some(0)) => return Ok(Vec::new()),
            (Some(lead), Some(_)) => Some(lead),
            _ => None,
        };
        let is_few = self.lead_count.is_some_and(|count| count <= FEW);
        let lacking = if is_few { None } else { self.lacking_by_filter(db).await? };
        let candidates = match (lead, &lacking) {
            (Some(lead), _) if is_few => Some(self.few_holders(db, lead).await?),
            (_, Some(lacking)) => lacking.ids_if_few(db, FEW).await?,
            _ => None,
        };
        // A list keeps the order in which it began, although the counts may have changed since.
        let is_in_leads_order = match &window.cursor {
            Some(cursor) => cursor.contains(':'),
            None => !is_few && lead.is_some_and(|lead| !lead.has_one_rank()),
        };
        match (&self.sort.key, lead) {
            (SortKey::Field(key), _) => self.by_field(db, key, candidates, window).await,
            (SortKey::Creation, Some(lead)) if self.is_any_order && is_in_leads_order => {
                self.by_field(db, &lead.field, candidates, window).await
            }
            (SortKey::Creation, Some(lead)) if lead.has_one_rank() && candidates.is_none() => {
                let rank = lead.ranks().unwrap_or_default().pop().map(|ranks| ranks.start);
                let after = window.cursor.clone().map(|id| Place { rank, id });
                let places = self.walk(db, &lead.field, after, window.limit + 1).await?;
                self.fetch(db, places, |place| place.id.clone()).await
            }
            (SortKey::Creation, _) => match &lacking {
                Some(lacking) if candidates.is_none() && lacking.can_be_walked() && self.text_to_find().is_none() => {
                    let after = window.cursor.as_deref();
                    let ids = lacking.walk(db, self.lead_matches(), self.direction(), after, window.limit + 1).await?;
                    let places = ids.into_iter().map(|id| Place { rank: None, id }).collect();
                    self.fetch(db, places, |place| place.id.clone()).await
                }
                _ => self.by_column(db, Column::Id, candidates, window).await,
            },
            (SortKey::Name, _) => self.by_name(db, candidates, window).await,
        }
    }

    async fn few_holders(&self, db: &impl Db, condition: &Condition) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for ranks in &condition.ranks().unwrap_or_default() {
            let some = holders(&self.project, &condition.field, ranks).limit(IDS_PER_QUERY as u64);
            ids.extend(some.into_tuple::<(String, String)>().all(db).await?.into_iter().map(|(_, id)| id));
        }
        Ok(ids)
    }

    fn direction(&self) -> Direction {
        if self.sort.is_descending { Direction::Desc } else { Direction::Asc }
    }

    fn matches(&self) -> Sql {
        let mut all = Sql::all();
        for condition in &self.filter.conditions {
            all = all.add(holds(condition));
        }
        for test in &self.own_tests {
            all = all.add(test.sql());
        }
        if let Some(prefix) = &self.filter.name_prefix {
            all = all.add(name_begins_with(prefix));
        }
        let keys = &self.filter.keys;
        if !keys.is_empty() {
            all = all.add(
                Sql::any().add(Column::Id.is_in(keys)).add(Column::Name.is_in(keys)).add(aliases::has_id_among(keys)),
            );
        }
        let finds = |part| {
            self.shown_keys.as_ref().map_or_else(|| search::finds(part), |keys| search::finds_within(part, keys))
        };
        all.add_option(self.filter.search.as_deref().map(finds))
            .add_option(self.shared_with.as_deref().map(shares::is_shared_with))
    }

    /// `candidates` are of the project already, and naming it would lead the database to another index.
    fn matching(&self, candidates: Option<Vec<String>>) -> Select<Samples> {
        let among = match candidates {
            Some(ids) => Column::Id.is_in(ids),
            None => Column::ProjectId.eq(&self.project),
        };
        Samples::find().filter(among).filter(self.matches())
    }

    /// Text that the search index can find for us.
    fn text_to_find(&self) -> Option<&str> {
        let contained = self.filter.conditions.iter().find_map(|condition| match &condition.test {
            Test::Contains(part) | Test::Under(part) => Some(part.as_str()),
            _ => None,
        });
        self.filter.search.as_deref().or(contained)
    }

    /// The names that begin alike do not lie together in a dictionary's order, as `S1`, `S2` and `S10` show. Where they are
    /// many and nobody has asked for an order, they come in that of their bytes.
    async fn by_name(
        &self,
        db: &impl Db,
        mut candidates: Option<Vec<String>>,
        window: &Window,
    ) -> Result<Vec<(Sample, String)>> {
        let by_bytes = window.cursor.as_deref().map(|cursor| cursor.strip_prefix(BY_BYTES));
        if candidates.is_none()
            && let Some(prefix) = &self.filter.name_prefix
        {
            let alike = Samples::find().filter(Column::ProjectId.eq(&self.project)).filter(name_begins_with(prefix));
            let ids: Vec<String> = alike
                .select_only()
                .column(Column::Id)
                .order_by_asc(Column::Name)
                .limit(FEW + 1)
                .into_tuple()
                .all(db)
                .await?;
            let are_many = ids.len() as u64 > FEW;
            if by_bytes.map_or(are_many && self.is_any_order, |name| name.is_some()) {
                let window = Window { cursor: by_bytes.flatten().map(str::to_owned), limit: window.limit };
                return self.by_column(db, Column::Name, None, &window).await;
            }
            candidates = (!are_many).then_some(ids);
        }
        self.by_column(db, Column::NameRank, candidates, window).await
    }

    async fn by_column(
        &self,
        db: &impl Db,
        column: Column,
        candidates: Option<Vec<String>>,
        window: &Window,
    ) -> Result<Vec<(Sample, String)>> {
        let is_by_name = !matches!(column, Column::Id);
        let found = match self.text_to_find() {
            Some(part) if candidates.is_none() && !is_by_name && !self.sort.is_descending => {
                search::page(db, &self.project, part, self.matches(), window).await?
            }
            _ => {
                let past =
                    |cursor: &String| if self.sort.is_descending { column.lt(cursor) } else { column.gt(cursor) };
                let rest = self.matching(candidates).filter(Sql::all().add_option(window.cursor.as_ref().map(past)));
                rest.filter(column.is_not_null())
                    .order_by(column, self.direction())
                    .limit(window.limit + 1)
                    .all(db)
                    .await?
            }
        };
        let with_cursor = |sample: Sample| {
            let cursor = match column {
                Column::NameRank => sample.name_rank.clone().unwrap_or_default(),
                Column::Name => format!("{BY_BYTES}{}", sample.name),
                _ => sample.id.clone(),
            };
            (sample, cursor)
        };
        Ok(found.into_iter().map(with_cursor).collect())
    }

    async fn fetch(
        &self,
        db: &impl Db,
        places: Vec<Place>,
        cursor_of: impl Fn(&Place) -> String,
    ) -> Result<Vec<(Sample, String)>> {
        let ids: Vec<_> = places.iter().map(|place| place.id.as_str()).collect();
        let mut by_id = samples::rows_by_id(db, &ids).await?;
        Ok(places.iter().filter_map(|place| Some((by_id.remove(&place.id)?, cursor_of(place)))).collect())
    }
}
