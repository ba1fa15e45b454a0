//! Resuming a run.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

#[test]
#[ignore = "needs Nextflow"]
fn a_line_of_resumes_repeats_only_what_is_left_and_prune_keeps_its_work_folder() {
    let lab = Lab::on_nextflow(json!({}));
    let first = lab.refused(&format!("launch trial --input sheet.csv {}", lab.b_failing_until_mended()));
    lab.write("mended", "");
    let second = lab.json(&format!("runs resume {}", id_of(&first)));
    assert_eq!(lab.tasks(&second), ["WORK (A) cached", "WORK (B) completed"]);
    assert_eq!(each(&second["outputs"], "path"), ["A.txt", "B.txt"]);
    assert_eq!(lab.shell("sort starts | xargs"), "A B B");

    // A resume whose Nextflow is slow to start is live while the earlier runs are pruned.
    let wait = format!("until [ -e {} ]; do sleep 0.1; done", lab.path("go"));
    lab.write_program("slow/nextflow", &format!("#!/bin/sh\n{wait}; exec {}/nextflow \"$@\"", service("NEXTFLOW")));
    lab.reconfigure(json!({"trial": {"engine": {"env": {"PATH": format!("{}:/usr/bin:/bin", lab.path("slow"))}}}}));
    let third = lab.json(&format!("runs resume {} --detach", id_of(&second)));
    assert_has!(lab.run("prune --older-than-days 0 --yes").out, "of 2 runs");
    lab.write("go", "");
    let third = lab.json(&format!("runs follow {}", id_of(&third)));
    assert_eq!(lab.tasks(&third), ["WORK (A) cached", "WORK (B) cached"]);
    assert_eq!(third["resume_of"], second["id"]);

    lab.json("prune --older-than-days 0 --yes");
    assert_eq!(lab.shell("ls .pipeyard/local | xargs"), "name");
    assert_eq!([lab.result(&second, "A.txt"), lab.result(&third, "B.txt")], ["first\n", "first\n"]);
    assert_has!(lab.run(&format!("runs resume {}", id_of(&third))).exits(1).err, "`prune` has removed its work folder");
}

#[test]
#[ignore = "needs Nextflow"]
fn a_resume_that_can_reuse_nothing_says_so_and_one_without_a_work_folder_is_refused() {
    let lab = Lab::on_nextflow(json!({}));
    let first = lab.json("launch trial --input sheet.csv");
    let second = lab.json(&format!("runs resume {} {}", id_of(&first), lab.task_doing("true")));
    assert_eq!(faults(&second["warnings"]), ["resume"]);

    lab.shell(&format!("rm -r .pipeyard/local/{}/work/work", id_of(&first)));
    let said = lab.run(&format!("runs resume {}", id_of(&second))).exits(1);
    assert_has!(said.err, "has been removed", format!("pipeyard runs retry {}", id_of(&second)));
    let retried = lab.json(&format!("runs retry {}", id_of(&second)));
    assert_eq!(lab.tasks(&retried), ["WORK (A) completed", "WORK (B) completed"]);
    assert_eq!(retried["resume_of"], Value::Null);
}

#[test]
#[ignore = "needs Nextflow"]
fn a_resume_with_a_preset_gets_its_options_and_price_and_stays_on_its_target() {
    let mut lab = Lab::on_nextflow(json!({}));
    let roomy = json!({"engine": {"parameters": {"-c": lab.write("roomy.config", "process.beforeScript = 'export ROOMY=1'")}},
        "settings": {"estimated_cost_formula": "9"}});
    lab.reconfigure(json!({"trial": {"presets": {"roomy": roomy, "far": {"engine": {"target": "other"}}}}}));
    lab.use_targets(json!({"other": {}}));
    let first = lab.refused(&format!("launch trial --input sheet.csv {}", lab.task_doing("[ \"${ROOMY:-}\" ]")));
    let resume = format!("runs resume {} --preset", id_of(&first));
    assert_has!(lab.refused(&format!("{resume} far")), "its work folder is on the target `default`");
    let second = lab.json(&format!("{resume} roomy"));
    assert_eq!(
        json!([second["resume_of"], second["preset"], second["estimate"]["cost"]]),
        json!([first["id"], "roomy", "9.00"])
    );
}

/// `trial` under a stand-in that leaves a session behind, prints its arguments, and fails once the file `go` exists.
fn with_standin(changes: Value) -> Lab {
    let mut lab = Lab::of("trial", changes);
    lab.use_nextflow_standin(&format!(
        r#"mkdir -p work "$NXF_CACHE_DIR"; echo " nextflow.Session - Work-dir: $PWD/work [ext4]" >.nextflow.log
        printf 'a\tb\tc\td\te\t8adc5735-53d8-4e36-9735-250586e2a31b\tg\n' >>"$NXF_CACHE_DIR/history"
        echo "$@"; until [ -e {} ]; do sleep 0.1; done; exit 1"#,
        lab.path("go")
    ));
    lab.write("go", "");
    lab
}

#[test]
fn of_many_resumes_at_once_one_starts_and_a_repeated_key_gives_the_same_run() {
    let lab = with_standin(json!({}));
    let first = lab.refused("launch trial --input sheet.csv");
    lab.shell("rm go");
    let (server, path) = (lab.serve(""), format!("runs/{}/resume", id_of(&first)));
    let resume = |key: usize| send(server.request("POST", &path).header("idempotency-key", key));
    let replies: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..8).map(|key| scope.spawn(move || resume(key))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let winner = replies.iter().position(|reply| reply.status == 201).unwrap();
    let id = id_of(&replies[winner].json);
    assert_eq!(replies.iter().filter(|reply| reply.status == 409 && reply.text.contains(id)).count(), 7, "{replies:?}");
    assert_eq!(resume(winner).is(201).json["id"], id);
    server.post(&format!("runs/{id}/resume"), json!({})).is(409);

    lab.write("go", "");
    server.run_in(id, "error");
    assert_has!(
        server.get(&format!("runs/{id}/logs")).json["stdout"],
        format!("{}/work/work -resume 8adc5735", id_of(&first))
    );
    server.post(&path, json!({})).is(201);
}

#[test]
fn a_resume_keeps_its_parameters_and_sheet_and_meets_todays_check() {
    let terms = |depth: u8, cost: &str| json!({"overrides": {"properties": {"depth": {"default": depth}}}, "settings": {"estimated_cost_formula": cost}});
    let lab = with_standin(terms(3, "1"));
    lab.json("projects create lab --budget 10");
    let first = lab.refused("launch trial --input sheet.csv --project lab -p publish_to=here --engine-param=-qs=4");
    let resume = format!("runs resume {}", id_of(&first));
    lab.write("sheet.csv", "sample\nother\n");
    lab.reconfigure(json!({"trial": terms(9, "2")}));
    lab.reconfigure(json!({"trial": {"engine": {"parameters": {"-profile": "lab"}}}}));
    let second = lab.refused(&resume);
    assert_eq!(
        json!([
            second["params"]["depth"],
            second["params"]["publish_to"],
            second["estimate"]["cost"],
            second["project"]
        ]),
        json!([3, "here", "2.00", first["project"]])
    );
    assert_eq!(lab.read(second["params"]["input"].as_str().unwrap()), "sample\nS1\nS2\n");
    assert_has!(second["failure"]["last_lines"], "-profile lab -qs 4");
    let changed = lab.refused(&format!("{resume} -p depth=5 -p publish_to= -p input=sheet.csv"));
    assert_eq!(
        json!([changed["params"]["depth"], changed["params"].get("publish_to"), changed["sample_count"]]),
        json!([5, null, 1])
    );

    assert_eq!(
        faults(&lab.refused(&format!("{resume} -p depth=deep -p nope=1"))["errors"]),
        ["depth:type", "nope:unknown-param"]
    );
    for (change, rule) in [
        (json!({"settings": {"estimated_cost_formula": "6"}}), "budget"),
        (json!({"settings": {"estimated_cost_formula": "1", "max_samples": 1}}), "max_samples"),
        (json!({"settings": {"max_samples": null}, "versions": [{"name": "1.0", "executable": false}]}), "executable"),
    ] {
        lab.reconfigure(json!({"trial": change}));
        assert_eq!(each(&lab.refused(&resume)["errors"], "rule"), [rule]);
    }
    assert_eq!(lab.json("runs list")["items"].as_array().unwrap().len(), 3);
}

#[test]
fn a_member_cannot_borrow_an_operators_rights_through_a_resume() {
    let lab = with_standin(json!({}));
    lab.json("projects create lab");
    let hidden = lab.refused("launch trial --input sheet.csv --project lab -p secret_switch=true");
    let with_options = lab.refused("launch trial --input sheet.csv --project lab --engine-param=-qs=4");
    let token = lab.user("ben", "member");
    lab.json("projects add-member lab ben");
    let mut server = lab.serve("");
    let server = server.as_user(&token);
    let resume = |run: &Value, body: Value| server.post(&format!("runs/{}/resume", id_of(run)), body);
    assert_eq!(faults(&resume(&hidden, json!({})).is(422).json["errors"]), ["secret_switch:hidden"]);
    resume(&with_options, json!({})).is(403);
    assert_eq!(resume(&hidden, json!({"params": {"secret_switch": null}})).is(201).json["launched_by"], "ben");
}

#[test]
fn what_cannot_be_resumed_says_why_and_offers_a_retry() {
    let refusal = |lab: &Lab, run: &Value| {
        let said = lab.run(&format!("runs resume {}", id_of(run))).exits(1);
        assert_has!(said.err, format!("pipeyard runs retry {}", id_of(run)));
        assert_eq!(lab.json("runs list")["items"].as_array().unwrap().len(), 1);
        said.err
    };
    let lab = Lab::local(json!({}));
    assert_has!(refusal(&lab, &lab.json("launch probe --input sheet.csv")), "only Nextflow");

    let mut lab = Lab::of("trial", json!({}));
    lab.use_nextflow_standin("exit 1");
    assert_has!(refusal(&lab, &lab.refused("launch trial --input sheet.csv")), "before it began any work");

    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("EXECUTOR_ERROR");
    assert_has!(refusal(&lab, &lab.refused("launch probe --input sheet.csv")), "the WES server cannot resume");
}
