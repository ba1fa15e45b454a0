use sea_orm_migration::prelude::*;

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// `service::history::seed` fills the tables, for each project that has no clock yet.
#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = [
            ("id", Text),
            ("batch", Text),
            ("project_id", MaybeText),
            ("subject", Text),
            ("subject_id", Text),
            ("subject_name", Text),
            ("at", Number),
            ("actor_id", MaybeText),
            ("actor_name", Text),
            ("source", Text),
            ("run_id", MaybeText),
            ("reason", MaybeText),
            ("has_losses", Flag),
            ("items", Text),
        ];
        table(manager, "changes", &["id"], &columns).await?;
        index(manager, "changes", "by_project", &mut over(&["project_id", "id"])).await?;
        index(manager, "changes", "by_subject", &mut over(&["project_id", "subject_id", "id"])).await?;
        index(manager, "changes", "by_batch", &mut over(&["batch", "id"])).await?;

        let project = ("project_id", Owner("projects"));
        let columns = [("sample_id", Text), ("run_id", Text), project, ("is_spent", Flag), ("results", Text)];
        table(manager, "sample_results", &["sample_id", "run_id"], &columns).await?;
        table(manager, "sample_words", &["sample_id"], &[("sample_id", Text), project, ("words", Text)]).await?;
        let columns = [
            project,
            ("location", Text),
            ("likeness", Text),
            ("size", MaybeNumber),
            ("named", MaybeText),
            ("sample_id", Text),
            ("sample_name", Text),
            ("change_id", Text),
        ];
        table(manager, "removed_files", &["project_id", "location", "likeness"], &columns).await?;
        index(manager, "removed_files", "by_likeness", &mut over(&["project_id", "likeness"])).await?;

        for (table, column, kind) in [
            ("projects", "clock", MaybeNumber),
            ("projects", "requires_reason", MaybeFlag),
            ("samples", "stale", MaybeText),
            ("samples", "disputed", MaybeText),
            ("sample_files", "identity", MaybeText),
            ("sample_files", "content", MaybeText),
            ("sample_files", "likeness", MaybeText),
            ("sample_files", "named", MaybeText),
            ("sample_files", "tick", MaybeNumber),
            ("sample_files", "superseded", MaybeFlag),
            ("runs", "launcher_id", MaybeText),
            ("uploads", "uploader_id", MaybeText),
            ("deleted_runs", "making", MaybeText),
        ] {
            add_column(manager, table, column, kind).await?;
        }
        let partial_indexes = "
            CREATE INDEX samples_stale ON samples (project_id, id) WHERE stale IS NOT NULL;
            CREATE INDEX samples_disputed ON samples (project_id, id) WHERE disputed IS NOT NULL;
            CREATE INDEX sample_files_by_likeness ON sample_files (likeness) WHERE likeness IS NOT NULL;";
        manager.get_connection().execute_unprepared(partial_indexes).await.map(drop)
    }
}
