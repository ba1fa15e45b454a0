//! Telling the scripts what has been dropped on a page or pasted into it.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::http::{common::extract::Body, common::voice::Json};
use crate::model::samples::sheet;
use crate::service::samples::import;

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
