//! Changing an automation, and having it retry its failures.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn with_two_versions() -> Lab {
    let lab = Lab::local(json!({"estimated_cost_formula": "SAMPLE_COUNT * 2"}));
    let versions = json!([{"name": "1.0", "automatable": true}, {"name": "2.0", "automatable": true}, {"name": "3.0"}]);
    lab.reconfigure(json!({"read-stats": {"versions": versions}, "probe": {"versions": versions}}));
    lab.json("projects create lab");
    lab
}

fn import(lab: &Lab, samples: &[&str]) {
    for sample in samples {
        lab.fastq(&format!("in/{sample}.fastq"), 2);
    }
    lab.json("samples import lab in");
}

/// Once there are `count` runs and all have ended: each as its name, version and state, the oldest first.
fn ended(server: &Server, count: usize) -> Vec<String> {
    let has_ended = |runs: &Vec<Value>| runs.len() >= count && runs.iter().all(|run| run["ended_at"].is_string());
    let runs = wait_for("the runs to end", || Some(server.runs("")).filter(has_ended));
    let line = |run: &Value| ["name", "version", "state"].map(|key| run[key].as_str().unwrap()).join(" ");
    runs.iter().rev().map(line).collect()
}

#[test]
fn an_automation_moves_to_another_version_without_launching_old_samples_again() {
    for trigger in ["--on-files", "--watch in --settle-seconds 0.1", "--cron @daily"] {
        let lab = with_two_versions();
        std::fs::create_dir(lab.path("in")).unwrap();
        lab.json(&format!("automations add read-stats@1.0 --project lab --name qc {trigger}"));
        let server = lab.serve("");
        let bring = |sample: &str| {
            if trigger.contains("watch") {
                lab.fastq(&format!("in/{sample}.fastq"), 2);
            } else {
                import(&lab, &[sample]);
            }
            if trigger.contains("cron") {
                lab.miss_a_day();
            }
        };
        bring("A");
        ended(&server, 1);
        assert_has!(lab.refused("automations edit qc --version 3.0"), "automatable");
        assert_eq!(lab.json("automations edit qc --version 2.0 -p min_length=3")["version"], "2.0");
        bring("B");
        assert_eq!(ended(&server, 2), ["read-stats on A 1.0 completed", "read-stats on B 2.0 completed"], "{trigger}");
        assert_eq!(server.runs("")[0]["params"]["min_length"], 3);
        assert_has!(lab.run("automations history qc").out, "edited by operator, and moved from 1.0 to 2.0");
    }
}

#[test]
fn an_edit_changes_what_it_names_and_is_checked_like_a_new_automation() {
    let lab = with_two_versions();
    lab.json("automations add probe --project lab --name other --on-files");
    lab.json(
        "automations add probe --project lab --name weekly --cron @weekly -p depth=3 -p label=x --where site=north",
    );
    let edited = lab.json("automations edit weekly --name nightly --cron '0 5 * * *' -p label= --set note=night");
    assert_eq!(json!([edited["params"], edited["set"]]), json!([{"depth": 3}, {"note": "night"}]));
    assert_eq!(edited["conditions"], json!(["site=north"]));
    assert_has!(edited["next_times"][0], "T05:00:00");
    assert_has!(lab.run("automations list").out, "nightly", "other");
    let listed = lab.json("automations list");

    for (flags, expected) in [
        ("-p depth=0", "depth"),
        ("--cron never", "never"),
        ("--name other", "other"),
        ("--preset deep", "no preset"),
        ("--marker done", "another kind of trigger"),
    ] {
        assert_has!(lab.refused(&format!("automations edit nightly {flags}")), expected);
    }
    assert_eq!(lab.json("automations list"), listed);
}

#[test]
fn a_member_who_edits_an_operators_automation_does_not_borrow_its_rights() {
    let lab = with_two_versions();
    let token = lab.user("member-a", "member");
    lab.json("projects add-member lab member-a");
    let private = lab.write("private/reference.fa", ">a\n");
    let automation = lab.json("automations add probe --project lab --on-files");
    let mut server = lab.serve("--data-root in");
    server.as_user(&token);
    let edit = |body: Value| send(server.request("PATCH", &format!("automations/{}", id_of(&automation))).json(&body));
    edit(json!({"params": {"reference": private}})).is(422);
    edit(json!({"params": {"secret_switch": true}})).is(422);
    edit(json!({"trigger": {"type": "after", "pipeline": "read-stats"}})).is(422);
    edit(json!({"params": {"depth": 2}})).is(200);
}

#[test]
fn an_automation_retries_its_failures_once_with_what_it_has_now() {
    let lab = with_two_versions();
    let failing = lab.task_doing("! grep -q bad $SHEET");
    lab.json(&format!("automations add probe@1.0 --project lab --on-files --name qc {failing}"));
    let server = lab.serve("");
    for (position, sample) in ["bad1", "good", "bad2", "bad3", "bad4"].into_iter().enumerate() {
        lab.json(&format!("samples add lab {sample} --file {}", lab.write(&format!("in/{sample}.stats.json"), "{}")));
        ended(&server, position + 1);
    }
    lab.json("samples delete lab bad3");
    lab.json("launch probe --project lab --sample bad4 --update-samples");
    lab.json("automations edit qc --version 2.0 -p script=");

    let offer = lab.json("automations retry qc --dry-run");
    assert_eq!(json!([offer["sample_count"], offer["cost"], offer["runs"]]), json!([2, "4.00", []]));
    lab.json("automations retry qc");
    assert_has!(lab.run("automations retry qc").exits(0).out, "There is nothing to launch");
    let mut again = ended(&server, 8).split_off(6);
    again.sort();
    assert_eq!(again, ["probe on bad1 2.0 completed", "probe on bad2 2.0 completed"]);
    assert_has!(lab.run("automations history qc").out, "in the place of the failed run");
}
