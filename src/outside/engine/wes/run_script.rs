//! Reading the records of our run script for Sapporo, and instructing it.

use serde_json::json;

use super::http::{Fault, Http};
use crate::model::message::{Message, msg};
use crate::model::runs::nextflow::options;
use crate::outside::engine::run_script::{
    FOLDER, GREETING, HISTORY, INSTRUCTIONS, Instructions, JOBS_STOPPED, SCRIPT, name_of,
};
use crate::outside::engine::{Record, Setback, Submission};

/// The attachment for the script, if there is anything to tell it.
pub fn instructions(submission: &Submission) -> Option<(String, String)> {
    let told = Instructions {
        env: submission.env.clone(),
        resumes: submission.resumes.clone(),
        trace: options::is_turned_off(&submission.engine.parameters, "-with-trace").then_some(false),
        prepares: submission.prepares.clone(),
        gives_up: submission.gives_up.clone(),
    };
    (submission.engine.is_nextflow() && told != Instructions::default())
        .then(|| (INSTRUCTIONS.to_owned(), json!(told).to_string()))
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
    Ok(read(http, id, SCRIPT, 0, GREETING.len()).await?.is_some_and(|start| start == GREETING.as_bytes()))
}

pub async fn read_record(http: &Http, id: &str, record: Record, offset: u64, most: usize) -> Result<Vec<u8>, Setback> {
    Ok(read(http, id, name_of(record), offset, most).await?.unwrap_or_default())
}

/// The script cancels leftover jobs itself, and leaves this file when it has.
pub async fn stopped_jobs(http: &Http, id: &str) -> bool {
    matches!(read(http, id, JOBS_STOPPED, 0, 1).await, Ok(Some(_)))
}

pub async fn obstacle_to_resume(http: &Http, id: &str) -> Result<Option<Message>, Setback> {
    if !ran(http, id).await? {
        let why = msg!("wes-cannot-resume");
        return Ok(Some(why));
    }
    // The history lies in the work folder, and goes with it.
    if read(http, id, HISTORY, 0, 1).await?.is_none_or(|start| start.is_empty()) {
        return Ok(Some(msg!("wes-no-session")));
    }
    Ok(None)
}
