//! The files in a run's `outputs`, which WES leaves for each server to shape.

use serde_json::Value;

use crate::model::location;

/// Relative path and URL of each file: Sapporo's `{file_name, file_url}`, CWL's `File` and
/// `Directory`, and Cromwell's bare paths and URLs.
pub fn listed(outputs: &Value) -> Vec<(String, String)> {
    let mut files = Vec::new();
    collect(outputs, "", &mut files);
    files
}

fn collect(value: &Value, folder: &str, files: &mut Vec<(String, String)>) {
    let url_of = |location: &str| match url::Url::from_file_path(location) {
        Ok(url) => url.into(),
        Err(()) => location.to_owned(),
    };
    let name_in = |location: &str| {
        percent_encoding::percent_decode_str(location::file_name(location)).decode_utf8_lossy().into_owned()
    };
    match value {
        Value::Array(items) => {
            for item in items {
                collect(item, folder, files);
            }
        }
        Value::String(text) if location::is_url(text) && !text.starts_with("http") => {
            files.push((format!("{folder}{}", name_in(text)), text.clone()))
        }
        Value::Object(members) => {
            let location = value["location"].as_str().or(value["path"].as_str());
            let name = value["basename"].as_str().map(str::to_owned).or(location.map(name_in)).unwrap_or_default();
            match (value["file_name"].as_str().zip(value["file_url"].as_str()), value["class"].as_str(), location) {
                (Some((name, url)), ..) => files.push((name.to_owned(), url.to_owned())),
                (_, Some("File"), Some(location)) => {
                    files.push((format!("{folder}{name}"), url_of(location)));
                    collect(&value["secondaryFiles"], folder, files);
                }
                (_, Some("Directory"), _) => collect(&value["listing"], &format!("{folder}{name}/"), files),
                _ => {
                    for member in members.values() {
                        collect(member, folder, files);
                    }
                }
            }
        }
        _ => {}
    }
}
