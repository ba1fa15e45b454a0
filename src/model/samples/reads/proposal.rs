//! Whether files that their names propose as mates are mates, by what they hold.

use super::mates::{self, Kinship};
use super::{File, name, words};
use crate::model::location;
use crate::model::message::{Message, msg};

/// With the advice for any file whose place its name leaves in doubt.
pub fn unsettled(why: Message) -> Message {
    msg!("settle-by-pattern", why)
}

/// Why files are not imported whose names make them one sample, and whose headers do not. The pattern that it proposes
/// names samples up to where the paths of two of them differ.
pub fn other_libraries(sample: &str, one: &str, other: &str) -> Message {
    let why = msg!("other-libraries", sample);
    let [own, theirs] = [one, other].map(|file| words::of(location::file_name(file)));
    let alike: Vec<_> = own.zip(theirs).take_while(|(own, theirs)| own == theirs).map(|(word, _)| word).collect();
    let pattern = if name::folder_of(one) != name::folder_of(other) {
        "^(?<sample>.+)/".to_owned()
    } else if alike.iter().any(|word| name::read_mark(word).is_some_and(|(.., is_sure)| is_sure)) {
        // Such a name would part the mates.
        return unsettled(why);
    } else {
        format!("^(?<sample>[^._ -]+{})", "[._ -]+[^._ -]+".repeat(alike.len()))
    };
    msg!("settle-with-pattern", why, pattern)
}

/// Files whose names differ only in a mate's mark.
pub struct Proposal {
    /// Each file's position and read number.
    pub members: Vec<(usize, u8)>,
    /// Whether the names may decide where the content cannot.
    pub is_trusted: bool,
}

/// What a proposal comes to for one file.
pub enum Verdict {
    Forward {
        reverse: usize,
    },
    Reverse,
    /// The others hold its index or UMI reads.
    Single,
    Unusable(Message),
    /// Its content shows that it is no mate of this other file.
    StrangerTo(usize),
    Open,
}

impl Proposal {
    /// The verdict on each member.
    pub fn judge(&self, files: &[File<'_>]) -> Vec<Verdict> {
        let members = &self.members;
        let is_index = |&(position, number): &(usize, u8)| {
            let Some(own) = files[position].first_reads() else { return false };
            let mut others = members.iter().filter_map(|(other, _)| files[*other].first_reads());
            // Some protocols have a short first read by design.
            (number > 1 || members.len() > 2) && others.any(|other| own.is_index_of(other))
        };
        let reads: Vec<_> = members.iter().copied().filter(|member| !is_index(member)).collect();
        let partners = |position: usize| -> Vec<(usize, u8)> {
            let may_be_mate = |(other, _): &(usize, u8)| match mates::by_content(files[position], files[*other]) {
                Kinship::Mates => *other != position,
                Kinship::Unknown => *other != position && self.is_trusted,
                Kinship::Strangers => false,
            };
            reads.iter().copied().filter(may_be_mate).collect()
        };
        let verdict = |member: &(usize, u8)| {
            let (position, number) = *member;
            if is_index(member) {
                return Verdict::Unusable(msg!("short-index-reads"));
            }
            match partners(position)[..] {
                [] if reads.len() == 1 && members.len() > 1 => Verdict::Single,
                [] => reads
                    .iter()
                    .find(|(other, _)| *other != position)
                    .map_or(Verdict::Open, |(other, _)| Verdict::StrangerTo(*other)),
                [(mate, mates_number)] if partners(mate).len() == 1 => {
                    if (number, position) < (mates_number, mate) {
                        Verdict::Forward { reverse: mate }
                    } else {
                        Verdict::Reverse
                    }
                }
                _ => Verdict::Unusable(unsettled(msg!("many-possible-mates"))),
            }
        };
        members.iter().map(verdict).collect()
    }
}
