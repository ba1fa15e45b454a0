//! What a folder or a sheet says about samples.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::columns::Reading;
use super::report::{ImportReport, Skipped};
use crate::model::allowance::Allowed;
use crate::model::samples::layout::Barcoded;
use crate::model::samples::reads;
use crate::model::samples::sequencing::Facts;
use crate::model::{error::Result, input_problem::Problem, message::Message};
use crate::outside::{database::Db, disk::Sighting};
use crate::service::samples::found::{self, Found};

/// What a source says about one sample.
#[derive(Clone, Default)]
pub struct Arrival {
    /// Matched before the name, so that an export can be edited and brought back.
    pub(super) id: Option<String>,
    /// False for a file, such as a report, that belongs to a sample only if there is one of its name.
    pub(super) makes_sample: bool,
    /// A JSON map, or empty. As text, a million samples' fields fit in memory.
    pub(super) fields: Box<str>,
    pub files: Vec<Found>,
    /// Whether one of its files is a forward read without a mate.
    pub may_get_mate: bool,
    pub(super) barcoded: Option<Barcoded>,
    /// Whether its name may as well be a kind of file.
    pub(super) is_plain_word: bool,
    /// Set for files that someone has given to this very sample.
    pub(super) by_hand: Option<ByHand>,
    /// About its files. They are reported if it is saved.
    pub(super) warnings: Vec<Problem>,
}

/// The one sample that someone gives files to.
#[derive(Clone)]
pub struct ByHand {
    /// The sample's id and name.
    pub sample: (String, String),
    /// The location of the file that is to go.
    pub replaces: Option<String>,
}

/// Arrivals by sample name, and the report so far.
#[derive(Default)]
pub struct Arrivals {
    pub samples: IndexMap<String, Arrival>,
    pub report: ImportReport,
    /// Files that are left out without a line of their own in the report.
    pub passed_over: Vec<Sighting>,
    /// Warnings of the samples that a run's sheet lists, and that have no reads, each with the sheet's folder.
    pub listed_in_vain: Vec<(String, Problem)>,
    /// Where the sheet's relative paths were taken to start.
    pub(super) base_dir: Option<String>,
    /// Whether `samples export` wrote the sheet, and so has guarded its formulas.
    pub(super) is_export: bool,
    /// By column, what its cells mean.
    pub(super) readings: HashMap<String, Reading>,
    pub(super) allowed: Allowed,
    /// The digest of the preview that the caller has agreed to.
    pub expected: Option<String>,
    /// Whether a sample takes the name that a row with its id gives it.
    pub(super) renames: bool,
    /// By the location of each file of reads, its sequencing run, and the project that the run's sheet names for it.
    pub(super) runs: HashMap<String, Arc<Facts>>,
    pub(super) sheet_projects: HashMap<String, String>,
    /// The project whose watch has sent them, if it is another.
    pub(super) importer: Option<String>,
}

impl Arrivals {
    pub(super) fn skip(&mut self, item: impl Into<String>, reason: Message) {
        self.report.skipped.push(Skipped { item: item.into(), reason });
    }

    /// Takes out the files that `holders` gives a sample's id for. A late mate or lane goes to that sample, whatever it is
    /// called by now.
    pub fn leave_held(&mut self, holders: &HashMap<String, String>) {
        for arrival in self.samples.values_mut() {
            let holder = |position: usize| holders.get(arrival.files[position].location());
            if (0..arrival.files.len()).all(|position| holder(position).is_none()) {
                continue;
            }
            let pairing = reads::pair(&arrival.files.iter().map(Found::as_file).collect::<Vec<_>>());
            for set in pairing.reads.chunk_by(|a, b| a.set == b.set) {
                let of_files: Vec<_> = set.iter().flat_map(reads::Reads::files).map(holder).collect();
                if let (true, Some(id)) = (of_files.contains(&None), of_files.iter().flatten().next()) {
                    arrival.id = Some((*id).clone());
                }
            }
            arrival.files.retain(|file| !holders.contains_key(file.location()));
        }
        self.samples.retain(|_, arrival| !arrival.files.is_empty());
    }

    /// Takes the digests by which its files are known. Call it before the project is locked.
    pub async fn identify_files(&mut self, db: &impl Db, project: &str) -> Result<()> {
        found::identify(db, project, self.samples.values_mut().flat_map(|arrival| &mut arrival.files).collect()).await
    }
}
