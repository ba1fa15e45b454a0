//! Whether two files are mates.

use super::File;
use super::name::{Name, Role};
use crate::model::message::{Message, msg};
use crate::model::{input_problem::Rule, location};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kinship {
    Mates,
    Strangers,
    /// The reads of one of them could not be looked at.
    Unknown,
}

pub fn by_content(a: File<'_>, b: File<'_>) -> Kinship {
    let (Some(a), Some(b)) = (a.first_reads(), b.first_reads()) else { return Kinship::Unknown };
    let is_same_end = a.read.is_some() && a.read == b.read;
    if a.shares_ids_with(b) && !is_same_end && a.run.is_none() { Kinship::Mates } else { Kinship::Strangers }
}

pub fn shown(file: File<'_>) -> &str {
    location::file_name(file.location)
}

/// Why files whose content makes them strangers are so.
pub fn difference(a: File<'_>, b: File<'_>) -> Message {
    match (a.first_reads(), b.first_reads()) {
        (Some(ours), Some(theirs)) if ours.id != theirs.id => {
            msg!("other-first-reads", first = ours.id, second = theirs.id)
        }
        (Some(ours), Some(theirs)) if !ours.shares_ids_with(theirs) => {
            msg!("other-order")
        }
        _ => msg!("same-reads"),
    }
}

/// What is wrong with giving a pipeline these two as a pair.
pub fn fault_of_pair(forward: File<'_>, reverse: File<'_>) -> Option<(Rule, Message)> {
    let (first, second) = (shown(forward), shown(reverse));
    let swapped = |evidence| Some((Rule::SwappedMates, msg!("swapped-mates", first, second, evidence)));
    let not_mates = |why| Some((Rule::NotMates, msg!("not-mates", first, second, why)));
    if let Some(index) = [forward, reverse].into_iter().find(|file| is_named_as_index(*file)) {
        return not_mates(msg!("named-as-index", file = shown(index)));
    }
    let mut is_proved = false;
    if let (Some(first), Some(second)) = (forward.first_reads(), reverse.first_reads()) {
        if second.is_index_of(first) {
            return not_mates(msg!("second-is-index", bases = second.longest));
        }
        if by_content(forward, reverse) == Kinship::Strangers {
            return not_mates(difference(forward, reverse));
        }
        if let (Some(one), Some(other)) = (first.read, second.read) {
            return if one > other {
                swapped(msg!("their-headers"))
            } else {
                crossed_names(forward, reverse, first.has_telling_ids())
            };
        }
        is_proved = first.has_telling_ids();
    }
    match numbers_in_names(forward, reverse) {
        Some((one, other)) if one > other => swapped(msg!("their-names")),
        _ => crossed_names(forward, reverse, is_proved),
    }
}

/// Only with a chunk's number behind it, as Illumina writes it: `plate_I1` may be a well.
fn is_named_as_index(file: File<'_>) -> bool {
    let Some(name) = Name::of(file.location) else { return false };
    name.marks.first().is_some_and(|mark| mark.role == Role::Index && mark.place.end < name.stem.len())
}

/// The read numbers of two files whose names differ in nothing else.
fn numbers_in_names(a: File<'_>, b: File<'_>) -> Option<(u8, u8)> {
    let (a, b) = (Name::of(a.location)?, Name::of(b.location)?);
    for ours in &a.marks {
        let (_, before, family, after) = a.around(ours);
        for theirs in &b.marks {
            let (_, their_before, their_family, their_after) = b.around(theirs);
            if let (Role::Read(one), Role::Read(other)) = (ours.role, theirs.role)
                && one != other
                && (before, family, after) == (their_before, their_family, their_after)
            {
                return Some((one, other));
            }
        }
    }
    None
}

/// Archives number each file on its own, so only two names that both have a sure mark are held against each other.
fn crossed_names(forward: File<'_>, reverse: File<'_>, is_proved: bool) -> Option<(Rule, Message)> {
    let has_sure_mark =
        |file: File<'_>| Name::of(file.location).is_some_and(|name| name.marks.iter().any(|mark| mark.is_sure));
    if is_proved || !has_sure_mark(forward) || !has_sure_mark(reverse) || numbers_in_names(forward, reverse).is_some() {
        return None;
    }
    Some((Rule::NotMates, msg!("not-mates-by-name", first = shown(forward), second = shown(reverse))))
}
