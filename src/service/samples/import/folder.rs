//! Sorting a folder's files into samples.

use std::collections::{HashMap, HashSet};

use super::arrivals::{Arrivals, Barcoded};
use super::run_folder::{self, Naming, RunSheets};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::{self, FirstReads, Pattern, Reads};
use crate::model::{limits, location, names, samples::data_files, text};
use crate::outside::disk;
use crate::outside::options::Options;
use crate::outside::storage::scanned;
use crate::service::{access::DataRoots, samples::found::Found};

/// The folder that files come from, and how to read their names.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub root: &'a str,
    pub pattern: Option<&'a Pattern>,
    /// What a member's import is confined to.
    pub roots: Option<&'a DataRoots>,
}

/// One spelling for each folder, so that its files are not added twice. `None` if `path` is none. This blocks.
///
/// Our credentials may reach far, so even an operator's prefix in a bucket must lie under a data root.
pub fn real(options: &Options, path: &str) -> Result<Option<String>> {
    if !scanned::is_in_bucket(path) {
        let real = std::fs::canonicalize(path).ok().filter(|real| real.is_dir() && path.starts_with('/'));
        return Ok(real.map(|real| real.to_string_lossy().into_owned()));
    }
    let prefix = path.trim_end_matches('/');
    let mut roots = options.data_root.iter().chain(&options.common_data_root);
    if !roots.any(|root| location::lies_in(prefix, &root.place)) || prefix.split('/').any(|part| part == "..") {
        return Err(Error::refused(Rule::DataRoot, msg!("bucket-no-data-root", path)));
    }
    Ok(Some(prefix.to_owned()))
}

/// The files that an import of a folder may take, and what it could not look at. This blocks.
pub fn scan(folder: &str, roots: Option<&DataRoots>) -> (Vec<Found>, Vec<Message>) {
    let (mut files, mut faults) = disk::scan(folder.as_ref());
    files.retain(|file| !file.is_hidden());
    let all = files.len();
    files.retain(|file| roots.is_none_or(|roots| roots.check(&file.location).is_ok()));
    // Naming them would list a folder that the member may not see.
    if files.len() < all {
        faults.push(msg!("links-outside", count = all - files.len()));
    }
    (files.into_iter().map(Found::unread).collect(), faults)
}

/// Why files may not join `sample`, if they may not.
fn obstacle(sample: &str, files: &[&Found], makes_sample: bool) -> Option<Message> {
    let is_partial = |file: &&Found| {
        ["part", "partial", "tmp", "filepart", "crdownload"].contains(&location::extension(file.location()).as_str())
    };
    let why = match names::checked(msg!("the-samples-name"), sample) {
        Err(problem) => return Some(problem.message),
        Ok(name) if name == "Undetermined" => msg!("nobodys-reads"),
        Ok(_) if files.iter().any(is_partial) => msg!("still-copied"),
        Ok(_) if makes_sample && files.iter().any(|file| file.sighting.size == Some(0)) => msg!("it-is-empty"),
        Ok(_) if files.iter().any(|file| file.location().len() > limits::LOCATION_BYTES) => msg!("path-too-long"),
        Ok(_) => return None,
    };
    Some(why)
}

/// The names that files alone give to sets of reads which were sequenced side by side, and so are not one sample's.
fn names_of_several_libraries<'r>(sets: &[(&'r [Reads], Naming)], files: &[Found]) -> HashSet<&'r str> {
    let mut firsts = HashMap::<_, &FirstReads>::new();
    let mut mixed = HashSet::new();
    for (set, naming) in sets {
        let sample = set[0].sample.as_str();
        if let Some(own) = files[set[0].forward].learnt.first_reads()
            && !matches!(naming, Naming::Listed(_))
            && own.is_other_library_than(firsts.entry((sample, &own.flow_cell, own.lane, &own.run)).or_insert(own))
        {
            mixed.insert(sample);
        }
    }
    mixed
}

impl Arrivals {
    /// This blocks, since it reads the instruments' sample sheets.
    pub fn of_files(files: Vec<Found>, origin: Origin<'_>) -> Self {
        let mut arrivals = Self::default();
        let (fastq, others): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| data_files::is_fastq(file.location()));
        let run_folders = run_folder::among(fastq.iter().chain(&others).map(Found::location));
        let mut warnings = ProblemList::default();
        arrivals.add_reads(fastq, origin, &mut warnings);

        let mut instruments_files = HashMap::<&str, usize>::new();
        for file in &others {
            let is_raw = run_folder::is_raw_data(file.location());
            let data = data_files::sample_of_data_file(file.location());
            let mut sample =
                data.unwrap_or_else(|| location::file_name(file.location()).split('.').next().unwrap_or_default());
            if data.is_some_and(reads::says_nothing) {
                sample = reads::sample_named_by_folder(reads::folder_of(file.location())).unwrap_or(sample);
            }
            let is_wanted = !is_raw && (data.is_some() || arrivals.samples.contains_key(sample));
            match run_folder::holding(&run_folders, file.location()) {
                Some(folder) if !is_wanted => {
                    *instruments_files.entry(folder).or_default() += 1;
                    arrivals.passed_over.push(file.sighting.clone());
                }
                _ => arrivals.add_files(sample, &[file], data.is_some()),
            }
        }
        for folder in &run_folders {
            if let Some(count) = instruments_files.get(folder.as_str()) {
                arrivals.skip(folder, msg!("instruments-files", count = *count));
            }
        }
        arrivals.report.warnings = warnings.finish();
        arrivals
    }

    fn add_reads(&mut self, fastq: Vec<Found>, origin: Origin<'_>, warnings: &mut ProblemList) {
        let mut usable = Vec::new();
        for mut file in fastq {
            let placed = match (reads::reason_to_leave_out(file.location()), origin.pattern) {
                (Some(why), _) => Err(why.to_owned()),
                (None, Some(pattern)) => pattern.place(origin.root, file.location()).map(Some),
                (None, None) => Ok(file.learnt.placed.take()),
            };
            match placed {
                Ok(placed) => {
                    file.learnt.placed = placed;
                    usable.push(file);
                }
                Err(why) => self.skip(file.location(), why),
            }
        }
        let pairing = reads::pair(&usable.iter().map(Found::as_file).collect::<Vec<_>>());
        for (position, why) in pairing.unusable {
            self.skip(usable[position].location(), why);
        }
        let mut doubts: HashMap<_, _> = pairing.doubts.into_iter().collect();

        let mut sheets = RunSheets::under(origin.root, origin.roots);
        let mut sets = Vec::new();
        for set in pairing.reads.chunk_by(|a, b| a.set == b.set) {
            let first = &usable[set[0].forward];
            let naming = match first.learnt.placed {
                Some(_) => Naming::Listed(set[0].sample.clone()),
                None => sheets.name_for(&set[0], first.location(), warnings),
            };
            sets.push((set, naming));
        }
        self.listed_in_vain = sheets.finish();
        let mixed = names_of_several_libraries(&sets, &usable);
        for (set, naming) in sets {
            let sample = set[0].sample.as_str();
            let mut unlisted = if let Naming::Unlisted(why) = &naming {
                Some(Problem::new(Rule::RunSheet, why.clone()))
            } else {
                None
            };
            for lane in set {
                let files: Vec<_> = lane.files().map(|position| &usable[position]).collect();
                let of_files = lane.files().filter_map(|position| doubts.remove(&position));
                let warnings = of_files.map(|doubt| Problem::new(Rule::Reads, doubt)).chain(unlisted.take()).collect();
                match &naming {
                    Naming::InDoubt(why) => self.skip_all(&files, why),
                    Naming::Listed(name) => self.add_lane(Some(name), lane, &files, warnings),
                    _ if mixed.contains(sample) => self.skip_all(&files, &reads::other_libraries(sample)),
                    _ => self.add_lane(None, lane, &files, warnings),
                }
            }
        }
    }

    /// `name` is what the run's sample sheet, or the user's pattern, calls the sample.
    fn add_lane(&mut self, name: Option<&str>, lane: &Reads, files: &[&Found], warnings: Vec<Problem>) {
        let barcoded = match (&lane.run, name) {
            (Some(run), None) => Some(Barcoded { barcode: lane.sample.clone(), run: run.clone() }),
            _ => None,
        };
        let name = barcoded.as_ref().map_or_else(|| name.unwrap_or(&lane.sample).to_owned(), Barcoded::full_name);
        self.add_files(&name, files, true);
        let Some(arrival) = self.samples.get_mut(text::trim(&name)) else { return };
        arrival.may_get_mate |= lane.may_get_mate;
        arrival.barcoded = barcoded;
        arrival.warnings.extend(warnings);
        for file in files {
            if let Some(fault) = file.learnt.start.as_ref().and_then(|start| start.fault(file.location())) {
                arrival.warnings.push(Problem::new(Rule::BadReads, fault));
            }
        }
    }

    fn add_files(&mut self, sample: &str, files: &[&Found], makes_sample: bool) {
        if let Some(why) = obstacle(sample, files, makes_sample) {
            return self.skip_all(files, &why);
        }
        let arrival = self.samples.entry(text::trim(sample).to_owned()).or_default();
        arrival.files.extend(files.iter().copied().cloned());
        arrival.makes_sample |= makes_sample;
    }

    fn skip_all(&mut self, files: &[&Found], why: &Message) {
        for file in files {
            self.skip(file.location(), why.clone());
        }
    }
}
