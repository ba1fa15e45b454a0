//! Sapporo, wes-service and PostgreSQL, for real. A stand-in takes the place of `nextflow`; cwltool is real.

use axum::{extract::Request, http::StatusCode, response::IntoResponse};
use serde_json::{Value, json};

use crate::{assert_has, support::*};

const EXAMPLE: &str = "phac-nml/iridanextexample";

/// The example on the stand-in for GitHub, with the stand-in's own parameters allowed, and the words that launch it.
fn on_sapporo(server: &str) -> (Lab, String) {
    let knobs = json!({"sleep": {"type": "integer"}, "fail": {"type": "integer"}, "noise": {"type": "integer"}});
    let changes = json!({"overrides": {"properties": knobs}, "settings": {"status_check_interval": 0.3}, "versions": [{"name": "1.0.3"}]});
    let mut lab = Lab::with_config(json!({EXAMPLE: Lab::entry(&format!("https://github.com/{EXAMPLE}"), changes)}));
    lab.set("PIPEYARD_GITHUB_API_URL", &service("GITHUB")).set("PIPEYARD_WES_URL", &service(server));
    let rows =
        [1, 2, 3].map(|number| format!("S{number},s3://reads/{number}_R1.fastq.gz,s3://reads/{number}_R2.fastq.gz\n"));
    lab.write("sheet.csv", format!("sample,fastq_1,fastq_2\n{}", rows.concat()));
    (lab, format!("{EXAMPLE} --input sheet.csv"))
}

fn on_server(server: &str, run: &Value) -> Value {
    send(http_client().get(format!("{}/runs/{}", service(server), run["wes_run_id"].as_str().unwrap()))).is(200).json
}

#[test]
#[ignore = "needs Sapporo"]
fn sapporo_gets_the_right_fields_and_its_outputs_are_collected() {
    let (lab, example) = on_sapporo("SAPPORO");
    let run = lab.json(&format!("launch {example} -p project_name=outbreak --wes-transfer attach"));
    let id = run["id"].as_str().unwrap();
    let request = &on_server("SAPPORO", &run)["request"];
    let fields =
        ["workflow_url", "workflow_type", "workflow_type_version", "workflow_engine", "workflow_engine_version"]
            .map(|name| request[name].as_str().unwrap());
    assert_eq!(fields, [&format!("https://github.com/{EXAMPLE}"), "NFL", "DSL2", "nextflow", "24.10.3"]);
    assert_eq!(
        json!([request["workflow_engine_parameters"], request["tags"]["pipeyard_run_id"], run["sample_count"]]),
        json!([{"-r": "1.0.3", "-ansi-log": "false"}, id, 3])
    );
    assert_has!(request["workflow_params"], "outbreak", "samplesheet.csv");
    assert_has!(lab.run(&format!("runs logs {id}")).out, "arg[-r] arg[1.0.3]", "./samplesheet.csv", "a warning");
    assert_eq!(lab.run(&format!("runs download {id} 'sub dir/a+b #1.txt' -o -")).out, "0123456789\n");
}

#[test]
#[ignore = "needs Sapporo"]
fn a_sapporo_that_honours_our_outdir_shares_our_storage() {
    let (lab, example) = on_sapporo("SAPPORO_KEEPING_OUTDIR");
    let run = lab.json(&format!("launch {example} -p noise=20000000"));
    assert_eq!(each(&run["outputs"], "path"), ["iridanext.output.json.gz", "sub dir/a+b #1.txt"]);
    assert!(run["outputs"][0]["location"].as_str().unwrap().starts_with(run["params"]["outdir"].as_str().unwrap()));
    assert_has!(lab.read(run["params"]["input"].as_str().unwrap()), "sample,fastq_1,fastq_2\nS1,s3://");
    assert_has!(lab.json(&format!("runs logs {}", run["id"].as_str().unwrap()))["stdout"], "bytes were left out]");
}

#[test]
#[ignore = "needs Sapporo"]
fn failure_cancel_and_max_runtime_end_rightly_on_sapporo() {
    let (lab, example) = on_sapporo("SAPPORO");
    let failed = lab.refused(&format!("launch {example} -p fail=7"));
    assert_eq!(failed["reason"], "executor_error");
    assert_has!(failed["message"], "exit code 7", "a warning");

    let id = lab.detach(&format!("{example} -p sleep=600"));
    wait_until("running", || lab.json(&format!("runs show {id}"))["state"] == "running");
    lab.json(&format!("runs cancel {id}"));
    let canceled = lab.refused(&format!("runs follow {id}"));
    lab.reconfigure(json!({EXAMPLE: {"settings": {"max_runtime": "SAMPLE_COUNT - 1"}}}));
    let timed_out = lab.refused(&format!("launch {example} -p sleep=600"));
    for (run, reason) in [(canceled, "requested"), (timed_out, "max_runtime")] {
        assert_eq!(
            [&run["state"], &run["reason"], &on_server("SAPPORO", &run)["state"]],
            ["canceled", reason, "CANCELED"]
        );
    }
}

/// Passes everything on to a WES server, but loses its answer to each submission.
fn losing_replies(server: &str) -> String {
    let base = service(server);
    listen(axum::Router::new().fallback(async move |request: Request| {
        let (head, body) = request.into_parts();
        let forward = http_client().request(head.method.clone(), format!("{base}{}", head.uri)).headers(head.headers);
        let reply = forward.body(axum::body::to_bytes(body, usize::MAX).await.unwrap()).send().await.unwrap();
        if head.method == "POST" && head.uri == "/runs" {
            StatusCode::BAD_GATEWAY.into_response()
        } else {
            (reply.status(), reply.bytes().await.unwrap()).into_response()
        }
    }))
}

fn cwl_runs_on(server: &str) {
    let mut lab = Lab::of(
        "word-count",
        json!({"engine": {"name": "cwltool", "workflow": "count.cwl"}, "settings": {"status_check_interval": 0.5}}),
    );
    lab.set("PIPEYARD_WES_URL", &service(server));
    if server == "WES_SERVICE" {
        lab.set("PIPEYARD_WES_OUTPUT_ROOT", &service("WES_SERVICE_FOLDER"));
    }
    lab.write("sheet.csv", "text;sample\none two three;a\nfour;b\n");
    for flags in [
        "--wes-transfer attach".to_owned(),
        "--wes-transfer shared".to_owned(),
        format!("--wes-url {}", losing_replies(server)),
    ] {
        let run = lab.json(&format!("launch word-count --input sheet.csv -p heading=Counted {flags}"));
        let id = run["id"].as_str().unwrap();
        assert_eq!(lab.run(&format!("runs download {id} counts.txt -o -")).out, "Counted\na 3\nb 1\n", "{flags}");
        assert_eq!(
            lab.run(&format!("runs show {id}")).out.contains("found on the engine by its tag"),
            flags.contains("--wes-url")
        );
    }
    let earlier = lab.json("runs list --limit 3")["items"][2].clone();
    let retried = lab.json(&format!("runs retry {}", id_of(&earlier)));
    assert_eq!(lab.run(&format!("runs download {} counts.txt -o -", id_of(&retried))).out, "Counted\na 3\nb 1\n");
    assert_has!(lab.refused("launch word-count --input sheet.csv -p heading=fail")["message"], "told to fail");
}

#[test]
#[ignore = "needs Sapporo"]
fn cwltool_runs_under_sapporo_even_when_replies_are_lost() {
    cwl_runs_on("SAPPORO");
}

#[test]
#[ignore = "needs wes-service"]
fn cwltool_runs_under_wes_service_even_when_replies_are_lost() {
    cwl_runs_on("WES_SERVICE");
}

#[test]
#[ignore = "needs a small file system"]
fn a_full_disk_refuses_new_launches_and_loses_no_old_one() {
    let disk = tempfile::tempdir_in(service("SMALL_DISK")).unwrap();
    let (mut lab, wes) = Lab::on_wes(json!({}));
    lab.set("PIPEYARD_DATA_DIR", disk.path().to_str().unwrap());
    wes.world().detail = json!({"outputs": [{"file_name": "big", "file_url": format!("{}/big", wes.origin())}]});
    wes.world().files.insert("/big".to_owned(), vec![7; 1 << 20]);
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    let ballast = disk.path().join("ballast");
    assert!(std::fs::write(&ballast, vec![0; 64 << 20]).is_err(), "the disk did not fill");
    wes.set_all("COMPLETE");
    if std::env::var("TEST_DATABASE").is_ok() {
        assert_eq!(server.run_waiting_for(&id, "No space left")["state"], "completing");
    } else {
        assert_has!(
            server
                .post("runs", json!({"pipeline": "probe", "rows": [{"sample": "a", "note": "x".repeat(1 << 20)}]}))
                .is(503)
                .json["detail"],
            "full"
        );
        wait_until("the log to say why", || {
            server.log().contains("cannot look for due runs") || server.log().contains("cannot record")
        });
    }
    std::fs::remove_file(ballast).unwrap();
    assert_eq!(server.run_in(&id, "completed")["outputs"][0]["size"], 1 << 20);
    assert_eq!(wes.run_ids(), [id]);
}
