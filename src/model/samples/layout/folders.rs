//! Folders that name samples. One does so only if all that lies in it may be one sample's.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::node::{Doubt, Label, Node, State};
use crate::model::location;
use crate::model::samples::reads::words::Says;
use crate::model::samples::reads::{folder_of, is_mark_or_lane};

/// By path, how many folders in each may be samples'.
struct Siblings<'a>(HashMap<&'a str, HashSet<&'a str>>);

impl<'a> Siblings<'a> {
    fn of(nodes: &[Node<'a>]) -> Self {
        let mut by_parent = HashMap::<_, HashSet<_>>::new();
        let of_samples = nodes.iter().filter(|node| !matches!(node.state, State::Aside));
        for folder in of_samples.flat_map(|node| node.folders.iter()).filter(|folder| folder.says > Says::Run) {
            by_parent.entry(folder_of(folder.path)).or_default().insert(folder.path);
        }
        Self(by_parent)
    }

    fn has_any(&self, folder: &Label<'_>) -> bool {
        self.0.get(folder_of(folder.path)).is_some_and(|folders| folders.len() > 1)
    }
}

/// What a machine's name for a file, such as `V300000001_543`, has before its barcode.
fn flow_cell<'n>(node: &'n Node<'_>) -> &'n str {
    node.own
        .text
        .split_once('_')
        .filter(|_| node.own.text.starts_with(char::is_uppercase))
        .map_or(&node.own.text, |(cell, _)| cell)
}

/// Gives the files whose names say nothing, or only name a run, to their folders.
pub fn climb_from_silent_names(nodes: &mut [Node<'_>]) {
    let siblings = Siblings::of(nodes);
    let mut side_by_side = HashMap::<_, HashSet<_>>::new();
    for node in nodes.iter().filter(|node| node.is_open() && node.own.says == Says::Run) {
        side_by_side.entry((node.own.path, flow_cell(node).to_owned())).or_default().insert(node.own.text.clone());
    }
    let crowded: HashSet<_> =
        side_by_side.into_iter().filter(|(_, names)| names.len() > 1).map(|((path, _), _)| path).collect();

    for node in nodes.iter_mut().filter(|node| node.is_open() && node.own.says <= Says::Run) {
        let folder = node.next_folder().map(|(at, folder)| (at, siblings.has_any(folder), folder.says));
        let is_crowded = crowded.contains(node.own.path);
        match (node.own.says, folder) {
            (Says::Nothing, Some((at, ..))) => node.at = Some(at),
            (Says::Nothing, None) => match node.folders.iter().position(|folder| folder.says == Says::Run) {
                Some(at) => node.at = Some(at),
                None => node.state = State::InDoubt(Doubt::Nameless),
            },
            (_, Some((at, true, _))) if is_crowded => node.state = State::InDoubt(Doubt::Crowded(at)),
            (_, Some((at, true, _) | (at, _, Says::Id))) if !is_crowded => node.at = Some(at),
            _ => {}
        }
    }
}

/// Gives `isoA/barcode01.fastq` to its folder, if that has no other barcode and stands among others like it.
pub fn climb_from_lone_barcodes(nodes: &mut [Node<'_>]) {
    let siblings = Siblings::of(nodes);
    let is_barcoded = |node: &Node<'_>| node.is_open() && node.own.says == Says::Barcode;
    let mut barcodes = HashMap::<_, HashSet<_>>::new();
    let mut folders = HashMap::<_, HashSet<_>>::new();
    for node in nodes.iter().filter(|node| is_barcoded(node)) {
        barcodes.entry(node.own.path).or_default().insert(node.own.text.clone());
        folders.entry(node.own.text.clone()).or_default().insert(node.own.path);
    }
    for node in nodes.iter_mut().filter(|node| is_barcoded(node)) {
        let is_a_samples =
            node.folders.first().is_some_and(|folder| folder.says == Says::Id && siblings.has_any(folder));
        if is_a_samples && barcodes[node.own.path].len() == 1 && folders[&node.own.text].len() == 1 {
            node.at = Some(0);
        }
    }
}

/// The run that a file has in its path below the folder that names it, with the position of that run's folder.
fn run_below<'n>(node: &'n Node<'_>) -> Option<(&'n str, Option<usize>)> {
    let below = node.folders[..node.at?].iter().enumerate();
    let mut runs = below.filter(|(_, folder)| folder.says == Says::Run && !is_mark_or_lane(&folder.text));
    let of_folder = runs.next_back().map(|(at, folder)| (folder.text.as_str(), Some(at)));
    of_folder.or((node.own.says == Says::Run).then(|| (flow_cell(node), None)))
}

/// The runs that have each given reads, or a file of one name. They may be as many samples.
fn rival_runs<'n>(own: impl Iterator<Item = &'n Node<'n>>) -> HashSet<&'n str> {
    let mut by_kind = HashMap::<_, HashSet<_>>::new();
    for node in own {
        let kind = (!node.has_reads()).then(|| location::file_name(node.item.file.location));
        by_kind.entry(kind).or_default().extend(run_below(node).map(|(run, _)| run));
    }
    by_kind.into_values().filter(|runs| runs.len() > 1).flatten().collect()
}

/// Puts in doubt what a folder names although it holds other samples, or is the only one and holds several runs.
pub fn check(nodes: &mut [Node<'_>]) {
    let siblings = Siblings::of(nodes);
    let mut named = IndexMap::<_, Vec<_>>::new();
    for (position, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_open() && node.at.is_some()) {
        named.entry(node.label().path).or_default().push(position);
    }
    let mut strangers = HashMap::<_, Vec<_>>::new();
    for (position, node) in
        nodes.iter().enumerate().filter(|(_, node)| matches!(node.state, State::Open | State::Given))
    {
        let above = node.folders.iter().enumerate().skip(node.at.map_or(0, |at| at + 1));
        for (at, folder) in
            above.filter(|(_, folder)| named.contains_key(folder.path) && folder.text != node.label().text)
        {
            strangers.entry(folder.path).or_default().push((position, at));
        }
    }
    for (path, own) in named {
        let folder = nodes[own[0]].label().clone();
        let others = strangers.remove(path).unwrap_or_default();
        let names: HashSet<_> = others.iter().map(|(position, _)| &nodes[*position].label().text).collect();
        let are_words = others.iter().all(|(position, _)| nodes[*position].label().says == Says::Word);
        let runs = rival_runs(own.iter().map(|position| &nodes[*position]));
        let is_among_samples = siblings.has_any(&folder);
        // A bare number that looks like a day may be a sample's.
        let are_runs_sure = is_among_samples && runs.iter().all(|run| run.parse::<u64>().is_err());
        let may_be_several = !runs.is_empty() && !are_runs_sure;
        let may_adopt = others.iter().all(|(position, _)| nodes[*position].is_open());

        if names.len() == 1
            && may_adopt
            && is_among_samples
            && folder.says == Says::Id
            && nodes[others[0].0].at.is_none()
        {
            // As `isoA/SRR1_1.fastq` beside `isoA/contigs.fasta`.
            others.iter().for_each(|(position, at)| nodes[*position].at = Some(*at));
        } else if !others.is_empty() && are_words && folder.says == Says::Id {
            others.iter().for_each(|(position, at)| nodes[*position].state = State::InDoubt(Doubt::Crowded(*at)));
        } else if !others.is_empty() || may_be_several {
            for position in own {
                let node = &mut nodes[position];
                node.state =
                    State::InDoubt(match run_below(node).and_then(|(_, at)| at).filter(|_| folder.says != Says::Id) {
                        None if !others.is_empty() => Doubt::Nameless,
                        run => Doubt::Crowded(run.or(node.at).unwrap_or_default()),
                    });
            }
        }
    }
}
