//! The history of changes. Nothing edits or removes a row, but `samples::erasure`.

pub mod feed;
mod item;
mod notes;

use std::collections::{BTreeSet, HashSet};

use sea_orm::sea_query::{Expr, LikeExpr};
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
};

pub use self::item::{Earlier, Item, Winner};
pub use self::notes::{Decided, Entry, Membership, Recorded, note, note_past};
use super::tables::change::{Column, Entity as Changes, Model as Change};
use super::tables::user;
use super::{Db, IDS_PER_QUERY, Window, first_id_at};
use crate::model::error::Result;
use crate::model::history::{Actor, Kind, Source};
use crate::model::samples::field;
use crate::outside::clock::Millis;
use crate::outside::database::sought;

/// Makes ids that sort by a tick, and within it as they were made.
#[derive(Clone)]
pub struct Ids {
    random: [u8; 10],
    count: u32,
}

impl Default for Ids {
    fn default() -> Self {
        Self { random: std::array::from_fn(|_| fastrand::u8(..)), count: 0 }
    }
}

impl Ids {
    pub fn next_at(&mut self, tick: Millis) -> String {
        self.count += 1;
        let mut bytes = self.random;
        bytes[6..].copy_from_slice(&self.count.to_be_bytes());
        uuid::Builder::from_unix_timestamp_millis(u64::try_from(tick).unwrap_or(0), &bytes).into_uuid().to_string()
    }
}

impl Change {
    pub fn items(&self) -> Result<Vec<Item>> {
        Ok(serde_json::from_str(&self.items)?)
    }

    pub fn actor(&self) -> Actor {
        Actor { id: self.actor_id.clone(), name: self.actor_name.clone() }
    }

    pub fn is_from(&self, source: Source) -> bool {
        self.source == source.as_str()
    }
}

/// Which rows are meant.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub project: Option<String>,
    /// A sample's id, or that of any other subject. Without a project, it is one of the server's own.
    pub subject_id: Option<String>,
    /// In the place of those two, each project and id that one sample has had.
    pub places: BTreeSet<(String, String)>,
    pub batch: Option<String>,
    /// A user's id or name.
    pub actor: Option<String>,
    pub since: Option<Millis>,
    /// Text that the items hold, in any case.
    pub holding: Option<String>,
    pub only_with_losses: bool,
}

impl Filter {
    pub fn of_subject(project: Option<&str>, id: &str) -> Self {
        Self { project: project.map(str::to_owned), subject_id: Some(id.to_owned()), ..Self::default() }
    }

    pub fn of_places(places: BTreeSet<(String, String)>) -> Self {
        Self { places, ..Self::default() }
    }

    pub fn of_batch(batch: &str) -> Self {
        Self { batch: Some(batch.to_owned()), ..Self::default() }
    }

    fn rows(&self) -> Select<Changes> {
        let of_project = match &self.project {
            // As an expression, so that the index of batches is the one that is used.
            Some(project) if self.batch.is_some() => Some(Expr::cust("project_id || ''").eq(project)),
            Some(project) => Some(Column::ProjectId.eq(project)),
            None => self.subject_id.as_ref().map(|_| Column::ProjectId.is_null()),
        };
        let is_by = |actor: &String| Column::ActorId.eq(actor).or(Column::ActorName.eq(actor));
        let is_at = |(project, id): &(String, String)| Column::ProjectId.eq(project).and(Column::SubjectId.eq(id));
        let all = sea_orm::Condition::all()
            .add_option(self.places.iter().map(is_at).reduce(Expr::or))
            .add_option(of_project)
            .add_option(self.subject_id.as_ref().map(|id| Column::SubjectId.eq(id)))
            .add_option(self.batch.as_ref().map(|batch| Column::Batch.eq(batch)))
            .add_option(self.actor.as_ref().map(is_by))
            .add_option(self.since.map(|since| Column::At.gte(since)))
            // No tick lies before its time, so the index can stop there.
            .add_option(self.since.map(|since| Column::Id.gte(first_id_at(since))))
            .add_option(self.holding.as_deref().map(|text| may_hold("items", text)))
            .add_option(self.only_with_losses.then(|| Column::HasLosses.eq(true)));
        Changes::find().filter(all)
    }

    pub async fn find(&self, db: &impl Db, id: &str) -> Result<Option<Change>> {
        Ok(self.rows().filter(Column::Id.eq(id)).one(db).await?)
    }

    pub async fn newest_id(&self, db: &impl Db) -> Result<Option<String>> {
        Ok(self.rows().order_by_desc(Column::Id).select_only().column(Column::Id).into_tuple().one(db).await?)
    }

    pub async fn count(&self, db: &impl Db) -> Result<u64> {
        Ok(self.rows().count(db).await?)
    }

    /// The newest first. A page that would be large has fewer rows.
    pub async fn page(&self, db: &impl Db, window: &Window) -> Result<(Vec<Change>, Option<String>)> {
        let rest = self.rows().apply_if(window.cursor.as_ref(), |query, cursor| query.filter(Column::Id.lt(cursor)));
        let sizes = sizes_of(db, rest.order_by_desc(Column::Id).limit(window.limit + 1)).await?;
        let window = window.within_page_size(&sizes, |(_, bytes)| *bytes as usize);
        let (sizes, next) = window.close(sizes, |(id, _)| id.clone());
        let rows = Changes::find().filter(Column::Id.is_in(sizes.into_iter().map(|(id, _)| id)));
        Ok((rows.order_by_desc(Column::Id).all(db).await?, next))
    }
}

async fn sizes_of(db: &impl Db, rows: Select<Changes>) -> Result<Vec<(String, i64)>> {
    let size = Expr::cust("CAST(octet_length(items) AS BIGINT)");
    Ok(rows.select_only().column(Column::Id).expr(size).into_tuple().all(db).await?)
}

/// Reads all the rows that match, the newest first.
pub struct Pages {
    filter: Filter,
    /// `None` after the last page.
    window: Option<Window>,
}

impl Pages {
    pub fn of(filter: Filter, first: Window) -> Self {
        Self { filter, window: Some(first) }
    }

    pub async fn next(&mut self, db: &impl Db) -> Result<Option<Vec<Change>>> {
        let Some(window) = self.window.take() else { return Ok(None) };
        let (rows, next) = self.filter.page(db, &window).await?;
        self.window = next.map(|cursor| Window { cursor: Some(cursor), ..window });
        Ok(Some(rows))
    }
}

/// The next rows about the project's samples, by sample and then in the order in which they were made.
pub async fn by_sample(db: &impl Db, project: &str, after: Option<&(String, String)>) -> Result<Vec<Change>> {
    let (sample, id) = after.cloned().unwrap_or_default();
    let place = Expr::tuple([Expr::col(Column::SubjectId), Expr::col(Column::Id)]);
    let rest = Changes::find()
        .filter(Column::ProjectId.eq(project))
        .filter(Column::Subject.eq(Kind::Sample.as_str()))
        .filter(place.gt(Expr::tuple([Expr::val(sample), Expr::val(id)])))
        .order_by_asc(Column::SubjectId)
        .order_by_asc(Column::Id);
    let most = Window::first(IDS_PER_QUERY as u64);
    let sizes = sizes_of(db, rest.clone().limit(most.limit)).await?;
    Ok(rest.limit(most.within_page_size(&sizes, |(_, bytes)| *bytes as usize).limit).all(db).await?)
}

/// The id of the newest row about each of these samples.
pub async fn last_of_each(db: &impl Db, project: &str, samples: &[&str]) -> Result<HashSet<String>> {
    let rows =
        Changes::find().filter(Column::ProjectId.eq(project)).filter(Column::SubjectId.is_in(samples.iter().copied()));
    let newest = rows.select_only().expr(Expr::col(Column::Id).max()).group_by(Column::SubjectId);
    Ok(newest.into_tuple::<String>().all(db).await?.into_iter().collect())
}

/// The id of the sample that last had this id or name, though it may be gone.
pub async fn sample_once_known_as(db: &impl Db, project: &str, key: &str) -> Result<Option<String>> {
    let of_samples =
        Changes::find().filter(Column::ProjectId.eq(project)).filter(Column::Subject.eq(Kind::Sample.as_str()));
    for column in [Column::SubjectId, Column::SubjectName] {
        let newest = of_samples.clone().filter(column.eq(key)).order_by_desc(Column::Id);
        if let Some(id) = newest.select_only().column(Column::SubjectId).into_tuple().one(db).await? {
            return Ok(Some(id));
        }
    }
    Ok(None)
}

/// Whether the history has any of the project, though that may be gone.
pub async fn knows_project(db: &impl Db, id: &str) -> Result<bool> {
    Ok(Filter::of_subject(Some(id), id).rows().one(db).await?.is_some())
}

/// The users of whom the history has nothing.
pub async fn unrecorded_users(db: &impl Db) -> Result<Vec<user::Model>> {
    let of_user = Expr::col((Changes, Column::SubjectId)).equals((user::Entity, user::Column::Id));
    let own = Changes::find().filter(Column::ProjectId.is_null()).filter(of_user).select_only().column(Column::Id);
    Ok(user::Entity::find().filter(Expr::exists(own.into_query()).not()).all(db).await?)
}

/// `lower` is sure only of ASCII, so any other letter matches every one. Whoever asks looks at the text again.
fn may_hold(column: &str, text: &str) -> Expr {
    let pattern = sought::like_containing(&text.to_ascii_lowercase()).replace(|c: char| !c.is_ascii(), "%");
    Expr::cust(format!("lower({column})")).like(LikeExpr::new(pattern).escape('\\'))
}

/// The ids of some samples that have or had this name, in any case. They may have been deleted.
pub async fn samples_ever_named(db: &impl Db, projects: Option<&[String]>, name: &str) -> Result<Vec<String>> {
    let name = field::fold(name);
    let has_name =
        may_hold("subject_name", &name).and(Expr::cust("length(subject_name)").eq(name.chars().count() as i64));
    let named = Changes::find().filter(Column::Subject.eq(Kind::Sample.as_str())).filter(has_name);
    let seen = named.apply_if(projects, |rows, projects| rows.filter(Column::ProjectId.is_in(projects)));
    let likely = seen.select_only().columns([Column::SubjectId, Column::SubjectName]).distinct().limit(1_000);
    let likely = likely.into_tuple::<(String, String)>().all(db).await?;
    Ok(likely.into_iter().filter(|(_, own)| field::fold(own) == name).map(|(id, _)| id).collect())
}
