//! What the words in the name of a file or a folder say of a sample.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex::Regex;

use crate::model::text::pattern;

pub const SEPARATORS: [char; 4] = ['_', '.', '-', ' '];

type Words = LazyLock<HashSet<&'static str>>;

/// What tools add to the names of the reads that they write.
static STEPS: Words = LazyLock::new(|| {
    set("clean cleaned clumped combined cor corrected cutadapt dedup dehosted downsampled fastp filt filtered merged orphan orphans
        paired qc raw singleton singletons sorted sub subsampled trim trimmed unpaired val")
});
static PLATFORMS: Words = LazyLock::new(|| {
    set("ccs gridion hifi hiseq illumina long minion miseq nanopore nextseq novaseq ont pacbio promethion short wgs")
});
/// Kinds of files, the tools that make them, and the folders that hold them.
static KINDS: Words = LazyLock::new(|| {
    set("adapters aligned alignment alignments all aln analysis annotation annotations assemblies assembly bakta bam bams barcodes
        basecalled basecaller basecalls before bowtie bwa calls cleandata consensus contig contigs core data demultiplex demultiplexed demux
        dorado downloads draft fasta fastas fastq fastqs files final flye fq genome genomes genomic graph hac input inputs intensities
        mapped mapping medaka megahit misc out output outputs outs pass pilon polished possorted prokka racon
        rawdata rawlib read reads ref reference result results rr scaffolds seq seqs sequence sequences shovill skesa snippy snps
        sortedbycoord spades sup transcripts trycycler unaligned unicycler unmapped variants vcf vcfs")
});
/// With a number, these count the parts of one sample's reads.
static CHUNKS: Words = LazyLock::new(|| set("basecalls calls chunk fastq part pass read reads"));

/// What people call the folders of one time and another.
static TIMES: Words = LazyLock::new(|| {
    set("again archive backup copies copy earlier first last later new old one redo repeat retry second third three two
        january february march april may june july august september october november december")
});

static RUN_WORD: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"^(?i:run|rerun|reseq|topup|batch|plate|pool|flowcell|fc|lane|seq|miseq|nextseq|novaseq|delivery|upload)s?(?:[0-9]*[A-Za-z]?)$",
        r"|^[Ll]0+[1-8]$",
    ))
});
/// A day, or what an instrument calls its run.
static RUN_FOLDER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:20)?[0-9]{2}(?:(?:0[1-9]|1[0-2])|-(?:0[1-9]|1[0-2])-)[0-3][0-9](?:$|_[0-9]{4}_.+_[0-9a-f]{8}$|_[A-Z]+[0-9]+_[0-9]+_.|_[0-9]{6}$)|^20[0-9]{2}(?:-[01][0-9])?$",
    )
});
/// BGI's flow cell and barcode, and PacBio's movie.
static OF_A_MACHINE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:[A-Z]{1,2}[0-9]{9,10}(?:_L0[1-4])?(?:_[A-Za-z]*[_-]?[0-9]+)?|m[0-9]{5}[a-z]?_[0-9]{6}_[0-9]{6}(?:_s[1-4])?)$",
    )
});
static BARCODE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?:^|[_. -])(?<barcode>(?i:barcode_?[0-9]+|(?:bc|nb|rb)[0-9]{2,4}|IonXpress_[0-9]+|IonCode_[0-9]+|UD[IP][0-9]{4})(?:--bc[0-9]+)?)(?:$|[_. -])",
    )
});
/// What a demultiplexer writes beside a barcode: its kit, and the run's id.
static BESIDE_BARCODE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?:SQK|EXP)-[A-Z0-9]+(?:-[0-9]+)?|(?<run>[0-9a-f]{8}[0-9a-f-]*)"));
/// A well, a small number, or a count that every experiment has.
static PLACE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^(?:[A-H](?:0[1-9]|1[0-2])|[0-9]{1,2}|(?i:day|week|rep|replicate|well|tube|bin)[_.-]?[0-9]+)$")
});

/// Such as `A1` and `P24`. By itself it may as well be a strain, as `K12` is.
static MAY_BE_WELL: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[A-P](?:0?[1-9]|1[0-9]|2[0-4])$"));
/// Such as `mouse1`, `S2` and `DNA`, which every group of an experiment may have.
static OF_ANY_GROUP: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?:[A-Za-z]+[_.-]?[0-9]{1,2}|[A-Z]{2,})$"));

fn set(words: &'static str) -> HashSet<&'static str> {
    words.split_whitespace().collect()
}

fn is_among(words: &Words, word: &str) -> bool {
    words.contains(word.to_ascii_lowercase().as_str())
}

pub fn of(name: &str) -> impl Iterator<Item = &str> {
    name.split(SEPARATORS).filter(|word| !word.is_empty())
}

fn without_number(word: &str) -> &str {
    word.trim_end_matches(|c: char| c.is_ascii_digit())
}

pub fn is_step(word: &str) -> bool {
    is_among(&STEPS, word)
}

pub fn is_platform(word: &str) -> bool {
    is_among(&PLATFORMS, word)
}

/// Whether any sample's file or folder may have this word.
pub fn is_generic(word: &str) -> bool {
    is_step(word) || is_platform(word) || is_among(&KINDS, word)
}

/// Whether it is such a word, a number, or both.
fn is_vague(word: &str) -> bool {
    is_generic(without_number(word)) || without_number(word).is_empty()
}

pub fn may_be_well(name: &str) -> bool {
    MAY_BE_WELL.is_match(name)
}

pub fn may_be_of_any_group(name: &str) -> bool {
    OF_ANY_GROUP.is_match(name)
}

/// What a name has besides its barcode, if it has one.
pub fn beside_barcode(name: &str) -> Option<String> {
    Some(name.replacen(BARCODE.find(name)?.as_str(), "_", 1))
}

pub fn counts_chunks(word: &str) -> bool {
    is_among(&CHUNKS, word)
}

pub fn says_nothing(name: &str) -> bool {
    of(name).all(|word| is_generic(word) || counts_chunks(without_number(word)))
}

/// What a file's name calls its sample or, if that says nothing, the nearest folder that may be a sample's.
pub fn sample_or_folder<'n>(name: &'n str, folder: &'n str) -> &'n str {
    let of_folder = || folder.rsplit('/').find(|name| Says::of_folder(name) > Says::Run);
    if says_nothing(name) { of_folder().unwrap_or(name) } else { name }
}

/// The barcode, for a name that has nothing else but a demultiplexer's words. The run's id counts as one if `is_run_known`.
pub fn bare_barcode(name: &str, is_run_known: bool) -> Option<&str> {
    let found = BARCODE.captures(name)?;
    let rest = name.replacen(&found[0], "_", 1);
    let rest = BESIDE_BARCODE.replace_all(
        &rest,
        |part: &regex::Captures<'_>| if part.name("run").is_some() && !is_run_known { "run" } else { "" },
    );
    says_nothing(&rest).then_some(found.name("barcode")?.as_str())
}

/// How much a name says of a sample, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Says {
    /// A kind of file, such as `contigs` or `reads0`.
    Nothing,
    /// A time that something was sequenced, such as `run2` or a flow cell.
    Run,
    /// It tells samples apart within one run, and the next run has it again.
    Barcode,
    /// The same for a well or a count, which may also number one sample's files.
    Place,
    /// A plain word, which may be a sample or a kind of file that we do not know.
    Word,
    /// As `isoA` and `26-0117` do.
    Id,
}

impl Says {
    pub fn of_file(name: &str) -> Self {
        let is_of_a_run = |word: &str| RUN_WORD.is_match(word) && !is_generic(without_number(word));
        let telling: Vec<_> = of(name).filter(|word| !is_generic(word)).collect();
        let names_a_run = || {
            OF_A_MACHINE.is_match(&telling.join("_"))
                || (of(name).any(is_of_a_run)
                    && of(name).all(|word| is_vague(word) || is_of_a_run(word) || word.len() == 1))
        };
        if says_nothing(name) {
            Self::Nothing
        } else if let Some(rest) = beside_barcode(name) {
            if Self::of_file(&BESIDE_BARCODE.replace_all(&rest, "")) <= Self::Word { Self::Barcode } else { Self::Id }
        } else if names_a_run() {
            Self::Run
        } else if PLACE.is_match(name) || (name.starts_with(char::is_alphabetic) && of(name).all(is_vague)) {
            Self::Place
        } else if telling.iter().all(|word| {
            word.chars().count() > 2
                && word.chars().all(char::is_alphabetic)
                && word.chars().skip(1).all(char::is_lowercase)
        }) {
            Self::Word
        } else {
            Self::Id
        }
    }

    /// Folders are numbered and dated as runs are, and as the steps of an analysis.
    pub fn of_folder(name: &str) -> Self {
        let is_numbered_kind = || of(name).any(|word| is_generic(without_number(word))) && of(name).all(is_vague);
        match Self::of_file(name) {
            Self::Nothing => Self::Nothing,
            _ if RUN_FOLDER.is_match(name)
                || of(name).all(|word| is_among(&TIMES, word) || is_generic(word))
                || is_numbered_kind() =>
            {
                Self::Run
            }
            other => other,
        }
    }
}
