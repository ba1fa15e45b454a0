//! `samples upload`.

use std::path::{Path, PathBuf};
use std::{collections::HashMap, time::Duration};

use axum::http::Method;
use futures::{StreamExt, TryStreamExt};
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::client::{Client, Payload};
use crate::cli::output::{self, Failure, Output};
use crate::model::{error::Error, input_problem::Rule, links, message::msg, text};
use crate::outside::disk::{self, Sighting};
use crate::outside::storage;
use crate::service::samples::import;
use crate::service::samples::uploads::beginning::{Announcement, FileToSend, UploadSet};
use crate::service::samples::uploads::record::Upload;
use crate::service::samples::uploads::sets::{ImportedSet, SetImport};

const TEMPLATE: &str = "Uploading {wide_bar} {bytes}/{total_bytes}, {eta} left";
/// Between tries that bring nothing. Together they outlast a server's restart.
const PAUSES: [u64; 8] = [0, 1, 2, 4, 8, 15, 30, 60];

/// Each file, by the path that it is sent under. A folder's files keep its name and what lies below.
fn gather(arguments: &[PathBuf]) -> Result<Vec<(String, Sighting)>, Failure> {
    let mut files = Vec::new();
    for argument in arguments {
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::refused(Rule::Exists, msg!("cannot-read", path = %argument.display(), %cause))
        };
        let path = if argument.is_dir() { argument.canonicalize() } else { std::path::absolute(argument) };
        let path = path.map_err(|cause| unreadable(&cause))?;
        let (found, faults) = disk::scan(&path);
        if let Some(fault) = faults.first() {
            return Err(unreadable(fault).into());
        }
        let above = path.parent().unwrap_or(Path::new("/"));
        for file in found {
            let sent_as = Path::new(&file.location).strip_prefix(above).unwrap_or(&path).display().to_string();
            files.push((sent_as, file));
        }
    }
    Ok(files)
}

/// Reads each file that will be wanted, since two may have one name, size and time.
fn describe(files: &[(String, Sighting)]) -> Result<Vec<FileToSend>, Failure> {
    let is_wanted = import::are_worth_uploading(&Vec::from_iter(files.iter().map(|(path, _)| path.as_str())));
    let wanted = files.iter().zip(&is_wanted).filter(|(_, is_wanted)| **is_wanted);
    let mut digests =
        disk::look_at_each(&Vec::from_iter(wanted.map(|((_, file), _)| file.location.as_str())), disk::whole_digest)
            .into_iter();
    let mut described = Vec::new();
    for ((path, file), is_wanted) in files.iter().zip(is_wanted) {
        let digest = if is_wanted { digests.next().transpose() } else { Ok(None) };
        let digest = digest.map_err(|cause| Failure::invalid(format!("cannot read {}: {cause}", file.location)))?;
        described.push(FileToSend {
            path: path.clone(),
            size: file.size.unwrap_or(0).unsigned_abs(),
            digest,
            version: String::new(),
        });
    }
    Ok(described)
}

async fn send(client: &Client, upload: &Upload, file: &Sighting, bar: &ProgressBar) -> Result<(), Failure> {
    // A file that grows must not pass for whole, so its last byte is held back until the file has been seen unchanged.
    let last = upload.size - 1;
    for part in [upload.received..last, last..upload.size].into_iter().filter(|part| !part.is_empty()) {
        if Sighting::of(&file.location) != *file {
            return Err(Failure::invalid(format!(
                "{} has changed meanwhile; upload it when it is complete",
                file.location
            )));
        }
        let content = storage::stream_part(file.location.as_ref(), part.clone()).await;
        let content = content.map_err(|cause| Failure::invalid(format!("cannot read {}: {cause}", file.location)))?;
        let bar = bar.clone();
        let content = content.inspect_ok(move |chunk| bar.inc(chunk.len() as u64)).boxed();
        client.call::<()>(Method::PATCH, &upload.links["self"], Some(Payload::FilePart(part, content)), None).await?;
    }
    Ok(())
}

fn may_pass(failure: &Failure) -> bool {
    failure.is_outage() || matches!(failure, Failure::Problem(problem) if problem.status == 409)
}

pub async fn upload(
    client: &Client,
    project: &str,
    arguments: &[PathBuf],
    pattern: Option<String>,
    output: Output,
) -> Result<ImportedSet, Failure> {
    let files = gather(arguments)?;
    let announcement = Announcement { files: describe(&files)?, awaits_import: false };
    let files: HashMap<_, _> = files.into_iter().collect();
    let address = format!("{}/uploads", links::project(project));
    let announce = async || client.post::<UploadSet>(&address, Payload::json(&announcement)).await;
    let first = announce().await?;
    if first.files.is_empty() {
        return Err(Failure::invalid("there is no file to upload"));
    }
    if first.left_out > 0 {
        output.progress(format!(
            "Left out {}: hidden files, and an instrument's logs and raw data",
            text::count(first.left_out, "file")
        ));
    }
    let style = ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(first.files.iter().map(|file| file.size).sum()).with_style(style);

    let import = SetImport { pattern, ..SetImport::default() };
    let mut most_received = 0;
    let mut vain_tries = 0;
    loop {
        let attempt = async {
            let set = announce().await?;
            let received = set.files.iter().map(|file| file.received).sum();
            if received > most_received {
                most_received = received;
                vain_tries = 0;
            }
            bar.set_position(received);
            for upload in set.files.iter().filter(|upload| upload.received < upload.size) {
                let file = files
                    .get(&upload.path)
                    .ok_or_else(|| Failure::invalid("the server asks for a file that was not offered"))?;
                send(client, upload, file, &bar).await?;
            }
            client.post(&format!("{address}/{}/import", set.id), Payload::json(&import)).await
        };
        match attempt.await {
            Err(failure) if may_pass(&failure) && client.context().is_none() && vain_tries < PAUSES.len() => {
                bar.suspend(|| output::aside("The upload broke off, and goes on from there."));
                tokio::time::sleep(Duration::from_secs(PAUSES[vain_tries])).await;
                vain_tries += 1;
            }
            outcome => {
                bar.finish_and_clear();
                return outcome;
            }
        }
    }
}
