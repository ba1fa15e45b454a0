//! Telling files of reads, sequences, alignments and variants by their names.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::{location, text::pattern};

static FASTQ: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)^(.+)(\.f(?:ast)?q(?:\.gz)?)$"));
/// Files that make a sample by themselves.
static DATA: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)^(.+?)(\.(fasta|fas|fna|fa|faa|bam|bai|cram|crai|sam|g\.vcf|vcf|bcf|gff3?|gbk|gbff|pod5|fast5|mlst(\.subtyping)?\.json))+(\.gz)?(\.tbi)?$",
    )
});

/// The stem and the ending of a FASTQ file's name.
pub fn split_fastq(file_name: &str) -> Option<(&str, &str)> {
    let (_, [stem, extension]) = FASTQ.captures(file_name)?.extract();
    Some((stem, extension))
}

/// The same for a BAM file too.
pub fn split_reads(file_name: &str) -> Option<(&str, &str)> {
    split_fastq(file_name).or_else(|| is_bam(file_name).then(|| file_name.split_at(file_name.len() - ".bam".len())))
}

pub fn is_bam(file: &str) -> bool {
    file.rsplit_once('.').is_some_and(|(_, ending)| ending.eq_ignore_ascii_case("bam"))
}

/// A BAM file may also hold an alignment.
pub fn may_hold_reads(file: &str) -> bool {
    is_fastq(file) || is_bam(file)
}

pub fn is_fastq(file: &str) -> bool {
    FASTQ.is_match(location::file_name(file))
}

/// The sample that an assembly, an alignment or another data file is named after.
pub fn sample_of_data_file(file: &str) -> Option<&str> {
    Some(DATA.captures(location::file_name(file))?.get(1)?.as_str())
}

pub fn is_data_file(file: &str) -> bool {
    is_fastq(file) || DATA.is_match(location::file_name(file))
}

/// Whether a cut in the file can be found by reading it to its end.
pub fn shows_damage(file: &str) -> bool {
    // Most cells of a sheet are no paths.
    file.contains('.') && (is_fastq(file) || matches!(location::extension(file).as_str(), "gz" | "bgz" | "tgz" | "bam"))
}

/// Whether `reverse` is the column of the mates of `forward`, as `fastq_2` is of `fastq_1`.
pub fn is_mate_column(forward: &str, reverse: &str) -> bool {
    let (forward, reverse) = (forward.to_lowercase(), reverse.to_lowercase());
    let marks = [("1", "2"), ("forward", "reverse"), ("fwd", "rev"), ("fw", "rv"), ("left", "right")];
    marks.iter().any(|(first, second)| {
        forward.rsplit_once(first).is_some_and(|(before, after)| reverse == [before, second, after].concat())
    })
}
