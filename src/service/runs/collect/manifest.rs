//! `iridanext.output.json`: a pipeline's word on which results belong to which sample.

use std::io::Read;

use indexmap::IndexMap;
use serde_json::Value;
use tokio::io::AsyncReadExt;
use tokio_util::io::StreamReader;

use super::Outputs;
use crate::{
    model::{
        input_problem::{Problem, ProblemList, Rule},
        limits, location, text,
    },
    outside::engine::Setback,
    service::{context::Context, samples},
};

/// In the order in which they are looked for.
const FILE_NAMES: [&str; 2] = ["iridanext.output.json.gz", "iridanext.output.json"];

#[derive(Default)]
pub struct Manifest {
    /// Paths inside `outdir`, each with its sample unless it is global.
    pub files: Vec<(Option<String>, String)>,
    /// Each sample's metadata, flattened.
    pub metadata: IndexMap<String, IndexMap<String, Value>>,
}

pub fn warning(message: impl AsRef<str>) -> Problem {
    Problem::new(Rule::Manifest, format!("the output manifest {}", message.as_ref()))
}

/// The manifest's path: at the top, or else in the one folder that has one, as when a pipeline ignores our `outdir`.
fn find(outputs: &Outputs) -> Option<&str> {
    let held = || outputs.values().filter(|output| output.url.is_none()).map(|output| output.path.as_str());
    if let Some(name) = FILE_NAMES.into_iter().find(|name| held().any(|path| path == *name)) {
        return Some(name);
    }
    let is_one_down = |path: &&str| path.split_once('/').is_some_and(|(_, name)| FILE_NAMES.contains(&name));
    match held().filter(is_one_down).collect::<Vec<_>>()[..] {
        [only] => Some(only),
        _ => None,
    }
}

impl Manifest {
    /// The manifest among `outputs`, which lie under the storage key `folder`. Empty if there is none.
    pub async fn read(
        context: &Context,
        folder: &str,
        outputs: &Outputs,
        warnings: &mut ProblemList,
    ) -> Result<Self, Setback> {
        let Some(path) = find(outputs) else { return Ok(Self::default()) };
        let mut bytes = Vec::new();
        let content = StreamReader::new(context.storage.get(&format!("{folder}/{path}")).await?);
        content.take(limits::UNPACKED_BYTES as u64 + 1).read_to_end(&mut bytes).await.map_err(Setback::new)?;
        let parse = move || {
            let mut faults = ProblemList::default();
            (Self::parse(&bytes, &mut faults), faults)
        };
        let (mut manifest, faults) = tokio::task::spawn_blocking(parse).await.map_err(Setback::new)?;
        warnings.extend(faults.finish());
        if let Some((own_folder, _)) = path.split_once('/') {
            for (_, file) in &mut manifest.files {
                *file = format!("{own_folder}/{file}");
            }
        }
        Ok(manifest)
    }

    /// Reads what it can; the rest becomes warnings.
    fn parse(bytes: &[u8], warnings: &mut ProblemList) -> Self {
        let root = unpack(bytes)
            .map_err(|cause| warnings.push(warning(format!("cannot be read: {cause}"))))
            .unwrap_or_default();
        let mut expect = |part: &Value, name: &str, sound: fn(&Value) -> bool| {
            if !part.is_null() && !sound(part) {
                warnings.push(warning(format!("has the wrong kind of value at {name}")));
            }
        };
        let files = &root["files"];
        let metadata = &root["metadata"];
        for (part, name) in [
            (&root, "its top"),
            (files, "files"),
            (&files["samples"], "files.samples"),
            (metadata, "metadata"),
            (&metadata["samples"], "metadata.samples"),
        ] {
            expect(part, name, Value::is_object);
        }
        let by_sample = files["samples"].as_object().into_iter().flatten().map(|(sample, list)| (Some(sample), list));
        let lists: Vec<_> = [(None, &files["global"])].into_iter().chain(by_sample).collect();
        for (sample, list) in &lists {
            expect(
                list,
                &sample.map_or("files.global".to_owned(), |sample| format!("the files of {}", text::quoted(sample))),
                Value::is_array,
            );
        }
        let by_sample = || metadata["samples"].as_object().into_iter().flatten();
        for (sample, fields) in by_sample() {
            expect(fields, &format!("the metadata of {}", text::quoted(sample)), Value::is_object);
        }

        let mut manifest = Self::default();
        for (sample, entry) in lists
            .into_iter()
            .flat_map(|(sample, list)| list.as_array().into_iter().flatten().map(move |entry| (sample, entry)))
        {
            match entry["path"].as_str().map(|path| location::inside(path).ok_or(path)) {
                Some(Ok(path)) => manifest.files.push((sample.cloned(), path)),
                Some(Err(path)) => {
                    warnings.push(warning(format!("names {}, which is not inside outdir", text::quoted(path))))
                }
                None => warnings.push(warning("has a file without a path")),
            }
        }
        for (sample, fields) in by_sample().filter(|(_, fields)| fields.is_object()) {
            let mut flat = samples::flatten(fields);
            flat.retain(|key, value| {
                let fault = text::checked_name("metadata key", key).err().map(|problem| problem.message);
                let fault = fault.or_else(|| {
                    value.as_str().filter(|text| text.contains('\0')).map(|_| "its value holds a NUL".to_owned())
                });
                warnings.extend(fault.as_ref().map(|fault| warning(format!("has a field that was left out: {fault}"))));
                fault.is_none() && !value.is_null()
            });
            manifest.metadata.insert(sample.clone(), flat);
        }
        manifest
    }
}

/// By its content, not its name: a server may have unpacked it on the way.
fn unpack(bytes: &[u8]) -> Result<Value, String> {
    let mut unpacked = Vec::new();
    if bytes.starts_with(&[0x1f, 0x8b]) {
        flate2::read::MultiGzDecoder::new(bytes)
            .take(limits::UNPACKED_BYTES as u64 + 1)
            .read_to_end(&mut unpacked)
            .map_err(|cause| cause.to_string())?;
    }
    let bytes = if unpacked.is_empty() { bytes } else { &unpacked };
    if bytes.len() > limits::UNPACKED_BYTES {
        return Err(format!("it unpacks to more than {}", limits::in_mib(limits::UNPACKED_BYTES)));
    }
    serde_json::from_str(&text::decode(bytes).map_err(|problem| problem.to_string())?.text)
        .map_err(|cause| cause.to_string())
}
