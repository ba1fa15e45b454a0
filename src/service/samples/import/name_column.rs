//! Finding the column that names a sheet's samples.

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::samples::sheet::is_spelling_of;
use crate::model::text;

/// The likeliest first.
const SURE: [&str; 4] = ["sample_name", "sample", "sample_id", "échantillon"];
/// What archives, templates and platforms call it.
const OF_PLATFORMS: [&str; 12] = [
    "sample_alias",
    "specimen collector sample id",
    "entity:sample_id",
    "covv_virus_name",
    "virus name",
    "isolate_id",
    "isolate_name",
    "specimen_id",
    "strain_name",
    "genome name",
    "seqName",
    "nom de l'échantillon",
];
/// A cell may well say these too, so they do not help to find the header.
const ALSO_VALUES: [&str; 3] = ["isolate", "strain", "specimen"];
/// These may as well be a patient's name, or a row's number.
const VAGUE: [&str; 2] = ["name", "id"];

/// The names by which a header can be told from other rows.
pub fn telling_names(chosen: Option<&str>) -> Vec<&str> {
    chosen.map_or_else(|| [&SURE[..], &OF_PLATFORMS, &VAGUE].concat(), |column| vec![column])
}

pub fn position_of(header: &[String], name: &str) -> Option<usize> {
    let exact = header.iter().position(|column| column == name);
    exact.or_else(|| header.iter().position(|column| is_spelling_of(column, name)))
}

fn in_doubt<'h>(likely: impl IntoIterator<Item = &'h String>) -> Problem {
    Problem::new(Rule::Required, msg!("name-column-in-doubt", names = Arg::names(likely)))
}

/// Its position, and perhaps a warning.
pub fn find(header: &[String], chosen: Option<&str>) -> Result<(usize, Option<Problem>), Problem> {
    if let Some(name) = chosen {
        let lacking = || msg!("no-name-column", name).suggesting(name, header.iter().map(String::as_str));
        return Ok((position_of(header, name).ok_or_else(|| Problem::new(Rule::Required, lacking()))?, None));
    }
    let among = |names: &[&str]| Vec::from_iter(names.iter().filter_map(|name| position_of(header, name)));

    let taken = |at: usize, others: &[usize]| {
        let message = msg!("names-taken-from", name = header[at]);
        Ok((at, (!others.is_empty()).then(|| Problem::new(Rule::Header, message))))
    };
    if let Some((sure, others)) = among(&SURE).split_first() {
        return match SURE.into_iter().find(|name| is_spelling_of(&header[*sure], name)) {
            Some("sample") => taken(*sure, others),
            // An archive's id of a sample may stand beside the lab's name for it.
            Some("sample_id") => taken(*sure, &[among(&ALSO_VALUES), among(&["name"])].concat()),
            _ => taken(*sure, &[]),
        };
    }
    match (&among(&OF_PLATFORMS)[..], &among(&ALSO_VALUES)[..], &among(&VAGUE)[..]) {
        ([only], others, _) => taken(*only, others),
        ([], [only], []) => taken(*only, &[]),
        ([], [], [first, others @ ..]) => taken(*first, others),
        ([], [], []) => Err(in_doubt(likely(header))),
        (some, others, vague) => Err(in_doubt([some, others, vague].concat().into_iter().map(|at| &header[at]))),
    }
}

/// Those whose names hint at it, or else the first.
fn likely(header: &[String]) -> Vec<&String> {
    const MOST: usize = 8;
    let hints = |column: &&String| {
        let name = text::folded(column);
        ["id", "name", "accession", "number", "code"].iter().any(|end| name.ends_with(end))
            || ["sample", "isolate", "strain", "specimen", "echantillon"]
                .iter()
                .any(|word| name.contains(word) || text::is_slip_for(&name, word))
    };
    let hinting: Vec<_> = header.iter().filter(hints).take(MOST).collect();
    if hinting.is_empty() { header.iter().filter(|name| !name.is_empty()).take(1).collect() } else { hinting }
}
