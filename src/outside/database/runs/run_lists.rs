//! Finding runs, the newest first.
//!
//! Each page follows one index: that of the filter's part which is likely to be the rarest. Where that index is another
//! table's, the rest of the filter is a subquery that gives one value, which neither database turns into a join.

use sea_orm::sea_query::{Expr, Query};
use sea_orm::{
    ColumnTrait, Condition, EntityTrait, ExprTrait, Order, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
};

use super::{run_index, work::Reach};
use crate::model::error::Result;
use crate::outside::database::tables::run::{Column, Entity as Runs, Model as Run};
use crate::outside::database::{Db, IDS_PER_QUERY, Window, runs};
use crate::outside::{clock::Millis, database::sought::Sought, database::tables::run_label};

/// A common name fills its page from this many runs. The trigram index would first list every run that has it.
const SCANNED_FIRST: u64 = 1_000;
/// The index of ids' ends holds this many characters of each.
const INDEXED_END: usize = 4;

#[derive(Debug, Default)]
pub struct Filter {
    /// Any of these; all if empty.
    pub states: Vec<String>,
    pub pipeline: Option<String>,
    /// Only runs in these projects.
    pub projects: Option<Vec<String>>,
    /// Part of the name, in any case.
    pub search: Option<String>,
    /// Any of these, as `run_index` keeps them.
    pub sample_keys: Option<Vec<String>>,
    pub launched_by: Option<String>,
    pub since: Option<Millis>,
    /// The first moment that no longer counts.
    pub before: Option<Millis>,
    /// Only runs that something holds up, and these, which no process drives.
    pub waiting: Option<Vec<String>>,
    /// All of these.
    pub labels: Vec<String>,
}

impl Filter {
    /// The retries and resumes of a run, among those of `projects`.
    pub fn repeating(run: &str, projects: Option<&[String]>) -> Self {
        Self {
            sample_keys: Some(vec![format!("{}{run}", run_index::REPEATS)]),
            projects: projects.map(<[_]>::to_vec),
            ..Self::default()
        }
    }

    /// The runs that a sample was in, among those of `projects`.
    pub fn of_sample(sample: &crate::outside::database::tables::sample::Model, projects: Option<&[String]>) -> Self {
        let ids = sample.places().into_iter().map(|(_, id)| id);
        Self { sample_keys: Some(ids.collect()), projects: projects.map(<[_]>::to_vec), ..Self::default() }
    }
}

pub async fn page(db: &impl Db, filter: &Filter, window: &Window) -> Result<(Vec<Run>, Option<String>)> {
    let ids = ids(db, filter, window).await?;
    let sizes = runs::spec_bytes(db, &ids.iter().map(String::as_str).collect::<Vec<_>>()).await?;
    let window = window.within_page_size(&ids, |id| sizes.get(id).map_or(0, |size| *size as usize));
    let (ids, next) = window.close(ids, String::clone);
    Ok((runs::find_all(db, &ids).await?, next))
}

/// Those in `window`, and one more.
async fn ids(db: &impl Db, filter: &Filter, window: &Window) -> Result<Vec<String>> {
    let Some(span) = Span::of(db, filter, window).await? else { return Ok(Vec::new()) };
    let walk = Walk { db, filter, span, wanted: window.limit + 1 };
    let mut ids = Vec::new();
    if let Some(keys) = &filter.sample_keys {
        for key in keys {
            ids.extend(walk.along("run_sample_keys", "run_id", Expr::col("key").eq(key)).await?);
        }
    } else if let Some(stranded) = &filter.waiting {
        ids = walk.along("runs", "id", Expr::col("waiting_since").is_not_null()).await?;
        ids.extend(walk.among(stranded).await?);
    } else if let Some(label) = filter.labels.first() {
        ids = walk.along("run_labels", "run_id", Expr::col("label").eq(label)).await?;
    } else if let Some(part) = filter.search.as_deref().filter(|part| part.chars().count() >= 3) {
        ids = walk.by_name(part).await?;
    } else {
        ids = walk.by_own_columns(&walk.span).await?;
    }
    ids.sort_by(|a, b| b.cmp(a));
    ids.dedup();
    ids.truncate(walk.wanted as usize);
    Ok(ids)
}

/// The ids between which a page lies. Ids sort by time, so a span of time is one of ids too.
#[derive(Clone, Default)]
struct Span {
    lowest: Option<String>,
    highest: Option<String>,
    cursor: Option<String>,
}

impl Span {
    /// `None` if no run lies in the filter's time.
    async fn of(db: &impl Db, filter: &Filter, window: &Window) -> Result<Option<Self>> {
        /// Runs that were launched in the same moment may have their ids in another order than their times.
        const NEIGHBOURS: u64 = 100;
        let nearest = |within: Expr, order: Order| {
            let ids = Runs::find().select_only().column(Column::Id).filter(within);
            ids.order_by(Column::CreatedAt, order).limit(NEIGHBOURS).into_tuple::<String>().all(db)
        };
        let mut span = Self { cursor: window.cursor.clone(), ..Self::default() };
        if let Some(since) = filter.since {
            let Some(lowest) = nearest(Column::CreatedAt.gte(since), Order::Asc).await?.into_iter().min() else {
                return Ok(None);
            };
            span.lowest = Some(lowest);
        }
        if let Some(before) = filter.before {
            let Some(highest) = nearest(Column::CreatedAt.lt(before), Order::Desc).await?.into_iter().max() else {
                return Ok(None);
            };
            span.highest = Some(highest);
        }
        Ok(Some(span))
    }

    /// SQLite uses only one upper bound, so it is given the tighter.
    fn holds(&self, id: &Expr) -> Condition {
        let upper = match (&self.highest, &self.cursor) {
            (Some(highest), cursor) if cursor.as_ref().is_none_or(|cursor| highest < cursor) => {
                Some(id.clone().lte(highest))
            }
            (_, cursor) => cursor.as_ref().map(|cursor| id.clone().lt(cursor)),
        };
        Condition::all().add_option(upper).add_option(self.lowest.as_ref().map(|lowest| id.clone().gte(lowest)))
    }
}

struct Walk<'a, D> {
    db: &'a D,
    filter: &'a Filter,
    span: Span,
    wanted: u64,
}

fn own_id() -> Expr {
    Expr::col((Runs, Column::Id))
}

impl<D: Db> Walk<'_, D> {
    /// The filter, but for its states and projects.
    fn matching_the_rest(&self) -> Select<Runs> {
        let Filter { pipeline, search, launched_by, since, before, waiting, labels, .. } = self.filter;
        // The sum keeps the database off the index of times, whose order is not the list's.
        let time = || Expr::cust("runs.created_at + 0");
        let has_part = |part: &String| Sought::new(part).is_in("(SELECT text FROM run_texts WHERE run_id = runs.id)");
        let mut all = Condition::all()
            .add_option(pipeline.as_ref().map(|pipeline| Column::Pipeline.eq(pipeline)))
            .add_option(launched_by.as_ref().map(|name| Column::LaunchedBy.eq(name)))
            .add_option(since.map(|since| time().gte(since)))
            .add_option(before.map(|before| time().lt(before)))
            .add_option(
                waiting.as_ref().map(|stranded| Column::WaitingSince.is_not_null().or(Column::Id.is_in(stranded))),
            )
            .add_option(search.as_ref().map(has_part));
        for label in labels {
            let own =
                run_label::Entity::find().filter(Expr::col((run_label::Entity, run_label::Column::RunId)).eq(own_id()));
            let labelled =
                own.filter(run_label::Column::Label.eq(label)).select_only().column(run_label::Column::Label);
            all = all.add(Expr::from(labelled.into_query()).is_not_null());
        }
        Runs::find().select_only().column(Column::Id).filter(all)
    }

    /// Whether the run `id` of an outer query meets the whole filter.
    fn matches(&self, id: Expr) -> Expr {
        let Filter { states, projects, .. } = self.filter;
        let run = self.matching_the_rest().filter(own_id().eq(id));
        let run = if states.is_empty() { run } else { run.filter(Column::State.is_in(states)) };
        let run = run.apply_if(projects.as_ref(), |run, projects| run.filter(Column::ProjectId.is_in(projects)));
        Expr::from(run.into_query()).is_not_null()
    }

    /// Follows the rows of `table` that are `wanted`, whose column `run_id` names a run.
    async fn along(&self, table: &'static str, run_id: &'static str, wanted: Expr) -> Result<Vec<String>> {
        let id = Expr::col(("lead", run_id));
        let mut query = Query::select();
        query.expr(id.clone()).from_as(table, "lead");
        query.cond_where(self.span.holds(&id).add(wanted).add(self.matches(id.clone())));
        let rows = self.db.query_all(query.order_by_expr(id, Order::Desc).limit(self.wanted)).await?;
        Ok(rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<_, _>>()?)
    }

    async fn among(&self, ids: &[String]) -> Result<Vec<String>> {
        if ids.is_empty() { Ok(Vec::new()) } else { self.along("runs", "id", Expr::col("id").is_in(ids)).await }
    }

    /// One index walk for each state and project: with `IN`, the database would sort every match.
    async fn by_own_columns(&self, span: &Span) -> Result<Vec<String>> {
        let each = |values: &[String]| values.iter().cloned().map(Some).collect::<Vec<_>>();
        let states = if self.filter.states.is_empty() { vec![None] } else { each(&self.filter.states) };
        let mut ids = Vec::new();
        for project in self.filter.projects.as_deref().map_or(vec![None], each) {
            for state in &states {
                let query = self
                    .matching_the_rest()
                    .filter(span.holds(&own_id()))
                    .apply_if(project.as_ref(), |query, project| query.filter(Column::ProjectId.eq(project)))
                    .apply_if(state.as_ref(), |query, state| query.filter(Column::State.eq(state)));
                ids.extend(
                    query.order_by_desc(Column::Id).limit(self.wanted).into_tuple::<String>().all(self.db).await?,
                );
            }
        }
        Ok(ids)
    }

    /// A rare name is found by the trigram index. A common one comes up soon enough on the usual walk.
    async fn by_name(&self, part: &str) -> Result<Vec<String>> {
        let newest = Runs::find().select_only().column(Column::Id).filter(self.span.holds(&own_id()));
        let last_scanned = newest.order_by_desc(Column::Id).offset(SCANNED_FIRST).into_tuple().one(self.db).await?;
        let is_all = last_scanned.is_none();
        let first_span = Span { lowest: last_scanned.or(self.span.lowest.clone()), ..self.span.clone() };
        let first = self.by_own_columns(&first_span).await?;
        if is_all || first.len() as u64 >= self.wanted {
            return Ok(first);
        }
        let named = run_index::named_with(self.db, part, IDS_PER_QUERY).await?;
        if named.len() < IDS_PER_QUERY { self.among(&named).await } else { self.by_own_columns(&self.span).await }
    }
}

/// Up to `IDS_PER_QUERY` runs that have been due since before `time`, and that none of `reaches` covers.
pub async fn stranded(db: &impl Db, reaches: &[Reach], lanes: &[i64], time: Millis) -> Result<Vec<String>> {
    let mut overdue = Runs::find().filter(Column::Lane.is_in(lanes.iter().copied())).filter(Column::WakeAt.lt(time));
    for reach in reaches {
        overdue = overdue.filter(reach.covers().not());
    }
    Ok(overdue.select_only().column(Column::Id).limit(IDS_PER_QUERY as u64).into_tuple().all(db).await?)
}

/// A few of the runs in `projects` whose ids begin or end with `part`, which has only the characters of an id.
pub async fn with_id_part(db: &impl Db, part: &str, projects: Option<&[String]>) -> Result<Vec<String>> {
    const SHOWN: u64 = 4;
    let begins = Condition::all().add(Column::Id.gte(part)).add(Column::Id.lt(format!("{part}~")));
    let mut ends = Condition::all().add(Column::Id.like(format!("%{part}")));
    if let Some(start) = part.len().checked_sub(INDEXED_END) {
        ends = ends.add(Expr::cust("substr(id, 33)").eq(&part[start..]));
    }
    let mut ids = Vec::new();
    for wanted in [begins, ends] {
        // Joined to an empty text, the project cannot lead the database away from the id's index.
        let is_seen = projects.map(|projects| Expr::cust("project_id || ''").is_in(projects));
        let query = Runs::find().select_only().column(Column::Id).filter(wanted.add_option(is_seen));
        ids.extend(query.limit(SHOWN).into_tuple::<String>().all(db).await?);
    }
    ids.sort();
    ids.dedup();
    Ok(ids)
}
