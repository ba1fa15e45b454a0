//! Names that are a sample's with a suffix, as `isoA_contigs` is. The longest sample's name wins.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use regex::Regex;

use super::Content;
use super::node::{Doubt, Node, State};
use crate::model::samples::data_files;
use crate::model::samples::reads::is_mark_or_lane;
use crate::model::samples::reads::words::{self, SEPARATORS, Says};
use crate::model::{location, text};

/// A library's code or an index, as a facility adds them to a sample's name.
static CODE: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^[_-](?:[ACGT]{6,}|[A-Z]{3,}[0-9]{6,})"));
static TOOL_OR_GENOME: LazyLock<Regex> =
    LazyLock::new(|| text::pattern(r"^(?i:bowtie2|minimap2|hisat2|(?:hg|mm|grc[hm])[0-9]{2})$"));
static SAMPLE_NUMBER: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^(?:S[0-9]+|00[0-9])$"));

/// Each way to cut a name before a separator, the longest start first.
fn cuts(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.rmatch_indices(SEPARATORS).map(|(at, _)| name.split_at(at)).filter(|(start, _)| !start.is_empty())
}

/// The names that files would be given to, if the project had samples of those names.
pub fn names_to_look_up<'f>(files: impl Iterator<Item = &'f str>) -> HashSet<String> {
    let mut names = HashSet::new();
    for name in files.map(|file| text::composed(location::file_name(file))) {
        let is_plain = data_files::split_fastq(&name).is_some_and(|(stem, _)| !words::of(stem).any(words::is_generic));
        if !is_plain {
            names.extend(cuts(&name).map(|(start, _)| start.to_owned()));
        }
    }
    names
}

/// Whether it says what kind of file this is. `_2` and `_K12` would rather name another sample.
fn names_a_kind(suffix: &str) -> bool {
    let is_word = |word: &str| word.chars().count() > 1 && word.chars().all(char::is_alphabetic);
    let (before_dot, after_dot) = suffix.split_once('.').unwrap_or((suffix, ""));
    if before_dot.is_empty() {
        return words::of(after_dot)
            .next()
            .is_some_and(|first| first.len() > 1 && first.starts_with(char::is_alphabetic));
    }
    let is_of_reads = words::of(before_dot).any(is_mark_or_lane);
    words::of(before_dot).all(|word| {
        (is_word(word) && word.chars().all(char::is_lowercase))
            || words::is_generic(word)
            || TOOL_OR_GENOME.is_match(word)
            || is_mark_or_lane(word)
            || (is_of_reads && SAMPLE_NUMBER.is_match(word))
    })
}

/// The longest known name that `name` is with a suffix.
pub fn known_start(name: &str, is_known: impl Fn(&str) -> bool) -> Option<String> {
    let name = text::composed(name);
    let (start, suffix) = cuts(&name).find(|(start, _)| is_known(start) && !words::says_nothing(start))?;
    names_a_kind(suffix).then(|| start.to_owned())
}

/// The known name that `name` is between words for kinds of files, as `spades_isoA` and `isoA_spades` are `isoA`.
pub fn known_among_kinds(name: &str, is_known: impl Fn(&str) -> bool) -> Option<String> {
    let after_kind = name.split_once(SEPARATORS).filter(|(first, _)| words::is_generic(first));
    let bare = without_generic_end(after_kind.map_or(name, |(_, rest)| rest));
    is_known(bare).then(|| bare.to_owned())
}

/// Without the words at its end that any sample's file may have.
fn without_generic_end(name: &str) -> &str {
    let bare = cuts(name).take_while(|(_, suffix)| words::of(suffix).all(words::is_generic)).last();
    bare.map_or(name, |(start, _)| if words::says_nothing(start) { name } else { start })
}

/// `isoA_ont` is `isoA`, but `water_raw` and `water_filtered` are two samples unless `water` is one.
fn trim_reads(nodes: &mut [Node<'_>], of_project: &HashSet<String>) {
    let mut known: HashSet<_> = of_project.clone();
    let mut by_platform = HashMap::<_, HashSet<_>>::new();
    for node in nodes.iter().filter(|node| !matches!(node.state, State::Aside)) {
        let (name, start) = (&node.own.text, without_generic_end(&node.own.text));
        known.insert(if node.has_reads() { name } else { start }.to_owned());
        if words::of(&name[start.len()..]).any(words::is_platform) {
            by_platform.entry(start.to_owned()).or_default().insert(name.clone());
        }
    }
    known.extend(by_platform.into_iter().filter(|(_, names)| names.len() > 1).map(|(start, _)| start));
    for node in nodes.iter_mut().filter(|node| node.is_open() && node.item.content == Content::Reads) {
        let name = node.own.text.clone();
        let of_kind = cuts(&name).take_while(|(_, suffix)| words::of(suffix).all(words::is_generic));
        let of_folder =
            node.next_folder().filter(|(_, folder)| folder.says > Says::Run).map(|(_, folder)| folder.text.clone());
        let start = of_kind
            .map(|(start, _)| start)
            .find(|start| known.contains(*start) && !words::says_nothing(start))
            .map(str::to_owned);
        let start =
            start.or(of_folder.filter(|folder| name.strip_prefix(folder).is_some_and(|rest| CODE.is_match(rest))));
        if let Some(start) = start.filter(|_| !of_project.contains(&name)) {
            node.rename(&start);
        }
    }
}

/// The id that a name such as `P1.filtered` begins with, though no sample has it.
fn id_before_words(name: &str) -> Option<&str> {
    let is_id = |(start, suffix): &(&str, &str)| {
        suffix.starts_with('.') && names_a_kind(suffix) && start.len() > 2 && Says::of_file(start) == Says::Id
    };
    let (start, suffix) = cuts(name).filter(is_id).last()?;
    (!suffix.contains(|c: char| c.is_ascii_digit() || c.is_uppercase())).then(|| without_generic_end(start))
}

/// The shortest names come first, so that each is known before those that go on from it.
fn trim_data(nodes: &mut [Node<'_>], of_project: &HashSet<String>) {
    let (mut data, others): (Vec<_>, Vec<_>) = nodes.iter_mut().partition(|node| node.is_open() && !node.has_reads());
    let mut known: HashSet<_> =
        others.iter().map(|node| node.own.text.clone()).chain(of_project.iter().cloned()).collect();
    data.sort_by_key(|node| node.own.text.len());
    let with_reads: HashSet<_> = others.iter().filter(|node| node.has_reads()).map(|node| &node.own.text).collect();
    let mut without_reads: HashSet<_> = data.iter().map(|node| (node.own.text.clone(), node.ending())).collect();
    without_reads.retain(|(name, _)| !with_reads.contains(name));
    let mut guessed = HashMap::<_, Vec<_>>::new();
    for node in data {
        let name = node.own.text.clone();
        if known.contains(&name) {
            continue;
        }
        let bare = without_generic_end(&name);
        match (known_start(&name, |start| known.contains(start)), id_before_words(&name)) {
            (Some(start), _) => {
                // `PAO1_mutant.fasta` beside `PAO1.fasta` may be another strain.
                let is_unknown_word = bare != start && !name[start.len()..].starts_with('.');
                if is_unknown_word && without_reads.contains(&(start.clone(), node.ending())) {
                    node.state = State::InDoubt(Doubt::Suffixed);
                }
                node.rename(&start);
            }
            (None, Some(id)) if id != bare => {
                node.rename(id);
                guessed.entry((id.to_owned(), node.ending())).or_default().push((bare.to_owned(), node));
            }
            (None, _) => {
                node.rename(bare);
                known.insert(node.own.text.clone());
            }
        }
    }
    // `P1.tumor.bam` and `P1.normal.bam` are one sample's only if something shows that `P1` is a sample.
    for ((id, _), alike) in guessed {
        if !known.contains(&id) && alike.iter().any(|(name, _)| *name != alike[0].0) {
            alike.into_iter().for_each(|(_, node)| node.state = State::InDoubt(Doubt::Suffixed));
        }
    }
}

pub fn trim(nodes: &mut [Node<'_>], of_project: &HashSet<String>) {
    trim_reads(nodes, of_project);
    trim_data(nodes, of_project);
}
