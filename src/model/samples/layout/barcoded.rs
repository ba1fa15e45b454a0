//! Samples that have only a barcode, a well or a count for a name. The next run has that too, for another sample.

use std::collections::{HashMap, HashSet};

use super::node::Node;
use crate::model::samples::reads::words::Says;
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
        let is_within_a_run =
            |own: &str| own == name || Says::of_folder(own) == Says::Nothing || reads::is_mark_or_lane(own);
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
