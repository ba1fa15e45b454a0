//! A list in the order of a field, with the samples that lack it last.

use std::ops::Range;

use sea_orm::sea_query::{Expr, Query};
use sea_orm::{ColumnTrait, ExprTrait, Order as Direction, QueryFilter, QueryOrder, QuerySelect, QueryTrait};

use super::{Listing, own_rank};
use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::model::samples::condition::Condition;
use crate::model::samples::rank;
use crate::model::samples::span::Span;
use crate::outside::database::tables::sample::{Column, Model as Sample};
use crate::outside::database::tables::{field_rank, sample_field::Column as Field};
use crate::outside::database::{Db, Window};

/// Where a sample stands in the order of a field. The rank is `None` among those that lack the field.
#[derive(Clone)]
pub(super) struct Place {
    pub rank: Option<String>,
    pub id: String,
}

impl Place {
    fn cursor(&self) -> String {
        format!("{}:{}", self.id, self.rank.as_deref().unwrap_or_default())
    }

    pub(super) fn order(&self, other: &Self, is_descending: bool) -> std::cmp::Ordering {
        match (&self.rank, &other.rank) {
            (Some(_), Some(_)) if is_descending => (&other.rank, &other.id).cmp(&(&self.rank, &self.id)),
            _ => (self.rank.is_none(), &self.rank, &self.id).cmp(&(other.rank.is_none(), &other.rank, &other.id)),
        }
    }

    pub(super) fn of_cursor(cursor: &str) -> Result<Self> {
        let (id, rank) = cursor.split_once(':').ok_or_else(|| Error::Malformed(msg!("bad-cursor")))?;
        Ok(Self { rank: if rank.is_empty() { None } else { Some(rank.to_owned()) }, id: id.to_owned() })
    }
}

impl Listing {
    pub(super) async fn by_field(
        &self,
        db: &impl Db,
        key: &str,
        candidates: Option<Vec<String>>,
        window: &Window,
    ) -> Result<Vec<(Sample, String)>> {
        let after = window.cursor.as_deref().map(Place::of_cursor).transpose()?;
        let wanted = window.limit + 1;
        let places = match candidates {
            Some(ids) => self.sort_few(db, key, ids, after, wanted).await?,
            None => self.walk_then_lacking(db, key, after, wanted).await?,
        };
        self.fetch(db, places, Place::cursor).await
    }

    async fn sort_few(
        &self,
        db: &impl Db,
        key: &str,
        ids: Vec<String>,
        after: Option<Place>,
        wanted: u64,
    ) -> Result<Vec<Place>> {
        let rank = own_rank(key).filter(Field::Rank.ne(rank::BLANK)).into_query();
        let rows = self.matching(Some(ids)).select_only().column(Column::Id).expr(Expr::from(rank));
        let mut places: Vec<_> =
            rows.into_tuple().all(db).await?.into_iter().map(|(id, rank)| Place { rank, id }).collect();
        let order = |a: &Place, b: &Place| a.order(b, self.sort.is_descending);
        places.retain(|place| after.as_ref().is_none_or(|after| order(place, after).is_gt()));
        places.sort_by(order);
        places.truncate(wanted as usize);
        Ok(places)
    }

    async fn walk_then_lacking(
        &self,
        db: &impl Db,
        key: &str,
        after: Option<Place>,
        wanted: u64,
    ) -> Result<Vec<Place>> {
        let (mut places, lacking_after) = match after {
            Some(Place { rank: None, id }) => (Vec::new(), id),
            after => (self.walk(db, key, after, wanted).await?, String::new()),
        };
        let needs_field = |condition: &Condition| condition.field == key && !condition.holds(None);
        if (places.len() as u64) < wanted && !self.filter.conditions.iter().any(needs_field) {
            let ids = self.without_field(db, key, &lacking_after, wanted - places.len() as u64).await?;
            places.extend(ids.into_iter().map(|id| Place { rank: None, id }));
        }
        Ok(places)
    }

    /// The next matching samples that lack the field `key`, in the order of their ids.
    async fn without_field(&self, db: &impl Db, key: &str, after: &str, wanted: u64) -> Result<Vec<String>> {
        if let Some(lacking) = self.lacking(db, key).await?
            && lacking.can_be_walked()
        {
            return lacking.walk(db, self.lead_matches(), Direction::Asc, Some(after), wanted).await;
        }
        let has_none = Expr::from(own_rank(key).filter(Field::Rank.ne(rank::BLANK)).into_query()).is_null();
        let rest = self.matching(None).filter(has_none).filter(Column::Id.gt(after));
        Ok(rest.select_only().column(Column::Id).order_by_asc(Column::Id).limit(wanted).into_tuple().all(db).await?)
    }

    /// Follows the index of the field `key`, within the ranks that a condition on it allows.
    pub(super) async fn walk(&self, db: &impl Db, key: &str, after: Option<Place>, wanted: u64) -> Result<Vec<Place>> {
        let on_field = self.filter.conditions.iter().filter(|condition| condition.field == key);
        let mut ranges = on_field.filter_map(Condition::ranks).next().unwrap_or_else(|| vec![Span::of_all().ranks]);
        if self.sort.is_descending {
            ranges.reverse();
        }
        let own_place = || Expr::tuple([Expr::col(Field::Rank), Expr::col(Field::SampleId)]);
        let place = |(rank, id): (String, String)| Expr::tuple([Expr::val(rank), Expr::val(id)]);

        let mut places = Vec::new();
        for Range { start, end } in ranges {
            let mut low = (start, String::new());
            let mut high = (end, String::new());
            if let Some(Place { rank: Some(rank), id }) = after.clone() {
                if self.sort.is_descending {
                    high = Ord::min(high, (rank, id));
                } else {
                    low = Ord::max(low, (rank, id));
                }
            }
            if low >= high || places.len() as u64 >= wanted {
                continue;
            }
            let mut query = Query::select();
            query.columns([Field::Rank, Field::SampleId]).from_as(field_rank::Entity, "lead");
            query.and_where(Expr::col(Field::ProjectId).eq(&self.project)).and_where(Expr::col(Field::Key).eq(key));
            query
                .and_where(own_place().gt(place(low)))
                .and_where(own_place().lt(place(high)))
                .and_where(self.lead_matches());
            query.order_by(Field::Rank, self.direction()).order_by(Field::SampleId, self.direction());
            for row in db.query_all(query.limit(wanted - places.len() as u64)).await? {
                places.push(Place { rank: row.try_get_by_index(0)?, id: row.try_get_by_index(1)? });
            }
        }
        Ok(places)
    }
}
