//! A project's own samples and those that others share with it, as one list.
//!
//! Each project has its own indexes, so each gives its own page. A cursor means the same in all, so the pages can be merged.

use super::by_field::Place;
use super::{Filter, Listing, Sort, SortKey};
use crate::model::error::Result;
use crate::outside::database::samples::{self, Record, shares};
use crate::outside::database::{Db, Window};

impl Listing {
    pub async fn of(db: &impl Db, project: &str, filter: &Filter, sort: Option<Sort>) -> Result<Self> {
        let sorted_by =
            sort.iter().filter_map(|sort| if let SortKey::Field(key) = &sort.key { Some(key) } else { None });
        filter.sight.require(filter.conditions.iter().map(|condition| &condition.field).chain(sorted_by))?;
        let homes = shares::homes(db, project).await?;
        // No project may choose an order of its own.
        let sort = if homes.is_empty() { sort } else { Some(sort.unwrap_or_default()) };
        let mut listing = Self::of_own(db, project, filter, sort.clone()).await?;
        for home in homes {
            let guest = Self::of_own(db, &home, filter, sort.clone()).await?;
            listing.unknown_fields.retain(|name| guest.unknown_fields.contains(name));
            listing.guests.push(Self { shared_with: Some(project.to_owned()), is_read_whole: true, ..guest });
        }
        Ok(listing)
    }

    fn parts(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.guests)
    }

    pub async fn page(&self, db: &impl Db, window: &Window) -> Result<(Vec<Record>, Option<String>)> {
        let mut found = Vec::new();
        for part in self.parts() {
            found.extend(part.find(db, window).await?);
        }
        if !self.guests.is_empty() {
            let is_descending = self.sort.is_descending;
            found.sort_by(|(_, a), (_, b)| match (&self.sort.key, Place::of_cursor(a), Place::of_cursor(b)) {
                (SortKey::Field(_), Ok(a), Ok(b)) => a.order(&b, is_descending),
                _ if is_descending => b.cmp(a),
                _ => a.cmp(b),
            });
            found.truncate(window.limit as usize + 1);
        }
        let ids: Vec<_> = found.iter().map(|(sample, _)| sample.id.as_str()).collect();
        let sizes = samples::metadata_bytes(db, &ids).await?;
        let window = window.within_page_size(&found, |(sample, _)| sizes.get(&sample.id).copied().unwrap_or(0));
        let (found, next) = window.close(found, |(_, cursor)| cursor.clone());
        Ok((samples::complete(db, found.into_iter().map(|(sample, _)| sample).collect()).await?, next))
    }

    /// How many samples match in all.
    pub async fn count(&self, db: &impl Db) -> Result<u64> {
        let mut count = 0;
        for part in self.parts() {
            count += part.count_own(db).await?;
        }
        Ok(count)
    }

    /// The id and value of up to `limit` matching samples whose field `key` is a number.
    pub async fn numbers(&self, db: &impl Db, key: &str, limit: u64) -> Result<Vec<(String, f64)>> {
        self.filter.sight.require([&key.to_owned()])?;
        let mut numbers = Vec::new();
        for part in self.parts() {
            numbers.extend(part.own_numbers(db, key, limit - numbers.len() as u64).await?);
        }
        Ok(numbers)
    }
}
