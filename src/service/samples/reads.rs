//! What a file's name says: whose it is, and which file is its mate.

use std::sync::LazyLock;

use indexmap::IndexMap;
use regex::Regex;

use crate::model::{data_files, location, text::pattern};

/// `X_S1_L001_R1_001`, `X_L001_R1`, `X_R1_001`, `X_R1` and `X_R1.trimmed`. `I1` is an index read.
static ILLUMINA: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?<sample>.+?)(?<number>_S[0-9]+)?(?<lane>_L[0-9]{3})?[._](?<read>[RI][1-4])(?<chunk>_[0-9]{3})?(?<step>[._][a-z][a-z_.]*)?$",
    )
});
static SHORT: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?<sample>.+?)(?<lane>_L[0-9]{3})?_(?<read>[123FR])$"));
#[derive(Debug, Clone, Copy, PartialEq)]
enum Mate {
    Forward,
    Reverse,
    /// An index read, a third read, or what trimming left without a mate.
    Other,
}

struct Name<'a> {
    sample: String,
    folder: &'a str,
    stem: &'a str,
    extension: &'a str,
    mate: Mate,
    /// `R1` is sure to be a read number; `_1` and `_F` may be part of the sample's name.
    sure: bool,
    /// The same for all lanes of one sequencing of a sample.
    batch: String,
    /// The lane and chunk within the batch.
    unit: String,
    /// Tells `_1` from `_F`, which are no mates of `_R` and `_2`.
    lettered: bool,
}

fn parse(file: &str) -> Option<Name<'_>> {
    let file_name = location::file_name(file);
    let (stem, extension) = data_files::split_fastq(file_name)?;
    let folder = &file[..file.rfind(file_name).unwrap_or(0)];
    let illumina = ILLUMINA.captures(stem);
    let sure = illumina.is_some();
    let parts = illumina.or_else(|| SHORT.captures(stem));
    let part = |name: &str| parts.as_ref().and_then(|parts| parts.name(name)).map_or("", |part| part.as_str());
    let mut sample = parts.as_ref().map_or(stem, |_| part("sample")).to_owned();
    // Only Illumina's full form has a sample number; in `E_S2_R1` it is part of the name.
    if part("lane").is_empty() && part("chunk").is_empty() {
        sample.push_str(part("number"));
    }
    // BaseSpace gives each lane a folder of its own.
    let (above, own) = folder.split_at(folder.trim_end_matches('/').rfind('/').map_or(0, |at| at + 1));
    let place = if part("lane").get(1..).is_some_and(|lane| own.contains(lane)) { above } else { folder };
    Some(Name {
        mate: match part("read") {
            _ if ["unpaired", "orphan", "singleton"].iter().any(|word| part("step").contains(word)) => Mate::Other,
            "" | "R1" | "1" | "F" => Mate::Forward,
            "R2" | "2" | "R" => Mate::Reverse,
            _ => Mate::Other,
        },
        batch: format!("{place}{sample}{}{}", part("number"), part("step")),
        unit: if parts.is_some() { format!("{}{}_", part("lane"), part("chunk")) } else { String::new() },
        lettered: matches!(part("read"), "F" | "R"),
        sample,
        folder,
        stem,
        extension,
        sure,
    })
}

/// One lane of one sample: a pair, or a single file. Files are named by their position in the list given.
#[derive(Debug, Clone, PartialEq)]
pub struct Reads {
    pub sample: String,
    pub forward: usize,
    pub reverse: Option<usize>,
    /// The same for all lanes that were sequenced together.
    pub batch: String,
    /// `L001`, or empty.
    pub lane: String,
    /// Whether the name carries a read number, as short reads' names do.
    pub numbered: bool,
    /// Whether the name says that a mate may yet come.
    pub may_get_mate: bool,
}

impl Reads {
    pub fn files(&self) -> impl Iterator<Item = usize> + use<> {
        [self.forward].into_iter().chain(self.reverse)
    }

    /// The folder of its batch.
    pub fn place(&self) -> &str {
        self.batch.rsplit_once('/').map_or("", |(folder, _)| folder)
    }
}

#[derive(Debug, Default)]
pub struct Pairing {
    pub reads: Vec<Reads>,
    /// FASTQ files that cannot be used, and why.
    pub unusable: Vec<(usize, &'static str)>,
}

/// Pairs the FASTQ files among `files`. Mates lie in one folder and differ only in their read number.
pub fn pair(files: &[&str]) -> Pairing {
    let mut units = IndexMap::<_, Vec<_>>::new();
    for (position, name) in files.iter().enumerate().filter_map(|(position, file)| Some((position, parse(file)?))) {
        units
            .entry((name.folder, name.batch.clone(), name.unit.clone(), name.sure, name.lettered))
            .or_default()
            .push((position, name));
    }
    let mut pairing = Pairing::default();
    for mut names in units.into_values() {
        // Where a file is there both plain and gzipped, the gzipped one is taken.
        names.sort_by_key(|(_, name)| std::cmp::Reverse(name.extension.to_lowercase().ends_with(".gz")));
        let first = |mate: Mate| names.iter().find(|(_, name)| name.mate == mate);
        let forward = first(Mate::Forward);
        let reverse = first(Mate::Reverse);
        let reads = |position: usize, name: &Name<'_>, reverse: Option<usize>| {
            let by_stem = !name.sure && reverse.is_none();
            Reads {
                sample: if by_stem { name.stem.to_owned() } else { name.sample.clone() },
                batch: if by_stem { files[position].to_owned() } else { name.batch.clone() },
                lane: name.unit.split('_').find(|part| part.starts_with('L')).unwrap_or_default().to_owned(),
                numbered: name.sure || reverse.is_some(),
                may_get_mate: reverse.is_none() && !name.unit.is_empty(),
                forward: position,
                reverse,
            }
        };
        let triple = reverse.is_some() && names.iter().any(|(_, name)| name.mate == Mate::Other && !name.sure);
        if !triple && let Some((position, name)) = forward {
            pairing.reads.push(reads(*position, name, reverse.map(|(mate, _)| *mate)));
        }
        for (position, name) in &names {
            let taken = [forward, reverse].into_iter().flatten().any(|(chosen, _)| chosen == position);
            let why = match name.mate {
                _ if triple => {
                    "`_1`, `_2` and `_3` may be three reads of one sample or three samples; rename them with `_R1` and `_R2`"
                }
                Mate::Other if name.sure => "it holds index, third or unpaired reads",
                Mate::Other => {
                    pairing.reads.push(Reads { may_get_mate: false, ..reads(*position, name, None) });
                    continue;
                }
                Mate::Reverse if forward.is_none() => "it is a reverse read without its forward mate",
                _ if taken => continue,
                _ => "another file holds the same reads",
            };
            pairing.unusable.push((*position, why));
        }
    }
    pairing
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each sample as `name: files`, then each unusable file as `not file`.
    fn paired(files: &str) -> Vec<String> {
        let files: Vec<_> = files.split(' ').collect();
        let pairing = pair(&files);
        let mut lines = Vec::new();
        for reads in &pairing.reads {
            let names: Vec<_> = reads.files().map(|position| files[position]).collect();
            lines.push(format!("{}: {}", reads.sample, names.join(" ")));
        }
        for (position, _) in &pairing.unusable {
            lines.push(format!("not {}", files[*position]));
        }
        lines
    }

    #[test]
    fn mates_are_found_by_their_names() {
        let cases: &[(&str, &[&str])] = &[
            ("a_R2.fq a_R1.fq", &["a: a_R1.fq a_R2.fq"]),
            ("a_1.fq a_2.fq", &["a: a_1.fq a_2.fq"]),
            ("a_F.fq a_R.fq", &["a: a_F.fq a_R.fq"]),
            ("a_S1_L001_R1_001.fq a_S1_L001_R2_001.fq", &["a: a_S1_L001_R1_001.fq a_S1_L001_R2_001.fq"]),
            ("a_L001_R1.fq a_L002_R1.fq", &["a: a_L001_R1.fq", "a: a_L002_R1.fq"]),
            ("E_S2_R1.fq E_S2_R2.fq", &["E_S2: E_S2_R1.fq E_S2_R2.fq"]),
            ("plate_1.fq", &["plate_1: plate_1.fq"]),
            ("long.fastq.gz notes.txt", &["long: long.fastq.gz"]),
            ("a_R2.fq", &["not a_R2.fq"]),
            ("x/a_R1.fq y/a_R2.fq", &["a: x/a_R1.fq", "not y/a_R2.fq"]),
            ("a_R1.fq a_R1.fq.gz", &["a: a_R1.fq.gz", "not a_R1.fq"]),
            ("a_R1.fq a_I1.fq", &["a: a_R1.fq", "not a_I1.fq"]),
            ("a_1.fq a_2.fq a_3.fq", &["not a_1.fq", "not a_2.fq", "not a_3.fq"]),
        ];
        for (files, expected) in cases {
            assert_eq!(paired(files), *expected, "{files}");
        }
    }
}
