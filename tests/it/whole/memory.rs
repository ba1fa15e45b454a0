//! Inputs that would not fit in memory, sent to a server that has 2 GB of address space.

use std::{io::Write, net::TcpStream};

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn within_two_gigabytes(lab: &Lab) -> Server {
    let mut shell = lab.program("sh");
    shell.args(["-c", r#"ulimit -v 2000000 && exec "$0" serve --listen 127.0.0.1:0"#, env!("CARGO_BIN_EXE_pipeyard")]);
    Server::start(shell)
}

fn post_text(server: &Server, path: &str, body: String) -> Reply {
    send(server.request("POST", path).body(body))
}

fn validate_file(server: &Server, request: Value, name: &str, content: String) -> Value {
    let file = Part::text(content).file_name(name.to_owned());
    let form = Form::new().text("request", request.to_string()).part("input", file);
    send(server.request("POST", "runs/validate?include=sheet").multipart(form)).is(200).json
}

#[test]
fn a_manifest_of_millions_of_values_is_a_warning_and_the_run_ends() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let listed = json!({"file_name": "iridanext.output.json.gz", "file_url": format!("{}/m", wes.origin())});
    wes.world().detail = json!({"outputs": [listed]});
    wes.set_all("COMPLETE");
    let server = within_two_gigabytes(&lab);
    let long_key = "k".repeat(100_000);
    for (key, millions, cause) in [
        ("a", 60, "unpacks to more than 64 MiB"),
        ("a", 30, "more than 4000000 values"),
        (&*long_key, 0, "metadata is larger than 16 MiB"),
    ] {
        let start = gzip(format!(r#"{{"metadata": {{"samples": {{"S1": {{"{key}": [{}"#, "1,".repeat(100_000)));
        let manifest = [start, gzip("1,".repeat(1_000_000)).repeat(millions), gzip("1]}}}}")].concat();
        wes.world().files.insert("/m".to_owned(), manifest);
        assert_has!(server.run_in(&server.launch(), "completed")["warnings"], cause);
    }
}

#[test]
fn parameters_have_limits_of_their_own() {
    let lab = Lab::local(json!({}));
    let server = within_two_gigabytes(&lab);
    for (numbers, status, cause) in [
        (19_000_000, 413, "more than 2000000 values"),
        (1_000_000, 422, "larger than 1 MiB"),
        (60_000, 422, "more than 50000 values"),
    ] {
        let body = format!(r#"{{"pipeline": "probe", "params": {{"script": [{}1]}}}}"#, "1,".repeat(numbers));
        assert_has!(post_text(&server, "runs", body).is(status).text, cause);
    }
    server.launch();
}

#[test]
fn a_sheet_that_would_grow_without_bound_is_refused_with_its_cause() {
    let lab = Lab::local(json!({}));
    let server = within_two_gigabytes(&lab);
    let probe = json!({"pipeline": "probe"});
    let deep_folder = json!({"pipeline": "read-stats", "file_checks": false, "base_dir": "/folder".repeat(280)});
    let short_paths: String = (0..80_000).map(|number| format!("S{number},a.fq\n")).collect();
    for (request, name, content, cause) in [
        (&probe, "a.csv", format!("sample\nS1{}\n", ",".repeat(30_000_000)), "a row is longer than 4 MiB"),
        (&probe, "a.json", format!("[{}{{}}]", r#"{"a":{}},"#.repeat(1_000_000)), "more than 2000000 values"),
        (&probe, "a.yaml", format!("[{}1]", "1,".repeat(15_000_000)), "more than 2000000 values"),
        (&probe, "a.json", format!(r#"[{{"sample": [{}1]}}]"#, "1,".repeat(60_000)), "the row holds more than 50000"),
        (
            &deep_folder,
            "a.csv",
            format!("sample,fastq_1\n{short_paths}"),
            "once cleaned, the sheet is larger than 128 MiB",
        ),
    ] {
        assert_has!(validate_file(&server, request.clone(), name, content)["errors"], cause);
    }
}

#[test]
fn large_uploads_queue_and_are_then_refused_while_small_requests_go_on() {
    let lab = Lab::local(json!({}));
    let server = within_two_gigabytes(&lab);
    let announce = |_| {
        let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        write!(stream, "POST /api/v1/runs HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n", 100 << 20)
            .unwrap();
        stream.set_nonblocking(true).unwrap();
        stream
    };
    let uploads: Vec<_> = (0..40).map(announce).collect();
    let refusal = wait_for("a refusal", || {
        let mut start = [0; 1_000];
        let length = uploads.iter().find_map(|stream| stream.peek(&mut start).ok())?;
        Some(String::from_utf8_lossy(&start[..length]).into_owned())
    });
    assert_has!(refusal, "HTTP/1.1 503", "retry-after");
    server.launch();

    drop(uploads);
    let long_row = json!({"pipeline": "probe", "rows": [{"sample": "S1", "note": "x".repeat(2 << 20)}]});
    wait_until("the queue to empty", || server.post("runs/validate", long_row.clone()).status == 200);
}

#[test]
fn a_sample_cannot_grow_without_bound_and_a_page_of_large_ones_is_cut_short() {
    let lab = Lab::of("probe", json!({}));
    lab.json("projects create lab");
    let server = within_two_gigabytes(&lab);
    let grow = |sample: &str, number: usize| {
        let change = json!({"metadata": {format!("f{number}"): "x".repeat(1_000_000)}});
        send(server.request("PATCH", &format!("projects/lab/samples/{sample}")).json(&change))
    };
    for (sample, fields) in [("A", 16), ("B", 1)] {
        server.post("projects/lab/samples", json!({"name": sample})).is(201);
        for number in 0..fields {
            grow(sample, number).is(200);
        }
    }
    assert_has!(grow("A", 16).is(422).text, "larger than 16 MiB");
    let first = server.get("projects/lab/samples").json;
    assert_eq!(each(&first["items"], "name"), ["A"]);
    let rest = server.get(&format!("projects/lab/samples?cursor={}", first["next_cursor"].as_str().unwrap())).json;
    assert_eq!(each(&rest["items"], "name"), ["B"]);
}
