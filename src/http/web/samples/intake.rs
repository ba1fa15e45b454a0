//! Telling the scripts what has been dropped on a page or pasted into it, and which of its samples are still there.

use axum::Extension;
use axum::extract::{Path, State};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::http::common::extract::Who;
use crate::http::{common::extract::Body, common::voice::Json};
use crate::model::error::Result;
use crate::model::samples::sheet;
use crate::service::context::Context;
use crate::service::samples::{import, listing, projects};

#[derive(Deserialize)]
pub struct Dropped {
    /// The names of the files that lie in no folder.
    loose: Vec<String>,
    has_folders: bool,
}

pub async fn sheets_in_drop(Body(dropped): Body<Dropped>) -> Json<Value> {
    Json(json!({"sheets": import::sheets_among(&dropped.loose, dropped.has_folders)}))
}

#[derive(Deserialize)]
pub struct Pasted {
    /// Its first lines are enough.
    text: String,
    columns: Vec<String>,
}

pub async fn header_in_paste(Body(pasted): Body<Pasted>) -> Json<Value> {
    let columns: Vec<_> = pasted.columns.iter().map(String::as_str).collect();
    Json(json!({"has_header": sheet::has_header(&pasted.text, &columns)}))
}

#[derive(Deserialize)]
pub struct Chosen {
    samples: Vec<String>,
}

/// Those of the ids that are still samples of the project, in their order.
pub async fn present(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(project): Path<String>,
    Body(Chosen { samples: mut ids }): Body<Chosen>,
) -> Result<Json<Vec<String>>> {
    let project = projects::find(&context, &caller, &project).await?;
    let names = listing::names_of(&context, &project.id, &Vec::from_iter(ids.iter().map(String::as_str))).await?;
    ids.retain(|id| names.contains_key(id));
    Ok(Json(ids))
}
