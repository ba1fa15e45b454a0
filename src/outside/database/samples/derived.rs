//! What is worked out from a sample's name and fields, so that it can be found. None of it is in a backup.

use sea_orm::{ColumnTrait, DbBackend, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Statement};

use super::{field_sets, search};
use crate::model::document;
use crate::model::error::Result;
use crate::outside::database::inserts::{self, upserting};
use crate::outside::database::tables::sample::{self, Column, Entity as Samples};
use crate::outside::database::tables::{field_path, sample_alias, sample_field, sample_field_set, sample_text};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::outside::disk;

#[derive(Default)]
pub struct Derived {
    texts: Vec<sample_text::Model>,
    field_sets: Vec<sample_field_set::Model>,
    paths: Vec<field_path::Model>,
    aliases: Vec<sample_alias::Model>,
}

impl Derived {
    /// For a sample that is new, or has another name or other fields. `fields` are all that it has. This blocks.
    pub fn add<'f>(&mut self, sample: &sample::Model, fields: impl Iterator<Item = &'f sample_field::Model> + Clone) {
        let (sample_id, project_id) = (sample.id.clone(), sample.project_id.clone());
        let aliases = sample.aliases();
        let names = [&sample.name].into_iter().chain(aliases.iter().map(|alias| &alias.alias));
        self.texts
            .push(sample_text::Model { sample_id: sample_id.clone(), text: search::text_of(names, fields.clone()) });
        self.aliases.extend(aliases);
        let values = Vec::from_iter(fields.clone().filter(|field| field.value.contains('/')).map(|field| field.json()));
        let paths = disk::places_named(values.iter().flat_map(document::texts_in));
        self.paths.extend(paths.into_iter().map(|path| field_path::Model { sample_id: sample_id.clone(), path }));
        self.field_sets.push(sample_field_set::Model { sample_id, project_id, field_set: field_sets::digest(fields) });
    }

    pub(super) fn into_statements(self, backend: DbBackend) -> impl Iterator<Item = Statement> {
        let forget = |samples: &[sample_text::Model]| {
            let ids = samples.iter().map(|sample| &sample.sample_id);
            field_path::Entity::delete_many().filter(field_path::Column::SampleId.is_in(ids)).build(backend)
        };
        let mut all: Vec<_> = self.texts.chunks(IDS_PER_QUERY).map(forget).collect();
        all.extend(upserting(backend, self.paths));
        all.extend(upserting(backend, self.aliases));
        all.into_iter().chain(upserting(backend, self.texts)).chain(upserting(backend, self.field_sets))
    }
}

/// Works it out for all samples if none has its set of fields, as after an upgrade and in a restore. The fields must have
/// their ranks.
pub async fn upgrade(db: &impl Db) -> Result<()> {
    if sample_field_set::Entity::find().one(db).await?.is_some() {
        return Ok(());
    }
    let mut after = String::new();
    loop {
        let rest = Samples::find().filter(Column::Id.gt(&after)).order_by_asc(Column::Id);
        let mut samples = rest.limit(IDS_PER_QUERY as u64).all(db).await?;
        let ids: Vec<_> = samples.iter().map(|sample| sample.id.as_str()).collect();
        samples.truncate(super::count_that_fit(db, &ids).await?);
        let Some(last) = samples.last() else { return Ok(()) };
        after.clone_from(&last.id);
        let mut derived = Derived::default();
        for record in super::complete(db, samples).await? {
            derived.add(&record.sample, record.fields.iter());
        }
        inserts::execute(db, derived.into_statements(db.get_database_backend())).await?;
    }
}
