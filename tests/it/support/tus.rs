//! A client of tus.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{Reply, Server, send};

pub fn tus(server: &Server, method: &str, path: &str) -> reqwest::RequestBuilder {
    server.request(method, path).header("tus-resumable", "1.0.0")
}

pub fn ask_to_create(server: &Server, metadata: &[(&str, &str)], length: usize) -> Reply {
    let pairs: Vec<_> =
        metadata.iter().map(|(key, value)| format!("{key} {}", BASE64_STANDARD.encode(value))).collect();
    send(tus(server, "POST", "uploads").header("upload-length", length).header("upload-metadata", pairs.join(",")))
}

/// Gives the upload's address.
pub fn create(server: &Server, name: &str, length: usize) -> String {
    ask_to_create(server, &[("project", "lab"), ("filename", name)], length).is(201).header("location").to_owned()
}

pub fn append(server: &Server, address: &str, offset: usize, content: &str) -> Reply {
    let request = tus(server, "PATCH", address).header("content-type", "application/offset+octet-stream");
    send(request.header("upload-offset", offset).body(content.to_owned()))
}

pub fn offset(server: &Server, address: &str) -> usize {
    send(tus(server, "HEAD", address)).is(200).header("upload-offset").parse().unwrap()
}

/// Sends a whole file to a project, and gives the upload's address.
pub fn upload(server: &Server, project: &str, path: &str, content: &str) -> String {
    let created = ask_to_create(server, &[("project", project), ("filename", path)], content.len()).is(201);
    append(server, created.header("location"), 0, content).is(204);
    created.header("location").to_owned()
}
