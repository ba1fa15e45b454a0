//! The database's history. A released migration is never edited: add a new one.

mod builder;
mod m0001_registry_and_runs;
mod m0002_projects_and_automation;
mod m0003_users;
mod m0004_tasks_and_resume;
mod m0005_provenance_and_search;
mod m0006_field_order_and_reads;
mod m0007_targets_presets_and_finding_runs;
mod m0008_uploads;
mod m0009_project_descriptions;
mod m0010_field_sets;
mod m0011_complete_runs;
mod m0012_safe_defaults;
mod m0013_history;
mod m0014_field_ranks;
mod m0015_uses_and_rights;
mod m0016_order_and_tally;
mod m0017_surveillance;
mod m0018_failed_controls;
mod m0019_moving_in;
mod m0020_drafts_and_repeats;

pub use m0011_complete_runs::complete_runs;
pub use m0015_uses_and_rights::mark_members_text;
pub use m0019_moving_in::complete_roles;
use sea_orm_migration::{MigrationTrait, MigratorTrait};

pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![
            Box::new(m0001_registry_and_runs::Migration),
            Box::new(m0002_projects_and_automation::Migration),
            Box::new(m0003_users::Migration),
            Box::new(m0004_tasks_and_resume::Migration),
            Box::new(m0005_provenance_and_search::Migration),
            Box::new(m0006_field_order_and_reads::Migration),
            Box::new(m0007_targets_presets_and_finding_runs::Migration),
            Box::new(m0008_uploads::Migration),
            Box::new(m0009_project_descriptions::Migration),
            Box::new(m0010_field_sets::Migration),
            Box::new(m0011_complete_runs::Migration),
            Box::new(m0012_safe_defaults::Migration),
            Box::new(m0013_history::Migration),
            Box::new(m0014_field_ranks::Migration),
            Box::new(m0015_uses_and_rights::Migration),
            Box::new(m0016_order_and_tally::Migration),
            Box::new(m0017_surveillance::Migration),
            Box::new(m0018_failed_controls::Migration),
            Box::new(m0019_moving_in::Migration),
            Box::new(m0020_drafts_and_repeats::Migration),
        ]
    }
}
