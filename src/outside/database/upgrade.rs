//! Working out what an earlier release has not stored, and what no backup holds.

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sea_orm_migration::MigratorTrait;

use super::inserts::upsert_guarded;
use super::migrations::Migrator;
use super::runs::run_index;
use super::samples::{self, derived, fields};
use super::tables::{run, run_output, sample};
use super::{Db, IDS_PER_QUERY, Transaction};
use crate::model::error::Result;
use crate::model::samples::definitions::FieldType;
use crate::model::samples::rank;
use crate::model::text;

pub(super) async fn migrate(transaction: &Transaction) -> Result<()> {
    let is_older = !Migrator::get_pending_migrations(&transaction.inner).await?.is_empty();
    Migrator::up(&transaction.inner, None).await?;
    if is_older {
        fold_runs(transaction).await?;
    }
    complete_samples(transaction).await
}

/// It costs three queries where there is nothing to do.
pub(super) async fn complete_samples(db: &impl Db) -> Result<()> {
    fields::upgrade(db).await?;
    rank_names(db).await?;
    derived::upgrade(db).await
}

/// Also composes each name, unless its project has it in that form too. The two may then be different samples.
async fn rank_names(db: &impl Db) -> Result<()> {
    let mut after = String::new();
    loop {
        let unranked =
            sample::Entity::find().filter(sample::Column::NameRank.is_null()).filter(sample::Column::Id.gt(&after));
        let mut rows = unranked.order_by_asc(sample::Column::Id).limit(IDS_PER_QUERY as u64).all(db).await?;
        let Some(last) = rows.last() else { return Ok(()) };
        after.clone_from(&last.id);
        for row in &mut rows {
            let (name, mut rank) = (text::composed(&row.name).into_owned(), rank::of_text(&row.name));
            if name != row.name {
                if samples::identify(db, &row.project_id, sample::Column::Name, &[&name]).await?.is_empty() {
                    row.name = name;
                    upsert_guarded(db, vec![row.clone()]).await?;
                } else {
                    // A list goes from page to page by ranks, so no two may be the same.
                    rank = rank::after(&rank) + &row.id;
                }
            }
            row.name_rank = Some(rank);
        }
        upsert_guarded(db, rows).await?;
    }
}

/// A restore has ranked every field by its name.
pub(super) async fn rank_typed_addresses(db: &impl Db) -> Result<()> {
    for project in samples::projects::list(db, None).await? {
        for each in project.definitions()?.fields.iter().filter(|each| each.r#type == Some(FieldType::Address)) {
            fields::rank_again(db, &project.id, &each.name, true).await?;
        }
    }
    Ok(())
}

fn has_more_than_ascii(column: &str) -> Expr {
    Expr::cust(format!("octet_length({column}) > length({column})"))
}

/// Makes the names of runs and of their results fit for a search. It reads both tables whole.
pub(super) async fn fold_runs(db: &impl Db) -> Result<()> {
    let names = run::Entity::find()
        .filter(has_more_than_ascii("name"))
        .select_only()
        .columns([run::Column::Id, run::Column::Name]);
    for (id, name) in names.into_tuple::<(String, String)>().all(db).await? {
        run_index::set_name(db, &id, &name).await?;
    }
    let outputs = || run_output::Entity::find().filter(has_more_than_ascii("path"));
    for id in
        outputs().select_only().column(run_output::Column::RunId).distinct().into_tuple::<String>().all(db).await?
    {
        let rows = outputs().filter(run_output::Column::RunId.eq(id)).all(db).await?.into_iter();
        super::upsert(db, rows.map(|row| run_output::Model { folded: Some(text::folded(&row.path)), ..row }).collect())
            .await?;
    }
    Ok(())
}
