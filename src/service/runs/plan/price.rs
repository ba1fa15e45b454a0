//! Holding a launch to its limits on samples, and pricing it.

use super::LaunchRequest;
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::registry::config::{Estimate, Settings};
use crate::model::{limits, message::msg};
use crate::service::registry::Pipeline;

pub struct Pricing<'a> {
    pub pipeline: &'a Pipeline,
    pub settings: &'a Settings,
    pub findings: &'a mut Findings,
}

impl Pricing<'_> {
    /// `counted` is the samplesheet's count, if there is a sheet and it could be read.
    pub fn count_and_price(
        &mut self,
        request: &LaunchRequest,
        counted: Option<u64>,
        has_sheet: bool,
        has_input: bool,
    ) -> (u64, Estimate) {
        let settings = self.settings;
        let stated = if has_sheet { None } else { request.sample_count.map(u64::from) };
        if stated.is_some_and(|count| count > limits::SHEET_ROWS as u64) {
            self.findings.errors.push(Problem::new(Rule::Limit, msg!("launch-too-large", most = limits::SHEET_ROWS)));
        }
        let count = counted.or(stated);
        let lacks_required_input =
            !has_input && self.pipeline.params.params.get(&self.pipeline.input).is_some_and(|param| param.required);
        if !has_input && !lacks_required_input && self.pipeline.samplesheet().is_some() {
            self.findings.doubt(Problem::new(Rule::NoSheet, msg!("no-samplesheet")));
        }
        let assumed = count.unwrap_or(settings.min_samples.max(1));
        match count {
            // The references have yet to be counted.
            Some(count @ 1..) if !request.references.is_empty() => return (count, Estimate::default()),
            Some(count) => self.findings.errors.extend(settings.check_sample_count(count)),
            None if has_sheet || lacks_required_input => return (0, Estimate::default()),
            // A sheet that we cannot read must not be a way round the limits.
            None if settings.needs_sample_count() && has_input && self.pipeline.samplesheet().is_some() => {
                self.findings.errors.push(Problem::new(Rule::SampleCount, msg!("needs-count")));
            }
            None if settings.needs_sample_count() => {
                let message = msg!("assumed-count", count = assumed as usize);
                self.findings.doubt(Problem::new(Rule::SampleCount, message));
            }
            None => {}
        }
        (count.unwrap_or(0), self.price(assumed))
    }

    fn price(&mut self, sample_count: u64) -> Estimate {
        // A formula need not work for a count that is refused anyway.
        if self.settings.check_sample_count(sample_count).is_none() {
            self.findings.errors.extend(fault_of_formulas(self.settings, sample_count));
        }
        self.settings.estimate(sample_count).unwrap_or_default()
    }
}

/// Why the formulas allow no launch of this size.
pub fn fault_of_formulas(settings: &Settings, sample_count: u64) -> Option<Problem> {
    match settings.estimate(sample_count) {
        Ok(estimate) if estimate.max_runtime == Some(0) => Some(Problem::new(Rule::Formula, msg!("zero-max-runtime"))),
        outcome => outcome.err(),
    }
}
