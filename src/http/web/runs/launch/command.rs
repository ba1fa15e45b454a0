//! The form's launch as a command for a terminal.

use axum::Extension;
use axum::extract::{Query, State};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::http::common::extract::{Who, WithFiles};
use crate::http::common::voice::Json;
use crate::model::{document, error::Result, text_file};
use crate::service::{context::Context, runs::plan::LaunchRequest, samples::projects};

#[derive(Deserialize)]
pub struct Address {
    /// This server, as the browser reaches it.
    server: String,
}

/// The part `input` is the samplesheet, and the others are the sheets of their parameters.
pub async fn write(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(Address { server }): Query<Address>,
    WithFiles(request, mut files): WithFiles<LaunchRequest>,
) -> Result<Json<Value>> {
    let project = match &request.project {
        Some(id) => Some(projects::find(&context, &caller, id).await?.name),
        None => None,
    };
    let samplesheet = files.shift_remove("input");
    let params = document::parse_json(request.params.as_ref().map_or("{}", |params| params.get()))?;
    let written = |(name, value): (&String, &document::Node)| {
        format!("{name}={}", value.scalar().map_or_else(|| value.to_json(), str::to_owned))
    };
    let flags: [(&str, Vec<String>); 14] = [
        ("--server", vec![server]),
        ("--project", project.into_iter().collect()),
        ("--name", request.name.into_iter().collect()),
        ("--preset", request.preset.into_iter().collect()),
        ("--samples", request.sample_count.iter().map(u32::to_string).collect()),
        ("--allow", request.allow),
        ("--label", request.labels),
        ("--reference-project", request.references.projects),
        ("--reference-where", request.references.filter.parse()?.iter().map(ToString::to_string).collect()),
        ("--reference-set", request.references.set.iter().map(|(column, value)| format!("{column}={value}")).collect()),
        ("--email", request.notify.emails),
        ("--column", request.columns.iter().map(|(column, field)| format!("{column}={field}")).collect()),
        ("--param", files.iter().map(|(param, file)| format!("{param}={}", file.file_name)).collect()),
        ("--param", params.members().into_iter().flatten().map(written).collect()),
    ];
    let version = format!("{}@{}", request.pipeline, request.version.unwrap_or_default());
    let mut lines = vec![format!("pipeyard launch {}", shell_word(&version))];
    lines.extend(
        flags.iter().flat_map(|(flag, values)| values.iter().map(move |value| format!("{flag} {}", shell_word(value)))),
    );
    lines.extend(request.update_samples.then(|| "--update-samples".to_owned()));
    lines.extend(request.review.then(|| "--review".to_owned()));
    if let Some(sheet) = samplesheet {
        lines.push(format!("--input - {}", here_document(&text_file::decode(&sheet.bytes)?.text)));
    }
    let mut command = String::new();
    for file in files.values() {
        let content = text_file::decode(&file.bytes)?.text;
        command += &format!("printf %s {} > {}\n", shell_word(&content), shell_word(&file.file_name));
    }
    Ok(Json(json!({"command": command + &lines.join(" \\\n  ")})))
}

/// Only a NUL cannot be quoted, and no request or text file holds one.
fn shell_word(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into_owned()
}

fn here_document(text: &str) -> String {
    let mut end = "SHEET".to_owned();
    while text.lines().any(|line| line == end) {
        end.push('_');
    }
    format!("<<'{end}'\n{}\n{end}", text.trim_end_matches('\n'))
}
