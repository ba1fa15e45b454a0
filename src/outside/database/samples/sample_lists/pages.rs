//! Reading every sample that matches, a page at a time.

use super::{Filter, Listing, Sort};
use crate::model::error::Result;
use crate::outside::database::samples::Record;
use crate::outside::database::{Db, IDS_PER_QUERY, Window};

pub struct Pages {
    pub listing: Listing,
    /// `None` after the last page.
    window: Option<Window>,
}

impl Pages {
    /// Without a `sort` they come in the order of creation, in which no change to a sample can bring it up twice.
    pub async fn of(db: &impl Db, project: &str, filter: &Filter, sort: Sort, most_at_once: usize) -> Result<Self> {
        let window = Some(Window::first(most_at_once.clamp(1, IDS_PER_QUERY) as u64));
        let listing = Listing { is_read_whole: true, ..Listing::of(db, project, filter, Some(sort)).await? };
        Ok(Self { listing, window })
    }

    pub async fn next(&mut self, db: &impl Db) -> Result<Option<Vec<Record>>> {
        let Some(window) = self.window.take() else { return Ok(None) };
        let (records, next) = self.listing.page(db, &window).await?;
        if next.is_some() {
            self.window = Some(Window { cursor: next, ..window });
        }
        Ok(Some(records))
    }
}
