//! Writing samples, with their history. Only `service::samples::changes` may call it.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{field_sets, search};
use crate::model::error::Result;
use crate::outside::database::tables::{
    change, removed_file, sample, sample_field, sample_file, sample_result, sample_word,
};
use crate::outside::database::{Db, IDS_PER_QUERY, insert_guarded, upsert_guarded};

/// What to write for some samples of one project.
#[derive(Default)]
pub struct Rows {
    pub history: Vec<change::Model>,
    pub new_samples: Vec<sample::Model>,
    pub changed_samples: Vec<sample::Model>,
    pub deleted_samples: Vec<String>,
    /// Each has the project's spelling.
    pub fields: Vec<sample_field::Model>,
    /// By sample, their keys.
    pub cleared_fields: Vec<(String, Vec<String>)>,
    pub files: Vec<sample_file::Model>,
    /// By sample, their locations.
    pub dropped_files: Vec<(String, Vec<String>)>,
    pub removed_files: Vec<removed_file::Model>,
    pub results: Vec<sample_result::Model>,
    pub words: Vec<sample_word::Model>,
    /// The ids of the samples that are new, or have another name or other fields.
    pub with_new_text: Vec<String>,
}

impl Rows {
    pub async fn write(self, db: &impl Db) -> Result<()> {
        insert_guarded(db, self.history).await?;
        for ids in self.deleted_samples.chunks(IDS_PER_QUERY) {
            sample::Entity::delete_many().filter(sample::Column::Id.is_in(ids)).exec(db).await?;
        }
        upsert_guarded(db, self.changed_samples).await?;
        insert_guarded(db, self.new_samples).await?;
        for (sample, keys) in &self.cleared_fields {
            use sample_field::Column::{Key, SampleId};
            for keys in keys.chunks(IDS_PER_QUERY) {
                sample_field::Entity::delete_many()
                    .filter(SampleId.eq(sample))
                    .filter(Key.is_in(keys))
                    .exec(db)
                    .await?;
            }
        }
        upsert_guarded(db, self.fields).await?;
        for (sample, locations) in &self.dropped_files {
            use sample_file::Column::{Location, SampleId};
            for locations in locations.chunks(IDS_PER_QUERY) {
                let of_sample = sample_file::Entity::delete_many().filter(SampleId.eq(sample));
                of_sample.filter(Location.is_in(locations)).exec(db).await?;
            }
        }
        upsert_guarded(db, self.files).await?;
        upsert_guarded(db, self.removed_files).await?;
        upsert_guarded(db, self.results).await?;
        upsert_guarded(db, self.words).await?;
        search::index(db, &self.with_new_text).await?;
        field_sets::index(db, &self.with_new_text).await
    }
}
