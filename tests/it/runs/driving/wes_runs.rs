//! Runs on a WES server that behaves: a stand-in here, real ones in `real_servers`.

use std::time::Duration;

use serde_json::json;

use crate::assert_has;
use crate::support::{github::FakeGitHub, wes::*, *};

#[test]
fn the_request_has_the_fields_that_wes_defines() {
    let ((mut lab, wes), github) = (Lab::on_wes(json!({})), FakeGitHub::start());
    let [schema, sheet] = ["nextflow_schema.json", "assets/schema_input.json"]
        .map(|file| lab.read(repo("tests/fixtures/pipelines/probe").join(file)));
    let commit = github.push("lab/p", "v1", &[("nextflow_schema.json", &schema), ("assets/schema_input.json", &sheet)]);
    lab.reconfigure(json!({"probe": {"url": "https://github.com/lab/p", "versions": [{"name": "v1"}], "engine": {"parameters": {"-profile": "docker"}}}}));
    lab.set("PIPEYARD_GITHUB_API_URL", &github.url).set("PIPEYARD_WES_TOKEN", "token-for-wes");
    lab.write("sheet.csv", "note,sample\n=1+1,S1\n");
    wes.set_all("COMPLETE");
    let run = lab.json("launch probe --input sheet.csv -p depth=3 --wes-header 'X-Lab: north'");
    let id = run["id"].as_str().unwrap();
    let folder = lab.path(&format!(".pipeyard/storage/runs/{id}"));
    let expected = json!({"workflow_url": "https://github.com/lab/p", "workflow_type": "NFL", "workflow_type_version": "DSL2", "workflow_engine": "nextflow",
        "workflow_engine_version": "24.10.3", "workflow_engine_parameters": {"-profile": "docker", "-r": "v1", "-ansi-log": "false"},
        "workflow_params": {"depth": 3, "input": format!("{folder}/input/samplesheet.csv"), "outdir": format!("{folder}/output")},
        "tags": {"pipeyard_commit": commit, "pipeyard_run_id": id}});
    assert_eq!(wes.world().jobs[0].fields, expected);
    assert_eq!(lab.read(format!("{folder}/input/samplesheet.csv")), "sample,note\nS1,=1+1\n");
    assert!(wes.world().requests.iter().all(|(_, _, headers, _)| headers["authorization"] == "Bearer token-for-wes" && headers["x-lab"] == "north"));
    assert_eq!(
        json!([run["state"], run["wes_run_id"], run["commit"], run["outputs"]]),
        json!(["completed", "job-0", commit, []])
    );

    lab.reconfigure(json!({"probe": {"engine": {"pin_commit": true}}}));
    lab.json("launch probe --input sheet.csv --wes-transfer attach");
    let job = wes.world().jobs[1].clone();
    assert_eq!(
        [&job.fields["workflow_params"]["input"], &job.fields["workflow_engine_parameters"]["-r"]],
        ["samplesheet.csv", &commit]
    );
    assert_eq!(job.attachments["samplesheet.csv"], "sample,note\nS1,=1+1\n");

    github.push("lab/p", "v1", &[("nextflow_schema.json", "{}")]);
    lab.json(&format!("runs retry {id}"));
    assert_eq!(
        wes.world().jobs[2].fields["workflow_engine_parameters"]["-r"],
        commit,
        "a retry runs the same code though the ref has moved"
    );
}

#[test]
fn every_wes_state_is_handled() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    wes.set_all("QUEUED");
    let id = server.launch();
    server.run_in(&id, "submitted");
    for (said, ours) in [
        ("INITIALIZING", "submitted"),
        ("RUNNING", "running"),
        ("PAUSED", "running"),
        ("UNKNOWN", "running"),
        ("DELETING", "running"),
        ("CANCELING", "canceling"),
    ] {
        wes.set_all(said);
        wes.await_more(Op::Status, 2);
        assert_eq!(server.get(&format!("runs/{id}")).json["state"], ours, "after {said}");
    }
    wes.set_all("CANCELED");
    assert_eq!(server.run_in(&id, "canceled")["reason"], "engine");
    assert_eq!(
        each(&server.get(&format!("runs/{id}/events")).json["items"], "state"),
        ["initial", "prepared", "submitted", "running", "canceling", "canceled"]
    );
    wes.world().detail = json!({"run_log": {"stderr": "first\nthe last line\n", "exit_code": 9}});
    for (said, reason) in [
        ("EXECUTOR_ERROR", "executor_error"),
        ("SYSTEM_ERROR", "system_error"),
        ("PREEMPTED", "preempted"),
        ("DELETED", "deleted"),
    ] {
        wes.set_all(said);
        let run = server.run_in(&server.launch(), "error");
        assert_eq!(run["reason"], reason);
        assert_has!(run["message"], said, "exit code 9", "the last line");
    }
}

#[test]
fn polls_keep_to_the_interval_and_the_deadline_does_not_wait_for_one() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"status_check_interval": 3600, "max_runtime": 2}}));
    let run = lab.refused("launch probe --input sheet.csv");
    assert_eq!([&run["state"], &run["reason"]], ["canceled", "max_runtime"]);
    assert_eq!((wes.count(Op::Status), wes.count(Op::Cancel)), (3, 1));
    assert!(wes.times(Op::Cancel)[0] - wes.times(Op::Status)[0] >= Duration::from_secs(2));
}

#[test]
fn time_in_the_queue_does_not_count_against_max_runtime() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"max_runtime": 1}}));
    let server = lab.serve("");
    wes.set_all("QUEUED");
    let id = server.launch();
    wes.await_count(Op::Status, 15);
    assert_eq!(server.run_waiting_for(&id, "yet to start")["state"], "submitted");
}

#[test]
fn polling_keeps_to_the_rate_cap() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"status_check_interval": 0.05}}));
    let server = lab.serve("--wes-rate 20");
    for _ in 0..8 {
        server.launch();
    }
    wes.await_count(Op::Status, 41);
    let times = wes.times(Op::Status);
    assert!(times[40] - times[0] >= Duration::from_millis(1_500));
}

#[test]
fn listed_outputs_and_logs_are_fetched_with_the_token_for_the_wes_origin_only() {
    let ((mut lab, wes), other) = (Lab::on_wes(json!({})), FakeWes::start());
    lab.set("PIPEYARD_WES_TOKEN", "token-for-wes").set("PIPEYARD_WES_HEADER", "X-Key: key-for-wes");
    let file =
        |name: &str, path: &str, on: &FakeWes| json!({"file_name": name, "file_url": format!("{}{path}", on.origin())});
    let outputs = [
        file("iridanext.output.json.gz", "/m", &wes),
        file("sub dir/a #1.txt", "/moved", &wes),
        file("far.txt", "/far", &other),
        file("gone", "/gone", &wes),
        file("../up", "/up", &wes),
    ];
    wes.world().detail = json!({"outputs": outputs, "run_log": {"stdout": "../../../../logs/out", "stderr": format!("{}/err", other.origin())}});
    let manifest = gzip(json!({"metadata": {"samples": {"S1": {"st": 11}}}}).to_string());
    let moved = format!("{}/far", other.origin()).into_bytes();
    wes.world().files.extend(
        [("/m", manifest), ("/moved", moved), ("/logs/out", b"sent token-for-wes and key-for-wes".into())]
            .map(|(path, content)| (path.to_owned(), content)),
    );
    other.world().files.extend([("/far".to_owned(), b"far".into()), ("/err".to_owned(), b"from afar".into())]);
    wes.set_all("COMPLETE");

    let run = lab.json("launch probe --input sheet.csv");
    let id = run["id"].as_str().unwrap();
    assert_eq!(each(&run["outputs"], "path"), ["iridanext.output.json.gz", "sub dir/a #1.txt", "far.txt", "gone"]);
    assert_eq!((&run["metadata"]["S1"]["st"], &run["outputs"][3]["href"]), (&json!(11), &json!(null)));
    assert_has!(run["warnings"], "`gone` stays with the engine", "`../up`");
    assert_eq!(lab.run(&format!("runs download {id} 'sub dir/a #1.txt' -o -")).out, "far");
    let logs = lab.json(&format!("runs logs {id}"));
    assert_eq!([&logs["stdout"], &logs["stderr"]], ["sent [redacted] and [redacted]", "from afar"]);
    assert_eq!(other.count(Op::Other), 3);
    assert!(
        other
            .world()
            .requests
            .iter()
            .all(|(_, _, headers, _)| !headers.contains_key("authorization") && !headers.contains_key("x-key"))
    );
}

#[test]
fn a_refused_submission_is_an_error_that_costs_nothing() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"estimated_cost_formula": "5"}}));
    wes.fail(Op::Submit, Fault::Refuse(400), 1);
    let run = lab.refused("launch probe --input sheet.csv");
    assert_eq!(run["reason"], "refused");
    assert_has!(run["message"], "400", "told to fail");
    assert_eq!((wes.count(Op::Submit), &lab.json("runs report")["items"][0]["estimated_cost"]), (1, &json!("0.00")));
}

#[test]
fn a_run_is_never_looked_for_on_another_engine() {
    let ((lab, wes), other) = (Lab::on_wes(json!({})), FakeWes::start());
    let id = lab.detach("probe --input sheet.csv");
    wes.set_all("COMPLETE");
    for elsewhere in ["", &other.url] {
        assert_eq!(lab.json(&format!("runs show {id} --wes-url={elsewhere}"))["state"], "submitted");
    }
    assert!(other.world().requests.is_empty());
    assert_eq!(lab.json(&format!("runs follow {id}"))["state"], "completed");
}

/// A project that allows one run at once, with `count` launches of which the first has started.
fn with_a_queue(count: usize) -> (Lab, FakeWes, Vec<String>) {
    let (lab, wes) = Lab::on_wes(json!({}));
    lab.json("projects create lab --max-active-runs 1");
    let ids = (0..count).map(|_| lab.detach("probe --input sheet.csv --project lab")).collect();
    assert_eq!(wes.count(Op::Submit), 1);
    wes.set_all("COMPLETE");
    (lab, wes, ids)
}

#[test]
fn without_a_server_a_list_moves_a_queue_that_is_longer_than_its_page() {
    let (lab, wes, ids) = with_a_queue(55);
    wait_until("the queue to move", || {
        lab.json("runs list");
        wes.count(Op::Submit) >= 3
    });
    assert_eq!(wes.run_ids()[..3], ids[..3]);
}

#[test]
fn without_a_server_following_a_run_drives_those_ahead_of_it() {
    let (lab, wes, ids) = with_a_queue(3);
    assert_eq!(lab.json(&format!("runs follow {}", ids[2]))["state"], "completed");
    assert_eq!(wes.run_ids(), ids);
}
