//! The files that the pages load. They are part of the binary.

use axum::{
    extract::Path,
    http::header,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use serde_json::Value;

use super::parts::words;
use crate::{
    model::{
        error::{Error, Result},
        location,
    },
    service::registry::Served,
};

macro_rules! assets {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = assets![
    "icon.svg" "app.css" "data.css" "launch.css"
    "actions.js" "api.js" "app.js" "automation.js" "dom.js" "drop.js" "files.js" "filter.js" "live.js" "prices.js" "report.js"
    "results.js" "run.js" "runs.js" "session.js" "upload.js" "users.js" "words.js"
    "launch/choices.js" "launch/clipboard.js" "launch/command.js" "launch/draft.js" "launch/form.js" "launch/grid.js"
    "launch/modes.js" "launch/params.js" "launch/params-file.js" "launch/picker.js" "launch/presets.js" "launch/refill.js" "launch/rows.js"
    "launch/samplesheet.js" "launch/setup.js" "launch/sheets.js" "launch/summary.js" "launch/trigger.js"
    "project/cells.js" "project/download.js" "project/imports.js" "project/page.js" "project/selection.js"
    "vendor/fluent-bundle.js" "vendor/tus.min.js" "vendor/LICENSES.txt"
];

pub async fn send(Path(name): Path<String>) -> Result<Response> {
    let content = match ASSETS.iter().find(|(own, _)| *own == name) {
        Some((_, content)) => Bytes::from_static(content.as_bytes()),
        // As a module, so that the scripts have their words before the page has loaded.
        None if name == "texts.js" => format!("export default {};", Value::from(words::language().pages())).into(),
        None => return Err(Error::NotFound("there is no such file".to_owned())),
    };
    let kind = match location::extension(&name).as_str() {
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    };
    let Served { body, etag } = Served::new(content);
    Ok(([(header::CONTENT_TYPE, kind), (header::ETAG, &etag), (header::VARY, "accept-language, cookie")], body)
        .into_response())
}
