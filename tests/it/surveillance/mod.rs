//! References, sequencing runs, reviews and alerts.

mod alerts;
mod feed;
mod references;
mod reviews;
mod sequencing;

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::support::*;

/// Gives each row without an address the next number, once the file `go` is there, and copies its sheet.
const ASSIGN: &str = r#"
until [ -e GO ]; do sleep 0.05; done
cp "$SHEET" seen.csv
awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
  { address = at["address"] ? $at["address"] : ""; all[++count] = $1; known[count] = address; if (address + 0 > last) last = address + 0 }
  END { for (i = 1; i <= count; i++) out = out (i > 1 ? "," : "") "\"" all[i] "\": {\"address\": \"" (known[i] == "" ? ++last : 99) "\"}"
    print "{\"files\": {\"global\": [{\"path\": \"seen.csv\"}], \"samples\": {}}, \"metadata\": {\"samples\": {" out "}}}" }' "$SHEET" >iridanext.output.json
"#;

/// The project `lab`, with `read-stats`, and with `probe` as a pipeline that gives out addresses.
fn lab_with(settings: Value) -> Lab {
    let lab = Lab::local(json!({}));
    let columns = json!({"properties": {"address": {"type": "string"}, "category": {"type": "string"}}});
    lab.reconfigure(json!({"probe": {"settings": settings, "samplesheet_schema_overrides": {"items": columns}}}));
    lab.write("assign.sh", ASSIGN.replace("GO", &lab.write("go", "")));
    lab.json("projects create lab");
    lab
}

/// The arguments that launch that pipeline.
fn assign(lab: &Lab) -> String {
    format!("probe --param script={} --project lab", lab.path("assign.sh"))
}

fn add_samples(lab: &Lab, project: &str, rows: &str) {
    lab.json(&format!("samples import {project} {}", lab.write("metadata.csv", rows)));
}

/// Each sample's name and its values of these fields.
fn table(lab: &Lab, arguments: &str) -> Vec<String> {
    let exported = lab.run(&format!("samples export {arguments}")).exits(0).out;
    exported
        .lines()
        .skip(1)
        .map(|row| row.split(',').skip(1).collect::<Vec<_>>().join(" ").trim_end().to_owned())
        .collect()
}

fn is_idle(server: &Server) -> bool {
    server.get("automations").json["items"].as_array().unwrap().iter().all(|automation| automation["pending"] == 0)
        && server.runs("state=active").is_empty()
}

/// A webhook's URL, and the bodies that it has got.
fn receiver(lab: &mut Lab) -> (String, Arc<Mutex<Vec<Value>>>) {
    lab.set("PIPEYARD_WEBHOOK_SECRET", "whsec_c2l4dGVlbiBieXRlcyBsb25n")
        .set("PIPEYARD_PUBLIC_URL", "http://127.0.0.1:1");
    let received = Arc::<Mutex<Vec<Value>>>::default();
    let inbox = received.clone();
    (
        listen(
            axum::Router::new().fallback(async move |body: String| inbox.lock().unwrap().push(body.parse().unwrap())),
        ),
        received,
    )
}
