//! Which value wins.

use serde_json::json;

use super::desk::Desk;
use crate::{assert_has, support::*};

fn with_a() -> Desk {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk
}

#[test]
fn a_member_of_the_results_replaces_all_that_lay_under_it() {
    let desk = with_a();
    desk.edit("A", json!({"metadata": {"qc.note": "by hand", "site": "north"}}));
    desk.run_on_a("typer", json!({"amr": ["sul1", "blaKPC"], "qc": {"status": "PASS", "depth": 40}}));
    desk.run_on_a("typer", json!({"amr": ["sul1"], "qc": {"status": "PASS"}}));
    assert_eq!(
        desk.metadata("A"),
        json!({"amr.0": "sul1", "qc.note": "by hand", "qc.status": "PASS", "site": "north"})
    );
    let last = desk.run_on_a("typer", json!({"amr": [], "qc": null, "site": null}));
    assert_eq!(desk.metadata("A"), json!({"qc.note": "by hand", "site": "north"}));
    assert_eq!(desk.runs_of_files("A"), [last]);

    desk.run_on_a("typer", json!({"amr.1.gene": "sul1", "amr.2.gene": "blaKPC"}));
    desk.run_on_a("typer", json!({"amr.1.gene": "tetA"}));
    assert_eq!(desk.metadata("A"), json!({"amr.1.gene": "tetA", "qc.note": "by hand", "site": "north"}));
}

#[test]
fn a_run_on_older_reads_never_replaces_the_results_of_newer_ones() {
    let desk = with_a();
    let slow = desk.launch("typer", &["A"]);
    desk.sequence("second", "A");
    let newer = desk.run_on_a("typer", json!({"qc": "PASS"}));
    let ended = desk.end(&slow, json!({"A": {"qc": "FAIL"}}));
    assert_has!(ended["warnings"], "not-applied", "`qc`", newer);
    desk.end(&desk.retry(&slow), json!({"A": {"qc": "FAIL"}}));
    let rows = json!([{"sample": "A", "fastq_1": desk.lab.path("first/A_R1.fastq"), "fastq_2": desk.lab.path("first/A_R2.fastq")}]);
    let mut by_hand = desk.request("typer", &[]);
    by_hand["rows"] = rows;
    desk.end(id_of(&desk.server.post("runs", by_hand).is(201).json), json!({"A": {"qc": "FAIL"}}));

    assert_eq!((desk.metadata("A"), desk.runs_of_files("A")), (json!({"qc": "PASS"}), vec![newer.clone()]));
    assert_has!(desk.lab.filled("judge", &["stats"]).0, newer);
    assert_eq!(desk.stale("A"), [""; 0]);
    let changes = json!(desk.history("field=qc"));
    assert_eq!(each(&changes, "applied"), ["false", "false", "false", "true"]);
    assert_eq!(json!([changes[2]["run"], changes[2]["old"], changes[2]["new"]]), json!([slow, "PASS", "FAIL"]));
    assert_has!(changes[2]["reason"], newer);
}

#[test]
fn of_two_sequencings_that_an_automation_finds_waiting_the_newer_wins() {
    let desk = Desk::new();
    let automation = desk.automate("typer --on-files");
    desk.lab.json(&format!("automations pause {automation}"));
    desk.sequence("first", "A");
    desk.sequence("second", "A");
    desk.lab.json(&format!("automations resume {automation}"));
    let runs = desk.await_runs("typer", 2);
    desk.end(&runs[1], json!({"A": {"qc": "PASS"}}));
    desk.end(&runs[0], json!({"A": {"qc": "FAIL"}}));
    assert_eq!(desk.metadata("A"), json!({"qc": "PASS"}));
}

#[test]
fn with_equal_inputs_the_later_launch_wins_and_a_retry_has_the_place_of_its_run() {
    let desk = with_a();
    let [first, second] = [(); 2].map(|()| desk.launch("typer", &["A"]));
    desk.fail(&first);
    desk.end(&second, json!({"A": {"st": 2}}));
    desk.end(&desk.retry(&first), json!({"A": {"st": 1}}));
    assert_eq!(desk.metadata("A"), json!({"st": 2}));
    desk.end(&desk.retry(&second), json!({"A": {"st": 3}}));
    assert_eq!(desk.metadata("A"), json!({"st": 3}));
}

#[test]
fn a_retry_writes_to_the_samples_that_its_run_read_whatever_they_are_called() {
    let desk = with_a();
    desk.sequence("first", "B");
    desk.sequence("first", "C");
    let run = desk.launch("typer", &[]);
    desk.fail(&run);
    desk.swap_names("A", "B");
    desk.edit("C", json!({"name": "D"}));
    desk.end(&desk.retry(&run), json!({"A": {"of": "A's reads"}, "B": {"of": "B's reads"}, "C": {"of": "C's reads"}}));
    assert_eq!(["B", "A", "D"].map(|name| desk.metadata(name)["of"].take()), ["A's reads", "B's reads", "C's reads"]);
}

#[test]
fn a_correction_stands_against_earlier_and_later_runs_until_the_runs_value_is_accepted() {
    let desk = with_a();
    desk.edit("A", json!({"metadata": {"species": "unknown"}}));
    desk.run_on_a("typer", json!({"qc": "FAIL", "st": 11, "species": "S. enterica"}));
    let earlier = desk.launch("typer", &["A"]);
    desk.lab.json("samples edit lab A --set qc=PASS --set st=19");
    let ended = desk.end(&earlier, json!({"A": {"qc": "FAIL", "st": null, "species": "S. enterica"}}));
    assert_has!(ended["warnings"], "a person's change stands: `qc`, `st`");
    let later = desk.run_on_a("typer", json!({"qc": "WARN", "st": 19, "species": "S. enterica"}));
    assert_eq!(desk.metadata("A"), json!({"qc": "PASS", "species": "S. enterica", "st": "19"}));
    assert_eq!(desk.sample("A")["disputed"], json!([{"field": "qc", "run": later, "value": "WARN"}]));
    assert_has!(desk.lab.run("samples show lab A").out, "disputed: for `qc`");
    assert_eq!(each(&desk.lab.json("samples list lab --where '@disputed present'")["items"], "name"), ["A"]);

    let accepted = desk.lab.json("samples edit lab A --accept qc");
    assert_eq!(
        json!([accepted["metadata"]["qc"], accepted["provenance"]["qc"]["run"], accepted["disputed"]]),
        json!(["WARN", later, []])
    );
    desk.run_on_a("typer", json!({"qc": "PASS again"}));
    assert_eq!(desk.metadata("A")["qc"], "PASS again");
    assert_has!(desk.lab.refused("samples edit lab A --accept site"), "nothing to accept");
}

#[test]
fn a_value_that_a_person_has_cleared_stays_so() {
    let desk = with_a();
    desk.edit("A", json!({"metadata": {"st": "imported"}}));
    desk.run_on_a("typer", json!({"amr": ["sul1"]}));
    let earlier = desk.launch("typer", &["A"]);
    desk.edit("A", json!({"metadata": {"amr.0": null, "st": null}}));
    desk.end(&earlier, json!({"A": {"amr": ["sul1"], "st": 11}}));
    assert_eq!(desk.metadata("A"), json!({}));
    assert_eq!(each(&desk.sample("A")["disputed"], "field"), ["amr.0", "st"]);
}

#[test]
fn taking_off_a_runs_file_leaves_that_of_the_run_before_as_the_newest() {
    let desk = with_a();
    let [first, second] = [(); 2].map(|()| desk.run_on_a("typer", json!({})));
    let mut files = each(&desk.sample("A")["files"], "location");
    files.retain(|file| file.contains(&second));
    desk.edit("A", json!({"remove_files": files}));
    assert_eq!(desk.runs_of_files("A"), [first]);
    desk.lab.json(&format!("history undo {}", id_of(&desk.history("field=@file")[0])));
    assert_eq!(desk.runs_of_files("A"), [second]);
}

#[test]
fn clearing_a_field_by_hand_clears_no_other() {
    let desk = with_a();
    desk.edit("A", json!({"metadata": {"qc": "PASS", "qc.note": "low", "Temp": 4, "Temp. unit": "C"}}));
    let clearing = json!({"metadata": {"qc": null, "Temp": null}});
    assert_eq!(desk.edit("A", clearing.clone())["metadata"], json!({"qc.note": "low", "Temp. unit": "C"}));
    let again = desk.edit("A", clearing);
    assert_eq!(again["metadata"], json!({"qc.note": "low", "Temp. unit": "C"}));
    assert_has!(again["warnings"], "`qc.note` is cleared by its own name");
}

#[test]
fn a_sheet_that_gives_a_sample_anothers_reads_is_refused_also_as_a_copy() {
    let desk = with_a();
    desk.sequence("first", "B");
    desk.lab.mates("copies/x_R#.fastq", "firstB", 2);
    for reads in ["first/B", "copies/x"] {
        desk.lab.write("sheet.csv", format!("sample,fastq_1,fastq_2\nA,{reads}_R1.fastq,{reads}_R2.fastq\n"));
        let check = "validate typer --project lab --input sheet.csv";
        let report = desk.lab.refused(&format!("{check} --update-samples"));
        assert_eq!(faults(&report["errors"]), ["1:fastq_1:shared-file", "1:fastq_2:shared-file"]);
        assert_has!(report["errors"], "is a file of the sample `B`");
        desk.lab.json(check);
        desk.lab.json(&format!("{check} --update-samples --allow shared-file"));
    }
}

#[test]
fn a_run_says_when_it_has_nothing_to_write_back() {
    let desk = with_a();
    desk.sequence("first", "B");
    let without = desk.end_with_files(&desk.launch("typer", &[]), &[("report.txt".to_owned(), String::new())]);
    assert_has!(without["warnings"], "left no manifest");
    assert_has!(
        desk.end(&desk.launch("typer", &[]), json!({"A": {"st": 1}}))["warnings"],
        "no results for the sample `B`"
    );
}

#[test]
fn results_go_back_a_release_only_when_a_backfill_is_told_to() {
    let lab = Lab::empty();
    lab.make_repository("tests/fixtures/pipelines/probe");
    lab.shell("git -C source tag 1.0.0");
    lab.write("source/NEWS", "Types better.\n");
    lab.commit();
    lab.shell("git -C source tag 1.1.0");
    let mut typer = Desk::typer(&format!("file://{}", lab.path("source")));
    typer["versions"] = json!([{"name": "1.0.0"}, {"name": "1.1.0"}]);
    lab.configure(&json!({"typer": typer}));
    let desk = Desk::in_lab(lab);
    desk.sequence("first", "A");
    let slow = desk.launch("typer", &["A"]);
    let backfill = desk.lab.json(&format!("backfill typer@1.1.0 --project lab -p script={}", desk.script));
    desk.end(backfill["runs"][0].as_str().unwrap(), json!({"A": {"st": "of 1.1.0"}}));
    desk.end(&slow, json!({"A": {"st": "of 1.0.0"}}));
    assert_eq!(desk.metadata("A"), json!({"st": "of 1.1.0"}));

    assert_eq!(desk.backfill("typer@1.1.0").1["up_to_date"], 1);
    let (by_default, offer) = desk.backfill("typer");
    assert_eq!(by_default, [""; 0]);
    assert_has!(offer["skipped"], "the newer release 1.1.0");
    assert_eq!(desk.backfill("typer@1.0.0").0, ["A other_commit"]);
}

#[test]
fn a_chained_run_is_retried_after_the_run_that_it_followed_is_deleted() {
    let desk = with_a();
    let automation = desk.automate("judge --after typer");
    let typed = desk.run_on_a("typer", json!({"note": "typed"}));
    desk.fail(&desk.await_runs("judge", 1)[0]);
    wait_until("an empty inbox", || desk.server.get(&format!("automations/{automation}")).json["pending"] == 0);
    desk.lab.json(&format!("runs delete {typed} --yes"));
    let retried = desk.server.post(&format!("automations/{automation}/retry"), json!({})).is(200).json;
    let sheet = desk.server.get(&format!("runs/{}/sheet", retried["runs"][0].as_str().unwrap())).is(200).text;
    assert_has!(sheet, format!("{typed}/output/A.stats.json"), "typed");
}

#[test]
fn a_retry_is_refused_once_its_paths_hold_other_files() {
    let desk = with_a();
    desk.sequence("first", "B");
    let run = desk.launch("typer", &["A"]);
    desk.fail(&run);
    desk.lab.mates("first/A_R#.fastq", "firstB", 2);
    desk.lab.mates("first/B_R#.fastq", "firstA", 2);
    desk.import("first");
    let answer = desk.server.post(&format!("runs/{run}/retry"), json!({})).is(422);
    assert_has!(answer.text, "A_R1.fastq` is another file than the earlier run was given");
}

#[test]
fn a_sheet_with_reads_that_were_taken_off_the_sample_is_refused() {
    let desk = with_a();
    desk.sequence("second", "A");
    desk.take_off("first");
    let mut request = desk.request_on("first");
    let answer = desk.server.post("runs", request.clone()).is(422);
    assert_has!(answer.text, "removed-file", "was taken off the sample `A`");
    request["allow"] = json!(["removed-file"]);
    desk.server.post("runs", request).is(201);
}

#[test]
fn a_run_on_reads_that_had_been_replaced_leaves_a_persons_value() {
    let desk = with_a();
    desk.sequence("second", "A");
    desk.edit("A", json!({"metadata": {"host": "human"}}));
    desk.run_on_a("typer", json!({"host": null}));
    let on_older = desk.server.post("runs", desk.request_on("first")).is(201).json;
    desk.end(id_of(&on_older), json!({"A": {"host": "cow"}}));
    assert_eq!(desk.metadata("A"), json!({"host": "human"}));
}
