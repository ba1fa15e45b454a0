//! A file among the names that may be its sample's, and what has been made of them so far.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::LazyLock;

use regex::Regex;

use super::{Content, Item, Tree};
use crate::model::message::{Message, msg};
use crate::model::samples::reads::words::{self, Says};
use crate::model::samples::reads::{self, FirstReads};
use crate::model::{location, text};

static KMER: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^K[0-9]{1,2}[13579]$"));

#[derive(Clone)]
pub struct Label<'a> {
    pub text: String,
    pub says: Says,
    /// A folder's own path, or for a file that of its folder.
    pub path: &'a str,
}

#[derive(Clone)]
pub enum Doubt {
    /// Other folders have its name too. It comes with the position of the folder that may tell them apart.
    Repeated(usize),
    /// The folder at this position would name it, but may be more than one sample's.
    Crowded(usize),
    Nameless,
    /// Another file of its kind has the same id, with another word after it.
    Suffixed,
}

pub enum State {
    Open,
    Given,
    /// It makes no sample, and gets one last.
    Aside,
    InDoubt(Doubt),
}

pub struct Node<'a> {
    pub item: &'a Item<'a>,
    pub own: Label<'a>,
    /// The nearest first.
    pub folders: Rc<[Label<'a>]>,
    /// The position of the folder that names it. `None` while its own name does.
    pub at: Option<usize>,
    pub state: State,
}

/// Above the root they go on only until one may be a sample's, as for an import of `isoA/fastq`.
fn folders_above<'a>(folder: &'a str, tree: Tree<'_>, with_data: &HashSet<&str>) -> Rc<[Label<'a>]> {
    let mut paths: Vec<_> = location::folders_of(folder)
        .chain([folder])
        .filter(|path| !path.is_empty() && !path.ends_with(['/', ':']))
        .collect();
    paths.reverse();
    let mut labels = Vec::new();
    for path in paths {
        let is_below_root = path.len() > tree.root.len();
        if !is_below_root && !tree.is_root_named {
            break;
        }
        let name = text::composed(location::file_name(path));
        // An assembler keeps its tries beside its result. Elsewhere, `K21` is a strain.
        let is_a_try = KMER.is_match(&name) && with_data.contains(reads::folder_of(path));
        let says = if is_a_try { Says::Nothing } else { Says::of_folder(&name) };
        // CASAVA's folders.
        let text =
            name.strip_prefix("Sample_").filter(|rest| Says::of_folder(rest) == Says::Id).unwrap_or(&name).to_owned();
        labels.push(Label { text, says, path });
        if !is_below_root && says > Says::Nothing {
            break;
        }
    }
    labels.into()
}

pub fn of_items<'a>(items: &'a [Item<'a>], tree: Tree<'_>) -> Vec<Node<'a>> {
    let mut by_folder = HashMap::new();
    let of_data = items.iter().filter(|item| item.content == Content::Data);
    let with_data: HashSet<_> = of_data.map(|item| reads::folder_of(item.file.location)).collect();
    let node = |item: &'a Item<'a>| {
        let path = reads::folder_of(item.file.location);
        let folders = by_folder.entry(path).or_insert_with(|| folders_above(path, tree, &with_data)).clone();
        let state = match item.content {
            _ if item.given.is_some() => State::Given,
            Content::Other => State::Aside,
            _ => State::Open,
        };
        let mut node =
            Node { item, own: Label { text: String::new(), says: Says::Nothing, path }, folders, at: None, state };
        if !matches!(node.state, State::Aside) {
            node.rename(&text::composed(item.given.unwrap_or(item.name)));
        }
        node
    };
    items.iter().map(node).collect()
}

impl<'a> Node<'a> {
    pub fn rename(&mut self, name: &str) {
        self.own.says = match Says::of_file(name) {
            _ if self.item.given.is_some() => Says::Id,
            Says::Nothing | Says::Run | Says::Word if self.item.content == Content::NamedReads => Says::Id,
            says => says,
        };
        let barcode =
            (self.own.says == Says::Barcode).then(|| words::bare_barcode(name, self.item.file.run().is_some()));
        self.own.text = barcode.flatten().unwrap_or(name).to_owned();
    }

    pub fn is_open(&self) -> bool {
        matches!(self.state, State::Open)
    }

    pub fn has_reads(&self) -> bool {
        matches!(self.item.content, Content::Reads | Content::NamedReads)
    }

    pub fn first_reads(&self) -> Option<&'a FirstReads> {
        self.item.file.first_reads()
    }

    /// Its format, packed or not.
    pub fn ending(&self) -> String {
        location::extension(self.item.file.location.trim_end_matches(".gz"))
    }

    /// The name that it goes by.
    pub fn label(&self) -> &Label<'a> {
        self.at.map_or(&self.own, |at| &self.folders[at])
    }

    /// The next folder that may be a sample's and has another name, with its position.
    pub fn next_folder(&self) -> Option<(usize, &Label<'a>)> {
        let mut above = self.folders.iter().enumerate().skip(self.at.map_or(0, |at| at + 1));
        above.find(|(_, folder)| {
            folder.says > Says::Run && (folder.text != self.label().text || self.label().says <= Says::Run)
        })
    }
}

impl Doubt {
    /// With a pattern that would take the files as the doubt suspects them to be.
    pub fn explain(&self, node: &Node<'_>, root: &str) -> Message {
        let depth_of =
            |at: usize| node.folders[at].path.strip_prefix(root).map_or(0, |below| below.matches('/').count());
        // The imported folder has no place in the paths below it, so its own name stands for it.
        let start = |at: usize| match depth_of(at) {
            0 => format!("/(?<sample>{}", regex::escape(location::file_name(node.folders[at].path))),
            depth => format!("^{}(?<sample>[^/]+", "[^/]+/".repeat(depth - 1)),
        };
        let name = &node.label().text;
        let own = regex::escape(&node.own.text);
        let (why, pattern) = match *self {
            Self::Nameless if node.own.path.len() > root.len() => {
                (msg!("name-says-nothing"), format!("(?<sample>[^/]+)/{own}"))
            }
            Self::Nameless if own.is_empty() => {
                (msg!("name-says-nothing"), format!("/(?<sample>{})/", regex::escape(location::file_name(root))))
            }
            Self::Nameless => (msg!("name-says-nothing"), format!("^(?<sample>{own})")),
            Self::Suffixed => {
                (msg!("id-may-be-several", name), format!("^(?<sample>.+)[.]{}", regex::escape(&node.ending())))
            }
            Self::Crowded(at) => (msg!("folder-may-be-several", folder = node.folders[at].text), start(at) + ")/"),
            Self::Repeated(at) => {
                let rest = match node.at {
                    Some(own) => "/[^/]+".repeat(at - own) + ")/",
                    None if !node.has_reads() => ")/".to_owned(),
                    None => format!(
                        "{}/[^/._ -]+{})",
                        "/[^/]+".repeat(at),
                        "[._ -]+[^/._ -]+".repeat(words::of(name).count().saturating_sub(1))
                    ),
                };
                (msg!("name-in-several-folders", name), start(at) + &rest)
            }
        };
        msg!("settle-with-pattern", why, pattern)
    }
}
