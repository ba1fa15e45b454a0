//! The sample sheets that lie among reads: Illumina's, MinKNOW's and irida-uploader's.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use indexmap::IndexMap;

use super::run_folder::is_sheet;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::data_files;
use crate::model::samples::reads::{self, Placed, words};
use crate::model::samples::sheet::{self, Content, Expected, Table};
use crate::model::{location, text, text_file};
use crate::outside::disk;
use crate::service::access::DataRoots;

/// Illumina's programs write `-` for the `_`, `.` and spaces of a name.
fn as_in_file_names(name: &str) -> String {
    text::composed(name).replace(['_', '.', ' '], "-")
}

#[derive(Default)]
struct Sheet {
    path: String,
    /// Whether it says that the run has read both ends.
    is_paired: bool,
    /// By location, the files that it names itself.
    files: HashMap<String, Placed>,
    /// By sample, why its rows cannot be believed.
    disputes: HashMap<String, Message>,
    /// Each sample, under what its files or folders may be called.
    entries: HashMap<String, Vec<Entry>>,
    names: Vec<String>,
    /// The names that have been given to reads.
    used: HashSet<String>,
    /// By sample, its `Sample_Project`.
    projects: HashMap<String, String>,
}

struct Entry {
    name: String,
    /// One MinKNOW sheet may serve several flow cells. Empty if it does not say.
    flow_cell: String,
}

impl Sheet {
    fn read(path: &str) -> Result<Self, Problem> {
        let bytes = disk::read(path.as_ref())?;
        let expected = Expected {
            columns: &["Sample_ID", "barcode", "alias", "File_Forward"],
            headerless: false,
            document: false,
        };
        let mut sheet = Self { path: path.to_owned(), ..Self::default() };
        if let Content::Table(table) = sheet::read(path, &bytes, expected, &mut ProblemList::default())? {
            if table.position_of("File_Forward").is_some() {
                sheet.add_files(&table)?;
            } else if table.is_instruments() {
                sheet.is_paired = sheet::has_paired_reads(&text_file::decode(&bytes)?.text);
                sheet.add_illumina_names(&table)?;
            } else {
                sheet.add_aliases(&table)?;
            }
        }
        Ok(sheet)
    }

    /// A `SampleList.csv` has a row for each pair or single file.
    fn add_files(&mut self, table: &Table<'_>) -> Result<(), Problem> {
        let columns =
            ["Sample_Name", "Project_ID", "File_Forward", "File_Reverse"].map(|column| table.position_of(column));
        let folder = reads::folder_of(&self.path).to_owned();
        let mut projects = HashMap::new();
        table.for_each_row(&mut |line, cells| {
            let [name, project, forward, reverse] =
                columns.map(|at| at.and_then(|at| cells.get(at)?.text()).unwrap_or_default());
            for (file, read) in
                [(forward, 1), (reverse, 2)].into_iter().filter(|(file, _)| !file.is_empty() && !name.is_empty())
            {
                let read = (!reverse.is_empty()).then_some(read);
                let placed = Placed {
                    sample: name.to_owned(),
                    set: folder.clone(),
                    chunk: line.to_string(),
                    read,
                    lane: String::new(),
                };
                // A path on the sender's computer is of no use here, so the file is looked for beside the list.
                let file = file.replace('\\', "/");
                let file = if location::is_relative(&file) && !file.contains(':') {
                    &file
                } else {
                    location::file_name(&file)
                };

                let earlier = self.files.insert(text::composed(&location::join(&folder, file)).into_owned(), placed);
                if let Some(other) = earlier.map(|earlier| earlier.sample).filter(|other| other != name) {
                    self.disputes.insert(
                        name.to_owned(),
                        msg!("sheet-names-twice", sheet = self.path, name = file, one = other, other = name),
                    );
                }
            }
            if *projects.entry(name.to_owned()).or_insert(project.to_owned()) != project {
                self.disputes.insert(name.to_owned(), msg!("listed-for-projects", sheet = self.path, name));
            }
            self.names.extend((!name.is_empty()).then(|| name.to_owned()));
            Ok(())
        })
    }

    fn add_illumina_names(&mut self, table: &Table<'_>) -> Result<(), Problem> {
        let written = table.written_illumina_names()?;
        let columns = ["Sample_ID", "Sample_Project"].map(|column| table.position_of(column));
        let mut projects = HashMap::new();
        table.for_each_row(&mut |_, cells| {
            let [id, project] = columns.map(|at| at.and_then(|at| cells.get(at)?.text()).unwrap_or_default());
            projects.extend((!project.is_empty()).then(|| (id.to_owned(), project.to_owned())));
            Ok(())
        })?;
        for ((id, name), number) in table.illumina_names()?.into_iter().zip(1..) {
            self.projects.extend(projects.remove(&id).map(|project| (name.clone(), project)));
            self.add(&id, &name, "");
            // Where rows share a `Sample_Name`, only the row's number tells their files apart.
            if written[&id] != name {
                let key = as_in_file_names(&format!("{}_S{number}", written[&id]));
                self.entries.entry(key).or_default().push(Entry { name, flow_cell: String::new() });
            }
        }
        Ok(())
    }

    fn add_aliases(&mut self, table: &Table<'_>) -> Result<(), Problem> {
        let columns = ["barcode", "alias", "flow_cell_id"].map(|column| table.position_of(column));
        table.for_each_row(&mut |_, cells| {
            let [barcode, alias, flow_cell] =
                columns.map(|at| at.and_then(|at| cells.get(at)?.text()).unwrap_or_default());
            if !barcode.is_empty() && !alias.is_empty() {
                self.add(barcode, alias, flow_cell);
            }
            Ok(())
        })
    }

    fn add(&mut self, key: &str, name: &str, flow_cell: &str) {
        for key in BTreeSet::from([key, name].map(as_in_file_names)) {
            self.entries.entry(key).or_default().push(Entry { name: name.to_owned(), flow_cell: flow_cell.to_owned() });
        }
        self.names.push(name.to_owned());
    }

    /// The names that the sheet gives a sample whose files call it `sample`.
    fn names_for(&self, sample: &str, file: &str) -> BTreeSet<&str> {
        let own_folder = location::file_name(reads::folder_of(file));
        let file_name = location::file_name(file);
        let number = file_name.strip_prefix(sample).and_then(|rest| rest.split('_').nth(1)).unwrap_or_default();
        let numbered = format!("{sample}_{number}");
        let entries =
            [sample, own_folder, &numbered].into_iter().find_map(|key| self.entries.get(&as_in_file_names(key)));
        let mut entries: Vec<_> = entries.into_iter().flatten().collect();
        // MinKNOW begins each file's name with its flow cell.
        if let Some((flow_cell, _)) = file_name.split_once("_pass_") {
            entries.retain(|entry| entry.flow_cell.is_empty() || entry.flow_cell.eq_ignore_ascii_case(flow_cell));
        }
        if entries.iter().any(|entry| entry.name == sample) {
            entries.retain(|entry| entry.name == sample);
        } else if entries.len() > 1 && entries.iter().any(|entry| file.contains(&entry.flow_cell)) {
            entries.retain(|entry| file.contains(&entry.flow_cell));
        }
        entries.into_iter().map(|entry| entry.name.as_str()).collect()
    }
}

/// What a run's sample sheet, or the user's pattern, says of a file or a set of reads.
#[derive(Clone, PartialEq)]
pub enum Naming {
    /// No sheet has a say.
    ByFiles,
    Listed(String),
    ByPattern(String),
    /// With the warning to give.
    Unlisted(Message),
    /// With the reason to skip the files.
    InDoubt(Message),
}

impl Naming {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Listed(name) | Self::ByPattern(name) => Some(name),
            _ => None,
        }
    }
}

/// The sample sheets above the reads of one import.
pub struct RunSheets<'a> {
    root: &'a str,
    /// What a member's import is confined to.
    roots: Option<&'a DataRoots>,
    /// By folder, for each that has been looked into.
    sheets: IndexMap<String, Option<Sheet>>,
    warnings: ProblemList,
}

impl<'a> RunSheets<'a> {
    pub fn under(root: &'a str, roots: Option<&'a DataRoots>) -> Self {
        Self { root, roots, sheets: IndexMap::new(), warnings: ProblemList::default() }
    }

    fn sheet_in(&mut self, folder: &Path) -> Option<Sheet> {
        let mut paths = Vec::new();
        for written in disk::names_in(folder) {
            let name = written.to_lowercase();
            if is_sheet(&name) {
                paths.push((
                    (name != "samplelist.csv", name != "samplesheet.csv"),
                    folder.join(written).display().to_string(),
                ));
            }
        }
        paths.sort();
        paths.retain(|(_, path)| self.roots.is_none_or(|roots| roots.check(path).is_ok()));
        for (_, path) in paths {
            match Sheet::read(&path) {
                Ok(sheet) if sheet.names.is_empty() => {}
                Ok(sheet) => return Some(sheet),
                Err(fault) => {
                    let message = msg!("run-sheet-unreadable", path, why = fault.with_place());
                    self.warnings.push(Problem::new(Rule::RunSheet, message));
                }
            }
        }
        None
    }

    fn nearest(&mut self, file: &str) -> Option<&mut Sheet> {
        let top = self.root.strip_suffix("/fastq_pass").or(self.root.strip_suffix("/bam_pass")).unwrap_or(self.root);
        for folder in Path::new(file).ancestors().skip(1).take_while(|above| above.starts_with(top)) {
            let key = folder.display().to_string();
            if !self.sheets.contains_key(&key) {
                let sheet = self.sheet_in(folder);
                self.sheets.insert(key.clone(), sheet);
            }
            if self.sheets[&key].is_some() {
                return self.sheets[&key].as_mut();
            }
        }
        None
    }

    pub fn folder_over(&mut self, file: &str) -> Option<&str> {
        Some(reads::folder_of(&self.nearest(file)?.path))
    }

    pub fn project_of(&mut self, sample: &str, file: &str) -> Option<String> {
        self.nearest(file)?.projects.get(sample).cloned()
    }

    /// For a file that the nearest sheet names itself.
    pub fn listing_of(&mut self, file: &str) -> Option<(Naming, Placed)> {
        let sheet = self.nearest(Some(file).filter(|file| data_files::is_data_file(file))?)?;
        let placed = sheet.files.get(&*text::composed(file))?.clone();
        sheet.used.insert(placed.sample.clone());
        let dispute = sheet.disputes.get(&placed.sample).cloned();
        Some((dispute.map_or_else(|| Naming::Listed(placed.sample.clone()), Naming::InDoubt), placed))
    }

    /// Why the sample of a forward read without a mate must wait, if the nearest sheet promises one.
    pub fn wait_for_mate(&mut self, file: &str) -> Option<Message> {
        let sheet = self.nearest(file)?;
        let is_paired = sheet.files.get(&*text::composed(file)).map_or(sheet.is_paired, |placed| placed.read.is_some());
        is_paired.then(|| msg!("waits-for-reverse", sheet = sheet.path, file = location::file_name(file)))
    }

    /// What the nearest sheet calls the sample of `file`, whose own name calls it `sample`.
    pub fn name_for(&mut self, sample: &str, file: &str) -> Naming {
        let Some(sheet) = self.nearest(file) else { return Naming::ByFiles };
        let sample = words::sample_or_folder(sample, reads::folder_of(file));
        let sample = words::bare_barcode(sample, true).unwrap_or(sample);

        let names: Vec<_> = sheet.names_for(sample, file).into_iter().map(str::to_owned).collect();
        match &names[..] {
            [] => Naming::Unlisted(msg!("unlisted-sample", name = sample, sheet = sheet.path)),
            [name] => {
                sheet.used.insert(name.clone());
                Naming::Listed(name.clone())
            }
            [one, other, ..] => {
                Naming::InDoubt(msg!("sheet-names-twice", sheet = sheet.path, name = sample, one, other))
            }
        }
    }

    /// The warnings about sheets, and those about samples that a sheet lists in vain, each with that sheet's folder.
    pub fn finish(self) -> (Vec<Problem>, Vec<(String, Problem)>) {
        let mut warnings = Vec::new();
        for sheet in self.sheets.into_values().flatten() {
            let lacking: Vec<_> =
                sheet.names.iter().filter(|name| !sheet.used.contains(*name)).map(String::as_str).collect();
            if !lacking.is_empty() {
                let message =
                    msg!("listed-in-vain", sheet = sheet.path, count = lacking.len(), names = lacking.join(", "));
                warnings.push((reads::folder_of(&sheet.path).to_owned(), Problem::new(Rule::RunSheet, message)));
            }
        }
        (self.warnings.finish(), warnings)
    }
}
