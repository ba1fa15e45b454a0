//! Adding, editing and deleting one sample.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::flatten::{flatten, too_much_metadata};
use super::found::{self, Found};
use super::import::{self, RunsByFile};
use super::record::{self, Sample};
use super::{Author, Changes, Draft, naming, projects, similar_names};
use crate::model::error::{Error, Result};
use crate::model::history::Source;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::{field, sample_names};
use crate::model::{document, limits, location, message::msg, names};
use crate::outside::database::samples::{Record, reports::Spent};
use crate::outside::database::{self, Db, Window, history};
use crate::outside::disk::Sighting;
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;

/// A new sample, or a JSON merge patch of one.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SampleChange {
    pub name: Option<String>,
    /// Null removes a field, and no other. Nested values are flattened with dots.
    #[schema(value_type = Object)]
    pub metadata: Map<String, Value>,
    /// By field, the value that the caller has seen, as text. If the sample has another now, nothing is changed.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub expect: IndexMap<String, String>,
    /// Absolute paths or URLs. The list replaces the sample's files.
    pub files: Option<Vec<String>>,
    /// Files to take off the sample, by their locations. They stay where they are.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remove_files: Vec<String>,
    /// Fields that are to have what the runs say, in the place of a person's value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accept: Vec<String>,
    /// By field, the value that the caller means it to end with, as for one in `accept`. If it would get another, nothing is changed.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub expect_after: IndexMap<String, String>,
    /// Why, for the history.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// Removes the sample from the catalogue. Its files stay where they are.
pub async fn delete(context: &Context, caller: &Caller, project: &str, key: &str, reason: Option<&str>) -> Result<()> {
    let project = projects::find(context, caller, project).await?.id;
    let transaction = context.database.begin().await?;
    let mut changes = Changes::begin(&transaction, &project, Author::of(caller, Source::Edit, reason)?).await?;
    let mut draft =
        changes.open_one(&transaction, record::one(&transaction, &project, key).await?, Spent::NONE).await?;
    draft.delete(true);
    changes.save(&transaction, vec![draft]).await?;
    Ok(transaction.commit().await?)
}

fn sight(location: &str, roots: Option<&DataRoots>) -> Result<Found, Problem> {
    if location::is_relative(location) || location.len() > limits::LOCATION_BYTES || location.contains(char::is_control)
    {
        return Err(Problem::new(Rule::Format, msg!("path-or-url", location)));
    }
    roots.map_or(Ok(()), |roots| roots.check(location))?;
    match Sighting::of(location) {
        missing if missing.size.is_none() && location::local_path(location).is_some() => {
            Err(Problem::new(Rule::Exists, msg!("path-missing", path = location)))
        }
        sighting => Ok(Found::unread(sighting)),
    }
}

/// What is found at each location, and the sequencing runs of the reads among that.
async fn look_at(
    context: &Context,
    caller: &Caller,
    project: &str,
    locations: Vec<String>,
) -> Result<(IndexMap<String, Result<Found, Problem>>, RunsByFile)> {
    let (services, caller) = (context.clone(), caller.clone());
    let look = move || {
        let roots = DataRoots::confining(&services, &caller);
        let mut seen: IndexMap<_, _> =
            locations.into_iter().map(|location| (location.clone(), sight(&location, roots.as_ref()))).collect();
        found::look_inside(seen.values_mut().flatten());
        let runs = import::runs_of_loose(seen.values().flatten(), roots.as_ref());
        (seen, runs)
    };
    let (mut seen, runs) = tokio::task::spawn_blocking(look).await?;
    found::identify(context.database.read(), project, seen.values_mut().flatten().collect()).await?;
    for sighted in seen.values_mut() {
        if let Ok(found) = sighted
            && let Some(problem) = import::withdrawal_of(context.database.read(), project, found).await?
        {
            *sighted = Err(problem);
        }
    }
    Ok((seen, runs))
}

async fn require_unchanged(db: &impl Db, held: &Record, expected: &IndexMap<String, String>) -> Result<()> {
    for (key, seen) in expected {
        let present = held.field(key);
        let value = present.map(|field| document::plain(&field.json())).unwrap_or_default();
        if value.lines().ne(seen.lines()) {
            let holding = Some(format!(r#""field":{}"#, Value::from(present.map_or(key, |field| &field.key).as_str())));
            let changes = history::Filter {
                holding,
                ..history::Filter::of_subject(Some(&held.sample.project_id), &held.sample.id)
            };
            let name = changes.page(db, &Window::first(1)).await?.0.pop().map(|row| row.actor_name).unwrap_or_default();
            return Err(Problem::new(Rule::ChangedMeanwhile, msg!("changed-meanwhile", name, value))
                .column(key)
                .into());
        }
    }
    Ok(())
}

fn require_outcome(draft: &Draft, expected: &IndexMap<String, String>) -> Result<()> {
    for (key, meant) in expected {
        let value = draft.field(key).map(|field| document::plain(&field.json())).unwrap_or_default();
        if value != *meant {
            return Err(Problem::new(Rule::ChangedMeanwhile, msg!("would-end-otherwise", value)).column(key).into());
        }
    }
    Ok(())
}

/// Changes the sample `key`, or creates one if there is no key.
pub async fn save(
    context: &Context,
    caller: &Caller,
    project: &str,
    key: Option<&str>,
    change: SampleChange,
) -> Result<Sample> {
    let SampleChange { name, metadata, expect, files, remove_files, accept, expect_after, reason } = change;
    let project = projects::find(context, caller, project).await?.id;
    let author = Author::of(caller, Source::Edit, reason.as_deref())?;
    let name = name.or(key.is_none().then(String::new));
    let name = name.map(|name| names::of_sample(&name)).transpose()?;
    let fields = flatten(&metadata.into())?;
    for key in fields.keys() {
        names::checked(msg!("the-metadata-key"), key).map_err(|problem| problem.column(key))?;
    }
    let (mut seen, runs) = look_at(context, caller, &project, files.clone().unwrap_or_default()).await?;

    let transaction = context.database.begin().await?;
    let mut changes = Changes::begin(&transaction, &project, author).await?;
    if !runs.is_empty() {
        import::register_runs(&transaction, &project, &project, &runs, seen.values_mut().flatten().collect()).await?;
    }
    let held = match key {
        Some(key) => Some(record::one(&transaction, &project, key).await?),
        None => None,
    };
    if let Some(held) = &held {
        require_unchanged(&transaction, held, &expect).await?;
    }
    let most_bytes = limits::SAMPLE_BYTES.max(held.as_ref().map_or(0, Record::bytes));
    let stale =
        held.iter().flat_map(Record::stale).flat_map(|stale| stale.fields).map(|key| field::fold(&key)).collect();
    let mut warnings = held.as_ref().map_or(Vec::new(), |held| cleared_in_vain(held, &fields));
    let new_name = name.filter(|name| held.as_ref().is_none_or(|held| held.sample.name != *name));
    if let Some(name) = &new_name
        && let Some(why) =
            naming::obstacle(&transaction, &project, held.as_ref().map(|held| &*held.sample.id), name).await?
    {
        return Err(Error::Conflict(why));
    }
    let mut draft = match held {
        Some(held) if files.is_some() || !remove_files.is_empty() => {
            changes.open_one(&transaction, held, Spent::All).await?
        }
        Some(held) => changes.open_one(&transaction, held, Spent::NONE).await?,
        None => changes.add_sample(new_name.as_deref().unwrap_or_default()),
    };
    if let Some(name) = new_name.filter(|name| name != draft.name()) {
        draft.rename(&name);
    }
    edit_fields(&mut draft, &fields, &accept, &stale)?;
    require_outcome(&draft, &expect_after)?;
    edit_files(&mut draft, files.map(|_| seen), &remove_files)?;
    let id = draft.id().to_owned();
    changes.save(&transaction, vec![draft]).await?;
    let saved = record::one(&transaction, &project, &id).await?;
    if saved.bytes() > most_bytes {
        return Err(too_much_metadata().into());
    }
    transaction.commit().await?;
    context.wake();
    if key.is_none() {
        warnings = doubts_about_name(context.database.read(), &project, &saved.sample.name).await?;
    }
    Ok(Sample { warnings, ..saved.into() })
}

/// `stale` are folded names. Whoever gives such a field its value again says that it still holds.
fn edit_fields(
    draft: &mut Draft,
    fields: &IndexMap<String, Value>,
    accept: &[String],
    stale: &HashSet<String>,
) -> Result<()> {
    for key in accept {
        if draft.is_corrected(key) {
            draft.put_word(key, None);
        } else if draft.field(key).is_none_or(|held| held.run_id.is_none()) {
            return Err(Error::refused(Rule::UnknownField, msg!("nothing-to-accept", field = key)));
        }
    }
    // A field that is cleared in one spelling and set in another keeps its new value.
    let (cleared, set): (Vec<_>, Vec<_>) = fields.iter().partition(|(_, value)| value.is_null());
    for (key, value) in cleared.into_iter().chain(set) {
        if stale.contains(&field::fold(key)) {
            draft.take_over(key, value);
        } else {
            draft.set_field(key, value);
        }
    }
    Ok(())
}

/// Where a null names no field, but the start of others.
fn cleared_in_vain(held: &Record, fields: &IndexMap<String, Value>) -> Vec<Problem> {
    let in_vain = fields.iter().filter(|(key, value)| value.is_null() && held.field(key).is_none());
    let warning = |(key, _): (&String, _)| {
        let start = format!("{}.", field::fold(key));
        let next =
            held.fields.get(held.fields.partition_point(|held| field::compare_names(&held.key, &start).is_lt()))?;
        let message = msg!("cleared-in-vain", field = key, other = next.key);
        field::fold(&next.key).starts_with(&start).then(|| Problem::new(Rule::UnknownField, message))
    };
    in_vain.filter_map(warning).take(limits::PROBLEMS_OF_A_KIND).collect()
}

/// `wanted` replaces the sample's files. Those that it has already stay as they are, whoever added them.
fn edit_files(
    draft: &mut Draft,
    wanted: Option<IndexMap<String, Result<Found, Problem>>>,
    unwanted: &[String],
) -> Result<()> {
    let mut dropped: IndexSet<_> = unwanted.iter().cloned().collect();
    if let Some(location) = dropped.iter().find(|location| draft.file(location).is_none()) {
        return Err(Error::refused(Rule::Exists, msg!("sample-lacks-file", location)));
    }
    if let Some(wanted) = wanted {
        dropped.extend(draft.files().map(|held| held.location.clone()).filter(|held| !wanted.contains_key(held)));
        let given = draft.files().filter(|held| held.run_id.is_none());
        let by_content: IndexMap<_, _> = given.filter_map(|held| Some((held.content.clone()?, held.clone()))).collect();
        for (location, seen) in wanted {
            if draft.file(&location).is_some() {
                continue;
            }
            let file = seen?;
            match file.content.as_ref().and_then(|content| by_content.get(content)) {
                Some(original) if dropped.swap_remove(&original.location) => draft.move_file(&original.location, &file),
                original => draft.add_file(&file, None, original),
            }
        }
    }
    dropped.iter().for_each(|location| draft.take_off(location));
    Ok(())
}

async fn doubts_about_name(db: &impl Db, project: &str, name: &String) -> Result<Vec<Problem>> {
    /// Each name of the project is read for the comparison, which a program that adds samples one by one cannot wait for.
    const LARGEST_COMPARED: u64 = 20_000;
    let mut warnings = Vec::from_iter(sample_names::damage(name).map(|why| Problem::new(Rule::DamagedId, why)));
    if !database::samples::has_more_than(db, project, LARGEST_COMPARED).await? {
        warnings.extend(similar_names::among(db, project, std::slice::from_ref(name)).await?);
    }
    Ok(warnings)
}
