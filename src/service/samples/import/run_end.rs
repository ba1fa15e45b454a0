//! Telling whether the sequencing run that a folder belongs to has ended, by its instrument's own sign. Everything here blocks.

use std::path::{Path, PathBuf};

use crate::outside::disk;

/// NovaSeq and NextSeq write the first, MiSeq the second, and BCL Convert and bcl2fastq the others. `RTAComplete.txt` is no
/// sign, since it comes before any FASTQ file.
const OF_ILLUMINA: [&str; 4] =
    ["CopyComplete.txt", "CompletedJobInfo.xml", "Logs/FastqComplete.txt", "Stats/Stats.json"];
const OF_BCL_CONVERT: [&str; 1] = ["Logs/FastqComplete.txt"];
const OF_MINKNOW: [&str; 1] = ["final_summary*.txt"];

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct SequencingRun {
    pub folder: PathBuf,
    /// Any one of these shows its end.
    pub signs: &'static [&'static str],
    pub has_ended: bool,
}

fn has_any(folder: &Path, names: &[&str]) -> bool {
    names.iter().any(|name| disk::holds(folder, name))
}

fn signs_for(folder: &Path) -> Option<&'static [&'static str]> {
    if has_any(folder, &["fastq_pass", "bam_pass"]) {
        return Some(&OF_MINKNOW);
    }
    // The run's own sign may come before a conversion or an analysis within it has ended, so those need theirs.
    if has_any(folder, &["Logs/Info.log"]) {
        return Some(&OF_BCL_CONVERT);
    }
    let run_of_analysis = folder.parent().filter(|above| above.ends_with("Analysis")).and_then(Path::parent);
    let is_illuminas =
        |run: &Path| has_any(run, &["RunInfo.xml", "RunParameters.xml", "runParameters.xml", "Data/Intensities"]);
    (is_illuminas(folder) || run_of_analysis.is_some_and(is_illuminas)).then_some(&OF_ILLUMINA)
}

/// The run whose folder this is or lies in, if any. That may begin above a watched folder.
pub fn run_holding(folder: &Path) -> Option<SequencingRun> {
    let (run, signs) = folder.ancestors().find_map(|above| Some((above, signs_for(above)?)))?;
    let mut up_to_the_run = folder.ancestors().take_while(|above| above.starts_with(run));
    let has_ended = up_to_the_run.any(|above| has_any(above, signs));
    Some(SequencingRun { folder: run.to_owned(), signs, has_ended })
}
