use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::{DbBackend, TransactionTrait};

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// FTS5 indexes a table by its integer key, and leaves it to triggers to keep the two in step.
const SQLITE_SEARCH: &str = "
    CREATE TABLE sample_texts (
        id integer PRIMARY KEY,
        sample_id text NOT NULL UNIQUE REFERENCES samples (id) ON DELETE CASCADE,
        text text NOT NULL
    );
    CREATE VIRTUAL TABLE sample_trigrams USING fts5 (
        text, content = sample_texts, content_rowid = id, tokenize = 'trigram case_sensitive 1', detail = none, columnsize = 0
    );
    CREATE TRIGGER sample_text_added AFTER INSERT ON sample_texts BEGIN
        INSERT INTO sample_trigrams (rowid, text) VALUES (new.id, new.text);
    END;
    CREATE TRIGGER sample_text_changed AFTER UPDATE ON sample_texts BEGIN
        INSERT INTO sample_trigrams (sample_trigrams, rowid, text) VALUES ('delete', old.id, old.text);
        INSERT INTO sample_trigrams (rowid, text) VALUES (new.id, new.text);
    END;
    CREATE TRIGGER sample_text_removed AFTER DELETE ON sample_texts BEGIN
        INSERT INTO sample_trigrams (sample_trigrams, rowid, text) VALUES ('delete', old.id, old.text);
    END;";

const POSTGRES_INDEX: &str = "
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    CREATE INDEX sample_texts_by_trigram ON sample_texts USING gin (text gin_trgm_ops);";

const FILL: &str = "
    INSERT INTO sample_texts (sample_id, text)
    SELECT id, lower(name || ' ' || coalesce((SELECT string_agg(term, ' ') FROM sample_fields WHERE sample_id = samples.id), ''))
    FROM samples ORDER BY id";

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_column(manager, "projects", "created_by", MaybeText).await?;
        add_column(manager, "automations", "withdrawn", MaybeFlag).await?;
        for table in ["runs", "automations", "outbox"] {
            add_column(manager, table, "saved_at", MaybeNumber).await?;
        }
        add_column(manager, "sample_fields", "by_member", MaybeFlag).await?;
        index(manager, "sample_files", "by_location", &mut over(&["location"])).await?;

        let db = manager.get_connection();
        if manager.get_database_backend() == DbBackend::Sqlite {
            db.execute_unprepared(SQLITE_SEARCH).await?;
            db.execute_unprepared(FILL).await?;
            return Ok(());
        }
        table(manager, "sample_texts", &["sample_id"], &[("sample_id", Owner("samples")), ("text", Text)]).await?;
        db.execute_unprepared(FILL).await?;
        // Where our user may not add the extension, search still works, only more slowly. `doctor` says so.
        let attempt = db.begin().await?;
        match attempt.execute_unprepared(POSTGRES_INDEX).await {
            Ok(_) => attempt.commit().await,
            Err(_) => attempt.rollback().await,
        }
    }
}
