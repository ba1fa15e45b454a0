//! Giving a field another name, in every sample and in what the project says of it.

use serde_json::{Value, json};

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::{self, Conditions, Parts};
use crate::model::samples::{definitions::Definitions, field};
use crate::model::{document, history::Source};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{alerts, reports::Spent};
use crate::outside::database::tables::{member, project};
use crate::outside::database::{self, Db, IDS_PER_QUERY, Transaction, automation::automations, registry::presets};
use crate::service::access::{Caller, members};
use crate::service::samples::changes::{Author, Changes};
use crate::service::samples::projects;

/// Whether a stored automation, preset or alert tests the field, or takes a column from it.
fn names_field(stored: &str, name: &str) -> bool {
    let spec: Value = stored.parse().unwrap_or_default();
    let conditions = [&spec["where"], &spec["references"]["where"]]
        .into_iter()
        .filter_map(|each| serde_json::from_value::<Conditions>(each.clone()).ok());
    let mut tested = conditions.flat_map(|each| each.parse().unwrap_or_default());
    let mut taken =
        ["columns", "group_by", "date_field"].into_iter().flat_map(|member| document::texts_in(&spec[member]));
    tested.any(|condition| field::is_same_name(&condition.field, name))
        || taken.any(|key| field::is_same_name(key, name))
}

/// Gives what would go on using the old name. Each is someone's own, and only she can change it.
pub(super) async fn check(
    db: &impl Db,
    project: &project::Model,
    known: &Definitions,
    old: &str,
    new: &str,
) -> Result<Vec<Message>> {
    if known.of(old).is_none() {
        return Err(Error::NotFound(msg!("no-such-field", name = old)));
    }
    if known.of(new).is_some() && !field::is_same_name(old, new) {
        return Err(Error::Conflict(msg!("field-exists", field = new)));
    }
    let mut users = Vec::new();
    let automations = automations::list(db, Some(std::slice::from_ref(&project.id))).await?;
    users.extend(
        automations
            .into_iter()
            .filter(|row| names_field(&row.spec, old))
            .map(|row| msg!("the-automation-named", name = row.name)),
    );
    let presets = presets::list(db, Some(&project.id), None).await?;
    users.extend(
        presets
            .into_iter()
            .filter(|row| names_field(&row.choices, old))
            .map(|row| msg!("the-preset-named", name = row.name)),
    );
    let is_alerted =
        alerts::list(db).await?.iter().any(|row| row.spec.contains(&project.id) && names_field(&row.spec, old));
    users.extend(is_alerted.then(|| msg!("an-alert")));
    let is_controlled =
        project.rules()?.parsed_controls()?.iter().any(|control| field::is_same_name(&control.condition.field, old));
    users.extend(is_controlled.then(|| msg!("a-rule-for-controls")));
    users.retain(|_| !field::is_same_name(old, new));
    Ok(users.into_iter().map(|what| msg!("uses-old-name", what, field = old)).collect())
}

/// Its views and its line lists.
async fn rename_in_project(transaction: &Transaction, caller: &Caller, id: &str, [old, new]: [&str; 2]) -> Result<()> {
    let rename = |name: &mut String| {
        if field::is_same_name(name, old) {
            new.clone_into(name)
        }
    };
    let before = projects::lock(transaction, id).await?;
    let (mut definitions, mut rules) = (before.definitions()?, before.rules()?);
    rules.line_list.iter_mut().for_each(rename);
    for view in &mut definitions.views {
        view.columns.iter_mut().for_each(rename);
        for sort in view.sort.iter_mut().filter(|sort| field::is_same_name(sort.trim_start_matches('-'), old)) {
            *sort = format!("{}{new}", if sort.starts_with('-') { "-" } else { "" });
        }
        for written in &mut view.r#where {
            if let Some(parts) = Parts::of(&condition::spelled_out(written))
                .filter(|parts| field::is_same_name(condition::unquoted(&parts.field), old))
            {
                *written = condition::spelled_out(&json!([new, parts.operator, parts.value]).to_string()).into_owned();
            }
        }
    }
    let after = project::Model {
        fields: Some(serde_json::to_string(&definitions)?),
        rules: Some(serde_json::to_string(&rules)?),
        ..before.clone()
    };
    projects::save(transaction, caller, Some(&before), &after).await?;
    for (user, place) in database::access::members::of_project(transaction, id).await? {
        let Some(mut names) = place.fields.as_deref().map(serde_json::from_str::<Vec<String>>).transpose()? else {
            continue;
        };
        names.iter_mut().for_each(rename);
        let renamed = member::Model { fields: Some(serde_json::to_string(&names)?), ..place.clone() };
        members::put(transaction, caller, &user.name, Some(&place), Some(&renamed)).await?;
    }
    Ok(())
}

/// Gives how many samples have it.
pub(super) async fn rename(
    transaction: &Transaction,
    caller: &Caller,
    project: &str,
    names @ [old, new]: [&str; 2],
    reason: Option<&str>,
    is_dry_run: bool,
) -> Result<usize> {
    rename_in_project(transaction, caller, project, names).await?;
    let changes = Changes::begin(transaction, project, Author::of(caller, Source::Edit, reason)?).await?;
    let mut changes = if is_dry_run { changes.without_asking_why() } else { changes };
    let mut pages = Pages::of(transaction, project, &Filter::default(), Sort::default(), IDS_PER_QUERY).await?;
    changes.respell(transaction, new).await?;
    while let Some(mut page) = pages.next(transaction).await? {
        page.retain(|record| record.sample.project_id == project && record.field(old).is_some());
        let mut drafts = changes.open(transaction, page, Spent::All).await?;
        drafts.iter_mut().for_each(|draft| draft.rename_field(old, new));
        changes.save(transaction, drafts).await?;
    }
    Ok(changes.saved)
}
