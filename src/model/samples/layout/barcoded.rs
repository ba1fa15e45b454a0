//! Samples that have only a barcode, a well or a count for a name. The next run has that too, for another sample.

use std::collections::{HashMap, HashSet};

use super::node::{Label, Node};
use crate::model::samples::reads::words::{self, Says};
use crate::model::samples::reads::{self, File};
use crate::model::{location, text};

/// Where files come from, as far as their headers and their paths show it.
#[derive(Debug, Clone, PartialEq)]
pub struct Sequencing {
    run: Option<String>,
    folder: String,
}

impl Sequencing {
    /// `name` is what the file's sample is called within its run.
    pub fn of(file: File<'_>, name: &str) -> Self {
        let mut folder = reads::folder_of(file.location);
        let is_within_a_run = |own: &str| {
            let says_nothing = Says::of_folder(own) == Says::Nothing && !words::of(own).any(words::is_platform);
            own == name || says_nothing || reads::is_mark_or_lane(own)
        };
        while let Some((above, _)) = folder.rsplit_once('/').filter(|(_, own)| is_within_a_run(own)) {
            folder = above;
        }
        Self { run: file.run().map(str::to_owned), folder: folder.to_owned() }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.run.as_ref().zip(other.run.as_ref()).map_or(self.folder == other.folder, |(own, other)| own == other)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Barcoded {
    pub barcode: String,
    pub sequencing: Sequencing,
}

impl Barcoded {
    /// Each is for when another run's sample has the one before. The last is this one's alone.
    pub fn names(&self) -> [String; 3] {
        let Sequencing { run, folder } = &self.sequencing;
        let with_run = format!("{}_{}", self.barcode, run.as_deref().unwrap_or(location::file_name(folder)));
        let unique = format!("{with_run}_{}", &text::digest([run.as_ref().unwrap_or(folder)])[..6]);
        [self.barcode.clone(), with_run, unique]
    }
}

/// Finds, by the names beside them, those that tell samples apart only within their folder.
pub fn find_among_siblings(nodes: &mut [Node<'_>]) {
    let mut by_rest = HashMap::<_, HashSet<_>>::new();
    let mut rows = HashMap::<_, HashSet<_>>::new();
    for node in nodes.iter().filter(|node| node.is_open()) {
        let Label { text, path, .. } = &node.own;
        if let Some(rest) = words::beside_barcode(text) {
            by_rest.entry((*path, rest)).or_default().insert(text.clone());
        }
        rows.entry(*path).or_default().insert(text.chars().next().filter(|_| words::may_be_well(text)));
    }
    for node in nodes.iter_mut().filter(|node| node.is_open() && node.own.says == Says::Id) {
        let Label { text, path, .. } = &node.own;
        let is_on_a_plate = || {
            let has_only_wells = rows[path].len() > 2 && !rows[path].contains(&None);
            has_only_wells || node.folders.iter().any(|folder| folder.text.to_lowercase().contains("plate"))
        };
        if words::beside_barcode(text).is_some_and(|rest| by_rest[&(*path, rest)].len() > 1) {
            node.own.says = Says::Barcode;
        } else if words::may_be_well(text) && is_on_a_plate() {
            node.own.says = Says::Place;
        }
    }
}

/// One for each node that has such a name. A file without headers is of the run whose reads lie beside it.
pub fn of_nodes(nodes: &[Node<'_>]) -> Vec<Option<Barcoded>> {
    let of_node = |node: &Node<'_>| {
        let label = Some(node.label()).filter(|label| node.is_open() && label.says <= Says::Place)?;
        Some(Barcoded { barcode: label.text.clone(), sequencing: Sequencing::of(node.item.file, &label.text) })
    };
    let mut all: Vec<_> = nodes.iter().map(of_node).collect();
    let mut runs = HashMap::<_, HashSet<_>>::new();
    for Barcoded { barcode, sequencing: Sequencing { run, folder } } in all.iter().flatten() {
        runs.entry((barcode.clone(), folder.clone())).or_default().extend(run.clone());
    }
    for Barcoded { barcode, sequencing } in all.iter_mut().flatten().filter(|each| each.sequencing.run.is_none()) {
        let beside = &runs[&(barcode.clone(), sequencing.folder.clone())];
        sequencing.run = beside.iter().next().filter(|_| beside.len() == 1).cloned();
    }
    all
}
