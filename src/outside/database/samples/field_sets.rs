//! Finding the samples that lack a field, which no index of the fields can list.
//!
//! `sample_field_sets` holds, for each sample, a digest of the names of its filled fields. Samples are filled by the same
//! few sheets and pipelines, so a project has few such sets, and one sample tells what all in its set lack.

use sea_orm::sea_query::{Asterisk, Expr, Query, SelectStatement};
use sea_orm::{ExprTrait, Order, Statement};
use sha2::{Digest, Sha256};

use crate::model::error::Result;
use crate::model::samples::rank;
use crate::outside::database::Db;
use crate::outside::database::tables::sample_field;
use crate::outside::database::tables::sample_field_set::{Column, Entity as Sets};

/// Beyond so many sets in a project, looking at each takes about as long as looking at samples.
const MOST_SETS: usize = 2_000;
/// A page takes one query for each set.
const MOST_SETS_WALKED: usize = 100;

/// Each set of the project `$1`, by one index seek, with the rank that its first sample has in the field `$2`.
const EACH_SET: &str = "
    WITH RECURSIVE sets (this) AS (
        SELECT (SELECT field_set FROM sample_field_sets WHERE project_id = $1 ORDER BY field_set LIMIT 1)
        UNION ALL
        SELECT (SELECT field_set FROM sample_field_sets WHERE project_id = $1 AND field_set > this ORDER BY field_set LIMIT 1)
        FROM sets WHERE this IS NOT NULL
    )
    SELECT this, (
        SELECT rank FROM sample_fields WHERE key = $2 AND sample_id = (
            SELECT sample_id FROM sample_field_sets WHERE project_id = $1 AND field_set >= this ORDER BY field_set LIMIT 1
        )
    ) FROM sets WHERE this IS NOT NULL";

/// Of the names of the filled ones among `fields`.
pub(super) fn digest<'f>(fields: impl Iterator<Item = &'f sample_field::Model>) -> i64 {
    let filled = fields.filter(|field| field.rank.as_deref() != Some(rank::BLANK));
    let mut names: Vec<_> = filled.map(|field| &field.key).collect();
    names.sort();
    // With its length before each name, no two lists read alike.
    let text: String = names.iter().map(|name| format!("{}:{name}", name.chars().count())).collect();
    Sha256::digest(text).first_chunk().copied().map_or(0, i64::from_le_bytes)
}

/// The samples of a project that lack one field. Its queries call their table `lead`.
pub(super) struct Lacking {
    project: String,
    sets: Vec<i64>,
}

impl Lacking {
    /// `None` if the project has too many sets.
    pub async fn of(db: &impl Db, project: &str, key: &str) -> Result<Option<Self>> {
        let sql = format!("{EACH_SET} LIMIT {}", MOST_SETS + 1);
        let query = Statement::from_sql_and_values(db.get_database_backend(), sql, [project.into(), key.into()]);
        let rows = db.query_all_raw(query).await?;
        if rows.len() > MOST_SETS {
            return Ok(None);
        }
        let mut sets = Vec::new();
        for row in rows {
            if row.try_get_by_index::<Option<String>>(1)?.is_none_or(|rank| rank == rank::BLANK) {
                sets.push(row.try_get_by_index(0)?);
            }
        }
        Ok(Some(Self { project: project.to_owned(), sets }))
    }

    fn in_project(&self) -> SelectStatement {
        Query::select().from_as(Sets, "lead").and_where(Expr::col(Column::ProjectId).eq(&self.project)).to_owned()
    }

    fn members(&self) -> SelectStatement {
        self.in_project().and_where(Expr::col(Column::FieldSet).is_in(self.sets.iter().copied())).to_owned()
    }

    /// Their ids in no order, unless there are more than `most`.
    pub async fn ids_if_few(&self, db: &impl Db, most: u64) -> Result<Option<Vec<String>>> {
        let mut query = self.members();
        query.column(Column::SampleId).order_by(Column::FieldSet, Order::Asc).limit(most + 1);
        let ids = ids_of(db, &query).await?;
        Ok((ids.len() as u64 <= most).then_some(ids))
    }

    /// How many of them are `wanted`.
    pub async fn count(&self, db: &impl Db, wanted: Expr) -> Result<u64> {
        let row = db.query_one(self.members().and_where(wanted).expr(Expr::col(Asterisk).count())).await?;
        Ok(row.map(|row| row.try_get_by_index::<i64>(0)).transpose()?.unwrap_or(0).unsigned_abs())
    }

    pub fn can_be_walked(&self) -> bool {
        self.sets.len() <= MOST_SETS_WALKED
    }

    /// The ids of the first `limit` of them that are `wanted` and come after the id `after`, in `order`.
    pub async fn walk(
        &self,
        db: &impl Db,
        wanted: Expr,
        order: Order,
        after: Option<&str>,
        limit: u64,
    ) -> Result<Vec<String>> {
        /// Sorts after every id.
        const END: &str = "~";
        let is_descending = order == Order::Desc;
        let (mut low, mut high) = match after {
            Some(id) if is_descending => (String::new(), id.to_owned()),
            id => (id.unwrap_or_default().to_owned(), END.to_owned()),
        };
        // Compared as pairs, so that only the index of sets has the order that is asked for.
        let own_place = || Expr::tuple([Expr::col(Column::FieldSet), Expr::col(Column::SampleId)]);
        let mut ids = Vec::new();
        for set in &self.sets {
            let place = |id: &str| Expr::tuple([Expr::val(*set), Expr::val(id)]);
            let mut query = self.in_project();
            query.and_where(own_place().gt(place(&low))).and_where(own_place().lt(place(&high)));
            query.and_where(wanted.clone()).column(Column::SampleId).limit(limit);
            query.order_by(Column::FieldSet, order.clone()).order_by(Column::SampleId, order.clone());
            ids.extend(ids_of(db, &query).await?);
            ids.sort_by(|a, b| if is_descending { b.cmp(a) } else { a.cmp(b) });
            ids.truncate(limit as usize);
            if let Some(last) = ids.last()
                && ids.len() as u64 == limit
            {
                let far_end = if is_descending { &mut low } else { &mut high };
                far_end.clone_from(last);
            }
        }
        Ok(ids)
    }
}

async fn ids_of(db: &impl Db, query: &SelectStatement) -> Result<Vec<String>> {
    Ok(db.query_all(query).await?.iter().map(|row| row.try_get_by_index(0)).collect::<Result<_, _>>()?)
}
