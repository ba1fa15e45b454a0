//! All of a run as one streamed ZIP: results, inputs, logs, checksums and a Workflow Run RO-Crate.

use std::io::{self, Write};

use futures::{StreamExt, TryStreamExt};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::runtime::Handle;
use tokio_util::io::{ReaderStream, SyncIoBridge};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use super::{
    State,
    spec::{self, Spec},
    view::{self, Run},
};
use crate::{
    model::{
        document,
        error::{Error, Result},
        input_problem::Rule,
        text,
    },
    outside::{
        database::{self, tables::run},
        storage::{self, ByteStream},
    },
    service::context::Context,
};

const PIPE_BYTES: usize = 256 * 1024;

/// A file in the archive.
struct Entry {
    name: String,
    size: u64,
    sha256: String,
}

pub async fn stream(context: &Context, row: run::Model) -> Result<ByteStream> {
    if row.ended_at.is_none() {
        return Err(Error::Conflict(format!("the run is still {}", row.state)));
    }
    let db = context.database.read();
    let spec = spec::load(db, &row.id).await?;
    let logs = view::logs(context, &row).await?;
    let outputs = view::outputs(context, &row, 0..i64::MAX).await?;
    let mut texts: Vec<_> = database::runs::files(db, &row.id)
        .await?
        .into_iter()
        .map(|file| (format!("inputs/{}", file.name), file.content))
        .collect();
    texts.push(("inputs/params.json".to_owned(), format!("{:#}\n", json!(spec.params))));
    texts.extend([("logs/stdout.txt".to_owned(), logs.stdout), ("logs/stderr.txt".to_owned(), logs.stderr)]);
    texts.extend(logs.nextflow_log.map(|log| ("logs/nextflow.log".to_owned(), log)));
    let copied = super::Progress::of(&row)?.outputs_copied;
    let folder = spec::output_key(&row.id, copied);
    let run = view::show(context, row).await?;

    let (reader, writer) = tokio::io::duplex(PIPE_BYTES);
    let storage = context.storage.clone();
    let handle = Handle::current();
    let writer = SyncIoBridge::new(writer);
    let writing = tokio::task::spawn_blocking(move || -> io::Result<()> {
        let mut archive = Archive {
            zip: ZipWriter::new_stream(io::BufWriter::with_capacity(PIPE_BYTES, writer)),
            handle: handle.clone(),
            entries: Vec::new(),
        };
        for output in outputs.iter().filter(|output| output.href.is_some()) {
            let content =
                handle.block_on(storage.get(&format!("{folder}/{}", output.path))).map_err(io::Error::other)?;
            // To Windows a backslash is a separator, and could lead out of the folder.
            archive.add(format!("results/{}", text::one_line(&output.path).replace('\\', "_")), content)?;
        }
        for (name, content) in texts {
            archive.add(name, storage::stream_of(content))?;
        }
        let description = format!("{:#}\n", ro_crate(&run, &spec, &archive.entries));
        archive.add("ro-crate-metadata.json".to_owned(), storage::stream_of(description))?;
        let sums: String = archive.entries.iter().map(|entry| format!("{}  {}\n", entry.sha256, entry.name)).collect();
        archive.add("SHA256SUMS".to_owned(), storage::stream_of(sums))?;
        archive.zip.finish()?.flush()
    });
    // A failure breaks the download off, so that half an archive cannot pass for a whole one.
    let verdict = futures::stream::once(async { writing.await? }).try_filter_map(|()| async { Ok(None) });
    Ok(ReaderStream::with_capacity(reader, PIPE_BYTES).chain(verdict).boxed())
}

struct Archive<W: Write> {
    zip: ZipWriter<zip::write::StreamWriter<W>>,
    handle: Handle,
    entries: Vec<Entry>,
}

impl<W: Write> Archive<W> {
    fn add(&mut self, name: String, mut content: ByteStream) -> io::Result<()> {
        // Results are mostly compressed already, and streaming readers need deflate to find an entry's end.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Deflated)
            .compression_level(Some(1))
            .large_file(true);
        self.zip.start_file(&name, options)?;
        let mut hasher = Sha256::new();
        let mut size = 0;
        while let Some(chunk) = self.handle.block_on(content.try_next())? {
            hasher.update(&chunk);
            self.zip.write_all(&chunk)?;
            size += chunk.len() as u64;
        }
        self.entries.push(Entry { name, size, sha256: hex::encode(hasher.finalize()) });
        Ok(())
    }
}

fn reference(id: impl AsRef<str>) -> Value {
    json!({"@id": id.as_ref()})
}

fn ro_crate(run: &Run, spec: &Spec, entries: &[Entry]) -> Value {
    let profiles = [
        ("https://w3id.org/ro/wfrun/process/0.5", "Process Run Crate", "0.5"),
        ("https://w3id.org/ro/wfrun/workflow/0.5", "Workflow Run Crate", "0.5"),
        ("https://w3id.org/workflowhub/workflow-ro-crate/1.0", "Workflow RO-Crate", "1.0"),
    ];
    let file_id = |entry: &Entry| text::url_path(&entry.name);
    let under = |folder: &'static str| {
        entries.iter().filter(move |entry| entry.name.starts_with(folder)).map(|entry| reference(file_id(entry)))
    };
    let repository =
        if spec.from_folder { format!("file://{}", text::url_path(&spec.source)) } else { spec.source.clone() };
    let workflow = format!("{repository}#{}", spec.commit);
    let param_ids = |prefix: &str| {
        spec.params.keys().map(|name| reference(format!("#{prefix}-{}", text::url_segment(name)))).collect::<Vec<_>>()
    };
    let action = format!("#run-{}", run.id);
    let status = if run.state == State::Completed { "CompletedActionStatus" } else { "FailedActionStatus" };
    // Nextflow says which release it is, and that need not be the one that was asked for.
    let engine_version = if spec.engine.is_nextflow() { &run.engine_version } else { &spec.engine.version };
    let caveat = run.warnings.iter().find(|warning| warning.rule == Rule::Revision).map(|warning| &warning.message);
    let mut graph = vec![
        json!({"@id": "ro-crate-metadata.json", "@type": "CreativeWork", "about": reference("./"),
            "conformsTo": [reference("https://w3id.org/ro/crate/1.1"), reference(profiles[2].0)]}),
        json!({"@id": "./", "@type": "Dataset", "name": run.name, "description": format!("Run {} of {}@{}", run.id, run.pipeline, run.version),
            "datePublished": run.ended_at, "license": "Not stated; ask the lab that made the run",
            "conformsTo": profiles.map(|(id, ..)| reference(id)), "mainEntity": reference(&workflow), "mentions": [reference(&action)],
            "hasPart": under("").chain([reference(&workflow)]).collect::<Vec<_>>()}),
        json!({"@id": workflow, "@type": ["File", "SoftwareSourceCode", "ComputationalWorkflow"], "name": run.pipeline, "version": run.version,
            "identifier": spec.commit, "codeRepository": repository, "programmingLanguage": reference("#engine"), "input": param_ids("parameter")}),
        json!({"@id": "#engine", "@type": "ComputerLanguage", "name": spec.engine.name, "version": engine_version}),
        json!({"@id": "#launcher", "@type": "Person", "name": run.launched_by}),
        json!({"@id": action, "@type": "CreateAction", "name": run.name, "instrument": reference(&workflow), "agent": reference("#launcher"),
            "startTime": run.started_at.or(run.submitted_at).unwrap_or(run.created_at), "endTime": run.ended_at,
            "actionStatus": reference(format!("http://schema.org/{status}")), "error": run.message, "description": caveat,
            "object": under("inputs/").chain(param_ids("value")).collect::<Vec<_>>(), "result": under("results/").collect::<Vec<_>>()}),
    ];
    graph.extend(
        profiles
            .map(|(id, name, version)| json!({"@id": id, "@type": "CreativeWork", "name": name, "version": version})),
    );
    for (name, value) in &spec.params {
        let id = text::url_segment(name);
        let kind = match value {
            Value::Bool(_) => "Boolean",
            Value::Number(number) if number.is_f64() => "Float",
            Value::Number(_) => "Integer",
            _ => "Text",
        };
        graph.push(json!({"@id": format!("#parameter-{id}"), "@type": "FormalParameter", "name": name, "additionalType": kind}));
        graph.push(json!({"@id": format!("#value-{id}"), "@type": "PropertyValue", "name": name, "value": document::plain(value), "exampleOfWork": reference(format!("#parameter-{id}"))}));
    }
    graph.extend(entries.iter().map(|entry| json!({"@id": file_id(entry), "@type": "File", "name": entry.name, "contentSize": entry.size.to_string(), "sha256": entry.sha256})));
    for entity in graph.iter_mut().filter_map(Value::as_object_mut) {
        entity.retain(|_, value| !value.is_null());
    }
    json!({"@context": ["https://w3id.org/ro/crate/1.1/context", "https://w3id.org/ro/terms/workflow-run/context"], "@graph": graph})
}
