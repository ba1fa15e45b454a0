//! Storage in a bucket. MinIO is the S3 store, and Azurite the Azure one.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::{extract::Request, http::request::Parts};
use futures::StreamExt;
use serde_json::json;

use crate::{assert_has, samples::irida_next, support::*};

const MIB: usize = 1 << 20;

fn object(method: &str, url: &str) -> reqwest::RequestBuilder {
    http_client()
        .request(method.parse().unwrap(), url.replace("s3:/", &service("S3")))
        .header("content-type", "application/octet-stream")
}

/// One that the tests may use without signing their requests. pipeyard signs its own.
fn new_bucket() -> String {
    let bucket = format!("bucket-{}", fastrand::u32(..));
    let all = [format!("arn:aws:s3:::{bucket}"), format!("arn:aws:s3:::{bucket}/*")];
    let policy = json!({"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:*", "Resource": all}]});
    for (query, body) in [("", String::new()), ("?policy=", policy.to_string())] {
        let mut curl = std::process::Command::new("curl");
        curl.args([
            "--silent",
            "--fail",
            "--retry",
            "5",
            "--aws-sigv4",
            "aws:amz:us-east-1:s3",
            "--user",
            "test:test-secret",
        ]);
        curl.args(["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD", "--request", "PUT", "--data-binary", &body]);
        assert!(curl.arg(format!("{}/{bucket}{query}", service("S3"))).status().unwrap().success());
    }
    bucket
}

fn on_s3(mut lab: Lab, bucket: &str) -> Lab {
    lab.set("AWS_ENDPOINT", &service("S3")).set("AWS_ALLOW_HTTP", "true").set("AWS_REGION", "us-east-1");
    lab.set("AWS_ACCESS_KEY_ID", "test").set("AWS_SECRET_ACCESS_KEY", "test-secret");
    lab.set("PIPEYARD_STORAGE_URL", &format!("s3://{bucket}/lab"));
    lab
}

#[test]
#[ignore = "needs MinIO"]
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
#[ignore = "needs MinIO"]
fn objects_that_stand_for_folders_are_no_results() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let bucket = new_bucket();
    let lab = on_s3(lab, &bucket);
    let run = lab.json("launch probe --input sheet.csv --detach");
    let outdir = run["params"]["outdir"].as_str().unwrap();
    for path in ["", "qc/", "qc/report.txt", "unused/", "azure/.azure_blob_dir", "empty.txt", "bell%07"] {
        send(object("PUT", &format!("{outdir}/{path}")).body(if path.contains("report") { "fine" } else { "" }))
            .is(200);
    }
    wes.set_all("COMPLETE");
    let id = id_of(&run);
    let run = lab.json(&format!("runs follow {id}"));
    assert_eq!(each(&run["outputs"], "path"), ["empty.txt", "qc/report.txt"]);
    assert_has!(run["warnings"], "`bell", "is left out of the results");
    let server = lab.serve("");
    let part = server.request("GET", &format!("runs/{id}/file?path=qc/report.txt")).header("range", "bytes=1-2");
    assert_eq!(send(part).is(206).text, "in");

    // An earlier release has listed such objects, and the archives of its runs must be whole too.
    lab.sql(&format!("INSERT INTO run_outputs (run_id, position, path, size) VALUES ('{id}', 2, 'qc', 0)"));
    lab.json(&format!("runs download {id}"));
    lab.json(&format!("runs delete {id} --yes"));
    let left = send(object("GET", &format!("s3://{bucket}?list-type=2&prefix=lab/runs/"))).is(200).text;
    assert!(!left.contains("<Key>"), "{left}");
}

#[test]
#[ignore = "needs MinIO"]
fn a_large_result_goes_in_parts_and_a_failed_upload_is_aborted() {
    let bucket = new_bucket();
    let (lab, wes) = Lab::on_wes(json!({}));
    let lab = on_s3(lab, &bucket);
    let tries = Arc::new(AtomicUsize::new(0));
    let source = listen(axum::Router::new().fallback(async move || {
        let breaks = tries.fetch_add(1, Ordering::SeqCst) == 0;
        let chunks = (0..40).map(move |at| if breaks && at == 39 { Err("cut") } else { Ok(vec![b'A' + at; MIB]) });
        Body::from_stream(futures::stream::iter(chunks))
    }));
    wes.world().detail = json!({"outputs": [{"file_name": "big", "file_url": source}]});
    wes.set_all("COMPLETE");
    let said = lab.run("--json launch probe -i sheet.csv --wes-timeout 60").exits(0);
    assert_has!(said.err, "broke off");
    let stored = send(object("GET", said.json()["outputs"][0]["location"].as_str().unwrap())).text;
    assert!(stored.bytes().eq((0..40).flat_map(|at| vec![b'A' + at; MIB])));
    let unfinished = send(object("GET", &format!("s3://{bucket}?uploads"))).is(200).text;
    // MinIO lists those of other buckets too.
    assert!(!unfinished.contains(id_of(&said.json())), "{unfinished}");
}

/// Passes a request on to MinIO.
async fn pass_on(head: Parts, body: Vec<u8>) -> (StatusCode, HeaderMap, Bytes) {
    let mut request = object(head.method.as_str(), &format!("s3:/{}", head.uri)).body(body);
    if let Some(range) = head.headers.get("range") {
        request = request.header("range", range);
    }
    let reply = request.send().await.unwrap();
    (reply.status(), reply.headers().clone(), reply.bytes().await.unwrap())
}

#[test]
#[ignore = "needs MinIO and libfaketime"]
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
#[ignore = "needs MinIO and libfaketime"]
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
            tokio::time::sleep(on_a_fast_clock(4).mul_f64(chunk.len() as f64 / MIB as f64)).await;
            content.extend(chunk);
        }
        pass_on(head, content).await
    }));
    let source = listen(axum::Router::new().fallback(async || vec![b'a'; 33 * MIB]));
    wes.world().detail = json!({"outputs": [{"file_name": "big", "file_url": source}]});
    wes.set_all("COMPLETE");
    lab.set("AWS_ENDPOINT", &slow).set("PIPEYARD_LEASE_SECONDS", "600").speed_up_clocks();
    let run = lab.json("launch probe -i sheet.csv --wes-timeout 600");
    assert_eq!(send(object("GET", run["outputs"][0]["location"].as_str().unwrap())).text.len(), 33 * MIB);
    assert_eq!(parts.load(Ordering::SeqCst), 2);
}

#[test]
#[ignore = "needs MinIO"]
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

#[test]
#[ignore = "needs MinIO"]
fn an_export_is_unpacked_into_the_bucket_where_its_samples_move_and_are_erased() {
    let bucket = new_bucket();
    let lab = on_s3(Lab::on_wes(json!({})).0, &bucket);
    irida_next::packed(&lab, "six.zip", &irida_next::export(irida_next::SIX));
    lab.json("import irida-next six.zip");
    let status_of = |locations: &[String]| Vec::from_iter(locations.iter().map(|url| send(object("GET", url)).status));
    let locations = |sample: &str| each(&lab.json(&format!("samples show {sample}"))["files"], "location");
    let unpacked = locations("North S3");
    assert!(unpacked[0].starts_with(&format!("s3://{bucket}/")), "{unpacked:?}");
    let content = send(object("GET", &unpacked[0])).is(200).text;

    lab.json("samples move North S3 --to South");
    let moved = locations("South S3");
    assert_eq!((status_of(&unpacked), status_of(&moved)), (vec![404, 404], vec![200, 200]));
    assert_eq!(send(object("GET", &moved[0])).text, content);
    lab.json("samples download South --sample S3");
    assert!(
        archive::unpack(&std::fs::read(lab.path("samples.zip")).unwrap())
            .values()
            .any(|file| *file == content.as_bytes())
    );

    lab.json("samples withdraw South S3 --reason consent --erase");
    assert_eq!((status_of(&moved), status_of(&locations("South S1"))), (vec![404, 404], vec![200, 200]));
}

/// Calls Azurite with its documented account.
fn on_azure(lab: &Lab, method: &str, path: &str) -> String {
    let helper = repo("tests/tools/azure_request.py").display().to_string();
    lab.shell(&format!("python3 {helper} {} {AZURE_KEY} {method} '{path}'", service("AZURE")))
}

const AZURE_KEY: &str = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

#[test]
#[ignore = "needs Azurite"]
fn azure_holds_a_run_and_loses_all_of_it_whatever_the_names() {
    let (mut lab, wes) = Lab::on_wes(json!({}));
    let container = format!("container-{}", fastrand::u32(..));
    on_azure(&lab, "PUT", &format!("{container}?restype=container"));
    lab.set("AZURE_STORAGE_ACCOUNT_NAME", "devstoreaccount1").set("AZURE_STORAGE_ACCOUNT_KEY", AZURE_KEY);
    lab.set("AZURE_STORAGE_ENDPOINT", &service("AZURE")).set("AZURE_ALLOW_HTTP", "true");
    lab.set("PIPEYARD_STORAGE_URL", &format!("az://{container}/lab"));
    let id = lab.detach("probe --input sheet.csv");
    for name in ["a.txt", "b%5C%5Cc", "d//e", "f/", "g%5Ch"] {
        on_azure(&lab, "PUT", &format!("{container}/lab/runs/{id}/output/{name}"));
    }
    wes.set_all("COMPLETE");
    assert_eq!(lab.result(&lab.json(&format!("runs follow {id}")), "a.txt"), "content");
    lab.json(&format!("runs delete {id} --yes"));
    let left = on_azure(&lab, "GET", &format!("{container}?comp=list&prefix=lab/runs&restype=container"));
    assert!(left.contains("EnumerationResults") && !left.contains("<Name>"), "{left}");
}

#[test]
fn azures_managed_identity_is_asked_for_where_the_host_says() {
    let asked = Arc::new(AtomicUsize::new(0));
    let counted = asked.clone();
    let host = listen(axum::Router::new().fallback(async move |request: Request| {
        counted.fetch_add(usize::from(request.uri().path() == "/identity"), Ordering::SeqCst);
        StatusCode::FORBIDDEN
    }));
    let mut lab = Lab::local(json!({}));
    // The proxy keeps a request that went astray on this host.
    lab.set("IDENTITY_ENDPOINT", &format!("{host}/identity"))
        .set("AZURE_PROXY_URL", &host)
        .set("AZURE_ALLOW_HTTP", "true");
    lab.set("AZURE_STORAGE_ACCOUNT_NAME", "lab")
        .set("AZURE_STORAGE_ENDPOINT", &host)
        .set("PIPEYARD_STORAGE_URL", "az://runs");
    lab.run("doctor");
    assert!(asked.load(Ordering::SeqCst) > 0);
}

#[test]
#[ignore = "needs MinIO"]
fn a_prefix_under_a_data_root_is_imported_and_watched_as_a_folder_is() {
    let bucket = new_bucket();
    let mut lab = on_s3(Lab::local(json!({})), &bucket);
    let put =
        |key: &str, content: Vec<u8>| send(object("PUT", &format!("s3://{bucket}/in/{key}")).body(content)).is(200);
    // Only their content shows that these are mates, and the wrong way round at that.
    for (name, read) in [("first/A_x.fastq.gz", 2), ("first/A_y.fastq.gz", 1)] {
        put(name, gzip(illumina("A", read, 5, 20)));
    }
    put("first/B.fastq", b"no reads".to_vec());
    lab.json("projects create lab");
    let import = format!("samples import lab s3://{bucket}/in/first/");
    assert_eq!(faults(&lab.refused(&import)["errors"]), ["data-root"]);
    lab.set("PIPEYARD_DATA_ROOT", &format!("s3://{bucket}/in"));
    assert_has!(lab.json(&import)["warnings"], "B.fastq");
    let forward = lab.json("samples show lab A")["files"]
        .as_array()
        .unwrap()
        .iter()
        .find(|file| file["mate"].is_string())
        .cloned();
    assert_has!(forward.unwrap()["location"], "A_y.fastq.gz");

    // The example takes no URLs.
    lab.shell(&format!(
        "cp -r {} own; sed -i 's|(?!.a-z0-9.+://)||' own/assets/schema_input.json",
        repo("examples/read-stats").display()
    ));
    lab.reconfigure(json!({"read-stats": {"url": lab.path("own")}}));
    lab.json(&format!(
        "automations add read-stats --project lab --name watch --watch s3://{bucket}/in/second --settle-seconds 0.2"
    ));
    let server = lab.serve("");
    put("second/RunInfo.xml", Vec::new());
    put("second/SampleSheet.csv", b"[Data]\nSample_ID,Sample_Name\nC,Named\n".to_vec());
    for read in [1, 2] {
        put(&format!("second/fastq/C_S1_L001_R{read}_001.fastq.gz"), gzip(illumina("C", read, 5, 20)));
    }
    let automation = id_of(&server.get("automations").json["items"][0]).to_owned();
    wait_until("the watch to wait", || {
        server.get(&format!("automations/{automation}/history")).text.contains("CopyComplete.txt")
    });
    put("second/CopyComplete.txt", Vec::new());
    wait_until("the run", || server.get("runs").json["items"][0]["sample_count"] == 1);
    assert_eq!(each(&lab.json("samples show lab Named")["files"], "location").len(), 2);
}
