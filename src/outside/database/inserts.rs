//! Writing many rows. The SQL is written here, since the query builder takes longer than the database does.

use std::fmt::Write;

use sea_orm::{
    ActiveModelTrait, DbBackend, EntityName, EntityTrait, IdenStatic, IntoActiveModel, Iterable, ModelTrait,
    PrimaryKeyToColumn, Statement, Value,
};

use super::{Db, tables::Unguarded};
use crate::model::error::Result;

/// Both databases allow some 32,000. Longer statements are no faster, and each connection keeps its last hundred.
const VALUES_PER_STATEMENT: usize = 2_000;

type Active<M> = <<M as ModelTrait>::Entity as EntityTrait>::ActiveModel;

/// A row of any table.
pub trait Row:
    ModelTrait<Entity: EntityTrait<Model = Self, ActiveModel: Send>> + IntoActiveModel<Active<Self>> + Send
{
}
impl<M> Row for M where
    M: ModelTrait<Entity: EntityTrait<Model = M, ActiveModel: Send>> + IntoActiveModel<Active<M>> + Send
{
}

/// Inserts any number of rows. A key that exists is `Error::Conflict`.
pub async fn insert<M: Row + Unguarded>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    insert_guarded(db, rows).await
}

/// Inserts rows, replacing those whose primary key exists.
pub async fn upsert<M: Row + Unguarded>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    upsert_guarded(db, rows).await
}

pub(super) async fn insert_guarded<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    execute(db, inserting(db.get_database_backend(), rows)).await
}

pub(super) async fn upsert_guarded<M: Row>(db: &impl Db, rows: Vec<M>) -> Result<()> {
    execute(db, upserting(db.get_database_backend(), rows)).await
}

pub(super) async fn execute(db: &impl Db, statements: impl IntoIterator<Item = Statement>) -> Result<()> {
    for statement in statements {
        db.execute_raw(statement).await?;
    }
    Ok(())
}

pub(super) fn inserting<M: Row>(backend: DbBackend, rows: Vec<M>) -> impl Iterator<Item = Statement> {
    statements(backend, rows, String::new())
}

pub(super) fn upserting<M: Row>(backend: DbBackend, rows: Vec<M>) -> impl Iterator<Item = Statement> {
    let key: Vec<_> = <M::Entity as EntityTrait>::PrimaryKey::iter().map(|key| quoted(key.into_column())).collect();
    let columns = <M::Entity as EntityTrait>::Column::iter().map(quoted);
    let others = columns.filter(|column| !key.contains(column));
    let changes: Vec<_> = others.map(|column| format!("{column} = excluded.{column}")).collect();
    let action = if changes.is_empty() { "NOTHING".to_owned() } else { format!("UPDATE SET {}", changes.join(", ")) };
    statements(backend, rows, format!("ON CONFLICT ({}) DO {action}", key.join(", ")))
}

fn quoted(name: impl IdenStatic) -> String {
    format!("\"{}\"", name.as_str())
}

fn statements<M: Row>(backend: DbBackend, rows: Vec<M>, on_conflict: String) -> impl Iterator<Item = Statement> {
    let columns: Vec<_> = <M::Entity as EntityTrait>::Column::iter().collect();
    let names: Vec<_> = columns.iter().copied().map(quoted).collect();
    let start = format!("INSERT INTO \"{}\" ({})", M::Entity::default().table_name(), names.join(", "));
    let mut rows = rows.into_iter();
    std::iter::from_fn(move || {
        let count = rows.len().min(VALUES_PER_STATEMENT / columns.len());
        if count == 0 {
            return None;
        }
        let mut values = Vec::with_capacity(count * columns.len());
        for row in rows.by_ref().take(count) {
            let mut row = row.into_active_model();
            values.extend(columns.iter().filter_map(|column| row.take(*column).into_value()));
        }
        let (source, values) = source_of(values, columns.len(), &mut Marks { backend, made: 0 });
        Some(Statement::from_sql_and_values(backend, format!("{start} {source} {on_conflict}"), values))
    })
}

/// SQL that gives `values` as rows of `width`, with the values in its order. What many rows all share is sent only once,
/// since the driver copies each value several times.
fn source_of(values: Vec<Value>, width: usize, marks: &mut Marks) -> (String, Vec<Value>) {
    const MANY_ROWS: usize = 50;
    let rows = values.len() / width;
    let is_shared = |column: usize| values[column..].iter().step_by(width).all(|value| *value == values[column]);
    let shared: Vec<_> = (0..width).map(|column| rows >= MANY_ROWS && is_shared(column)).collect();
    if !shared.contains(&true) || !shared.contains(&false) {
        return (format!("VALUES {}", marks.rows(rows, width)), values);
    }
    let (mut selected, mut sent, mut own_width) = (Vec::new(), Vec::with_capacity(values.len()), 0);
    for (value, is_shared) in values.iter().zip(&shared) {
        if *is_shared {
            selected.push(marks.next());
            sent.push(value.clone());
        } else {
            own_width += 1;
            selected.push(format!("column{own_width}"));
        }
    }
    sent.extend(values.into_iter().zip(shared.iter().cycle()).filter(|(_, shared)| !**shared).map(|(value, _)| value));
    // Without a `WHERE`, SQLite would read `ON CONFLICT` as part of a join.
    (format!("SELECT {} FROM (VALUES {}) AS own WHERE true", selected.join(", "), marks.rows(rows, own_width)), sent)
}

/// Makes a statement's placeholders, in their order.
struct Marks {
    backend: DbBackend,
    made: usize,
}

impl Marks {
    fn next(&mut self) -> String {
        let mut mark = String::new();
        self.add_to(&mut mark);
        mark
    }

    fn add_to(&mut self, sql: &mut String) {
        self.made += 1;
        let _ = if self.backend == DbBackend::Postgres { write!(sql, "${}", self.made) } else { write!(sql, "?") };
    }

    /// Such as `(?,?),(?,?)`.
    fn rows(&mut self, rows: usize, width: usize) -> String {
        let mut sql = "(".to_owned();
        for position in 0..rows * width {
            if position > 0 {
                sql.push_str(if position % width == 0 { "),(" } else { "," });
            }
            self.add_to(&mut sql);
        }
        sql + ")"
    }
}
