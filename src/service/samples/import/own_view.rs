//! An import's report for a sender who may learn nothing of the project's samples.

use std::collections::HashSet;

use super::arrivals::Arrivals;
use super::report::{ImportReport, Skipped};
use crate::model::{input_problem::Problem, message::msg};

/// What her files say by themselves, before they meet the project.
pub struct OwnView {
    /// Each name that they give, with its files.
    samples: Vec<(String, Vec<String>)>,
    skipped: HashSet<String>,
    warnings: Vec<Problem>,
}

impl OwnView {
    pub fn of(arrivals: &Arrivals) -> Self {
        let mut samples = Vec::new();
        let mut warnings = arrivals.report.warnings.clone();
        for (name, arrival) in &arrivals.samples {
            let name = arrival.barcoded.as_ref().map_or(name, |barcoded| &barcoded.barcode);
            samples.push((name.clone(), arrival.files.iter().map(|file| file.location().to_owned()).collect()));
            warnings.extend(arrival.warnings.clone());
        }
        warnings.extend(arrivals.listed_in_vain.iter().map(|(_, warning)| warning.clone()));
        Self { samples, warnings, skipped: arrivals.report.skipped.iter().map(|each| each.item.clone()).collect() }
    }

    /// She learns which files were not taken, and not why the project kept them out, or which samples were there.
    pub fn onto(self, whole: ImportReport) -> ImportReport {
        let left_out: HashSet<_> = whole.skipped.iter().map(|each| &each.item).collect();
        let taken = self.samples.into_iter().filter(|(_, files)| files.iter().any(|file| !left_out.contains(file)));
        let added = taken.map(|(name, _)| name).collect();
        let in_own_terms = |each: Skipped| match self.skipped.contains(&each.item) {
            true => each,
            false => Skipped { reason: msg!("ask-a-member-why"), ..each },
        };
        let skipped = whole.skipped.into_iter().map(in_own_terms).collect();
        ImportReport {
            added,
            skipped,
            warnings: self.warnings,
            named_by: whole.named_by,
            dry_run: whole.dry_run,
            ..ImportReport::default()
        }
    }
}
