//! Writing samples, with their history. Only `service::samples::changes` may call it.

use sea_orm::{ColumnTrait, DbBackend, EntityTrait, QueryFilter, QueryTrait, Statement};

use super::derived::Derived;
use crate::model::error::Result;
use crate::outside::database::inserts::{self, inserting, upserting};
use crate::outside::database::tables::{
    change, departure, removed_file, sample, sample_field, sample_file, sample_result, sample_share, sample_word,
};
use crate::outside::database::{Db, IDS_PER_QUERY};

/// What to write for some samples of one project.
#[derive(Default)]
pub struct Rows {
    pub history: Vec<change::Model>,
    pub new_samples: Vec<sample::Model>,
    pub changed_samples: Vec<sample::Model>,
    pub deleted_samples: Vec<String>,
    /// Each has the project's spelling.
    pub new_fields: Vec<sample_field::Model>,
    pub changed_fields: Vec<sample_field::Model>,
    /// By sample, their keys.
    pub cleared_fields: Vec<(String, Vec<String>)>,
    pub files: Vec<sample_file::Model>,
    /// By sample, their locations.
    pub dropped_files: Vec<(String, Vec<String>)>,
    pub removed_files: Vec<removed_file::Model>,
    pub results: Vec<sample_result::Model>,
    pub words: Vec<sample_word::Model>,
    pub derived: Derived,
    pub departures: Vec<departure::Model>,
    /// The project and the id of each sample that has come back to it.
    pub returns: Vec<(String, String)>,
    pub shares: Vec<sample_share::Model>,
    pub ended_shares: Vec<sample_share::Model>,
}

/// Rows that need only be sent.
#[derive(Default)]
pub struct Statements(Vec<Statement>);

impl Rows {
    pub fn into_statements(self, backend: DbBackend) -> Statements {
        let mut all = Vec::from_iter(inserting(backend, self.history));
        for ids in self.deleted_samples.chunks(IDS_PER_QUERY) {
            all.push(sample::Entity::delete_many().filter(sample::Column::Id.is_in(ids)).build(backend));
        }
        all.extend(upserting(backend, self.changed_samples));
        all.extend(inserting(backend, self.new_samples));
        for (sample, keys) in &self.cleared_fields {
            use sample_field::Column::{Key, SampleId};
            let of_sample = || sample_field::Entity::delete_many().filter(SampleId.eq(sample));
            all.extend(keys.chunks(IDS_PER_QUERY).map(|keys| of_sample().filter(Key.is_in(keys)).build(backend)));
        }
        all.extend(upserting(backend, self.changed_fields));
        all.extend(inserting(backend, self.new_fields));
        for (sample, locations) in &self.dropped_files {
            use sample_file::Column::{Location, SampleId};
            let of_sample = || sample_file::Entity::delete_many().filter(SampleId.eq(sample));
            all.extend(
                locations.chunks(IDS_PER_QUERY).map(|some| of_sample().filter(Location.is_in(some)).build(backend)),
            );
        }
        all.extend(upserting(backend, self.files));
        all.extend(upserting(backend, self.removed_files));
        all.extend(upserting(backend, self.results));
        all.extend(upserting(backend, self.words));
        all.extend(self.derived.into_statements(backend));
        for (project, id) in &self.returns {
            let of_sample = departure::Entity::delete_many().filter(departure::Column::SampleId.eq(id));
            all.push(of_sample.filter(departure::Column::ProjectId.eq(project)).build(backend));
        }
        all.extend(upserting(backend, self.departures));
        all.extend(upserting(backend, self.shares));
        all.extend(
            self.ended_shares
                .into_iter()
                .map(|share| sample_share::Entity::delete_by_id((share.project_id, share.sample_id)).build(backend)),
        );
        Statements(all)
    }
}

impl Statements {
    pub async fn execute(self, db: &impl Db) -> Result<()> {
        inserts::execute(db, self.0).await
    }
}
