//! Names that stand in several folders. `iso1` in two runs is one sample, and `polished` in two samples' folders is none.

use std::collections::{HashMap, HashSet};

use super::Content;
use super::node::{Doubt, Label, Node, State};
use crate::model::location;
use crate::model::samples::reads::words::{self, Says};

enum Verdict {
    OneSample,
    /// The name is a kind of file, and the folders are the samples.
    ByFolder,
    InDoubt,
}

/// What lies below one folder that may be a sample's.
#[derive(Default)]
struct Contents {
    /// Whether it names a file already.
    names_a_file: bool,
    of_reads: HashSet<String>,
    /// Each name of another file, with its ending.
    of_data: HashSet<(String, String)>,
}

fn contents<'a>(nodes: &[Node<'a>]) -> HashMap<&'a str, Contents> {
    let mut by_folder = HashMap::<_, Contents>::new();
    for node in nodes.iter().filter(|node| node.is_open()) {
        let label = node.label();
        for folder in node.folders.iter().filter(|folder| folder.text == label.text) {
            by_folder.entry(folder.path).or_default().names_a_file = true;
        }
        let Some((_, folder)) = node.next_folder() else { continue };
        let contents = by_folder.entry(folder.path).or_default();
        if node.has_reads() {
            contents.of_reads.insert(label.text.clone());
        } else {
            contents.of_data.insert((label.text.clone(), node.ending()));
        }
    }
    by_folder
}

/// Whether the headers show one library, or an instrument has taken the name from a sheet.
fn is_vouched_for(group: &[&Node<'_>]) -> bool {
    let reads: Vec<_> = group.iter().filter(|node| node.has_reads()).collect();
    let Some(first) = reads.first() else { return false };
    let is_same_library = |node: &&&Node<'_>| {
        node.first_reads().zip(first.first_reads()).is_some_and(|(own, first)| {
            let has_same_index =
                own.index.as_ref().is_some_and(|index| index.len() >= 6) && !own.has_other_index_than(first);
            own.has_telling_ids() && (own.overlaps(first) || (has_same_index && own.flow_cell == first.flow_cell))
        })
    };
    first.label().says > Says::Place
        && reads.len() > 1
        && (reads.iter().all(is_same_library) || reads.iter().all(|node| node.item.content == Content::NamedReads))
}

fn judge(group: &[&Node<'_>], contents: &HashMap<&str, Contents>, repeated: &HashSet<&str>) -> Verdict {
    let above: Vec<_> = group.iter().filter_map(|node| Some((*node, node.next_folder()?.1))).collect();
    let all = |holds: &dyn Fn(&Node<'_>, &Contents) -> bool| {
        above.iter().all(|(node, folder)| holds(node, &contents[folder.path]))
    };
    let are_ids = above.iter().all(|(_, folder)| folder.says != Says::Word && folder.text.parse::<u8>().is_err());
    let are_samples = all(&|_, within| within.names_a_file);
    // Two names for reads, or for one kind of file, may be two samples in one folder.
    let are_alone = all(&|node, within| match node.has_reads() {
        true => within.of_reads.len() == 1,
        false => {
            within.names_a_file
                || within.of_data.iter().map(|(_, ending)| ending).collect::<HashSet<_>>().len() == within.of_data.len()
        }
    });
    let have_other_samples = !all(&|_, within| {
        within
            .of_reads
            .iter()
            .chain(within.of_data.iter().map(|(name, _)| name))
            .all(|name| repeated.contains(name.as_str()))
    });
    let has_reads = group.iter().any(|node| node.has_reads());
    match group[0].label().says {
        _ if is_vouched_for(group) => Verdict::OneSample,
        Says::Id if are_samples && !has_reads => Verdict::ByFolder,
        Says::Id if are_ids && !have_other_samples => Verdict::InDoubt,
        Says::Id => Verdict::OneSample,
        _ if are_alone && (are_ids || are_samples) => Verdict::ByFolder,
        // Each gets its folder's name added.
        Says::Place if !are_ids => Verdict::OneSample,
        _ => Verdict::InDoubt,
    }
}

/// A folder that takes a file's place may itself stand in several others, so this goes on until none does.
pub fn settle(nodes: &mut [Node<'_>]) {
    loop {
        let mut groups = HashMap::<_, Vec<_>>::new();
        for (position, node) in
            nodes.iter().enumerate().filter(|(_, node)| node.is_open() && node.label().says > Says::Barcode)
        {
            groups.entry(node.label().text.as_str()).or_default().push(position);
        }
        // A folder that holds the others, as the imported one does, tells none from another.
        groups.retain(|_, group| {
            let folders: HashSet<_> = group
                .iter()
                .filter_map(|at| nodes[*at].next_folder())
                .map(|(_, folder)| (&folder.text, folder.path))
                .collect();
            let inner = folders.iter().filter(|(_, path)| {
                folders.len() > 20 || !folders.iter().any(|(_, other)| other != path && location::lies_in(other, path))
            });
            inner.map(|(name, _)| name).collect::<HashSet<_>>().len() > 1
        });
        if groups.is_empty() {
            return;
        }
        let (contents, repeated) = (contents(nodes), groups.keys().copied().collect());
        let verdict = |group: &Vec<usize>| {
            (judge(&Vec::from_iter(group.iter().map(|at| &nodes[*at])), &contents, &repeated), group.clone())
        };
        let verdicts: Vec<_> = groups.values().map(verdict).collect();
        // What climbs may show the folders of the doubtful ones to be samples.
        let has_climbed = verdicts.iter().any(|(verdict, _)| matches!(verdict, Verdict::ByFolder));
        for (verdict, group) in verdicts {
            for at in group {
                let node = &mut nodes[at];
                match (&verdict, node.next_folder().map(|(position, _)| position)) {
                    (Verdict::ByFolder, Some(position)) => node.at = Some(position),
                    (Verdict::InDoubt, Some(position)) if !has_climbed => {
                        node.state = State::InDoubt(Doubt::Repeated(position))
                    }
                    _ => {}
                }
            }
        }
        if !has_climbed {
            return;
        }
    }
}

/// The last guard: files of one name that lie below different samples' folders never end on one sample unproven.
pub fn doubt_namesakes(nodes: &mut [Node<'_>]) {
    let mut groups = HashMap::<_, Vec<_>>::new();
    for (position, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_open()) {
        let Label { text, says, .. } = node.label();
        let is_telling = node.has_reads() && *says == Says::Id && !words::may_be_of_any_group(text);
        if *says > Says::Place && !is_telling {
            groups.entry((text.clone(), location::file_name(node.item.file.location))).or_default().push(position);
        }
    }
    for group in groups.into_values().filter(|group| group.len() > 1) {
        let members: Vec<_> = group.iter().map(|at| &nodes[*at]).collect();
        let mut counts = HashMap::<_, usize>::new();
        for folders in members.iter().map(|node| HashSet::<_>::from_iter(node.folders.iter().map(|each| &each.text))) {
            folders.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
        }
        let parting = |node: &&Node<'_>| {
            let is_its_own =
                |folder: &Label<'_>| counts[&folder.text] < group.len() && folder.text != node.label().text;
            let above = node.folders.iter().enumerate().skip(node.at.map_or(0, |at| at + 1));
            above.filter(|(_, folder)| folder.says > Says::Run && is_its_own(folder)).map(|(at, _)| at).next()
        };
        let partings: Vec<_> = members.iter().map(parting).collect();
        let names = members.iter().zip(&partings).filter_map(|(node, at)| Some(&node.folders[(*at)?].text));
        if names.collect::<HashSet<_>>().len() < 2 || is_vouched_for(&members) {
            continue;
        }
        for (position, at) in group.into_iter().zip(partings) {
            at.into_iter().for_each(|at| nodes[position].state = State::InDoubt(Doubt::Repeated(at)));
        }
    }
}
