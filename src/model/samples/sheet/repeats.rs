//! Rules that look across rows: `unique`, `uniqueEntries` and identical rows.

use std::hash::{BuildHasher, RandomState};
use std::{borrow::Cow, collections::HashMap, collections::hash_map::Entry};

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::registry::schema::Uniqueness;

/// Remembers keyed 64-bit hashes, not values: among a million rows the chance of a false repeat is 3e-8.
pub struct Repeats<'s> {
    hasher: RandomState,
    rules: Vec<Tracker<'s>>,
    whole_rows: HashMap<u64, u32>,
}

struct Tracker<'s> {
    source: &'s Uniqueness,
    /// `None` for a column that the sheet lacks.
    positions: Vec<Option<usize>>,
    first_rows: HashMap<u64, u32>,
}

impl<'s> Repeats<'s> {
    pub fn new(rules: &'s [Uniqueness], columns: &[&str]) -> Self {
        let rule = |source: &'s Uniqueness| Tracker {
            source,
            positions: source.columns.iter().map(|name| columns.iter().position(|column| column == name)).collect(),
            first_rows: HashMap::new(),
        };
        Self { hasher: RandomState::new(), rules: rules.iter().map(rule).collect(), whole_rows: HashMap::new() }
    }

    /// The uniqueness rules that this row breaks. Only the later of two rows is blamed.
    pub fn broken_rules(&mut self, row: usize, cells: &[Cow<'_, str>]) -> Vec<Problem> {
        let mut problems = Vec::new();
        for Tracker { source, positions, first_rows } in &mut self.rules {
            let values: Vec<&str> = positions.iter().map(|position| position.map_or("", |at| &cells[at])).collect();
            let deciding = if source.rule == "unique" { &values[..1] } else { &values[..] };
            if deciding.iter().all(|value| value.is_empty()) {
                continue;
            }
            if let Some(first) = earlier(first_rows, self.hasher.hash_one(&values), row) {
                let found = Arg::joined(values.iter().map(|name| msg!("name", name)), msg!("joiner-with"));
                let message = msg!("not-unique", columns = source.columns.join(" + "), row = first, found);
                problems.push(Problem::new(source.rule, message).column(&source.columns[0]));
            }
        }
        problems
    }

    pub fn identical_row(&mut self, row: usize, cells: &[Cow<'_, str>]) -> Option<Problem> {
        let first = earlier(&mut self.whole_rows, self.hasher.hash_one(cells), row)?;
        Some(Problem::risk(Rule::DuplicateRow, msg!("same-row", row = first)))
    }
}

fn earlier(first_rows: &mut HashMap<u64, u32>, hash: u64, row: usize) -> Option<u32> {
    match first_rows.entry(hash) {
        Entry::Occupied(first) => Some(*first.get()),
        Entry::Vacant(slot) => {
            slot.insert(row as u32);
            None
        }
    }
}
