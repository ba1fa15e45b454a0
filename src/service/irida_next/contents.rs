//! What manifests and line lists hold. Everything here blocks.

use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::samples::sheet::{self, Content, Expected, doubts};
use crate::model::samples::{field, past};
use crate::model::{limits, message::msg, names};
use crate::outside::{disk, exports::Export};

const OWN_COLUMNS: [&str; 3] = ["SAMPLE PUID", "SAMPLE NAME", "PROJECT PUID"];

#[derive(Deserialize)]
struct Manifest {
    r#type: String,
    #[serde(default)]
    children: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    name: String,
    #[serde(rename = "irida-next-name")]
    title: Option<String>,
    #[serde(default)]
    children: Vec<Node>,
    metadata: Option<Metadata>,
}

#[derive(Deserialize)]
struct Metadata {
    direction: Option<String>,
}

#[derive(Clone)]
pub struct ListedFile {
    /// The position of its export.
    pub export: usize,
    /// Its attachment's PUID, a slash and its name.
    pub key: String,
    /// The attachment that names its pair, and 1 for forward reads or 2 for reverse ones.
    pub pair: Option<(String, u8)>,
}

#[derive(Default)]
pub struct ListedSample {
    pub name: String,
    pub files: Vec<ListedFile>,
    /// A JSON map, or empty. As text, many samples' fields fit in memory.
    pub fields: Box<str>,
}

#[derive(Default)]
pub struct ListedProject {
    /// A line list has none.
    pub name: Option<String>,
    /// By PUID.
    pub samples: IndexMap<String, ListedSample>,
}

#[derive(Default)]
pub struct Contents {
    /// By PUID.
    pub projects: IndexMap<String, ListedProject>,
    pub warnings: ProblemList,
    bytes: usize,
}

fn puid<'t>(text: &'t str, kind: &str) -> Result<&'t str, Problem> {
    if past::is_puid(text, kind) {
        Ok(text)
    } else {
        Err(Problem::new(Rule::Export, msg!("is-no-puid", value = text, kind)))
    }
}

fn file_name(name: &str) -> Result<&str, Problem> {
    let is_plain = !matches!(name, "" | "." | "..")
        && name.len() <= 255
        && !name.contains(['/', '\\'])
        && !name.contains(char::is_control);
    if is_plain { Ok(name) } else { Err(Problem::new(Rule::Export, msg!("bad-exported-name", name))) }
}

/// Mates share an attachment. Where each has its own, the forward and the reverse ones come in the same order.
fn files_of(sample: &Node, export: usize) -> Result<Vec<ListedFile>, Problem> {
    let (mut files, mut lone) = (Vec::new(), [Vec::new(), Vec::new()]);
    for attachment in &sample.children {
        let (id, first) = (puid(&attachment.name, "ATT")?, files.len());
        for file in &attachment.children {
            let direction = file.metadata.as_ref().and_then(|metadata| metadata.direction.as_deref());
            let read = [("forward", 1), ("reverse", 2)].into_iter().find(|(word, _)| Some(*word) == direction);
            files.push(ListedFile {
                export,
                key: format!("{id}/{}", file_name(&file.name)?),
                pair: read.map(|(_, read)| (id.to_owned(), read)),
            });
        }
        if let [ListedFile { pair: Some((_, read)), .. }] = &files[first..] {
            lone[usize::from(*read) - 1].push(first);
        }
    }
    for (forward, reverse) in lone[0].iter().zip(&lone[1]).filter(|_| lone[0].len() == lone[1].len()) {
        files[*reverse].pair = files[*forward].pair.clone().map(|(set, _)| (set, 2));
    }
    Ok(files)
}

impl Contents {
    fn sample(&mut self, project: &str, id: &str, name: &str) -> Result<&mut ListedSample, Problem> {
        // One that was transferred between two exports stays in the project that lists it first.
        let first =
            self.projects.iter().find(|(_, listed)| listed.samples.contains_key(id)).map(|(first, _)| first.clone());
        let project = self.projects.entry(first.unwrap_or(puid(project, "PRJ")?.to_owned())).or_default();
        let sample = project.samples.entry(puid(id, "SAM")?.to_owned()).or_default();
        sample.name = names::of_sample(if name.is_empty() { id } else { name })?;
        Ok(sample)
    }

    fn add_manifest(&mut self, manifest: Manifest, export: usize) -> Result<(), Problem> {
        if manifest.r#type != "Samples Export" {
            return Err(Problem::new(Rule::Export, msg!("other-kind-of-export", kind = manifest.r#type)));
        }
        for project in manifest.children {
            self.projects.entry(puid(&project.name, "PRJ")?.to_owned()).or_default().name = project.title;
            for node in project.children {
                let sample = self.sample(&project.name, &node.name, node.title.as_deref().unwrap_or_default())?;
                for file in files_of(&node, export)? {
                    if sample.files.iter().all(|other| other.key != file.key) {
                        sample.files.push(file);
                    }
                }
            }
        }
        Ok(())
    }

    /// `position` is its place among the exports.
    pub fn add_export(&mut self, path: &str, position: usize) -> Result<Export> {
        let unreadable = |cause: std::io::Error| Error::refused(Rule::Export, msg!("export-unreadable", path, %cause));
        let mut export = Export::open(Path::new(path)).map_err(unreadable)?;
        let added = self.add_manifest(export.manifest().map_err(unreadable)?, position);
        added
            .map_err(|problem| Problem { message: msg!("placed", place = path, what = problem.message), ..problem })?;
        Ok(export)
    }

    /// IRIDA Next keeps fields in lower case, and writes them in capitals.
    pub fn add_line_list(&mut self, path: &str) -> Result<()> {
        let bytes = disk::read_sheet(Path::new(path))?;
        let expected = Expected { columns: &OWN_COLUMNS, headerless: false, document: false };
        let no_line_list = || Error::refused(Rule::Export, msg!("is-no-line-list", path));
        let Content::Table(table) = sheet::read(path, &bytes, expected, &mut self.warnings)? else {
            return Err(no_line_list());
        };
        let [Some(id_at), Some(name_at), Some(project_at)] = OWN_COLUMNS.map(|name| table.position_of(name)) else {
            return Err(no_line_list());
        };
        let mut columns = table.named_columns(&[]).map_err(|errors| Error::Refused { errors, warnings: Vec::new() })?;
        columns.retain(|(_, at)| ![id_at, name_at, project_at].contains(at));
        for (key, _) in &mut columns {
            *key = field::fold(&names::checked(msg!("the-columns-name"), key)?);
        }
        table.for_each_row(&mut |line, cells| {
            let text_at = |at: usize| cells.get(at).and_then(|cell| cell.text()).unwrap_or_default();
            let mut fields = Map::new();
            for (key, value) in
                columns.iter().map(|(key, at)| (key, text_at(*at))).filter(|(_, value)| !value.is_empty())
            {
                match doubts::is_error_value(value) {
                    true => self
                        .warnings
                        .push(Problem::new(Rule::Cell, msg!("error-cell-unstored", value)).line(line).column(key)),
                    false => drop(fields.insert(key.clone(), value.into())),
                }
            }
            self.add_row([project_at, id_at, name_at].map(text_at), fields).map_err(|problem| problem.line(line))
        })?;
        Ok(())
    }

    /// Several line lists may each have some of a sample's fields.
    fn add_row(&mut self, [project, id, name]: [&str; 3], mut fields: Map<String, Value>) -> Result<(), Problem> {
        let sample = self.sample(project, id, name)?;
        for (key, earlier) in serde_json::from_str::<Map<String, Value>>(&sample.fields).unwrap_or_default() {
            if *fields.entry(&key).or_insert(earlier.clone()) != earlier {
                return Err(Problem::new(Rule::Unique, msg!("rows-differ", name)).column(key));
            }
        }
        sample.fields = Value::Object(fields).to_string().into();
        let bytes = sample.fields.len();
        self.bytes += bytes;
        if self.bytes > limits::IMPORT_BYTES {
            return Err(Problem::new(
                Rule::Limit,
                msg!("import-too-large", most = limits::in_mib(limits::IMPORT_BYTES)),
            ));
        }
        Ok(())
    }
}
