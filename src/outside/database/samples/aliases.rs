//! Finding samples by their PUIDs, the ids that were merged into them, and their former names.

use std::collections::{BTreeSet, HashMap};

use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::model::error::Result;
use crate::model::samples::past::Former;
use crate::outside::database::tables::sample;
use crate::outside::database::tables::sample_alias::{Column, Entity as Aliases, Model as Alias};
use crate::outside::database::{Db, IDS_PER_QUERY};

impl sample::Model {
    pub fn former(&self) -> Former {
        self.past.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    /// Each project and id under which the history has it.
    pub fn places(&self) -> BTreeSet<(String, String)> {
        self.former().places.into_iter().chain([(self.project_id.clone(), self.id.clone())]).collect()
    }

    pub fn aliases(&self) -> Vec<Alias> {
        let Former { mut ids, names, .. } = self.former();
        ids.extend(self.puid.clone());
        let all = ids.union(&names);
        all.map(|alias| Alias { sample_id: self.id.clone(), alias: alias.clone(), is_id: ids.contains(alias) })
            .collect()
    }
}

/// Whether the sample that the outer query is looking at has one of `keys` for another id.
pub(super) fn has_id_among(keys: &[String]) -> Expr {
    let named = Aliases::find().filter(Column::Alias.is_in(keys)).filter(Column::IsId.eq(true));
    sample::Column::Id.in_subquery(named.select_only().column(Column::SampleId).into_query())
}

pub async fn any(db: &impl Db) -> Result<bool> {
    Ok(Aliases::find().one(db).await?.is_some())
}

/// The samples of all projects that have one of `keys` for an alias, each with that.
pub async fn find(db: &impl Db, keys: &[&str]) -> Result<Vec<(Alias, sample::Model)>> {
    let mut found = Vec::new();
    for keys in keys.chunks(IDS_PER_QUERY) {
        for aliases in
            Aliases::find().filter(Column::Alias.is_in(keys.iter().copied())).all(db).await?.chunks(IDS_PER_QUERY)
        {
            let samples = sample::Entity::find()
                .filter(Expr::col(sample::Column::Id).is_in(aliases.iter().map(|alias| &alias.sample_id)));
            let by_id: HashMap<_, _> =
                samples.all(db).await?.into_iter().map(|sample| (sample.id.clone(), sample)).collect();
            found
                .extend(aliases.iter().filter_map(|alias| Some((alias.clone(), by_id.get(&alias.sample_id)?.clone()))));
        }
    }
    Ok(found)
}
