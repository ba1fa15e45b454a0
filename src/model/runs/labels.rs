//! The words by which people find their runs.

use crate::model::input_problem::{Problem, Rule};
use crate::model::{message::msg, names};

const MOST_LABELS: usize = 20;

/// Trimmed, in alphabetical order, and each once.
pub fn checked(labels: &[String]) -> Result<Vec<String>, Problem> {
    let mut checked = Vec::new();
    for label in labels {
        let label =
            names::checked(msg!("the-label"), label).map_err(|fault| Problem::new(Rule::Label, fault.message))?;
        if label.contains(',') {
            return Err(Problem::new(Rule::Label, msg!("label-with-comma", label)));
        }
        checked.push(label);
    }
    checked.sort();
    checked.dedup();
    if checked.len() > MOST_LABELS {
        return Err(Problem::new(Rule::Label, msg!("too-many-labels", most = MOST_LABELS)));
    }
    Ok(checked)
}
