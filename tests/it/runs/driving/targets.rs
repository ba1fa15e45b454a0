//! Several places where runs go. Stand-ins play the WES servers here; `nextflow::upgrade` has real ones.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{relay::Relay, wes::*, *};

/// `probe` goes to the default target, and with the preset `far` to the target `hpc`, which has these further keys.
fn with_two_servers(mut hpc_keys: Value) -> (Lab, FakeWes, FakeWes) {
    let (mut lab, usual) = Lab::on_wes(json!({"presets": {"far": {"engine": {"target": "hpc"}}}}));
    let hpc = FakeWes::start();
    hpc_keys["wes_url"] = json!(hpc.url);
    lab.use_targets(json!({"hpc": hpc_keys}));
    (lab, usual, hpc)
}

fn launch_far(server: &Server, project: Option<&str>) -> String {
    let request = json!({"pipeline": "probe", "preset": "far", "project": project, "rows": [{"sample": "S1"}]});
    id_of(&server.post("runs", request).is(201).json).to_owned()
}

#[test]
fn a_target_has_its_own_server_token_storage_and_engine_options() {
    let options = json!({"parameters": {"-profile": "slurm", "-queue-size": "50"}});
    let keys = json!({"wes_token_file": "hpc.token", "storage_url": "scratch", "engine": options});
    let (mut lab, usual, hpc) = with_two_servers(keys);
    lab.write("site/hpc.token", "for-hpc\n");
    lab.set("PIPEYARD_WES_TOKEN", "for-default").set("PIPEYARD_WES_HEADER", "X-Key: for-default");
    lab.reconfigure(json!({"probe": {"engine": {"target": "hpc", "parameters": {"-queue-size": "9"}}}}));
    hpc.set_all("COMPLETE");

    assert_has!(lab.run("validate probe --input sheet.csv").exits(0).out, "Target: hpc");
    let run = lab.json("launch probe --input sheet.csv");
    assert_eq!(json!([run["target"], run["state"], usual.count(Op::Submit)]), json!(["hpc", "completed", 0]));
    let sent = hpc.world().jobs[0].fields.clone();
    let options = &sent["workflow_engine_parameters"];
    assert_eq!([&options["-profile"], &options["-queue-size"]], ["slurm", "9"]);
    let sheet = lab.path(&format!("site/scratch/runs/{}/input/samplesheet.csv", id_of(&run)));
    assert_eq!(sent["workflow_params"]["input"], sheet);
    assert_eq!(lab.read(sheet), "sample\nS1\nS2\n");
    for (_, _, headers, _) in &hpc.world().requests {
        assert_eq!(headers["authorization"], "Bearer for-hpc");
        assert!(!headers.contains_key("x-key"));
    }
    assert_has!(lab.run(&format!("runs show {}", id_of(&run))).out, "hpc");
}

#[test]
fn a_target_without_a_url_is_this_host_and_its_results_outlive_it() {
    let engine = json!({"name": "script", "workflow": "probe.sh", "target": "here"});
    let (mut lab, usual) = Lab::on_wes(json!({"engine": engine}));
    lab.use_targets(json!({"here": {"storage_url": "scratch", "engine": {"env": {"SITE": "north"}}}}));
    let run = lab.json(&format!("launch probe --input sheet.csv {}", lab.task_doing("echo $SITE >site.txt")));
    assert_eq!(json!([run["target"], run["wes_run_id"], usual.count(Op::Submit)]), json!(["here", null, 0]));
    assert_has!(run["outputs"][0]["location"], "/site/scratch/runs/");

    lab.use_targets(json!({}));
    assert_eq!(lab.result(&run, "site.txt"), "north\n");
    let report = lab.refused("validate probe --input sheet.csv");
    assert_has!(report, "there is no target `here`");
}

#[test]
fn one_targets_outage_or_rate_limit_delays_no_run_of_another() {
    for (operation, fault) in
        [(Op::Submit, Fault::Hang), (Op::Status, Fault::Hang), (Op::Submit, Fault::RetryAfter(3_600))]
    {
        // Whatever waited behind these requests would outlast the test's patience.
        let (lab, usual, hpc) = with_two_servers(json!({"wes_timeout": 3_600}));
        hpc.break_down(operation, fault);
        let server = lab.serve("--wes-concurrency 2");
        for _ in 0..80 {
            launch_far(&server, None);
        }
        hpc.await_count(operation, 1);
        let id = server.launch();
        server.run_in(&id, "running");
        usual.set_all("COMPLETE");
        server.run_in(&id, "completed");
        assert_eq!(server.runs("state=active").len(), 80);
    }
}

#[test]
fn a_full_target_takes_its_runs_in_order_and_holds_up_no_other_run_of_their_project() {
    let (lab, usual, hpc) = with_two_servers(json!({"max_active_runs": 1}));
    lab.json("projects create lab --max-active-runs 2");
    let server = lab.serve("");
    let first = launch_far(&server, None);
    server.run_in(&first, "running");
    let queued = [(); 3].map(|()| launch_far(&server, Some("lab")));
    for id in &queued {
        server.run_waiting_for(id, "a place on the target `hpc`, which allows 1 active run at once");
    }
    let elsewhere = server.post("runs", json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}]}));
    server.run_in(id_of(&elsewhere.json), "running");
    assert_eq!((usual.count(Op::Submit), hpc.count(Op::Submit)), (1, 1));

    hpc.set_all("COMPLETE");
    server.run_in(&queued[2], "completed");
    let jobs = json!(hpc.world().jobs.iter().map(|job| job.fields["tags"].clone()).collect::<Vec<_>>());
    assert_eq!(each(&jobs, "pipeyard_run_id")[1..], queued);
}

#[test]
fn without_a_server_a_full_target_still_moves() {
    let (lab, _usual, hpc) = with_two_servers(json!({"max_active_runs": 1}));
    for _ in 0..3 {
        lab.detach("probe --input sheet.csv --preset far");
    }
    assert_eq!(hpc.count(Op::Submit), 1);
    hpc.set_all("COMPLETE");
    wait_until("all three", || each(&lab.json("runs list")["items"], "state") == ["completed"; 3]);
}

#[test]
fn a_targets_url_can_change_under_its_runs() {
    let (mut lab, usual, hpc) = with_two_servers(json!({}));
    let ids = ["--preset far", ""].map(|flag| lab.detach(&format!("probe --input sheet.csv {flag}")));
    let [hpc_url, usual_url] = [&hpc, &usual].map(|wes| Relay::before(&wes.url).url);
    lab.use_targets(json!({"hpc": {"wes_url": hpc_url}}));
    lab.set("PIPEYARD_WES_URL", &usual_url);
    hpc.set_all("COMPLETE");
    usual.set_all("COMPLETE");
    assert_eq!(lab.json(&format!("runs follow {}", ids[0]))["state"], "completed");

    // The flags of another node may name another server, so the default target needs to be told.
    assert_has!(lab.run("doctor").out, "these options would not drive", "--wes-former-url");
    assert_eq!(lab.json(&format!("runs follow {} --wes-former-url {}", ids[1], usual.url))["state"], "completed");
    assert_eq!((usual.count(Op::Submit), hpc.count(Op::Submit)), (1, 1));
}

#[test]
fn a_submission_in_doubt_is_not_sent_again_to_a_targets_new_url() {
    let (mut lab, _usual, hpc) = with_two_servers(json!({}));
    hpc.fail(Op::Submit, Fault::DoThen(502), 1);
    hpc.break_down(Op::List, Fault::Refuse(503));
    let server = lab.serve("");
    let id = launch_far(&server, None);
    hpc.await_count(Op::List, 1);
    drop(server);

    let other = FakeWes::start();
    lab.use_targets(json!({"hpc": {"wes_url": other.url}}));
    lab.serve("").run_waiting_for(&id, "the target's URL has changed");
    assert_eq!(other.count(Op::Submit), 0);
}

#[test]
fn a_run_whose_target_is_gone_waits_and_says_so() {
    let (mut lab, usual, hpc) = with_two_servers(json!({}));
    let id = lab.detach("probe --input sheet.csv --preset far");
    lab.use_targets(json!({}));
    let server = lab.serve("");
    server.run_waiting_for(&id, "a process whose --targets give `hpc` a wes_url");
    assert_eq!(each(&json!(server.runs("waiting=true")), "id"), [id]);
    assert_has!(lab.run("doctor").out, "1 on the target hpc", "names the target `hpc`");
    assert_eq!((usual.world().jobs.len(), hpc.world().jobs.len()), (0, 1));
}

#[test]
fn check_doctor_and_the_metrics_know_each_target() {
    let (lab, _usual, hpc) = with_two_servers(json!({"storage_url": "scratch"}));
    let checkup = || {
        let checkups = lab.run("--json doctor").json();
        checkups["items"].as_array().unwrap().iter().find(|checkup| checkup["name"] == "target hpc").unwrap().clone()
    };
    assert_has!(checkup()["detail"], hpc.url, "site/scratch");
    hpc.break_down(Op::Other, Fault::Refuse(500));
    assert_eq!(checkup()["ok"], false);

    hpc.fail(Op::Status, Fault::Refuse(500), 1);
    let server = lab.serve("");
    server.run_in(&launch_far(&server, None), "running");
    assert_has!(
        server.get("/metrics").text,
        "pipeyard_target_active_runs{target=\"hpc\",state=\"running\"} 1\n",
        "pipeyard_target_active_runs{target=\"default\",state=\"running\"} 0\n",
        "pipeyard_target_errors_total{target=\"hpc\",operation=\"status\"} 1\n",
        "pipeyard_target_errors_total{target=\"default\",operation=\"status\"} 0\n",
        "pipeyard_target_poll_lateness_seconds_count{target=\"hpc\"}"
    );

    lab.reconfigure(json!({"probe": {"presets": {"far": {"engine": {"target": "hcp"}}}}}));
    let finding = &lab.refused("check")["errors"][0];
    assert_eq!([&finding["rule"], &finding["path"]], ["unknown-target", "$.probe.presets.far.engine.target"]);
    assert_has!(finding["message"], "`hpc`");
}

#[test]
fn a_slip_in_the_targets_file_is_refused_with_its_line() {
    let lab = Lab::local(json!({}));
    for (target, expected) in [
        (r#""hpc": {"wes_uri": "http://127.0.0.1:9"}"#, "unknown field `wes_uri`"),
        (r#""hpc": {"wes_token_file": "t"}"#, "this needs `wes_url`"),
        (r#""hpc": {"wes_url": "ftp://me:hunter22@127.0.0.1"}"#, "expected an http or https URL"),
        (r#""hpc": {"max_active_runs": -1}"#, "expected a whole number, 0 or more"),
        (r#""hpc": {"wes_url": "http://127.0.0.1:9", "wes_rate": 0}"#, "expected a whole number, 1 or more"),
        (r#""hpc": {"wes_url": "http://127.0.0.1:9", "wes_timeout": "1.5"}"#, "expected a number"),
        (r#""hpc": {"wes_url": "http://127.0.0.1:9", "wes_transfer": "post"}"#, "wes_transfer"),
        (r#""hpc": "http://127.0.0.1:9""#, "expected a target"),
        (r#""default": {"wes_url": "http://127.0.0.1:9"}"#, "the flag of this name"),
        (r#""my hpc": {}"#, "a target's name"),
    ] {
        lab.write("targets.json", format!("{{\n{target}\n}}"));
        let said = lab.run("--targets targets.json launch probe --input sheet.csv").exits(2).err;
        assert_has!(said, "targets.json:2", expected);
        assert!(!said.contains("hunter22"), "{said}");
    }
    assert_eq!(lab.json("runs list")["items"], json!([]));
}
