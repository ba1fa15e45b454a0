//! All of a run as one streamed ZIP: results, inputs, logs, checksums and a Workflow Run RO-Crate.

use std::collections::HashSet;
use std::{io, time::Duration};

use serde_json::json;

use super::{outputs, ro_crate, view};
use crate::model::error::{Error, Result};
use crate::model::location;
use crate::model::{message::msg, text};
use crate::outside::storage::{self, ByteStream};
use crate::outside::{database::tables::run, zipping};
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::runs::references;
use crate::service::runs::spec::{self, Spec};

const WORKFLOW_WAIT: Duration = Duration::from_secs(20);

pub async fn stream(context: &Context, caller: &Caller, row: run::Model) -> Result<ByteStream> {
    if row.ended_at.is_none() {
        return Err(Error::Conflict(msg!("run-not-ended", state = row.state)));
    }
    let progress = crate::service::runs::Progress::of(&row)?;
    let list_share = context.memory.to_send(progress.output_count as usize * zipping::BYTES_PER_ENTRY)?;
    let db = context.database.read();
    let spec = spec::load(db, &row.id).await?;
    let logs = view::logs(context, &row).await?;
    let outputs = outputs::list(context, &row, 0..i64::MAX).await?;
    let (files, share) = references::whole_files(context, &row.id, &spec).await?;
    let mut texts: Vec<_> = files.into_iter().map(|file| (format!("inputs/{}", file.name), file.content)).collect();
    let mut main_workflow = if row.purged { None } else { spec.workflow_name().map(|name| format!("inputs/{name}")) };
    let run = view::without_metadata(context, caller, row.clone()).await?;
    if main_workflow.is_none()
        && run.commit == spec.commit
        && let Some((name, content)) = fetch_workflow(context, &row, &spec).await
    {
        main_workflow = Some(name.clone());
        texts.push((name, content));
    }
    texts.push(("inputs/params.json".to_owned(), format!("{:#}\n", json!(spec.params))));
    texts.extend([("logs/stdout.txt".to_owned(), logs.stdout), ("logs/stderr.txt".to_owned(), logs.stderr)]);
    texts.extend(logs.nextflow_log.map(|log| ("logs/nextflow.log".to_owned(), log)));
    let folder = spec::output_key(&row.id, progress.outputs_copied);

    let storage = spec.storage(context)?;
    Ok(zipping::stream(move |archive| {
        let _list_share = list_share;
        for (name, content) in texts {
            let is_code = main_workflow.as_ref() == Some(&name);
            archive.add(
                name,
                storage::stream_of(if is_code { content } else { location::unsigned(&content).into_owned() }),
            )?;
        }
        drop(share);
        let mut taken: HashSet<_> = outputs.iter().map(|output| output.path.clone()).collect();
        for output in outputs.iter().filter(|output| output.href.is_some()) {
            let content = match output.size {
                Some(0) => storage::stream_of(String::new()),
                _ => archive.wait_for(storage.get(&format!("{folder}/{}", output.path))).map_err(io::Error::other)?,
            };
            archive.add(format!("results/{}", safe_name(&output.path, &mut taken)), content)?;
        }
        let description =
            format!("{:#}\n", ro_crate::describe(&run, &spec, &archive.entries, main_workflow.as_deref()));
        archive.add(
            "ro-crate-metadata.json".to_owned(),
            storage::stream_of(location::unsigned(&description).into_owned()),
        )?;
        Ok(())
    }))
}

/// To Windows a backslash is a separator, and could lead out of the folder. A changed name must be none of `taken`.
fn safe_name(path: &str, taken: &mut HashSet<String>) -> String {
    let mut name = text::one_line(path).replace('\\', "_");
    if name != path && !taken.insert(name.clone()) {
        let (folder, own) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
        name = format!("{folder}{}-{own}", &text::digest([path])[..8]);
    }
    name
}

/// The main script at the run's commit, and its name in the archive. The results do not wait long for it.
async fn fetch_workflow(context: &Context, run: &run::Model, spec: &Spec) -> Option<(String, String)> {
    let path = spec.engine.workflow.as_deref().unwrap_or("main.nf");
    let fetch = context.registry.file_at(&spec.source, &run.pipeline, &run.version, &spec.commit, path);
    let content = tokio::time::timeout(WORKFLOW_WAIT, fetch).await.ok()??;
    Some((format!("workflow/{path}"), String::from_utf8(content).ok()?))
}
