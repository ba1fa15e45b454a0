//! What keeps an automation from launching too early, on the wrong samples, or at a price that nobody has heard.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// `read-stats` costs a cent a sample, and `probe` a dollar a run.
fn priced() -> Lab {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"read-stats": {"settings": {"estimated_cost_formula": "SAMPLE_COUNT * 0.01"}},
        "probe": {"settings": {"estimated_cost_formula": "1", "max_samples": 2}}}));
    lab.json("projects create lab");
    lab.write("incoming/.keep", "");
    lab
}

fn history(lab: &Lab, name: &str) -> String {
    lab.run(&format!("automations history {name}")).out
}

fn launched(server: &Server) -> Vec<String> {
    let mut names = each(&json!(server.runs("")), "name");
    names.sort();
    names
}

fn price(reply: &Value) -> Value {
    json!([reply["cost"], reply["chained_cost"]])
}

#[test]
fn a_watch_waits_for_each_instruments_sign_of_the_end_and_says_so() {
    let lab = priced();
    lab.json("automations add read-stats --project lab --name watch --watch incoming --settle-seconds 0.2");
    lab.nanopore_chunks("incoming/minion/fastq_pass", "0a0b0c0d", "barcode01", 2);
    lab.write("incoming/miseq/RunInfo.xml", "");
    lab.write("incoming/miseq/RTAComplete.txt", "");
    lab.mates("incoming/miseq/Fastq/early_S1_L001_R#_001.fastq.gz", "early", 2);
    let server = lab.serve("");
    wait_until("both waits", || {
        ["final_summary", "CopyComplete.txt"].iter().all(|sign| history(&lab, "watch").contains(sign))
    });
    // Files that came later, and are of no run, have had all the time that they need.
    lab.mates("incoming/by-hand/plain_R#.fastq", "plain", 2);
    wait_until("a launch", || !launched(&server).is_empty());
    assert_eq!(each(&lab.json("samples list lab")["items"], "name"), ["plain"]);

    lab.nanopore_chunks("incoming/minion/fastq_pass", "0a0b0c0d", "barcode01", 5);
    lab.write("incoming/minion/final_summary_FAB7_0a0b0c0d.txt", "");
    lab.write("incoming/miseq/CompletedJobInfo.xml", "");
    wait_until("three launches", || launched(&server).len() >= 3);
    assert_eq!(launched(&server), ["barcode01", "early", "plain"].map(|name| format!("read-stats on {name}")));
    let files = each(&lab.json("samples show lab barcode01")["files"], "location");
    assert_eq!(files.iter().filter(|file| file.ends_with(".fastq.gz")).count(), 5);
    assert_eq!(history(&lab, "watch").matches("has not ended").count(), 2);
}

#[test]
fn a_slip_that_shows_only_later_holds_the_automation_until_it_is_mended() {
    let lab = priced();
    lab.json("automations add read-stats --project lab --name each --on-files --where qc!=fail");
    for (name, verdict) in [("bad", "FAIL"), ("good", "PASS")] {
        lab.json(&format!("samples add lab {name} --set qc={verdict} --file {}", lab.fastq(&format!("{name}.fq"), 2)));
    }
    let server = lab.serve("");
    wait_until("both to be held", || history(&lab, "each").matches("did you mean `FAIL`").count() == 2);
    assert!(launched(&server).is_empty());
    lab.json("automations edit each --where qc!=FAIL");
    wait_until("an empty inbox", || server.get("automations").json["items"][0]["pending"] == 0);
    assert_eq!(launched(&server), ["read-stats on good"]);
}

#[test]
fn a_folders_backlog_is_launched_only_when_someone_says_so() {
    let lab = priced();
    lab.fastq("incoming/old.fq", 2);
    let refusal = lab.refused("automations add read-stats --project lab --watch incoming");
    assert_eq!(faults(&refusal["errors"]), ["existing"]);
    assert_has!(refusal["detail"], "1 complete set", "$0.01", "--existing");
    let trigger = json!({"type": "folder", "path": lab.path("incoming")});
    lab.serve("").post("automations", json!({"project": "lab", "pipeline": "read-stats", "trigger": trigger})).is(422);
    assert_eq!(lab.json("automations list")["items"], json!([]));
}

#[test]
fn each_price_has_the_runs_that_follow_by_chains() {
    let lab = priced();
    lab.json("automations add probe --project lab --after read-stats");
    for name in ["a", "b", "c"] {
        lab.json(&format!("samples add lab {name} --file {}", lab.fastq(&format!("{name}.fq"), 2)));
    }
    assert_eq!(lab.json("validate read-stats --project lab")["chained_cost"], "2.00");
    let backfill = "backfill read-stats --project lab --batch-size 1 --dry-run";
    assert_eq!(price(&lab.json(backfill)), json!(["0.03", "3.00"]));
    assert_has!(lab.run(backfill).out, "$0.03; up to $3.03");
    assert_eq!(lab.json("validate probe --project lab --sample a")["chained_cost"], json!(null));

    lab.json("automations add read-stats --project lab --name watch --watch incoming");
    lab.json("automations pause watch");
    lab.fastq("incoming/d.fq", 2);
    lab.fastq("incoming/e.fq", 2);
    assert_eq!(price(&lab.json("automations resume watch --dry-run")), json!(["0.02", "2.00"]));
    assert_has!(lab.run("automations resume watch").exits(0).err, "up to 2 launches", "$0.02", "up to $2.02");
}

#[test]
fn an_automation_that_repeats_another_is_refused_and_an_old_one_launches_nothing() {
    let lab = priced();
    let add = |rest: &str| format!("automations add read-stats --project lab {rest}");
    lab.json(&add("--name first --on-files"));
    for repeat in ["--name second --on-files --email ana@example.org", "--watch incoming"] {
        assert_eq!(faults(&lab.refused(&add(repeat))["errors"]), ["duplicate-automation"]);
    }
    lab.json(&add("--name longer --on-files -p min_length=2"));
    assert_eq!(faults(&lab.refused("automations edit longer -p min_length=")["errors"]), ["duplicate-automation"]);
    lab.json("automations remove longer");

    lab.json(&add("--name second --on-files --allow duplicate-automation"));
    lab.sql("UPDATE automations SET spec = (SELECT spec FROM automations WHERE name = 'first')");
    lab.json(&format!("samples add lab a --file {}", lab.fastq("a.fq", 2)));
    let server = lab.serve("");
    wait_until("both verdicts", || {
        history(&lab, "second").contains("left to the automation `first`") && !launched(&server).is_empty()
    });
    assert_eq!(launched(&server).len(), 1);

    lab.json("automations pause first");
    lab.json(&format!("samples add lab b --file {}", lab.fastq("b.fq", 3)));
    wait_until("the other's launch", || launched(&server).len() == 2);
    lab.json("automations resume first");
    wait_until("an empty inbox", || each(&server.get("automations").json["items"], "pending") == ["0", "0"]);
    assert_eq!(launched(&server).len(), 2);

    lab.json("automations pause second");
    lab.sql(r#"UPDATE automations SET spec = replace(spec, '"update_samples":true', '"update_samples":false') WHERE name = 'first'"#);
    lab.json("automations resume second");
    lab.json(&format!("samples add lab c --file {}", lab.fastq("c.fq", 4)));
    wait_until("the trial to yield", || history(&lab, "first").contains("left to the automation `second`"));
    wait_until("the results", || lab.json("samples show lab c")["metadata"]["reads"] == 4);
}

#[test]
fn an_analysis_or_a_conversion_within_a_run_needs_its_own_sign() {
    let lab = priced();
    for file in ["RunInfo.xml", "CopyComplete.txt", "converted/Logs/Info.log"] {
        lab.write(&format!("incoming/run/{file}"), "");
    }
    lab.mates("incoming/run/Analysis/1/Data/fastq/a_S1_L001_R#_001.fastq.gz", "a", 2);
    lab.mates("incoming/run/converted/b_S2_L001_R#_001.fastq.gz", "b", 2);
    let add = "automations add read-stats --project lab --name watch --watch incoming --settle-seconds 0.2";
    assert_has!(lab.refused(add)["errors"], "2 complete sets");
    lab.json(&format!("{add} --existing launch"));
    let server = lab.serve("");
    wait_until("both waits", || history(&lab, "watch").matches("has not ended").count() == 2);
    assert_eq!(lab.json("samples list lab")["items"], json!([]));
    lab.write("incoming/run/Analysis/1/CopyComplete.txt", "");
    lab.write("incoming/run/converted/Logs/FastqComplete.txt", "");
    wait_until("both launches", || launched(&server).len() == 2);
}
