use sea_orm_migration::{prelude::*, sea_orm::DbBackend};

#[derive(DeriveMigrationName)]
pub struct Migration;

/// `database::samples::ranks` says why the index becomes two tables. Triggers keep each field in exactly one of them.
const SQLITE: &str = "
    CREATE TABLE sorted_ranks (
        project_id text, key text, rank text, sample_id text, PRIMARY KEY (project_id, key, rank, sample_id)
    ) WITHOUT ROWID;
    CREATE TABLE unsorted_ranks (
        project_id text, key text, sample_id text, rank text, PRIMARY KEY (project_id, key, sample_id)
    ) WITHOUT ROWID;
    CREATE TABLE sorting_put_off (id integer PRIMARY KEY);
    INSERT INTO sorted_ranks
        SELECT project_id, key, coalesce(rank, ''), sample_id FROM sample_fields INDEXED BY sample_fields_by_rank
        ORDER BY project_id, key, rank, sample_id;
    DROP INDEX sample_fields_by_rank;
    CREATE VIEW field_ranks AS
        SELECT project_id, key, rank, sample_id FROM sorted_ranks
        UNION ALL SELECT project_id, key, rank, sample_id FROM unsorted_ranks;";

const ADD_RANK: &str = "
    INSERT INTO sorted_ranks SELECT new.project_id, new.key, coalesce(new.rank, ''), new.sample_id
        WHERE NOT EXISTS (SELECT 1 FROM sorting_put_off);
    INSERT INTO unsorted_ranks SELECT new.project_id, new.key, new.sample_id, coalesce(new.rank, '') FROM sorting_put_off;";

const REMOVE_RANK: &str = "
    DELETE FROM sorted_ranks
        WHERE project_id = old.project_id AND key = old.key AND rank = coalesce(old.rank, '') AND sample_id = old.sample_id;
    DELETE FROM unsorted_ranks WHERE project_id = old.project_id AND key = old.key AND sample_id = old.sample_id;";

const HAS_MOVED: &str =
    "(old.project_id, old.key, old.rank, old.sample_id) IS NOT (new.project_id, new.key, new.rank, new.sample_id)";

/// PostgreSQL checks a foreign key with a query for each new row, which takes as long as writing it. Fields are only written
/// while their project is locked, so a trigger that deletes them with their sample is enough.
const POSTGRES: &str = "
    CREATE VIEW field_ranks AS SELECT project_id, key, rank, sample_id FROM sample_fields;
    ALTER TABLE sample_fields DROP CONSTRAINT sample_fields_sample_id_fkey;
    CREATE FUNCTION delete_fields() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off
        AS 'BEGIN DELETE FROM sample_fields WHERE sample_id = OLD.id; RETURN NULL; END';
    CREATE TRIGGER sample_deleted AFTER DELETE ON samples FOR EACH ROW EXECUTE FUNCTION delete_fields();";

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let db = manager.get_connection();
        if manager.get_database_backend() == DbBackend::Postgres {
            return db.execute_unprepared(POSTGRES).await.map(drop);
        }
        db.execute_unprepared(SQLITE).await?;
        let triggers = format!(
            "CREATE TRIGGER field_added AFTER INSERT ON sample_fields BEGIN {ADD_RANK} END;
            CREATE TRIGGER field_changed AFTER UPDATE ON sample_fields WHEN {HAS_MOVED} BEGIN {REMOVE_RANK} {ADD_RANK} END;
            CREATE TRIGGER field_removed AFTER DELETE ON sample_fields BEGIN {REMOVE_RANK} END;"
        );
        db.execute_unprepared(&triggers).await.map(drop)
    }
}
