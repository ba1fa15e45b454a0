//! The folders that Illumina's instruments and MinKNOW write.

use std::collections::BTreeSet;
use std::path::Path;

use crate::model::samples::reads::{self};
use crate::model::{location, samples::data_files};

fn is_marker(name: &str) -> bool {
    name == "RunInfo.xml" || (name.starts_with("final_summary") && name.ends_with(".txt"))
}

pub(super) fn is_sheet(name: &str) -> bool {
    let name = name.to_lowercase();
    name.ends_with(".csv") && ["samplesheet", "sample_sheet", "samplelist"].iter().any(|start| name.starts_with(start))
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
        let is_nobodys = reads::reason_to_leave_out(file).is_some();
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
        } else if let Some((folder, _)) = file.split_once("/fastq_pass/").or_else(|| file.split_once("/bam_pass/")) {
            folders.insert(folder);
        }
    }
    folders.into_iter().map(str::to_owned).collect()
}

/// The nearest of `folders` above a file.
pub fn holding<'f>(folders: &'f BTreeSet<String>, file: &str) -> Option<&'f str> {
    Path::new(file).ancestors().find_map(|above| folders.get(above.to_str()?)).map(String::as_str)
}

/// Whether a file is among MinKNOW's signals or the indexes of its BAM files, which come in chunks as its reads do.
pub fn is_raw_data(file: &str) -> bool {
    let is_raw = |folder: &str| {
        let (format, quality) = folder.split_once('_').unwrap_or((folder, ""));
        matches!((format, quality), ("pod5" | "fast5", "" | "pass" | "fail" | "skip") | ("bam", "pass" | "fail"))
    };
    !data_files::is_bam(file) && reads::folder_of(file).rsplit('/').take(2).any(is_raw)
}
