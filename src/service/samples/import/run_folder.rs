//! The folders that Illumina's instruments and MinKNOW write, and the sample sheets in them.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use indexmap::IndexMap;

use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::{self, Reads};
use crate::model::samples::sheet::{self, Content, Expected, Table};
use crate::model::{location, samples::data_files};
use crate::outside::disk;
use crate::service::access::DataRoots;

fn is_marker(name: &str) -> bool {
    name == "RunInfo.xml" || (name.starts_with("final_summary") && name.ends_with(".txt"))
}

fn is_sheet(name: &str) -> bool {
    let name = name.to_lowercase();
    name.ends_with(".csv") && (name.starts_with("samplesheet") || name.starts_with("sample_sheet"))
}

/// Whether an import reads the file to learn of its run, and gives it to no sample.
pub fn describes_a_run(file: &str) -> bool {
    let name = location::file_name(file);
    is_marker(name) || is_sheet(name)
}

/// Which of the files that someone has dropped, outside any folder, are sheets to read. The rest are uploaded.
pub fn sheets_among(loose: &[String], has_folders: bool) -> Vec<&String> {
    let is_table =
        |name: &&String| ["csv", "tsv", "txt", "xlsx", "json", "yaml", "yml"].contains(&&*location::extension(name));
    let has_data = has_folders || !loose.iter().all(|name| is_table(&name));
    let is_of_a_run = |name: &&String| describes_a_run(name) || *name == "CopyComplete.txt";
    loose.iter().filter(|name| is_table(name) && !(has_data && is_of_a_run(name))).collect()
}

/// For each of these relative paths, whether an import has a use for the file. Most of a run folder's size is raw data.
pub fn are_worth_uploading(paths: &[&str]) -> Vec<bool> {
    let files: Vec<_> = paths.iter().map(|path| format!("/{path}")).collect();
    let run_folders = among(files.iter().map(String::as_str));
    let is_wanted = |file: &String| {
        if file.split('/').any(|name| name.starts_with('.') && !matches!(name, "." | "..")) {
            return false;
        }
        let is_in_a_run = run_folders.contains("") || holding(&run_folders, file).is_some();
        let is_nobodys =
            location::file_name(file).starts_with("Undetermined_") || reads::reason_to_leave_out(file).is_some();
        !is_in_a_run || describes_a_run(file) || (data_files::is_data_file(file) && !is_raw_data(file) && !is_nobodys)
    };
    files.iter().map(is_wanted).collect()
}

/// The run folders that these files show.
pub fn among<'f>(files: impl Iterator<Item = &'f str>) -> BTreeSet<String> {
    let mut folders = BTreeSet::new();
    for file in files {
        if is_marker(location::file_name(file)) {
            folders.insert(reads::folder_of(file));
        } else if let Some((folder, _)) = file.split_once("/fastq_pass/") {
            folders.insert(folder);
        }
    }
    folders.into_iter().map(str::to_owned).collect()
}

/// The nearest of `folders` above a file.
pub fn holding<'f>(folders: &'f BTreeSet<String>, file: &str) -> Option<&'f str> {
    Path::new(file).ancestors().find_map(|above| folders.get(above.to_str()?)).map(String::as_str)
}

/// Whether a file is among MinKNOW's signals or alignments, which come in chunks as its reads do.
pub fn is_raw_data(file: &str) -> bool {
    let is_raw = |folder: &str| {
        let (format, quality) = folder.split_once('_').unwrap_or((folder, ""));
        matches!((format, quality), ("pod5" | "fast5", "" | "pass" | "fail" | "skip") | ("bam", "pass" | "fail"))
    };
    reads::folder_of(file).rsplit('/').take(2).any(is_raw)
}

/// Illumina's programs write `-` for the `_`, `.` and spaces of a name.
fn as_in_file_names(name: &str) -> String {
    name.replace(['_', '.', ' '], "-")
}

struct Sheet {
    path: String,
    /// Each sample, under what its files or folders may be called.
    entries: HashMap<String, Vec<Entry>>,
    names: Vec<String>,
    /// The names that have been given to reads.
    used: HashSet<String>,
}

struct Entry {
    name: String,
    /// One MinKNOW sheet may serve several flow cells. Empty if it does not say.
    flow_cell: String,
}

impl Sheet {
    fn read(path: &str) -> Result<Self, Problem> {
        let bytes = disk::read(path.as_ref())?;
        let expected = Expected { columns: &["Sample_ID", "barcode", "alias"], headerless: false, document: false };
        let mut sheet =
            Self { path: path.to_owned(), entries: HashMap::new(), names: Vec::new(), used: HashSet::new() };
        if let Content::Table(table) = sheet::read(path, &bytes, expected, &mut ProblemList::default())? {
            if table.is_instruments() {
                sheet.add_illumina_names(&table)?;
            } else {
                sheet.add_aliases(&table)?;
            }
        }
        Ok(sheet)
    }

    fn add_illumina_names(&mut self, table: &Table<'_>) -> Result<(), Problem> {
        let written = table.written_illumina_names()?;
        for ((id, name), number) in table.illumina_names()?.into_iter().zip(1..) {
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

/// What a run's sample sheet says of a set of reads.
pub enum Naming {
    /// No sheet has a say.
    ByFiles,
    Listed(String),
    /// With the warning to give.
    Unlisted(Message),
    /// With the reason to skip the files.
    InDoubt(Message),
}

/// The sample sheets above the reads of one import.
pub struct RunSheets<'a> {
    root: &'a str,
    /// What a member's import is confined to.
    roots: Option<&'a DataRoots>,
    /// By folder, for each that has been looked into.
    sheets: IndexMap<String, Option<Sheet>>,
}

impl<'a> RunSheets<'a> {
    pub fn under(root: &'a str, roots: Option<&'a DataRoots>) -> Self {
        Self { root, roots, sheets: IndexMap::new() }
    }

    fn sheet_in(&self, folder: &Path, warnings: &mut ProblemList) -> Option<Sheet> {
        let mut paths = Vec::new();
        for written in disk::names_in(folder) {
            let name = written.to_lowercase();
            if is_sheet(&name) {
                paths.push((name != "samplesheet.csv", folder.join(written).display().to_string()));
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
                    warnings.push(Problem::new(Rule::RunSheet, message));
                }
            }
        }
        None
    }

    fn nearest(&mut self, file: &str, warnings: &mut ProblemList) -> Option<&mut Sheet> {
        let top = self.root.strip_suffix("/fastq_pass").unwrap_or(self.root);
        for folder in Path::new(file).ancestors().skip(1).take_while(|above| above.starts_with(top)) {
            let key = folder.display().to_string();
            if !self.sheets.contains_key(&key) {
                let sheet = self.sheet_in(folder, warnings);
                self.sheets.insert(key.clone(), sheet);
            }
            if self.sheets[&key].is_some() {
                return self.sheets[&key].as_mut();
            }
        }
        None
    }

    /// What the nearest sheet calls the sample of `reads`, of which `file` is one.
    pub fn name_for(&mut self, reads: &Reads, file: &str, warnings: &mut ProblemList) -> Naming {
        if reads.sample == "Undetermined" {
            return Naming::ByFiles;
        }
        let Some(sheet) = self.nearest(file, warnings) else { return Naming::ByFiles };

        let names: Vec<_> = sheet.names_for(&reads.sample, file).into_iter().map(str::to_owned).collect();
        match &names[..] {
            [] => Naming::Unlisted(msg!("unlisted-sample", name = reads.sample, sheet = sheet.path)),
            [name] => {
                sheet.used.insert(name.clone());
                Naming::Listed(name.clone())
            }
            [one, other, ..] => {
                Naming::InDoubt(msg!("sheet-names-twice", sheet = sheet.path, name = reads.sample, one, other))
            }
        }
    }

    /// Warns of the samples that a sheet lists in vain. Each warning comes with its sheet's folder.
    pub fn finish(self) -> Vec<(String, Problem)> {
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
        warnings
    }
}
