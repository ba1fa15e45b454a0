//! The samples that have left a project.

use std::collections::{HashMap, HashSet};

use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter, QuerySelect, QueryTrait, Select};

use crate::model::error::Result;
use crate::model::samples::past::Way;
use crate::outside::database::tables::departure::{Column, Entity as Departures, Model as Departure};
use crate::outside::database::{Db, IDS_PER_QUERY};

impl Departure {
    pub fn way(&self) -> Way {
        self.way.parse().unwrap_or(Way::Withdrawn)
    }
}

fn by_ways(ways: &[Way]) -> Select<Departures> {
    Departures::find().filter(Column::Way.is_in(ways.iter().map(|way| way.as_str())))
}

pub async fn any(db: &impl Db, project: &str) -> Result<bool> {
    Ok(Departures::find().filter(Column::ProjectId.eq(project)).one(db).await?.is_some())
}

/// In the project, or without one in any.
pub async fn any_withdrawn(db: &impl Db, project: Option<&str>) -> Result<bool> {
    let rows = by_ways(&Way::WITHDRAWALS).apply_if(project, |rows, project| rows.filter(Column::ProjectId.eq(project)));
    Ok(rows.one(db).await?.is_some())
}

/// By key, which is the digest of a `past::Key`. Several samples may have left under one name.
pub async fn with_keys(db: &impl Db, project: &str, keys: &[String]) -> Result<HashMap<String, Vec<Departure>>> {
    let mut found = HashMap::<_, Vec<_>>::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        for row in
            Departures::find().filter(Column::ProjectId.eq(project)).filter(Column::Key.is_in(keys)).all(db).await?
        {
            found.entry(row.key.clone()).or_default().push(row);
        }
    }
    Ok(found)
}

/// Those of `ids` that have left any project in one of these ways.
pub async fn among(db: &impl Db, ids: &[&str], ways: &[Way]) -> Result<HashSet<String>> {
    let mut found = HashSet::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let rows = Departures::find().filter(Column::SampleId.is_in(ids.iter().copied())).all(db).await?;
        found.extend(rows.into_iter().filter(|row| ways.contains(&row.way())).map(|row| row.sample_id));
    }
    Ok(found)
}

/// Those of the keys by which the project, or without one any project, knows a sample that it has withdrawn.
pub async fn withdrawn(db: &impl Db, project: Option<&str>, keys: &[String]) -> Result<HashMap<String, Departure>> {
    let mut found = HashMap::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        let mut rows = Departures::find().filter(Column::Key.is_in(keys)).all(db).await?;
        rows.retain(|row| {
            Way::WITHDRAWALS.contains(&row.way()) && project.is_none_or(|project| row.project_id == project)
        });
        found.extend(rows.into_iter().map(|row| (row.key.clone(), row)));
    }
    Ok(found)
}

pub async fn count(db: &impl Db, project: &str, ways: &[Way]) -> Result<u64> {
    let of_project = by_ways(ways).filter(Column::ProjectId.eq(project));
    Ok(of_project.select_only().column(Column::SampleId).distinct().into_tuple::<String>().count(db).await?)
}
