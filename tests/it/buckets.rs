//! Storage in a bucket. moto stands in for S3.

use std::time::Duration;

use axum::{body::Body, extract::Request, response::IntoResponse};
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
    lab.json("prune --older-than-days 0");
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
    let tries = std::sync::Arc::new(std::sync::atomic::AtomicUsize::new(0));
    let source = listen(axum::Router::new().fallback(async move || {
        let breaks = tries.fetch_add(1, std::sync::atomic::Ordering::SeqCst) == 0;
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

#[test]
#[ignore = "needs moto"]
fn a_download_may_take_longer_than_a_request_is_given_by_default() {
    let lab = on_s3(Lab::local(json!({})), &new_bucket());
    let script = lab.write("s.sh", "printf 0123456789abcdefghijklmnopqrstuvwxyz >slow.txt");
    let run = lab.json(&format!("launch probe -i sheet.csv -p script={script}"));
    // Gives a byte a second, and cannot take up a download where it broke off.
    let slow = listen(axum::Router::new().fallback(async |request: Request| {
        let (head, _) = request.into_parts();
        let reply = object(head.method.as_str(), &format!("s3:/{}", head.uri)).send().await.unwrap();
        let headers = reply.headers().clone();
        let bytes = futures::stream::iter(reply.bytes().await.unwrap()).then(async |byte| {
            tokio::time::sleep(Duration::from_secs(1)).await;
            Ok::<_, std::io::Error>(vec![byte])
        });
        (headers, Body::from_stream(bytes)).into_response()
    }));
    let mut lab = lab;
    lab.set("AWS_ENDPOINT", &slow);
    assert_eq!(lab.run(&format!("runs download {} slow.txt -o -", id_of(&run))).exits(0).out.len(), 36);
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
