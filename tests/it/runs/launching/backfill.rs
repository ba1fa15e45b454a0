//! Bringing a project's results up to date.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{wes::FakeWes, *};

/// Each sample as `name reason`.
fn reasons(backfill: &Value) -> Vec<String> {
    let (names, reasons) = (each(&backfill["samples"], "name"), each(&backfill["samples"], "reason"));
    names.iter().zip(reasons).map(|(name, reason)| format!("{name} {reason}")).collect()
}

fn follow_all(lab: &Lab, backfill: &Value) {
    for id in backfill["runs"].as_array().unwrap() {
        lab.json(&format!("runs follow {}", id.as_str().unwrap()));
    }
}

#[test]
fn it_finds_results_from_another_commit_from_older_reads_and_none() {
    let lab = Lab::local(json!({"estimated_cost_formula": "1 + SAMPLE_COUNT", "max_samples": 2}));
    lab.make_repository("examples/read-stats");
    let source = json!({"url": format!("file://{}", lab.path("source")), "versions": [{"name": "main"}]});
    lab.reconfigure(json!({"read-stats": source}));
    lab.json("projects create lab");
    for sample in ["current", "never", "old-code", "resequenced"] {
        lab.mates(&format!("in/{sample}_R#.fastq"), sample, 1);
    }
    lab.json("samples import lab in");
    lab.json("samples add lab empty");
    lab.json("samples edit lab never --set site=north");
    lab.json("launch read-stats --project lab --update-samples --sample old-code");
    lab.write("source/NEWS", "Counts better.\n");
    lab.commit();
    lab.json("launch read-stats --project lab --update-samples --sample current --sample resequenced");
    lab.mates("again/resequenced_R#.fastq", "again", 5);
    lab.json("samples import lab again");

    assert_eq!(
        reasons(&lab.json("backfill read-stats --project lab --dry-run --where site=north")),
        ["never no_results"]
    );
    let offer = lab.json("backfill read-stats --project lab --dry-run");
    assert_eq!(reasons(&offer), ["never no_results", "old-code other_commit", "resequenced older_reads"]);
    assert_eq!(
        json!([offer["sample_count"], offer["cost"], offer["up_to_date"], offer["runs"]]),
        json!([3, "5.00", 1, []])
    );
    assert_eq!(each(&offer["skipped"], "name"), ["empty"]);
    assert_eq!(lab.json("runs list --label backfill")["items"], json!([]));

    let backfill = lab.json("backfill read-stats --project lab");
    assert_eq!(each(&backfill["batches"], "sample_count"), ["2", "1"]);
    follow_all(&lab, &backfill);
    assert_eq!(lab.json("samples show lab resequenced")["metadata"]["reads"], 10);
    let repeated = lab.json("backfill read-stats --project lab");
    assert_eq!(json!([repeated["sample_count"], repeated["up_to_date"], repeated["runs"]]), json!([0, 4, []]));
}

#[test]
fn deleting_a_run_changes_no_samples_standing_and_a_trial_counts_for_nothing() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    for sample in ["done", "retried", "tried"] {
        lab.mates(&format!("in/{sample}_R#.fastq"), sample, 1);
    }
    lab.json("samples import lab in");
    let [done, first] = ["done", "retried"]
        .map(|sample| lab.json(&format!("launch read-stats --project lab --update-samples --sample {sample}")));
    lab.json("launch read-stats --project lab --sample tried");
    lab.mates("again/retried_R#.fastq", "again", 5);
    lab.json("samples import lab again");
    lab.json(&format!("runs retry {}", id_of(&first)));
    lab.json(&format!("runs delete {} {} --yes", id_of(&done), id_of(&first)));
    assert_eq!(
        reasons(&lab.json("backfill read-stats --project lab --dry-run")),
        ["retried older_reads", "tried no_results"]
    );
}

#[test]
fn it_skips_a_sample_that_an_automation_will_launch() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json("automations add read-stats --project lab --on-files --name qc");
    lab.fastq("in/A.fastq", 1);
    lab.json("samples import lab in");
    assert_has!(lab.json("backfill read-stats --project lab --dry-run")["skipped"], "the automation `qc` holds it");
    assert_eq!(
        reasons(&lab.json("backfill read-stats --project lab --dry-run --allow duplicate-automation")),
        ["A no_results"]
    );
}

/// `probe` at $10 a sample on a stand-in server, and a project with seven samples.
fn with_seven_samples(project_flags: &str) -> (Lab, FakeWes) {
    let (lab, wes) =
        Lab::on_wes(json!({"settings": {"estimated_cost_formula": "SAMPLE_COUNT * 10", "max_samples": 3}}));
    lab.json(&format!("projects create lab {project_flags}"));
    lab.write("metadata.csv", "sample,site\nA,1\nB,1\nC,1\nD,1\nE,1\nF,1\nG,1\n");
    lab.json("samples import lab metadata.csv");
    (lab, wes)
}

fn samples_launched(lab: &Lab) -> u64 {
    each(&lab.json("runs list")["items"], "sample_count").iter().map(|count| count.parse::<u64>().unwrap()).sum()
}

#[test]
fn it_stops_at_the_budget_and_goes_on_when_asked_again() {
    let (lab, _wes) = with_seven_samples("--budget 45");
    let offer = lab.json("backfill probe --project lab --dry-run");
    let first = lab.refused("backfill probe --project lab");
    for outcome in [&offer, &first] {
        assert_eq!(json!([outcome["sample_count"], outcome["cost"], outcome["postponed"]]), json!([7, "70.00", 3]));
        assert_eq!(each(&outcome["batches"], "cost"), ["30.00", "10.00"]);
        assert_has!(outcome["postponed_because"], "budget has only $5.00 left");
    }
    lab.json("projects edit lab --budget 70");
    let second = lab.json("backfill probe --project lab --batch-size 2");
    assert_eq!(json!([second["under_way"], each(&second["batches"], "sample_count")]), json!([4, ["2", "1"]]));
    assert_eq!(samples_launched(&lab), 7);
}

#[test]
fn requests_at_the_same_moment_launch_each_sample_once() {
    let (lab, _wes) = with_seven_samples("");
    let servers = [lab.serve(""), lab.serve("")];
    std::thread::scope(|scope| {
        for server in servers.iter().cycle().take(6) {
            scope.spawn(|| server.post("projects/lab/backfill", json!({"pipeline": "probe"})).is(200));
        }
    });
    // One that has met another stops, and leaves the rest to whoever asks next.
    lab.json("backfill probe --project lab");
    assert_eq!(samples_launched(&lab), 7);
}

#[test]
fn a_failed_backfill_is_launched_again_only_on_request() {
    let (lab, wes) = with_seven_samples("");
    wes.set_all("EXECUTOR_ERROR");
    lab.json("backfill probe --project lab");
    wait_until("the failures", || lab.json("runs list --state active")["items"] == json!([]));
    assert_has!(lab.run("backfill probe --project lab").exits(0).out, "Skipped 7 samples", "--retry-failed");
    assert_eq!(samples_launched(&lab), 7);
    lab.json("backfill probe --project lab --retry-failed");
    assert_eq!(samples_launched(&lab), 14);
}

#[test]
fn a_sample_that_the_sheet_refuses_holds_up_no_other_and_a_wrong_parameter_refuses_all() {
    let (lab, _wes) = with_seven_samples("");
    lab.json("samples edit lab C --set stats=no-such.txt");
    assert_has!(lab.refused("backfill probe --project lab -p depth=0"), "depth");
    let backfill = lab.json("backfill probe --project lab --column stats=stats");
    assert_eq!((each(&backfill["skipped"], "name"), samples_launched(&lab)), (vec!["C".to_owned()], 6));
}

#[test]
fn nothing_is_launched_at_a_price_above_the_one_that_was_accepted() {
    let (lab, _wes) = with_seven_samples("");
    let server = lab.serve("");
    let backfill = |price| server.post("projects/lab/backfill", json!({"pipeline": "probe", "max_cost": price})).json;
    let refused = backfill("60");
    assert_eq!(refused["runs"], json!([]));
    assert_has!(refused, "the price is now $70.00, and only $60.00 was accepted");
    assert_eq!(each(&backfill("70")["batches"], "sample_count"), ["3", "2", "2"]);
}
