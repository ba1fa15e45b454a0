//! Destroying what is stored of a withdrawn sample. Nothing else ever edits the history.

use std::collections::BTreeSet;

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QuerySelect};

use crate::model::error::Result;
use crate::model::history::Kind;
use crate::model::samples::past::Way;
use crate::outside::database::tables::{
    alert_message, change, departure, history_entry, removed_file, run_file, run_output, run_result, sample_result,
    sample_word,
};
use crate::outside::database::{Db, IDS_PER_QUERY};

/// The rows stay without any item, since a feed's cursor may name one.
async fn blank_history(db: &impl Db, project: &str, subject: &str, kind: Kind) -> Result<()> {
    use change::Column::*;
    let rows = change::Entity::update_many()
        .filter(ProjectId.eq(project))
        .filter(SubjectId.eq(subject))
        .filter(Subject.eq(kind.as_str()));
    let nothing = || Expr::val(None::<String>);
    let unnamed = rows.col_expr(SubjectName, "".into()).col_expr(ActorName, "".into()).col_expr(ActorId, nothing());
    unnamed.col_expr(Items, "[]".into()).col_expr(Reason, nothing()).col_expr(HasLosses, false.into()).exec(db).await?;
    Ok(())
}

/// For each project and id that the sample has had.
pub async fn forget_sample(db: &impl Db, project: &str, id: &str) -> Result<()> {
    blank_history(db, project, id, Kind::Sample).await?;
    sample_result::Entity::delete_many().filter(sample_result::Column::SampleId.eq(id)).exec(db).await?;
    sample_word::Entity::delete_by_id(id).exec(db).await?;
    let removed = removed_file::Entity::delete_many().filter(removed_file::Column::ProjectId.eq(project));
    removed.filter(removed_file::Column::SampleId.eq(id)).exec(db).await?;
    let departures = departure::Entity::update_many().filter(departure::Column::SampleId.eq(id));
    departures.col_expr(departure::Column::Way, Way::Erased.as_str().into()).exec(db).await?;
    Ok(())
}

/// A run of one sample is named after it.
pub async fn forget_runs_name(db: &impl Db, project: &str, run: &str) -> Result<()> {
    history_entry::Entity::delete_many().filter(history_entry::Column::RunId.eq(run)).exec(db).await?;
    blank_history(db, project, run, Kind::Review).await
}

/// `metadata` is what is left of the run's.
pub async fn forget_results(db: &impl Db, run: &str, paths: &[&str], metadata: String) -> Result<()> {
    for paths in paths.chunks(IDS_PER_QUERY) {
        let outputs = run_output::Entity::delete_many().filter(run_output::Column::RunId.eq(run));
        outputs.filter(run_output::Column::Path.is_in(paths.iter().copied())).exec(db).await?;
    }
    let result = run_result::Entity::update_many().filter(run_result::Column::RunId.eq(run));
    result.col_expr(run_result::Column::Metadata, metadata.into()).exec(db).await?;
    Ok(())
}

pub async fn alert_messages_naming(db: &impl Db, id: &str) -> Result<Vec<alert_message::Model>> {
    Ok(alert_message::Entity::find().filter(alert_message::Column::Content.contains(id)).all(db).await?)
}

/// The ids of the runs that have a sheet with any of these texts in it, and perhaps of some others.
pub async fn runs_with_sheets_naming(db: &impl Db, mut texts: BTreeSet<&str>) -> Result<BTreeSet<String>> {
    // Each text costs a search of every sheet, so many give way to the beginning that they share.
    const MOST_TEXTS: usize = 20;
    while texts.len() > MOST_TEXTS {
        texts = texts.into_iter().map(|text| text.rsplit_once('/').map_or("", |(folder, _)| folder)).collect();
    }
    let holds = |text: &str| run_file::Column::Content.like(format!("%{}%", text.replace('\\', "%")));
    let any = texts.into_iter().map(holds).fold(Condition::any(), Condition::add);
    let runs = run_file::Entity::find().filter(any).select_only().column(run_file::Column::RunId);
    Ok(runs.into_tuple::<String>().all(db).await?.into_iter().collect())
}
