use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::{DbBackend, TransactionTrait};

use super::builder::{Type::*, add_column, index, over, table};

#[derive(DeriveMigrationName)]
pub struct Migration;

const SQLITE_FINDING: &str = "
    CREATE TABLE run_sample_keys (key text NOT NULL, run_id text NOT NULL, PRIMARY KEY (key, run_id)) WITHOUT ROWID;
    INSERT OR IGNORE INTO run_sample_keys (key, run_id)
    SELECT substr(coalesce(each.value ->> '$.in_project[0]', each.value ->> '$.key'), 1, 200), run_id
    FROM run_samples, json_each(samples) AS each ORDER BY 1;

    CREATE TABLE run_texts (
        id integer PRIMARY KEY,
        run_id text NOT NULL UNIQUE REFERENCES runs (id) ON DELETE CASCADE,
        text text NOT NULL
    );
    CREATE VIRTUAL TABLE run_trigrams USING fts5 (
        text, content = run_texts, content_rowid = id, tokenize = 'trigram case_sensitive 1', detail = none, columnsize = 0
    );
    CREATE TRIGGER run_text_added AFTER INSERT ON run_texts BEGIN
        INSERT INTO run_trigrams (rowid, text) VALUES (new.id, new.text);
    END;
    CREATE TRIGGER run_text_changed AFTER UPDATE ON run_texts BEGIN
        INSERT INTO run_trigrams (run_trigrams, rowid, text) VALUES ('delete', old.id, old.text);
        INSERT INTO run_trigrams (rowid, text) VALUES (new.id, new.text);
    END;
    CREATE TRIGGER run_text_removed AFTER DELETE ON run_texts BEGIN
        INSERT INTO run_trigrams (run_trigrams, rowid, text) VALUES ('delete', old.id, old.text);
    END;";

/// PostgreSQL's JSON cannot hold a NUL.
const POSTGRES_SAMPLE_KEYS: &str = r"
    INSERT INTO run_sample_keys (key, run_id)
    SELECT substr(coalesce(each #>> '{in_project,0}', each ->> 'key'), 1, 200), run_id
    FROM run_samples, json_array_elements(replace(samples, '\u0000', '\u0020')::json) AS each ON CONFLICT DO NOTHING";

const FILL_TEXTS: &str = "INSERT INTO run_texts (run_id, text) SELECT id, lower(name) FROM runs ORDER BY id";

const POSTGRES_TRIGRAMS: &str = "CREATE INDEX run_texts_by_trigram ON run_texts USING gin (text gin_trgm_ops)";

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        add_targets(manager).await?;
        add_presets(manager).await?;
        add_deleted_runs(manager).await?;
        add_ways_to_find_runs(manager).await
    }
}

async fn add_targets(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let db = manager.get_connection();
    db.execute_unprepared("ALTER TABLE runs ADD COLUMN target text NOT NULL DEFAULT 'default'").await?;
    add_column(manager, "runs", "awaits_target", MaybeFlag).await?;
    db.execute_unprepared("DROP INDEX runs_due").await?;
    let is_active = Expr::col("wake_at").is_not_null();
    index(manager, "runs", "due", over(&["lane", "target", "wake_at"]).and_where(is_active)).await
}

async fn add_presets(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    add_column(manager, "runs", "preset", MaybeText).await?;
    let columns = [
        ("project_id", Owner("projects")),
        ("pipeline", Text),
        ("name", Text),
        ("choices", Text),
        ("saved_by", Text),
        ("saved_at", Number),
    ];
    table(manager, "presets", &["project_id", "pipeline", "name"], &columns).await
}

async fn add_deleted_runs(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let columns = [
        ("id", Text),
        ("project_id", MaybeText),
        ("pipeline", Text),
        ("month", Text),
        ("sample_count", Number),
        ("cost_cents", MaybeNumber),
        ("billable", Flag),
        ("runtime", MaybeNumber),
        ("idempotency_key", MaybeText),
        ("deleted_by", Text),
        ("deleted_at", Number),
    ];
    table(manager, "deleted_runs", &["id"], &columns).await?;
    index(manager, "deleted_runs", "by_project_month", &mut over(&["project_id", "month"])).await?;
    index(manager, "deleted_runs", "by_key", &mut over(&["idempotency_key"])).await?;

    let columns = [("sample_id", Owner("samples")), ("run_id", Text), ("pipeline", Text), ("facts", Text)];
    table(manager, "deleted_sample_runs", &["sample_id", "run_id"], &columns).await
}

async fn add_ways_to_find_runs(manager: &SchemaManager<'_>) -> Result<(), DbErr> {
    let db = manager.get_connection();
    add_column(manager, "runs", "waiting_since", MaybeNumber).await?;
    let waiting =
        r#"UPDATE runs SET waiting_since = created_at WHERE wake_at IS NOT NULL AND progress LIKE '%"waiting":"%'"#;
    db.execute_unprepared(waiting).await?;
    index(manager, "runs", "waiting", over(&["id"]).and_where(Expr::col("waiting_since").is_not_null())).await?;
    index(manager, "runs", "by_launcher", &mut over(&["launched_by", "id"])).await?;
    index(manager, "runs", "by_time", &mut over(&["created_at"])).await?;
    db.execute_unprepared("CREATE INDEX runs_by_id_end ON runs (substr(id, 33))").await?;

    table(manager, "run_labels", &["run_id", "label"], &[("run_id", Owner("runs")), ("label", Text)]).await?;
    index(manager, "run_labels", "by_label", &mut over(&["label", "run_id"])).await?;

    if manager.get_database_backend() == DbBackend::Sqlite {
        db.execute_unprepared(SQLITE_FINDING).await?;
        return db.execute_unprepared(FILL_TEXTS).await.map(drop);
    }
    table(manager, "run_sample_keys", &["key", "run_id"], &[("key", Text), ("run_id", Text)]).await?;
    db.execute_unprepared(POSTGRES_SAMPLE_KEYS).await?;
    table(manager, "run_texts", &["run_id"], &[("run_id", Owner("runs")), ("text", Text)]).await?;
    db.execute_unprepared(FILL_TEXTS).await?;
    // Without pg_trgm, search still works, only more slowly. `doctor` says so.
    let attempt = db.begin().await?;
    match attempt.execute_unprepared(POSTGRES_TRIGRAMS).await {
        Ok(_) => attempt.commit().await,
        Err(_) => attempt.rollback().await,
    }
}
