//! New samples whose names nearly match others.

use std::collections::HashSet;

use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::samples::sample_names::{self, NearMatches};
use crate::model::{error::Result, message::msg};
use crate::outside::database::{self, Db};

/// Beyond these, a comparison would take more memory than the import itself.
const MOST_COMPARED: usize = 100_000;

/// Warns of each name in `added` that nearly matches another of them, or a sample that the project had before.
pub async fn among(db: &impl Db, project: &str, added: &[String]) -> Result<Vec<Problem>> {
    let compared = &added[..added.len().min(MOST_COMPARED)];
    let warning = |name: &str, other: &str| Problem::new(Rule::SimilarName, msg!("similar-name", name, other));
    let mut warnings = ProblemList::default();
    warnings.extend(sample_names::respellings(compared).into_iter().map(|(name, earlier)| warning(name, earlier)));
    let new: HashSet<_> = added.iter().map(String::as_str).collect();
    let matches = NearMatches::to(compared);
    let mut after = if added.is_empty() { None } else { Some(String::new()) };
    while let Some(last) = after {
        let mut names = database::samples::names_after(db, project, &last).await?;
        for held in names.iter().filter(|name| !new.contains(name.as_str())) {
            warnings.extend(matches.near(held).map(|name| warning(name, held)));
        }
        after = names.pop();
    }
    Ok(warnings.finish())
}
