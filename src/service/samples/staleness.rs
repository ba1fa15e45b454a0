//! Whether results still hold. Every write to a sample asks here and stores the answer, so lists need not.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::Value;

use super::fill::{Filled, Filler, SampleReads};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Condition;
use crate::model::samples::lineage::{Because, Cause, Input, Read, Stale, What};
use crate::model::samples::reads::{self, Reads};
use crate::model::samples::results::{self, Reports};
use crate::model::{location, samples::data_files, samples::field};
use crate::outside::database::{samples::Record, tables::sample_file};

/// One sample, with the results that have a say on it.
pub struct Assessment<'a> {
    record: &'a Record,
    reports: &'a Reports,
    /// By their ids, without those that are superseded.
    files: HashMap<String, &'a sample_file::Model>,
    /// By run.
    causes: HashMap<&'a str, Cause>,
}

impl<'a> Assessment<'a> {
    pub fn of(record: &'a Record, reports: &'a Reports) -> Self {
        let files = record.files.iter().filter(|file| !file.is_superseded()).map(|file| (file.id(), file)).collect();
        let mut this = Self { record, reports, files, causes: HashMap::new() };
        for report in reports.in_force() {
            let own = &report.results;
            let cause = match reports.best_of_pipeline(&own.pipeline).filter(|best| best.run != own.run) {
                Some(best) => Some(Cause { because: Because::NotReported, name: best.run.clone() }),
                None => this.changed_input(&own.pipeline, &own.read),
            };
            this.causes.extend(cause.map(|cause| (own.run.as_str(), cause)));
        }
        // Pipelines may read each other's results in any order, even in a circle.
        loop {
            let mut fresh = reports.in_force().filter(|report| !this.is_stale(&report.results.run));
            let next = fresh.find_map(|report| {
                let own = &report.results;
                Some((own.run.as_str(), this.stale_input(&own.pipeline, &own.read)?))
            });
            let Some((run, cause)) = next else { return this };
            this.causes.insert(run, cause);
        }
    }

    /// Why the results of a run of `pipeline` that read this do not hold, or will not.
    pub fn cause(&self, pipeline: &str, read: &Read) -> Option<Cause> {
        self.changed_input(pipeline, read).or_else(|| self.stale_input(pipeline, read))
    }

    pub fn is_stale(&self, run: &str) -> bool {
        self.causes.contains_key(run)
    }

    /// What the sample has from the runs whose results do not hold.
    pub fn stale(&self) -> Vec<Stale> {
        let mut by_run = IndexMap::new();
        for own in self.reports.in_force().map(|report| &report.results) {
            let Some(cause) = self.causes.get(own.run.as_str()).cloned() else { continue };
            let (run, pipeline) = (own.run.clone(), own.pipeline.clone());
            by_run.insert(own.run.as_str(), Stale { run, pipeline, cause, fields: Vec::new(), files: Vec::new() });
        }
        for field in &self.record.fields {
            if let Some(stale) = field.run_id.as_deref().and_then(|run| by_run.get_mut(run)) {
                stale.fields.push(field.key.clone());
            }
        }
        for file in self.record.files.iter().filter(|file| !file.is_superseded()) {
            if let Some(stale) = file.run_id.as_deref().and_then(|run| by_run.get_mut(run)) {
                stale.files.push(file.location.clone());
            }
        }
        by_run.into_values().filter(|stale| !(stale.fields.is_empty() && stale.files.is_empty())).collect()
    }

    /// Whether the sample has it as it was read, and it holds.
    pub fn is_current(&self, input: &Input) -> bool {
        self.change_of(input).is_none() && self.maker_of(input).is_none_or(|run| !self.is_stale(run))
    }

    /// The run that has written what the sample has in its place now.
    fn maker_of(&self, input: &Input) -> Option<&'a str> {
        match &input.what {
            What::File { file, .. } => self.files.get(file)?.run_id.as_deref(),
            What::Field { field, .. } => self.record.field(field)?.run_id.as_deref(),
        }
    }

    fn change_of(&self, input: &Input) -> Option<Because> {
        match &input.what {
            What::File { file, .. } => {
                self.files.get(file).map_or(Some(Because::FileRemoved), |file| file.recalled.map(|_| Because::Recalled))
            }
            What::Field { field, value } => {
                let now = self.record.field(field).map_or(Value::Null, |field| field.json());
                (!results::read_alike(&now, value)).then_some(Because::FieldChanged)
            }
        }
    }

    /// A pipeline that writes a field which it reads would otherwise never be done.
    fn is_own_work(&self, pipeline: &str, input: &Input) -> bool {
        let writer = match &input.what {
            What::Field { field, .. } if self.record.field(field).is_none() => {
                self.reports.on_field(&field::fold(field)).map(|(results, _)| results)
            }
            _ => self
                .maker_of(input)
                .or(input.file_id().and(input.run.as_deref()))
                .and_then(|run| self.reports.of_run(run).map(|report| &report.results)),
        };
        writer.is_some_and(|results| results.pipeline == pipeline)
    }

    fn held_inputs<'r>(&self, pipeline: &str, read: &'r Read) -> impl Iterator<Item = &'r Input> {
        read.inputs.iter().filter(move |input| !input.is_handed_on && !self.is_own_work(pipeline, input))
    }

    fn changed_input(&self, pipeline: &str, read: &Read) -> Option<Cause> {
        let cause = |input: &Input| Some(Cause { because: self.change_of(input)?, name: input.name().to_owned() });
        self.held_inputs(pipeline, read).find_map(cause).or_else(|| {
            let newer = newer_files(self.record, read).into_iter().find(|file| file.has_come_after(read.as_of))?;
            Some(Cause { because: Because::NewerReads, name: location::file_name(&newer.location).to_owned() })
        })
    }

    fn stale_input(&self, pipeline: &str, read: &Read) -> Option<Cause> {
        let is_stale = |input: &&Input| self.maker_of(input).is_some_and(|run| self.is_stale(run));
        let input = self.held_inputs(pipeline, read).find(is_stale)?;
        Some(Cause { because: Because::StaleInput, name: input.name().to_owned() })
    }
}

/// The files that people have given the sample, and that a launch would take before those that were read, or with them.
pub fn newer_files<'r>(record: &'r Record, read: &Read) -> Vec<&'r sample_file::Model> {
    let ids: HashSet<_> = read.inputs.iter().filter_map(Input::file_id).collect();
    if ids.is_empty() {
        return Vec::new();
    }
    let given = record.files.iter().filter(|file| file.run_id.is_none());
    let (used, unused): (Vec<_>, Vec<_>) = given.partition(|file| ids.contains(file.id().as_str()));
    let Some(oldest) = used.iter().map(|file| file.newness()).min() else { return Vec::new() };
    let (fastq, mut others): (Vec<_>, Vec<_>) = unused
        .into_iter()
        .filter(|file| file.newness() >= oldest)
        .partition(|file| data_files::is_fastq(&file.location));
    others.retain(|other| {
        let of_its_kind = used.iter().filter(|file| kind_of(&file.location) == kind_of(&other.location));
        of_its_kind.map(|file| file.newness()).max().is_some_and(|newest| other.newness() > newest)
    });
    if !fastq.is_empty() {
        others.extend(newer_reads(record, &used));
    }
    others
}

fn kind_of(file: &str) -> String {
    match location::extension(file.strip_suffix(".gz").unwrap_or(file)).as_str() {
        "fa" | "fas" | "fna" => "fasta".to_owned(),
        other => other.to_owned(),
    }
}

fn newer_reads<'r>(record: &'r Record, used: &[&sample_file::Model]) -> Vec<&'r sample_file::Model> {
    let used: HashSet<_> = used.iter().map(|file| file.location.as_str()).collect();
    let is_used = |at: &usize| used.contains(record.files[*at].location.as_str());
    let files_of = |set: &[Reads]| set.iter().flat_map(Reads::files).collect::<Vec<_>>();
    let reads = SampleReads::of(record);
    let sets = reads.ranked(|lane| record.files[lane.forward].run_id.is_none());
    let mut newer = Vec::new();
    // Long reads do not replace short ones.
    for is_short in [true, false] {
        let of_kind: Vec<_> = sets.iter().filter(|set| set[0].is_short == is_short).collect();
        let Some(position) = of_kind.iter().position(|set| files_of(set).iter().any(is_used)) else { continue };
        let own = of_kind[position];
        let (taken, late): (Vec<_>, Vec<_>) = files_of(own).into_iter().partition(is_used);
        let came_at = taken.iter().map(|at| record.files[*at].newness()).max().unwrap_or_default();
        newer.extend(late.into_iter().filter(|at| record.files[*at].newness() > came_at));
        for set in &of_kind[..position] {
            let came_along = reads.newness(set).0 == came_at;
            if reads.newness(set).0 > came_at || (came_along && !reads.are_one_sequencing(set, own)) {
                newer.extend(files_of(set));
            }
        }
    }
    newer.into_iter().map(|at| &record.files[at]).collect()
}

/// The first of the sample's stale fields and files that is in use, with why it is stale. What `except_pipeline` has
/// written does not count.
pub fn first_in_use(
    record: &Record,
    except_pipeline: Option<&str>,
    uses_field: impl Fn(&str) -> bool,
    uses_file: impl Fn(&str) -> bool,
) -> Option<Message> {
    record.stale().iter().filter(|stale| Some(stale.pipeline.as_str()) != except_pipeline).find_map(|stale| {
        let file = || stale.files.iter().find(|file| uses_file(file)).map(|file| location::file_name(file));
        let what = stale.fields.iter().map(String::as_str).find(|key| uses_field(key)).or_else(file)?;
        Some(msg!("is-stale", what, name = record.sample.name, why = stale.cause.message()))
    })
}

/// Why a launch of `pipeline` would give results that are stale as they come. What that pipeline has written itself, only
/// its own launch can bring up to date.
pub fn reason_to_wait(
    record: &Record,
    pipeline: &str,
    filler: &Filler<'_>,
    filled: &Filled,
    conditions: &[Condition],
) -> Option<Message> {
    let uses_field =
        |key: &str| filler.uses_field(key) || conditions.iter().any(|each| field::is_same_name(&each.field, key));
    let uses_file = |location: &str| filled.files.iter().any(|file| file.location == location);
    first_in_use(record, Some(pipeline), uses_field, uses_file).map(|what| msg!("waits-for-fresh", what))
}

/// What a run of an earlier release has read. `cells` are those of its sheet, if that is still kept; without them it is
/// taken to have read the newest files that people had given the sample.
pub fn guess_read(record: &Record, as_of: i64, cells: Option<&HashSet<&str>>) -> Read {
    let files = record.files.iter().filter(|file| file.added_at <= as_of);
    let newest = files.clone().filter(|file| file.run_id.is_none()).map(|file| file.added_at).max();
    let was_read = |file: &&sample_file::Model| match cells {
        Some(cells) => cells.contains(file.location.as_str()) || cells.contains(reads::folder_of(&file.location)),
        None => file.run_id.is_none() && Some(file.added_at) == newest && data_files::is_data_file(&file.location),
    };
    Read { as_of, modified_at: None, inputs: files.filter(was_read).map(sample_file::Model::as_input).collect() }
}
