//! Automations of one project that would pay for the same work twice.

use super::spec::Spec;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::outside::database::tables::automation;

/// Those of `all`, other than `id`, that launch what `spec` does, each with its spec.
fn alike<'a>(id: &str, spec: &Spec, all: &'a [automation::Model]) -> Result<Vec<(&'a automation::Model, Spec)>> {
    let mut found = Vec::new();
    for row in all.iter().filter(|row| row.id != id) {
        let other: Spec = serde_json::from_str(&row.spec)?;
        let is_meant = [spec, &other].iter().any(|spec| spec.allowed.has(Rule::DuplicateAutomation));
        if spec.launches_the_same(&other) && !is_meant {
            found.push((row, other));
        }
    }
    Ok(found)
}

fn overlap(one: &Spec, other: &Spec) -> bool {
    one.trigger.covers(&other.trigger) || other.trigger.covers(&one.trigger)
}

pub fn refuse(id: &str, spec: &Spec, all: &[automation::Model]) -> Result<()> {
    match alike(id, spec, all)?.iter().find(|(_, other)| overlap(spec, other)) {
        Some((row, _)) => {
            Err(Error::from(Problem::risk(Rule::DuplicateAutomation, msg!("repeats-automation", name = row.name))))
        }
        None => Ok(()),
    }
}

/// Whether `one` gets all the news of `other`, and leaves as much on the samples.
fn stands_in_for(one: &Spec, other: &Spec) -> bool {
    one.trigger.covers(&other.trigger) && (one.update_samples || !other.update_samples)
}

/// The ids of the automations whose launches count as this one's own. They may have gone on while it was paused.
pub fn twins<'a>(id: &str, spec: &Spec, all: &'a [automation::Model]) -> Result<Vec<&'a str>> {
    let counts = |other: &Spec| overlap(spec, other) && (other.update_samples || !spec.update_samples);
    Ok(alike(id, spec, all)?.into_iter().filter(|(_, other)| counts(other)).map(|(row, _)| row.id.as_str()).collect())
}

/// The name of an active automation that does all the work of this one, which an earlier release has let be saved.
pub fn done_by<'a>(id: &str, spec: &Spec, all: &'a [automation::Model]) -> Result<Option<&'a str>> {
    // Of two that are the same, the older goes on.
    let does_it = |(row, other): &(&automation::Model, Spec)| {
        row.paused.is_none() && stands_in_for(other, spec) && (*row.id < *id || !stands_in_for(spec, other))
    };
    Ok(alike(id, spec, all)?.into_iter().find(does_it).map(|(row, _)| row.name.as_str()))
}
