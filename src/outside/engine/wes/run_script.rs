//! Our side of what `deploy/sapporo-run.sh` adds to WES.
//!
//! The script keeps a run's records in a folder among its outputs, which Sapporo serves while they grow. It takes what
//! WES has no field for from an attachment, which any other server leaves alone.

use serde_json::{Map, Value, json};

use super::http::{Fault, Http};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::options;
use crate::outside::engine::{Record, Setback, Submission};

const FOLDER: &str = ".pipeyard";
const INSTRUCTIONS: &str = "pipeyard.json";
/// What the file `script` begins with. Some servers answer any request with 200.
const GREETING: &[u8] = b"pipeyard run script";

/// The attachment for the script, if there is anything to tell it.
pub fn instructions(submission: &Submission) -> Option<(String, String)> {
    let mut told = Map::new();
    if !submission.env.is_empty() {
        told.insert("env".to_owned(), json!(submission.env));
    }
    if let Some(first) = &submission.resumes {
        told.insert("resumes".to_owned(), json!(first));
    }
    if options::is_turned_off(&submission.engine.parameters, "-with-trace") {
        told.insert("trace".to_owned(), false.into());
    }
    (submission.engine.is_nextflow() && !told.is_empty())
        .then(|| (INSTRUCTIONS.to_owned(), Value::from(told).to_string()))
}

/// Whether a listed output is one of the script's records, and no result.
pub fn is_record(path: &str) -> bool {
    path.strip_prefix(FOLDER).is_some_and(|rest| rest.starts_with('/'))
}

/// `None` if the server has no such file.
async fn read(http: &Http, id: &str, name: &str, offset: u64, most: usize) -> Result<Option<Vec<u8>>, Setback> {
    match http.part(&["runs", id, "outputs", FOLDER, name], offset, most).await {
        Ok(part) => Ok(Some(part)),
        Err(Fault::BadUrl) => Ok(None),
        // Gateways answer 403 for a route that they do not know.
        Err(fault) if matches!(fault.status(), Some(400 | 403..=406 | 410 | 422 | 501)) => Ok(None),
        Err(fault) => Err(fault.into()),
    }
}

pub async fn ran(http: &Http, id: &str) -> Result<bool, Setback> {
    Ok(read(http, id, "script", 0, GREETING.len()).await?.is_some_and(|start| start == GREETING))
}

pub async fn read_record(http: &Http, id: &str, record: Record, offset: u64, most: usize) -> Result<Vec<u8>, Setback> {
    let name = match record {
        Record::Console => "stdout",
        Record::Trace => "trace",
        Record::DebugLog => "nextflow.log",
        Record::ReportList => "tower.yml",
        Record::Warnings => "warnings",
    };
    Ok(read(http, id, name, offset, most).await?.unwrap_or_default())
}

/// The script cancels leftover jobs itself, and leaves this file when it has.
pub async fn stopped_jobs(http: &Http, id: &str) -> bool {
    matches!(read(http, id, "jobs-stopped", 0, 1).await, Ok(Some(_)))
}

pub async fn obstacle_to_resume(http: &Http, id: &str) -> Result<Option<Message>, Setback> {
    if !ran(http, id).await? {
        let why = msg!("wes-cannot-resume");
        return Ok(Some(why));
    }
    // The history lies in the work folder, and goes with it.
    if read(http, id, "history", 0, 1).await?.is_none_or(|start| start.is_empty()) {
        return Ok(Some(msg!("wes-no-session")));
    }
    Ok(None)
}
