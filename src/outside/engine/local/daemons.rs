//! Pulling the images that Docker or Podman keeps. `nextflow inspect` only names those.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde_json::Value;
use tokio::process::Command;

use super::digests;
use crate::model::runs::nextflow::debug_log;

/// Its answer comes after whatever the pipeline has printed.
fn images_in(answer: &str) -> BTreeSet<String> {
    let start = answer.rfind("\"processes\"").and_then(|at| answer[..at].rfind('{')).unwrap_or(answer.len());
    let listing = serde_json::Deserializer::from_str(&answer[start..]).into_iter::<Value>().next();
    let listing = listing.and_then(Result::ok).unwrap_or_default();
    let names = listing["processes"].as_array().into_iter().flatten().filter_map(|each| each["container"].as_str());
    names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

/// Asks `nextflow config` with the configs and profiles of the `inspection`.
async fn enabled_daemon(inspection: &[OsString]) -> io::Result<Option<&'static str>> {
    let after = |word: &str| inspection.iter().skip_while(|each| *each != word).nth(1);
    let mut command = Command::new("nextflow");
    command.args(["-log", "config.log"]);
    if let Some(configs) = after("-c").or(after("-config")) {
        command.arg("-c").arg(configs);
    }
    command.args(["config", "-flat"]).args(after("inspect"));
    if let Some(profile) = after("-profile") {
        command.arg("-profile").arg(profile);
    }
    let output = command.output().await?;
    let settings = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() {
        return Err(io::Error::other(format!("`nextflow config` failed: {settings}")));
    }
    Ok(["docker", "podman"]
        .into_iter()
        .find(|name| settings.lines().any(|line| line == format!("{name}.enabled = true"))))
}

/// After the `inspection` in `folder` has succeeded. Each pull is logged in Nextflow's words, where progress is read.
pub async fn pull_images(folder: &Path, inspection: &[OsString]) -> io::Result<()> {
    let images = images_in(&String::from_utf8_lossy(&fs::read(folder.join("stdout"))?));
    if images.is_empty() {
        return Ok(());
    }
    let Some(daemon) = enabled_daemon(inspection).await? else { return Ok(()) };
    let mut log = File::options().append(true).open(debug_log::FILE_NAME)?;
    for image in images {
        if digests::in_daemon(daemon, &image).await.is_none() {
            writeln!(log, "pipeyard - Pulling {daemon} image {image} [cache {daemon}]")?;
            let pull = Command::new(daemon).args(["pull", "--", &image]).output().await;
            let pull = pull.map_err(|cause| io::Error::other(format!("cannot start {daemon}: {cause}")))?;
            if !pull.status.success() {
                let cause = String::from_utf8_lossy(&pull.stderr);
                return Err(io::Error::other(format!("{daemon} cannot pull {image}: {cause}")));
            }
        }
        writeln!(log, "pipeyard - {daemon} pull complete image={image} path={daemon}")?;
    }
    Ok(())
}
