//! All of a run as one streamed ZIP: results, inputs, logs, checksums and a Workflow Run RO-Crate.

use std::{
    io::{self, Write},
    time::Duration,
};

use futures::{StreamExt, TryStreamExt};
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio::runtime::Handle;
use tokio_util::io::{ReaderStream, SyncIoBridge};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use super::{
    ro_crate::{self, Entry},
    spec::{self, Spec},
    view,
};
use crate::{
    model::{
        error::{Error, Result},
        text,
    },
    outside::{
        database::tables::run,
        storage::{self, ByteStream},
    },
    service::context::Context,
};

const PIPE_BYTES: usize = 256 * 1024;
/// What each result takes in memory until the archive ends, in the ZIP's directory and in the crate's description.
const BYTES_PER_ENTRY: usize = 2_000;
const WORKFLOW_WAIT: Duration = Duration::from_secs(20);
/// How gzip (and so BAM), bzip2, xz, Zstandard, CRAM and POD5 files begin.
const PACKED_STARTS: [&[u8]; 6] = [b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"CRAM", b"\x8bPOD"];

pub async fn stream(context: &Context, row: run::Model) -> Result<ByteStream> {
    if row.ended_at.is_none() {
        return Err(Error::Conflict(format!("the run is still {}", row.state)));
    }
    let progress = super::Progress::of(&row)?;
    let list_share = context.memory.to_send(progress.output_count as usize * BYTES_PER_ENTRY)?;
    let db = context.database.read();
    let spec = spec::load(db, &row.id).await?;
    let logs = view::logs(context, &row).await?;
    let outputs = view::outputs(context, &row, 0..i64::MAX).await?;
    let (files, share) = spec::load_files(context, &row.id).await?;
    let mut texts: Vec<_> = files.into_iter().map(|file| (format!("inputs/{}", file.name), file.content)).collect();
    let mut main_workflow = spec.workflow_name().filter(|_| !row.purged).map(|name| format!("inputs/{name}"));
    if main_workflow.is_none()
        && let Some((name, content)) = fetch_workflow(context, &row, &spec).await
    {
        main_workflow = Some(name.clone());
        texts.push((name, content));
    }
    texts.push(("inputs/params.json".to_owned(), format!("{:#}\n", json!(spec.params))));
    texts.extend([("logs/stdout.txt".to_owned(), logs.stdout), ("logs/stderr.txt".to_owned(), logs.stderr)]);
    texts.extend(logs.nextflow_log.map(|log| ("logs/nextflow.log".to_owned(), log)));
    let folder = spec::output_key(&row.id, progress.outputs_copied);
    let run = view::without_metadata(context, row).await?;

    let (reader, writer) = tokio::io::duplex(PIPE_BYTES);
    let storage = spec.storage(context)?;
    let handle = Handle::current();
    let writer = SyncIoBridge::new(writer);
    let writing = tokio::task::spawn_blocking(move || -> io::Result<()> {
        let _list_share = list_share;
        let mut archive = Archive {
            zip: ZipWriter::new_stream(io::BufWriter::with_capacity(PIPE_BYTES, writer)),
            handle: handle.clone(),
            entries: Vec::new(),
        };
        for (name, content) in texts {
            archive.add(name, storage::stream_of(content))?;
        }
        drop(share);
        for output in outputs.iter().filter(|output| output.href.is_some()) {
            let content = match handle.block_on(storage.get(&format!("{folder}/{}", output.path))) {
                // Earlier releases listed the objects that stand for a bucket's folders.
                Err(Error::NotFound(_)) if output.size == Some(0) => continue,
                content => content.map_err(io::Error::other)?,
            };
            // To Windows a backslash is a separator, and could lead out of the folder.
            archive.add(format!("results/{}", text::one_line(&output.path).replace('\\', "_")), content)?;
        }
        let description =
            format!("{:#}\n", ro_crate::describe(&run, &spec, &archive.entries, main_workflow.as_deref()));
        archive.add("ro-crate-metadata.json".to_owned(), storage::stream_of(description))?;
        let sums: String = archive.entries.iter().map(|entry| format!("{}  {}\n", entry.sha256, entry.name)).collect();
        archive.add("SHA256SUMS".to_owned(), storage::stream_of(sums))?;
        archive.zip.finish()?.flush()
    });
    // A failure breaks the download off, so that half an archive cannot pass for a whole one.
    let verdict = futures::stream::once(async { writing.await? }).try_filter_map(|()| async { Ok(None) });
    Ok(ReaderStream::with_capacity(reader, PIPE_BYTES).chain(verdict).boxed())
}

/// The main script at the run's commit, and its name in the archive. The results do not wait long for it.
async fn fetch_workflow(context: &Context, run: &run::Model, spec: &Spec) -> Option<(String, String)> {
    let path = spec.engine.workflow.as_deref().unwrap_or("main.nf");
    let fetch = context.registry.file_at(&spec.source, &run.pipeline, &run.version, &spec.commit, path);
    let content = tokio::time::timeout(WORKFLOW_WAIT, fetch).await.ok()??;
    Some((format!("workflow/{path}"), String::from_utf8(content).ok()?))
}

struct Archive<W: Write> {
    zip: ZipWriter<zip::write::StreamWriter<W>>,
    handle: Handle,
    entries: Vec<Entry>,
}

impl<W: Write> Archive<W> {
    fn add(&mut self, name: String, mut content: ByteStream) -> io::Result<()> {
        let mut next = self.handle.block_on(content.try_next())?;
        // Deflate gains nothing on these, and is ten times slower than the rest of the work.
        let is_packed = next.as_ref().is_some_and(|start| PACKED_STARTS.iter().any(|magic| start.starts_with(magic)));
        let options = SimpleFileOptions::default().large_file(true);
        let options = if is_packed {
            options.compression_method(CompressionMethod::Stored)
        } else {
            options.compression_method(CompressionMethod::Deflated).compression_level(Some(1))
        };
        self.zip.start_file(&name, options)?;
        let mut hasher = Sha256::new();
        let mut size = 0;
        while let Some(chunk) = next {
            hasher.update(&chunk);
            self.zip.write_all(&chunk)?;
            size += chunk.len() as u64;
            next = self.handle.block_on(content.try_next())?;
        }
        self.entries.push(Entry { name, size, sha256: hex::encode(hasher.finalize()) });
        Ok(())
    }
}
