//! Defining a project's fields.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_with::{rust::double_option, skip_serializing_none};
use utoipa::ToSchema;

use super::renaming;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::rights::Right;
use crate::model::samples::definitions::{Definition, Definitions, FieldType};
use crate::model::{limits, names, text};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::{Db, IDS_PER_QUERY, Transaction, samples::fields, tables::project};
use crate::service::samples::{listing, projects};
use crate::service::{access::Caller, context::Context};

const MOST_LISTED: usize = 1_000;
const MOST_IN_A_QUESTION: usize = 10;

/// What is not given stays as it is.
#[skip_serializing_none]
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = DefinitionChange)]
pub struct FieldChange {
    /// A new name.
    pub name: Option<String>,
    /// Null lets it take anything.
    #[serde(deserialize_with = "double_option::deserialize")]
    pub r#type: Option<Option<FieldType>>,
    pub choices: Option<Vec<String>>,
    #[serde(deserialize_with = "double_option::deserialize")]
    pub description: Option<Option<String>>,
    pub required: Option<bool>,
    /// Why it is renamed, for the samples' history.
    pub reason: Option<String>,
    /// Whether only to say what would not fit.
    pub dry_run: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FieldsCopy {
    /// The project whose definitions to take, by id or name. They replace those of the same names.
    pub from: String,
    #[serde(default)]
    pub dry_run: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Misfit {
    /// The sample's name.
    pub sample: String,
    pub field: String,
    pub value: Value,
    #[schema(value_type = String)]
    pub why: Message,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct FieldsOutcome {
    pub dry_run: bool,
    /// Those that were defined, as they then are.
    pub fields: Vec<Definition>,
    /// How many of the samples' values do not fit, and the first 1,000. They stay as they are.
    pub misfit_count: usize,
    pub misfits: Vec<Misfit>,
    /// How many samples have a field that was renamed.
    pub renamed: usize,
    /// What goes on using its old name.
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
}

/// With the fields that samples have and that nobody has defined, as far as the caller may see them.
pub async fn list(context: &Context, caller: &Caller, project: &project::Model) -> Result<Definitions> {
    let (sight, mut all) = (caller.sight(project)?, project.definitions()?);
    for name in listing::field_names(context, &project.id, &sight).await? {
        if all.of(&name).is_none() {
            all.fields.push(Definition { name, ..Definition::default() });
        }
    }
    Ok(all.within(&sight))
}

impl FieldsOutcome {
    /// `checks` have the names that the samples have today.
    async fn find_misfits(&mut self, db: &impl Db, project: &str, mut checks: Vec<Definition>) -> Result<()> {
        checks.retain(|each| each.required || each.r#type.is_some_and(|kind| kind != FieldType::Text));
        if checks.is_empty() {
            return Ok(());
        }
        let mut pages = Pages::of(db, project, &Filter::default(), Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            for record in page.iter().filter(|record| record.sample.project_id == project) {
                for check in &checks {
                    let value = record.field(&check.name).map_or(Value::Null, |held| held.json());
                    let is_lacking =
                        check.required && record.text_of(&check.name).is_none_or(|value| text::trim(&value).is_empty());
                    let Some(why) = check.fault(&value).or(is_lacking.then(|| msg!("field-is-required"))) else {
                        continue;
                    };
                    self.misfit_count += 1;
                    let misfit =
                        || Misfit { sample: record.sample.name.clone(), field: check.name.clone(), value, why };
                    self.misfits.extend((self.misfit_count <= MOST_LISTED).then(misfit));
                }
            }
        }
        Ok(())
    }

    /// Whoever is about to leave something unfit or broken is shown it first.
    fn require_a_yes(&self, is_confirmed: bool) -> Result<()> {
        let shown = |misfit: &Misfit| {
            msg!("of-sample", name = misfit.sample, what = msg!("placed", place = misfit.field, what = misfit.why))
        };
        let first = Message::each_of(self.misfits.iter().take(MOST_IN_A_QUESTION).map(shown).collect());
        let unfit = (self.misfit_count > 0).then(|| msg!("values-do-not-fit", count = self.misfit_count, first));
        let all: Vec<_> = unfit.into_iter().chain(self.notes.iter().cloned()).collect();
        if all.is_empty() || is_confirmed || self.dry_run {
            Ok(())
        } else {
            Err(Error::refused(Rule::Confirm, Message::each_of(all)))
        }
    }
}

/// Locks the project, and stores what `change` makes of its definitions.
pub(super) async fn rewrite(
    transaction: &Transaction,
    caller: &Caller,
    id: &str,
    change: impl FnOnce(&mut Definitions) -> Result<()>,
) -> Result<()> {
    let old = projects::lock(transaction, id).await?;
    let (before, mut after) = (old.definitions()?, old.definitions()?);
    change(&mut after)?;
    let json = serde_json::to_string(&after)?;
    if json.len() > limits::MIB {
        return Err(Problem::new(Rule::Limit, msg!("definitions-too-large")).into());
    }
    projects::save(transaction, caller, Some(&old), &project::Model { fields: Some(json), ..old.clone() }).await?;
    for Definition { name, .. } in before.fields.iter().chain(&after.fields) {
        let [was, is] = [&before, &after].map(|all| all.type_of(name) == Some(FieldType::Address));
        if was != is {
            fields::rank_again(transaction, id, name, is).await?;
        }
    }
    Ok(())
}

fn changed(old: &Definition, change: &FieldChange) -> Result<Definition> {
    let choices = change.choices.as_ref().map(|all| {
        Vec::from_iter(all.iter().map(|choice| text::trim(choice).to_owned()).filter(|choice| !choice.is_empty()))
    });
    let has_choices = choices.as_ref().is_some_and(|choices| !choices.is_empty());
    let r#type = change.r#type.unwrap_or(if has_choices { Some(FieldType::Choice) } else { old.r#type });
    let mut new = Definition {
        r#type,
        choices: choices
            .unwrap_or_else(|| if r#type == Some(FieldType::Choice) { old.choices.clone() } else { Vec::new() }),
        description: change.description.clone().unwrap_or(old.description.clone()).filter(|text| !text.is_empty()),
        required: change.required.unwrap_or(old.required),
        ..old.clone()
    };
    if let Some(name) = change.name.as_ref().filter(|name| **name != old.name) {
        new.former_names.push(std::mem::replace(&mut new.name, names::checked(msg!("the-metadata-key"), name)?));
    }
    new.check()?;
    Ok(new)
}

pub async fn change(
    context: &Context,
    caller: &Caller,
    project: &str,
    field: &str,
    change: FieldChange,
    is_confirmed: bool,
) -> Result<FieldsOutcome> {
    let (db, project) = (context.database.read(), projects::find(context, caller, project).await?);
    let known = list(context, caller, &project).await?;
    let name = names::checked(msg!("the-metadata-key"), field)?;
    let old = known.of(&name).cloned().unwrap_or(Definition { name, ..Definition::default() });
    let new = changed(&old, &change)?;
    let mut outcome = FieldsOutcome { dry_run: change.dry_run, fields: vec![new.clone()], ..FieldsOutcome::default() };
    if new.name != old.name {
        outcome.notes = renaming::check(db, &project, &known, &old.name, &new.name).await?;
    }
    if (new.r#type, &new.choices, new.required) != (old.r#type, &old.choices, old.required) {
        outcome.find_misfits(db, &project.id, vec![Definition { name: old.name.clone(), ..new.clone() }]).await?;
    }
    outcome.require_a_yes(is_confirmed)?;
    let transaction = context.database.begin().await?.unhurried().await?;
    let put = |all: &mut Definitions| {
        all.put(&old.name, new.clone());
        Ok(())
    };
    rewrite(&transaction, caller, &project.id, put).await?;
    if new.name != old.name {
        outcome.renamed = renaming::rename(
            &transaction,
            caller,
            &project.id,
            [&old.name, &new.name],
            change.reason.as_deref(),
            change.dry_run,
        )
        .await?;
    }
    if !change.dry_run {
        transaction.commit().await?;
        context.wake();
    }
    Ok(outcome)
}

/// Its values stay.
pub async fn remove(context: &Context, caller: &Caller, project: &str, field: &str, is_dry_run: bool) -> Result<()> {
    let project = projects::find(context, caller, project).await?;
    let transaction = context.database.begin().await?.unhurried().await?;
    let take_out = |all: &mut Definitions| {
        let old = all.of(field).cloned().ok_or_else(|| Error::NotFound(msg!("field-not-defined", field)))?;
        all.fields.retain(|each| *each != old);
        Ok(())
    };
    rewrite(&transaction, caller, &project.id, take_out).await?;
    if !is_dry_run {
        transaction.commit().await?;
    }
    Ok(())
}

pub async fn copy(
    context: &Context,
    caller: &Caller,
    project: &str,
    request: FieldsCopy,
    is_confirmed: bool,
) -> Result<FieldsOutcome> {
    let project = projects::find(context, caller, project).await?;
    let mut copied = projects::find(context, &caller.asking(Right::Read), &request.from).await?.definitions()?.fields;
    let own = project.definitions()?;
    // What the other project has renamed, this one has not.
    copied.iter_mut().for_each(|each| {
        each.former_names = own.of(&each.name).map(|own| own.former_names.clone()).unwrap_or_default()
    });
    let mut outcome = FieldsOutcome { dry_run: request.dry_run, fields: copied.clone(), ..FieldsOutcome::default() };
    outcome.find_misfits(context.database.read(), &project.id, copied.clone()).await?;
    outcome.require_a_yes(is_confirmed)?;
    if !request.dry_run {
        let transaction = context.database.begin().await?.unhurried().await?;
        let put = |all: &mut Definitions| {
            copied.into_iter().for_each(|each| all.put(&each.name.clone(), each));
            Ok(())
        };
        rewrite(&transaction, caller, &project.id, put).await?;
        transaction.commit().await?;
    }
    Ok(outcome)
}
