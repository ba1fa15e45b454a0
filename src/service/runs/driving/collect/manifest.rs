//! `iridanext.output.json`: a pipeline's word on which results belong to which sample.
//!
//! It may describe a hundred thousand samples, so only one of them at a time is parsed into values.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::{borrow::Cow, io::Read, sync::Arc};

use indexmap::{IndexMap, IndexSet};
use regex::Regex;
use serde::Deserialize;
use serde_json::{Map, Value, value::RawValue};
use tokio::io::AsyncReadExt;
use tokio_util::io::StreamReader;

use super::Outputs;
use super::outputs::ByPath;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::{document, limits, location, names, text_file};
use crate::outside::{engine::Setback, storage::Storage};
use crate::service::{context::Context, context::memory::Share, samples};

/// In the order in which they are looked for.
pub const FILE_NAMES: [&str; 2] = ["iridanext.output.json.gz", "iridanext.output.json"];
/// A manifest up to this size is read without waiting for other work.
const LIGHT_BYTES: usize = 64 * 1024;
/// More than one sample's metadata can hold once it is flattened.
const MOST_VALUES_OF_A_SAMPLE: usize = limits::CONTAINER_VALUES * limits::SAMPLE_BYTES / limits::ENTRY_BYTES;

#[derive(Default)]
pub struct Manifest {
    /// Paths inside `outdir`, each with its sample unless it is global.
    pub files: Vec<(Option<Arc<str>>, String)>,
    pub metadata: Vec<(String, Metadata)>,
    /// False if the run has none.
    pub is_there: bool,
    /// The samples whose part is broken. `None` stands for a fault that is no one sample's.
    pub broken: HashSet<Option<Arc<str>>>,
}

/// One sample's.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Metadata {
    /// A JSON map.
    pub flat: Box<RawValue>,
    /// The names of the maps and lists that have been flattened into it, the empty ones too.
    pub members: Vec<String>,
}

type Members<'j> = IndexMap<String, &'j RawValue>;

/// Where the manifest's paths start.
struct Bases {
    /// With its slash; empty for a manifest at the top.
    own_folder: String,
    earlier_places: Regex,
}

impl Bases {
    fn among_outputs(&self, path: &str) -> Option<String> {
        match self.earlier_places.find(path).filter(|place| place.start() == 0) {
            Some(place) => location::inside(&path[place.end()..]),
            None => location::inside(path).map(|path| format!("{}{path}", self.own_folder)),
        }
    }
}

fn warning(fault: Message) -> Problem {
    Problem::new(Rule::Manifest, msg!("manifest-fault", fault))
}

/// The manifest's path: at the top, or else in the one folder that has one, as when a pipeline ignores our `outdir`.
fn find(outputs: &mut Outputs) -> Result<Option<String>, Setback> {
    let mut held = |is_wanted: fn(&str) -> bool| {
        let found = outputs.find(FILE_NAMES.len(), is_wanted)?.into_values();
        Ok::<_, Setback>(Vec::from_iter(found.filter(|output| output.url.is_none()).map(|output| output.path)))
    };
    let at_top = held(|path| FILE_NAMES.contains(&path))?;
    if let Some(name) = FILE_NAMES.into_iter().find(|name| at_top.iter().any(|path| path == name)) {
        return Ok(Some(name.to_owned()));
    }
    let mut one_down = held(|path| path.split_once('/').is_some_and(|(_, name)| FILE_NAMES.contains(&name)))?;
    Ok(one_down.pop().filter(|_| one_down.is_empty()))
}

impl Manifest {
    /// The manifest among `outputs`, which lie under the storage key `folder`; empty if there is none. Keep the share
    /// until what it says has been stored.
    pub async fn read(
        context: &Context,
        storage: &Storage,
        folder: &str,
        earlier_places: Regex,
        outputs: &mut Outputs,
        warnings: &mut ProblemList,
    ) -> Result<(Self, Share), Setback> {
        let Some(path) = find(outputs)? else { return Ok(Default::default()) };
        let key = format!("{folder}/{path}");
        let mut memory = Share::default();
        let mut bytes = fetch(storage, &key, LIGHT_BYTES).await?;
        if unpack(&bytes, LIGHT_BYTES).is_err() {
            memory = context.memory.for_heavy_work().await?;
            bytes = fetch(storage, &key, limits::MANIFEST_BYTES).await?;
        }
        let own_folder = path.rfind('/').map_or("", |end| &path[..=end]).to_owned();
        let bases = Bases { own_folder, earlier_places };
        let parse = move || {
            let mut faults = ProblemList::default();
            let manifest = Self::parse(&bytes, &bases, &mut faults).unwrap_or_else(|cause| {
                faults.push(warning(msg!("manifest-unreadable", why = cause)));
                Self { broken: [None].into(), ..Self::default() }
            });
            (manifest, faults)
        };
        let ((mut manifest, faults), memory) = memory.during(parse).await?;
        warnings.extend(faults.finish());
        manifest.is_there = true;
        Ok((manifest, memory))
    }

    /// The outputs that it names. A folder is replaced by the files in it.
    pub fn find_files(&mut self, outputs: &mut Outputs) -> Result<ByPath, Setback> {
        let named: HashSet<_> = self.files.iter().map(|(_, path)| path.as_str()).collect();
        let found = outputs.find(usize::MAX, |path| {
            named.contains(path) || location::folders_of(path).any(|folder| named.contains(folder))
        })?;
        let mut in_folder = HashMap::<_, BTreeSet<_>>::new();
        for path in found.keys() {
            for folder in location::folders_of(path).filter(|folder| named.contains(folder)) {
                in_folder.entry(folder).or_default().insert(path);
            }
        }
        if !in_folder.is_empty() {
            let mut files = IndexSet::new();
            for (sample, path) in std::mem::take(&mut self.files) {
                match in_folder.get(path.as_str()) {
                    Some(paths) => files.extend(paths.iter().map(|path| (sample.clone(), (*path).clone()))),
                    None => drop(files.insert((sample, path))),
                }
            }
            self.files = files.into_iter().collect();
        }
        Ok(found)
    }

    /// Reads what it can, and notes the rest as broken.
    fn parse(bytes: &[u8], bases: &Bases, warnings: &mut ProblemList) -> Result<Self, Message> {
        let bytes = unpack(bytes, limits::MANIFEST_BYTES)?;
        let json = text_file::decode(&bytes).map_err(|problem| problem.with_place())?.text;
        if document::json_holds_more_than(json.as_bytes(), limits::MANIFEST_VALUES) {
            return Err(document::too_many_values(msg!("manifest-it"), limits::MANIFEST_VALUES).message);
        }
        let root: &RawValue = serde_json::from_str(&json).map_err(Message::verbatim)?;
        let mut manifest = Self::default();
        let root: Members<'_> = manifest.part(None, Some(&root), msg!("manifest-top"), warnings);
        let files: Members<'_> = manifest.part(None, root.get("files"), Message::verbatim("files"), warnings);
        let metadata: Members<'_> = manifest.part(None, root.get("metadata"), Message::verbatim("metadata"), warnings);
        let global = manifest.part(None, files.get("global"), Message::verbatim("files.global"), warnings);
        manifest.add_files(None, global, bases, warnings);
        let lists: Members<'_> =
            manifest.part(None, files.get("samples"), Message::verbatim("files.samples"), warnings);
        for (sample, list) in lists {
            let entries = manifest.part(Some(&sample), Some(&list), msg!("files-of", sample), warnings);
            manifest.add_files(Some(sample.into()), entries, bases, warnings);
        }
        let mut flat_bytes = 0;
        let maps: Members<'_> =
            manifest.part(None, metadata.get("samples"), Message::verbatim("metadata.samples"), warnings);
        for (sample, fields) in maps {
            let Some(metadata) = manifest.flat_metadata(&sample, fields, warnings) else { continue };
            flat_bytes += metadata.flat.get().len();
            if flat_bytes > limits::MANIFEST_BYTES {
                return Err(msg!("manifest-metadata-large", most = limits::in_mib(limits::MANIFEST_BYTES)));
            }
            manifest.metadata.push((sample, metadata));
        }
        Ok(manifest)
    }

    fn add_files(
        &mut self,
        sample: Option<Arc<str>>,
        entries: Vec<&RawValue>,
        bases: &Bases,
        warnings: &mut ProblemList,
    ) {
        for entry in entries {
            let members: Members<'_> = serde_json::from_str(entry.get()).unwrap_or_default();
            let Some(path) = members.get("path").and_then(|path| serde_json::from_str::<String>(path.get()).ok())
            else {
                self.note_fault(sample.as_deref(), msg!("manifest-no-path"), warnings);
                continue;
            };
            match bases.among_outputs(&path) {
                Some(path) => self.files.push((sample.clone(), path)),
                None => self.note_fault(sample.as_deref(), msg!("manifest-outside", path), warnings),
            }
        }
    }

    pub fn note_fault(&mut self, sample: Option<&str>, fault: Message, warnings: &mut ProblemList) {
        self.broken.insert(sample.map(Into::into));
        warnings.push(warning(fault));
    }

    /// A map or a list whose own members are not parsed yet. It is empty if it is absent, null or of the wrong kind.
    fn part<'j, T: Deserialize<'j> + Default>(
        &mut self,
        sample: Option<&str>,
        part: Option<&&'j RawValue>,
        place: Message,
        warnings: &mut ProblemList,
    ) -> T {
        match serde_json::from_str::<Option<T>>(part.map_or("null", |part| part.get())) {
            Ok(parsed) => parsed.unwrap_or_default(),
            Err(_) => {
                self.note_fault(sample, msg!("manifest-wrong-kind", place), warnings);
                T::default()
            }
        }
    }

    fn flat_metadata(&mut self, sample: &str, fields: &RawValue, warnings: &mut ProblemList) -> Option<Metadata> {
        let place = msg!("metadata-of", sample);
        let mut nested = Vec::new();
        let flat = if document::json_holds_more_than(fields.get().as_bytes(), MOST_VALUES_OF_A_SAMPLE) {
            Err(samples::too_much_metadata())
        } else {
            let members: Option<Map<String, Value>> = self.part(Some(sample), Some(&fields), place.clone(), warnings);
            let members = members?;
            let is_nested = |value: &Value| value.is_object() || value.is_array();
            nested.extend(members.iter().filter(|(_, value)| is_nested(value)).map(|(name, _)| name.clone()));
            samples::flatten(&members.into())
        };
        let mut flat = match flat {
            Ok(flat) => flat,
            Err(problem) => {
                self.note_fault(Some(sample), msg!("manifest-left-out", place, why = problem.message), warnings);
                return None;
            }
        };
        flat.retain(|key, value| {
            let fault = match names::checked(msg!("the-metadata-key"), key) {
                Err(problem) => problem.message,
                Ok(_) if value.as_str().is_some_and(|text| text.contains('\0')) => msg!("value-holds-nul"),
                Ok(_) => return true,
            };
            warnings.push(warning(msg!("manifest-field-left-out", fault)));
            false
        });
        Some(Metadata { flat: serde_json::value::to_raw_value(&flat).ok()?, members: nested })
    }
}

/// One byte more than `most`, if there are so many.
pub async fn fetch(storage: &Storage, key: &str, most: usize) -> Result<Vec<u8>, Setback> {
    let mut bytes = Vec::new();
    let content = StreamReader::new(storage.get(key).await?);
    content.take(most as u64 + 1).read_to_end(&mut bytes).await.map_err(Setback::caused_by)?;
    Ok(bytes)
}

/// By its content, not its name: a server may have unpacked it on the way.
fn unpack(bytes: &[u8], most: usize) -> Result<Cow<'_, [u8]>, Message> {
    let mut unpacked = Cow::Borrowed(bytes);
    if bytes.starts_with(&[0x1f, 0x8b]) && bytes.len() <= most {
        let mut plain = Vec::new();
        let mut decoder = flate2::read::MultiGzDecoder::new(bytes).take(most as u64 + 1);
        decoder.read_to_end(&mut plain).map_err(Message::verbatim)?;
        unpacked = Cow::Owned(plain);
    }
    if unpacked.len() > most {
        return Err(msg!("unpacks-too-large", most = limits::in_mib(most)));
    }
    Ok(unpacked)
}
