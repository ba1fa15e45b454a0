//! Whose each file in a tree of folders is.
//!
//! A file is its own name's, or else the nearest folder's whose name tells samples apart. Whether a name does is seen from its
//! words, and from where else in the tree it stands. What that leaves open is in doubt, and never guessed.

mod barcoded;
mod folders;
mod node;
mod repeats;
mod suffixes;

use std::collections::HashSet;

pub use self::barcoded::{Barcoded, Sequencing};
use self::node::{Node, State};
pub use self::suffixes::names_to_look_up;
use crate::model::location;
use crate::model::message::Message;
use crate::model::samples::reads::words::Says;
use crate::model::samples::reads::{self, File};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Content {
    Reads,
    /// Reads whose name an instrument has written from a sheet.
    NamedReads,
    /// An assembly, an alignment or the like.
    Data,
    /// Such as a report. It makes no sample.
    Other,
}

/// A set of reads, or any other file.
pub struct Item<'a> {
    /// A set's first.
    pub file: File<'a>,
    pub content: Content,
    /// Its name, without what marks a mate, a lane, a chunk or its format.
    pub name: &'a str,
    /// What a sheet or a pattern calls its sample.
    pub given: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub root: &'a str,
    /// False for a folder of our own, whose name and those above it say nothing of a sample.
    pub is_root_named: bool,
    /// Those of `names_to_look_up` that the project has.
    pub known: &'a HashSet<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Owner {
    Given,
    ByFile {
        name: String,
        is_plain_word: bool,
    },
    ByFolder {
        name: String,
        is_plain_word: bool,
    },
    ByBarcode(Barcoded),
    /// The message proposes a pattern.
    InDoubt(Message),
    Nobody,
}

/// One for each item.
pub fn owners(items: &[Item<'_>], tree: Tree<'_>) -> Vec<Owner> {
    let mut nodes = node::of_items(items, tree);
    suffixes::trim(&mut nodes, tree.known);
    barcoded::find_among_siblings(&mut nodes);
    folders::climb_from_silent_names(&mut nodes);
    folders::climb_from_lone_barcodes(&mut nodes);
    repeats::settle(&mut nodes);
    folders::check(&mut nodes);
    repeats::doubt_namesakes(&mut nodes);
    let barcodes = barcoded::of_nodes(&nodes);
    let mut owners: Vec<_> =
        nodes.iter().zip(barcodes).map(|(node, barcoded)| owner_of(node, barcoded, tree)).collect();

    let named = nodes.iter().zip(&owners).filter_map(|(node, owner)| match owner {
        Owner::ByFile { name, .. } | Owner::ByFolder { name, .. } => Some(name.as_str()),
        _ => node.item.given,
    });
    let known: HashSet<_> = named.map(str::to_owned).chain(tree.known.iter().cloned()).collect();
    for (item, owner) in items.iter().zip(&mut owners) {
        let is_known = |name: &str| known.contains(name);
        match (item.content, &mut *owner) {
            (Content::Other, _)
                if item.given.is_none()
                    && let Some(name) = suffixes::known_start(item.name, is_known) =>
            {
                *owner = Owner::ByFile { name, is_plain_word: false };
            }
            (Content::Data, Owner::ByFolder { name, .. })
                if let Some(bare) = suffixes::known_among_kinds(name, is_known) =>
            {
                *name = bare;
            }
            _ => {}
        }
    }
    owners
}

fn owner_of(node: &Node<'_>, barcoded: Option<Barcoded>, tree: Tree<'_>) -> Owner {
    let name = node.label().text.clone();
    let is_plain_word = node.label().says == Says::Word || (node.at.is_some() && name.chars().all(char::is_lowercase));
    match (&node.state, barcoded) {
        (State::Given, _) => Owner::Given,
        (State::Aside, _) => Owner::Nobody,
        (State::InDoubt(doubt), _) => Owner::InDoubt(doubt.explain(node, tree.root)),
        (_, Some(barcoded)) => Owner::ByBarcode(barcoded),
        _ if node.at.is_some() => Owner::ByFolder { name, is_plain_word },
        _ => Owner::ByFile { name, is_plain_word },
    }
}

/// The folder of `file`, if it and `other` lie in two that may be two samples' other than `name`.
pub fn folder_apart<'f>(file: &'f str, other: &'f str, name: &str) -> Option<&'f str> {
    let common =
        location::folders_of(file).filter(|folder| location::lies_in(other, folder)).last().unwrap_or_default();
    let [own, theirs] = [file, other].map(|path| {
        // Above this, an upload's folders are our own.
        let mut folders =
            reads::folder_of(&path[common.len()..]).rsplit('/').take_while(|folder| !folder.starts_with("upload-"));
        folders.find(|folder| *folder != name && Says::of_folder(folder) > Says::Run)
    });
    own.filter(|own| theirs.is_some_and(|theirs| theirs != *own))
}
