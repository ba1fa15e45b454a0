//! Keeping withdrawn samples out of runs, however a sheet comes to have them.

use super::spec::RunSample;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::samples::past::{Key, Way};
use crate::model::{error::Result, message::msg, text};
use crate::outside::database::{Db, samples::departures};

/// One for each of `samples` that has been withdrawn since it was chosen, or that is none of the project's and is
/// named as a withdrawn one.
pub async fn problems(db: &impl Db, project: &str, samples: &[RunSample]) -> Result<Vec<Problem>> {
    if !departures::any_withdrawn(db).await? {
        return Ok(Vec::new());
    }
    let by_id =
        departures::among(db, &Vec::from_iter(samples.iter().filter_map(RunSample::id)), &Way::WITHDRAWALS).await?;
    let keys_of = |sample: &RunSample| [Key::Id(&sample.key), Key::Name(&text::composed(&sample.key))].map(Key::digest);
    let keys: Vec<_> = samples.iter().filter(|sample| sample.id().is_none()).flat_map(keys_of).collect();
    let mut by_key = departures::with_keys(db, project, &keys).await?;
    by_key.retain(|_, rows| rows.iter().any(|row| Way::WITHDRAWALS.contains(&row.way())));
    let is_withdrawn = |sample: &&RunSample| {
        sample.id().map_or_else(|| keys_of(sample).iter().any(|key| by_key.contains_key(key)), |id| by_id.contains(id))
    };
    let mut problems = ProblemList::default();
    problems.extend(
        samples
            .iter()
            .filter(is_withdrawn)
            .map(|sample| Problem::new(Rule::Withdrawn, msg!("sample-withdrawn", name = sample.name()))),
    );
    Ok(problems.finish())
}
