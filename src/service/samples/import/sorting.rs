//! Sorting a folder's files into samples.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use indexmap::IndexSet;

use super::arrivals::{Arrival, Arrivals};
use super::run_sheets::{Naming, RunSheets};
use super::{run_folder, sequencing};
use crate::model::error::Result;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, Message, msg};
use crate::model::samples::layout::{self, Content, Item, Owner, Tree};
use crate::model::samples::reads::{self, Pattern, Reads};
use crate::model::samples::{data_files, past};
use crate::model::{limits, location, names};
use crate::outside::database::tables::sample::Column;
use crate::outside::database::{self, Db};
use crate::service::{access::DataRoots, samples::found::Found};

/// The folder that files come from, and how to read their names.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub tree: Tree<'a>,
    pub pattern: Option<&'a Pattern>,
    /// What a member's import is confined to.
    pub roots: Option<&'a DataRoots>,
}

/// The project's samples that some of `files` may be named after.
pub async fn known_names(db: &impl Db, project: &str, files: &[Found]) -> Result<HashSet<String>> {
    let names = layout::names_to_look_up(files.iter().map(Found::location));
    let known =
        database::samples::identify(db, project, Column::Name, &Vec::from_iter(names.iter().map(String::as_str)))
            .await?;
    Ok(known.into_iter().map(|(_, name)| name).collect())
}

/// The sample's name as it is stored, or why these files may not join it.
fn checked_name(sample: &str, files: &[&Found], makes_sample: bool) -> Result<String, Message> {
    let is_partial = |file: &&Found| {
        ["part", "partial", "tmp", "filepart", "crdownload"].contains(&location::extension(file.location()).as_str())
    };
    let why = match names::of_sample(sample) {
        Err(problem) => problem.message,

        Ok(_) if files.iter().any(is_partial) => msg!("still-copied"),
        Ok(_) if makes_sample && files.iter().any(|file| file.sighting.size == Some(0)) => msg!("it-is-empty"),
        Ok(_) if files.iter().any(|file| file.location().len() > limits::LOCATION_BYTES) => msg!("path-too-long"),
        Ok(name) => return Ok(name),
    };
    Err(why)
}

/// A set of reads, or one other file.
struct Group<'a> {
    /// Empty for another file.
    lanes: &'a [Reads],
    first: &'a Found,
    naming: Naming,
}

impl<'a> Group<'a> {
    fn as_item(&'a self) -> Item<'a> {
        let location = self.first.location();
        let (content, name) = match (self.lanes.first(), data_files::sample_of_data_file(location)) {
            (Some(lane), _) => {
                (if lane.is_name_given { Content::NamedReads } else { Content::Reads }, lane.sample.as_str())
            }
            (None, Some(name)) => (Content::Data, name),
            (None, None) => (Content::Other, location::file_name(location)),
        };
        Item { file: self.first.as_file(), content, name, given: self.naming.name() }
    }

    /// What the arrivals have its sample under, and the way in which that was found.
    fn key(&self, owner: &Owner) -> Result<(String, Message), Message> {
        Ok(match (&self.naming, owner) {
            (Naming::InDoubt(why), _) | (_, Owner::InDoubt(why)) => return Err(why.clone()),
            (Naming::Listed(name), _) => (name.clone(), msg!("by-sheet")),
            (Naming::ByPattern(name), _) => (name.clone(), msg!("by-pattern")),
            (_, Owner::ByFile { name, .. }) => (name.clone(), msg!("by-files")),
            (_, Owner::ByFolder { name, .. }) => (name.clone(), msg!("by-folders")),
            (_, Owner::ByBarcode(barcoded)) => (barcoded.names()[2].clone(), msg!("by-barcodes")),
            (_, Owner::Given | Owner::Nobody) => return Err(msg!("no-sequence-file")),
        })
    }
}

type Keys = Vec<Result<(String, Message), Message>>;

/// Takes back a name that paths alone give to sets which were sequenced side by side, and that of a sample which must wait.
fn withhold(groups: &[Group<'_>], keys: &mut Keys, waiting: &HashMap<usize, Message>) {
    let mut firsts = HashMap::new();
    let mut withheld = HashMap::new();
    for (at, (group, key)) in groups.iter().zip(keys.iter()).enumerate() {
        let Ok((sample, _)) = key else { continue };
        if let Some(why) = waiting.get(&at) {
            withheld.insert(sample.clone(), why.clone());
        } else if let Some(own) = group.first.learnt.first_reads()
            && group.naming.name().is_none()
            && let place = (sample, &own.flow_cell, own.lane, &own.run)
            && let (first, other) = *firsts.entry(place).or_insert((own, group.first.location()))
            && own.is_other_library_than(first)
        {
            withheld.insert(sample.clone(), reads::other_libraries(sample, group.first.location(), other));
        }
    }
    for key in keys {
        if let Some(why) = key.as_ref().ok().and_then(|(sample, _)| withheld.get(sample)) {
            *key = Err(why.clone());
        }
    }
}

impl Arrivals {
    /// This blocks, since it reads the instruments' sample sheets.
    pub fn of_files(files: Vec<Found>, origin: Origin<'_>) -> Self {
        let mut arrivals = Self::default();
        let (exported, files): (Vec<_>, Vec<_>) = files
            .into_iter()
            .partition(|file| file.location().contains("_ATT_") && past::lies_in_export(file.location()));
        exported.iter().for_each(|file| arrivals.skip(file.location(), msg!("is-irida-export")));
        let mut sheets = RunSheets::under(origin.tree.root, origin.roots);
        let run_folders = run_folder::among(files.iter().map(Found::location));
        let (of_reads, others): (Vec<_>, Vec<_>) = files
            .into_iter()
            .partition(|file| file.as_file().holds_reads() || reads::reason_to_leave_out(file.location()).is_some());
        let (of_reads, namings) = arrivals.place_reads(of_reads, origin, &mut sheets);
        arrivals.runs = sequencing::runs_of(&of_reads, &mut sheets, origin.roots);
        let pairing =
            reads::pair_named(&Vec::from_iter(of_reads.iter().map(Found::as_file)), &|at| namings.get(&at)?.name());
        for (position, why) in pairing.unusable {
            arrivals.skip(of_reads[position].location(), why);
        }

        let (mut groups, mut waiting) = (Vec::new(), HashMap::new());
        for lanes in pairing.reads.chunk_by(|a, b| a.set == b.set && namings.get(&a.forward) == namings.get(&b.forward))
        {
            let first = &of_reads[lanes[0].forward];
            let naming = namings
                .get(&lanes[0].forward)
                .cloned()
                .unwrap_or_else(|| sheets.name_for(&lanes[0].sample, first.location()));
            let lone = lanes
                .iter()
                .filter(|lane| lane.lacks_mate)
                .find_map(|lane| sheets.wait_for_mate(of_reads[lane.forward].location()));
            waiting.extend(lone.map(|why| (groups.len(), why)));
            if let Some(project) = naming.name().and_then(|name| sheets.project_of(name, first.location())) {
                arrivals.sheet_projects.extend(
                    lanes.iter().flat_map(Reads::files).map(|at| (of_reads[at].location().to_owned(), project.clone())),
                );
            }
            groups.push(Group { lanes, first, naming });
        }

        let is_raw = |file: &&Found| {
            run_folder::is_raw_data(file.location()) && run_folder::holding(&run_folders, file.location()).is_some()
        };
        let (raw, others): (Vec<_>, Vec<_>) = others.iter().partition(is_raw);
        for first in others {
            let placed = origin
                .pattern
                .filter(|_| !run_folder::describes_a_run(first.location()))
                .and_then(|pattern| pattern.place(origin.tree.root, first.location()).ok());
            let naming = placed
                .map(|placed| Naming::ByPattern(placed.sample))
                .or_else(|| Some(sheets.listing_of(first.location())?.0));
            groups.push(Group { lanes: &[], first, naming: naming.unwrap_or(Naming::ByFiles) });
        }

        let owners = layout::owners(&Vec::from_iter(groups.iter().map(Group::as_item)), origin.tree);
        let mut keys: Keys = groups.iter().zip(&owners).map(|(group, owner)| group.key(owner)).collect();
        withhold(&groups, &mut keys, &waiting);
        let mut doubts: HashMap<_, _> = pairing.doubts.into_iter().collect();
        let (mut ways, mut passed_over) = (IndexSet::new(), raw);
        for ((group, owner), key) in groups.iter().zip(owners).zip(keys) {
            if owner == Owner::Nobody && run_folder::holding(&run_folders, group.first.location()).is_some() {
                passed_over.push(group.first);
                continue;
            }
            let (sample, way) = key.map_or_else(|why| (Err(why), None), |(sample, way)| (Ok(sample), Some(way)));
            if arrivals.add_group(group, &sample, owner, &of_reads, &mut doubts) {
                ways.extend(way);
            }
        }
        arrivals.pass_over(&passed_over, &run_folders);
        arrivals.report.named_by =
            (!ways.is_empty()).then(|| msg!("named-by", ways = Arg::joined(ways, msg!("joiner-and"))));
        (arrivals.report.warnings, arrivals.listed_in_vain) = sheets.finish();
        arrivals
    }

    /// Gives the files that are of use, and by position what a pattern or a list of files calls their samples.
    fn place_reads(
        &mut self,
        files: Vec<Found>,
        origin: Origin<'_>,
        sheets: &mut RunSheets<'_>,
    ) -> (Vec<Found>, HashMap<usize, Naming>) {
        let (mut usable, mut namings) = (Vec::new(), HashMap::new());
        for mut file in files {
            let location = file.location();
            let placed = match (reads::reason_to_leave_out(location), origin.pattern) {
                (Some(why), _) => Err(why),
                (None, Some(pattern)) => pattern
                    .place(origin.tree.root, location)
                    .map(|placed| Some((Naming::ByPattern(placed.sample.clone()), placed))),
                (None, None) => Ok(sheets.listing_of(location).or_else(|| {
                    file.learnt.placed.clone().map(|placed| (Naming::ByPattern(placed.sample.clone()), placed))
                })),
            };
            match placed {
                Ok(placed) => {
                    let (naming, placed) = placed.unzip();
                    namings.extend(naming.map(|naming| (usable.len(), naming)));
                    file.learnt.placed = placed;
                    usable.push(file);
                }
                Err(why) => self.skip(location, why),
            }
        }
        if origin.pattern.is_some_and(Pattern::only_names_samples) {
            let mut counts = HashMap::<_, usize>::new();
            for placed in usable.iter().filter_map(|file| file.learnt.placed.as_ref()) {
                *counts.entry(placed.sample.clone()).or_default() += 1;
            }
            for file in &mut usable {
                file.learnt.placed.take_if(|placed| counts[&placed.sample] > 1);
            }
        }
        (usable, namings)
    }

    /// Whether any of its files would make a sample. `doubts` are by position in `of_reads`.
    fn add_group(
        &mut self,
        group: &Group<'_>,
        sample: &Result<String, Message>,
        owner: Owner,
        of_reads: &[Found],
        doubts: &mut HashMap<usize, Message>,
    ) -> bool {
        let makes_sample = data_files::is_data_file(group.first.location());
        if group.lanes.is_empty() {
            return self.add_files(sample, &owner, &[group.first], makes_sample).is_some() && makes_sample;
        }
        let mut unlisted = if let Naming::Unlisted(why) = &group.naming {
            Some(Problem::new(Rule::RunSheet, why.clone()))
        } else {
            None
        };
        let mut has_any = false;
        for lane in group.lanes {
            let files: Vec<_> = lane.files().map(|position| &of_reads[position]).collect();
            let Some(arrival) = self.add_files(sample, &owner, &files, true) else { continue };
            has_any = true;
            arrival.may_get_mate |= lane.may_get_mate;
            let of_files = lane.files().filter_map(|position| doubts.remove(&position));
            arrival.warnings.extend(of_files.map(|doubt| Problem::new(Rule::Reads, doubt)).chain(unlisted.take()));
            let faults = files.iter().filter_map(|file| file.learnt.start.as_ref()?.fault(file.location()));
            arrival.warnings.extend(faults.map(|fault| Problem::new(Rule::BadReads, fault)));
        }
        has_any
    }

    fn add_files(
        &mut self,
        sample: &Result<String, Message>,
        owner: &Owner,
        files: &[&Found],
        makes_sample: bool,
    ) -> Option<&mut Arrival> {
        let name = match sample.clone().and_then(|sample| checked_name(&sample, files, makes_sample)) {
            Ok(name) => name,
            Err(why) => {
                files.iter().for_each(|file| self.skip(file.location(), why.clone()));
                return None;
            }
        };
        let arrival = self.samples.entry(name).or_default();
        arrival.files.extend(files.iter().copied().cloned());
        arrival.makes_sample |= makes_sample;
        match owner {
            Owner::ByBarcode(barcoded) => arrival.barcoded = Some(barcoded.clone()),
            Owner::ByFile { is_plain_word, .. } | Owner::ByFolder { is_plain_word, .. } => {
                arrival.is_plain_word |= is_plain_word
            }
            _ => {}
        }
        Some(arrival)
    }

    /// An instrument's logs and raw data get one line for each run.
    fn pass_over(&mut self, files: &[&Found], run_folders: &BTreeSet<String>) {
        let mut counts = BTreeMap::<_, usize>::new();
        for folder in files.iter().filter_map(|file| run_folder::holding(run_folders, file.location())) {
            *counts.entry(folder).or_default() += 1;
        }
        for (folder, count) in counts {
            self.skip(folder, msg!("instruments-files", count));
        }
        self.passed_over = files.iter().map(|file| file.sighting.clone()).collect();
    }
}
