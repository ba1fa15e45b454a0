//! What a check has found, sorted into what stops it and what does not.
//!
//! A check only says whether a doubt is a risk, so no caller can forget a refusal or an allowance.

use crate::model::allowance::Allowed;
use crate::model::input_problem::{Problem, ProblemList};

/// Errors refuse the input; warnings do not.
#[derive(Debug, Default)]
pub struct Findings {
    pub errors: ProblemList,
    warnings: ProblemList,
    pub allowed: Allowed,
}

impl Findings {
    pub fn allowing(allowed: Allowed) -> Self {
        Self { allowed, ..Self::default() }
    }

    /// The only way to a warning: a risk that nobody has allowed is an error.
    pub fn doubt(&mut self, problem: Problem) {
        if self.allowed.is_stopped_by(&problem) { self.errors.push(problem) } else { self.warnings.push(problem) }
    }

    pub fn doubts(&mut self, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.doubt(problem);
        }
    }

    /// The errors and the warnings.
    pub fn finish(self) -> (Vec<Problem>, Vec<Problem>) {
        (self.errors.finish(), self.warnings.finish())
    }
}
