//! A short way to declare tables that behave alike on SQLite and PostgreSQL.
//!
//! Times are milliseconds since the epoch. JSON is stored as text, because PostgreSQL's JSON
//! types lose key order.

use sea_orm_migration::{prelude::*, sea_orm::DbBackend};

#[derive(Clone, Copy)]
pub enum Type {
    Text,
    MaybeText,
    Number,
    MaybeNumber,
    Flag,
    MaybeFlag,
    /// Text that refers to the `id` of another table, and is deleted with that row.
    Owner(&'static str),
    MaybeOwner(&'static str),
}

fn definition(manager: &SchemaManager<'_>, column: &'static str, kind: Type) -> ColumnDef {
    let mut definition = ColumnDef::new(column);
    match kind {
        // Byte order, as in SQLite, so that cursors and prefix searches agree.
        Type::Text | Type::MaybeText | Type::Owner(_) | Type::MaybeOwner(_)
            if manager.get_database_backend() == DbBackend::Postgres =>
        {
            definition.custom(r#"text COLLATE "C""#)
        }
        Type::Text | Type::MaybeText | Type::Owner(_) | Type::MaybeOwner(_) => definition.text(),
        Type::Number | Type::MaybeNumber => definition.big_integer(),
        Type::Flag | Type::MaybeFlag => definition.boolean(),
    };
    if !matches!(kind, Type::MaybeText | Type::MaybeNumber | Type::MaybeFlag | Type::MaybeOwner(_)) {
        definition.not_null();
    }
    definition
}

/// The column must allow null, since earlier rows and earlier backups have no value for it.
pub async fn add_column(
    manager: &SchemaManager<'_>,
    table: &'static str,
    column: &'static str,
    kind: Type,
) -> Result<(), DbErr> {
    manager.alter_table(Table::alter().table(table).add_column(definition(manager, column, kind)).to_owned()).await
}

pub async fn table(
    manager: &SchemaManager<'_>,
    name: &'static str,
    key: &[&'static str],
    columns: &[(&'static str, Type)],
) -> Result<(), DbErr> {
    let mut table = Table::create().table(name).to_owned();
    for &(column, kind) in columns {
        table.col(definition(manager, column, kind));
        if let Type::Owner(owner) | Type::MaybeOwner(owner) = kind {
            table.foreign_key(
                ForeignKey::create().from(name, column).to(owner, "id").on_delete(ForeignKeyAction::Cascade),
            );
        }
    }
    manager.create_table(table.primary_key(&mut over(key)).to_owned()).await
}

pub fn over(columns: &[&'static str]) -> IndexCreateStatement {
    let mut index = Index::create();
    for column in columns {
        index.col(*column);
    }
    index
}

pub async fn index(
    manager: &SchemaManager<'_>,
    table: &'static str,
    name: &str,
    index: &mut IndexCreateStatement,
) -> Result<(), DbErr> {
    manager.create_index(index.table(table).name(format!("{table}_{name}")).to_owned()).await
}
