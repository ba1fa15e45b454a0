//! Storage in a bucket. moto stands in for S3.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::{extract::Request, http::request::Parts};
use futures::StreamExt;
use serde_json::json;

use crate::{assert_has, support::*};

const MIB: usize = 1 << 20;

fn object(method: &str, url: &str) -> reqwest::RequestBuilder {
    http_client()
        .request(method.parse().unwrap(), url.replace("s3:/", &service("S3")))
        .header("authorization", "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request")
        .header("content-type", "application/octet-stream")
}

fn new_bucket() -> String {
    let bucket = format!("bucket-{}", fastrand::u32(..));
    send(object("PUT", &format!("s3://{bucket}"))).is(200);
    bucket
}

fn on_s3(mut lab: Lab, bucket: &str) -> Lab {
    lab.set("AWS_ENDPOINT", &service("S3")).set("AWS_ALLOW_HTTP", "true").set("AWS_REGION", "us-east-1");
    lab.set("AWS_ACCESS_KEY_ID", "test").set("AWS_SECRET_ACCESS_KEY", "test-secret");
    lab.set("PIPEYARD_STORAGE_URL", &format!("s3://{bucket}/lab"));
    lab
}

#[test]
#[ignore = "needs moto"]
fn s3_holds_staged_sheets_and_results() {
    let bucket = new_bucket();
    let (lab, wes) = Lab::on_wes(json!({}));
    let lab = on_s3(lab, &bucket);
    lab.json("doctor");
    let id = lab.detach("probe --input sheet.csv");
    let params = wes.world().jobs[0].fields["workflow_params"].clone();
    let staged = params["input"].as_str().unwrap();
    assert_eq!(
        (staged, &*send(object("GET", staged)).text),
        (&*format!("s3://{bucket}/lab/runs/{id}/input/samplesheet.csv"), "sample\nS1\nS2\n")
    );
    let manifest = gzip(json!({"files": {"samples": {"S1": [{"path": "sub dir/a+b #1.txt"}]}}}).to_string());
    for (path, content) in [("iridanext.output.json.gz", manifest), ("sub%20dir/a%2Bb%20%231.txt", b"result".into())] {
        send(object("PUT", &format!("{}/{path}", params["outdir"].as_str().unwrap())).body(content)).is(200);
    }
    wes.set_all("COMPLETE");
    assert_eq!(each(&lab.json(&format!("runs follow {id}"))["outputs"], "sample"), ["null", "S1"]);
    assert_eq!(lab.run(&format!("runs download {id} 'sub dir/a+b #1.txt' -o -")).out, "result");
    lab.json(&format!("runs download {id}"));
    lab.json("prune --older-than-days 0 --yes");
    send(object("GET", staged)).is(404);

    let local = on_s3(Lab::local(json!({})), &bucket);
    let run =
        local.json(&format!("launch read-stats --input {}", repo("examples/read-stats/samplesheet.csv").display()));
    let summary = each(&run["outputs"], "location").pop().unwrap();
    assert_has!(send(object("GET", &summary)).text, "isolate-c,12,");
}

#[test]
#[ignore = "needs moto"]
fn objects_that_stand_for_folders_are_no_results() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let lab = on_s3(lab, &new_bucket());
    let run = lab.json("launch probe --input sheet.csv --detach");
    let outdir = run["params"]["outdir"].as_str().unwrap();
    for path in ["", "qc/", "qc/report.txt", "unused/", "azure/.azure_blob_dir", "empty.txt"] {
        send(object("PUT", &format!("{outdir}/{path}")).body(if path.contains("report") { "fine" } else { "" }))
            .is(200);
    }
    wes.set_all("COMPLETE");
    let id = id_of(&run);
    assert_eq!(each(&lab.json(&format!("runs follow {id}"))["outputs"], "path"), ["empty.txt", "qc/report.txt"]);
    let server = lab.serve("");
    let part = server.request("GET", &format!("runs/{id}/file?path=qc/report.txt")).header("range", "bytes=1-2");
    assert_eq!(send(part).is(206).text, "in");

    // An earlier release has listed such objects, and the archives of its runs must be whole too.
    lab.sql(&format!("INSERT INTO run_outputs (run_id, position, path, size) VALUES ('{id}', 2, 'qc', 0)"));
    lab.json(&format!("runs download {id}"));
}

#[test]
#[ignore = "needs moto"]
fn a_large_result_goes_in_parts_and_a_failed_upload_is_aborted() {
    let bucket = new_bucket();
    let (lab, wes) = Lab::on_wes(json!({}));
    let lab = on_s3(lab, &bucket);
    let tries = Arc::new(AtomicUsize::new(0));
    let source = listen(axum::Router::new().fallback(async move || {
        let breaks = tries.fetch_add(1, Ordering::SeqCst) == 0;
        let chunks = (0..25).map(move |at| if breaks && at == 24 { Err("cut") } else { Ok(vec![b'a' + at; MIB]) });
        Body::from_stream(futures::stream::iter(chunks))
    }));
    wes.world().detail = json!({"outputs": [{"file_name": "big", "file_url": source}]});
    wes.set_all("COMPLETE");
    let said = lab.run("--json launch probe -i sheet.csv --wes-timeout 60").exits(0);
    assert_has!(said.err, "broke off");
    let stored = send(object("GET", said.json()["outputs"][0]["location"].as_str().unwrap())).text;
    assert!(stored.bytes().eq((0..25).flat_map(|at| vec![b'a' + at; MIB])));
    let unfinished = send(object("GET", &format!("s3://{bucket}?uploads"))).is(200).text;
    assert!(!unfinished.contains("<UploadId>"), "{unfinished}");
}

/// Passes a request on to moto.
async fn pass_on(head: Parts, body: Vec<u8>) -> (StatusCode, HeaderMap, Bytes) {
    let mut request = object(head.method.as_str(), &format!("s3:/{}", head.uri)).body(body);
    if let Some(range) = head.headers.get("range") {
        request = request.header("range", range);
    }
    let reply = request.send().await.unwrap();
    (reply.status(), reply.headers().clone(), reply.bytes().await.unwrap())
}

#[test]
#[ignore = "needs moto and libfaketime"]
fn a_download_of_six_minutes_is_taken_up_where_it_broke_off_in_the_fourth() {
    let mut lab = on_s3(Lab::local(json!({})), &new_bucket());
    let script = lab.write("s.sh", "printf abcdefghijkl >slow.txt");
    let run = lab.json(&format!("launch probe -i sheet.csv -p script={script}"));
    let ranges = Arc::<Mutex<Vec<HeaderValue>>>::default();
    let asked = ranges.clone();
    let slow = listen(axum::Router::new().fallback(async move |request: Request| {
        let (head, _) = request.into_parts();
        let range = head.headers.get("range").cloned();
        let breaks = range.is_none();
        asked.lock().unwrap().extend(range);
        let (status, headers, content) = pass_on(head, Vec::new()).await;
        let trickle = futures::stream::iter(content).then(move |byte| async move {
            tokio::time::sleep(on_a_fast_clock(30)).await;
            if breaks && byte == b'h' { Err("cut") } else { Ok(vec![byte]) }
        });
        (status, headers, Body::from_stream(trickle))
    }));
    lab.set("AWS_ENDPOINT", &slow).speed_up_clocks();
    let download = format!("runs download {} slow.txt -o -", id_of(&run));
    assert_eq!(lab.run(&download).exits(0).out, "abcdefghijkl");
    assert_eq!(*ranges.lock().unwrap(), ["bytes=7-11"]);
}

#[test]
#[ignore = "needs moto and libfaketime"]
fn a_part_that_takes_two_minutes_to_upload_is_sent_once() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let mut lab = on_s3(lab, &new_bucket());
    let parts = Arc::new(AtomicUsize::new(0));
    let counted = parts.clone();
    let slow = listen(axum::Router::new().fallback(async move |request: Request| {
        let (head, body) = request.into_parts();
        if head.uri.query().is_some_and(|query| query.contains("partNumber")) {
            counted.fetch_add(1, Ordering::SeqCst);
        }
        let (mut chunks, mut content) = (body.into_data_stream(), Vec::new());
        while let Some(Ok(chunk)) = chunks.next().await {
            tokio::time::sleep(on_a_fast_clock(12).mul_f64(chunk.len() as f64 / MIB as f64)).await;
            content.extend(chunk);
        }
        pass_on(head, content).await
    }));
    let source = listen(axum::Router::new().fallback(async || vec![b'a'; 11 * MIB]));
    wes.world().detail = json!({"outputs": [{"file_name": "big", "file_url": source}]});
    wes.set_all("COMPLETE");
    lab.set("AWS_ENDPOINT", &slow).set("PIPEYARD_LEASE_SECONDS", "600").speed_up_clocks();
    let run = lab.json("launch probe -i sheet.csv --wes-timeout 600");
    assert_eq!(send(object("GET", run["outputs"][0]["location"].as_str().unwrap())).text.len(), 11 * MIB);
    assert_eq!(parts.load(Ordering::SeqCst), 2);
}

#[test]
#[ignore = "needs moto"]
fn uploads_go_on_to_the_bucket_of_a_wes_server_and_a_late_mate_finds_its_pair_there() {
    let lab = on_s3(Lab::on_wes(json!({})).0, &new_bucket());
    lab.json("projects create lab");
    lab.mates("A_R#.fastq", "A", 5);
    for name in ["A_R1.fastq", "A_R2.fastq"] {
        lab.json(&format!("samples upload lab {name}"));
    }
    let forward = &lab.json("samples show lab A")["files"][0];
    for (member, name) in [("location", "A_R1.fastq"), ("mate", "A_R2.fastq")] {
        assert_eq!(send(object("GET", forward[member].as_str().unwrap())).text, lab.read(name));
    }
    lab.json("samples download lab");
    let files = archive::unpack(&std::fs::read(lab.path("samples.zip")).unwrap());
    assert_eq!(files["files/A/A_R2.fastq"], lab.read("A_R2.fastq").as_bytes());

    // Our credentials could read it, but it is not this project's.
    lab.json("projects create other");
    lab.json(&format!("samples add other A --file {}", forward["location"].as_str().unwrap()));
    assert_eq!(lab.json("samples download other --dry-run")["listed_only"], 1);
}
