//! The files that the pages load. They are part of the binary.

use axum::response::{IntoResponse, Response};
use axum::{extract::Path, http::header};
use bytes::Bytes;
use serde_json::Value;

use super::parts::words;
use crate::model::error::{Error, Result};
use crate::model::{location, message::msg};
use crate::service::registry::Served;

macro_rules! assets {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = assets![
    "icon.svg"
    "access/users.js"
    "automation/automation.js"
    "common/actions.js" "common/allow.js" "common/api.js" "common/app.js" "common/dom.js" "common/files.js"
    "common/live.js" "common/presses.js" "common/preview.js" "common/prices.js" "common/session.js" "common/words.js"
    "history/undo.js"
    "runs/results.js" "runs/run.js" "runs/runs.js"
    "runs/launch/choices.js" "runs/launch/clipboard.js" "runs/launch/command.js" "runs/launch/draft.js"
    "runs/launch/form.js" "runs/launch/grid.js" "runs/launch/modes.js" "runs/launch/params-file.js"
    "runs/launch/params.js" "runs/launch/picker.js" "runs/launch/presets.js" "runs/launch/refill.js"
    "runs/launch/joining.js" "runs/launch/rows.js" "runs/launch/samplesheet.js" "runs/launch/setup.js" "runs/launch/sheets.js"
    "runs/launch/summary.js" "runs/launch/allowed.js" "runs/launch/references.js" "runs/launch/trigger.js"
    "samples/decision.js" "samples/drop.js" "samples/edits.js" "samples/filter.js" "samples/report.js" "samples/sample.js" "samples/values.js" "samples/upload.js"
    "samples/project/cells.js" "samples/project/download.js" "samples/project/imports.js" "samples/project/page.js"
    "samples/project/custody.js" "samples/project/selection.js" "samples/irida-next.js"
    "surveillance/alert.js"
    "styles/app.css" "styles/data.css" "styles/launch.css"
    "vendor/LICENSES.txt" "vendor/fluent-bundle.js" "vendor/tus.min.js"
];

pub async fn send(Path(name): Path<String>) -> Result<Response> {
    let content = match ASSETS.iter().find(|(own, _)| *own == name) {
        Some((_, content)) => Bytes::from_static(content.as_bytes()),
        // As a module, so that the scripts have their words before the page has loaded.
        None if name == "common/texts.js" => {
            format!("export default {};", Value::from(words::language().pages())).into()
        }
        None => return Err(Error::NotFound(msg!("nothing-here"))),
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
