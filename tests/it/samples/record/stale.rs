//! Whether results still hold, and what they were made from.

use serde_json::{Value, json};

use super::desk::Desk;
use crate::{assert_has, support::*};

/// `typer` has written `note` and `qc`, and `judge` has made `verdict` of that note.
fn with_a_chain() -> (Desk, [String; 2]) {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let typed = desk.run_on_a("typer", json!({"note": "typed", "qc": "PASS"}));
    let judged = desk.launch("judge", &["A"]);
    let manifest = json!({"metadata": {"samples": {"A": {"verdict": "keep"}}}});
    desk.end_with_files(&judged, &[("iridanext.output.json".to_owned(), manifest.to_string())]);
    assert_eq!(desk.sample("A")["stale"], json!([]));
    (desk, [typed, judged])
}

#[test]
fn newer_reads_make_results_stale_and_all_that_was_made_of_them() {
    let (desk, _) = with_a_chain();
    desk.sequence("first", "B");
    desk.sequence("second", "A");
    assert_eq!(desk.stale("A"), ["@file newer_reads", "note newer_reads", "qc newer_reads", "verdict stale_input"]);
    assert_has!(
        desk.lab.run("samples show lab A").out,
        "stale: `note`, `qc`, `A.stats.json`: the newer file `A_R1.fastq`"
    );
    let found = |condition: &str| {
        each(&desk.lab.json(&format!("samples list lab --where '@stale {condition}'"))["items"], "name")
    };
    assert_eq!([found("present"), found("missing")], [["A"], ["B"]]);
    let export = desk.lab.run("samples export lab --stale").exits(0).out;
    assert_has!(export, "stale_results", "verdict, note, qc, A.stats.json");
    desk.lab.write("export.csv", export);
    assert_eq!(desk.lab.json("samples import lab export.csv")["changed"], json!([]));

    for launch in ["judge --sample A", "typer --sample A --where qc=PASS"] {
        assert_has!(desk.lab.json(&format!("validate {launch} --project lab"))["warnings"], r#""rule":"stale""#);
    }
    assert_has!(desk.backfill("judge").1["skipped"], "waits for a fresh value");
    assert_eq!(desk.backfill("typer").0, ["A older_reads", "B no_results"]);
    desk.run_on_a("typer", json!({"note": "typed"}));
    assert_eq!(desk.stale("A"), ["qc not_reported", "verdict file_removed"]);
    assert_eq!(
        (desk.backfill("typer").0, desk.backfill("judge").0),
        (vec!["B no_results".to_owned()], vec!["A changed_inputs".to_owned(), "B no_results".to_owned()])
    );
    desk.lab.json("samples edit lab A --set qc=PASS");
    assert_eq!(desk.stale("A"), ["verdict file_removed"]);
}

#[test]
fn results_from_a_file_that_was_taken_off_are_stale_until_a_run_on_the_rest_replaces_them() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("wrong", "A");
    let run = desk.run_on_a("typer", json!({"st": "wrong"}));
    desk.lab.json("samples edit lab A --remove-file wrong/A_R1.fastq --remove-file wrong/A_R2.fastq");
    desk.lab.json("prune --older-than-days 0 --yes");
    desk.lab.json(&format!("runs delete {run} --yes"));
    assert_eq!(desk.stale("A"), ["@file file_removed", "st file_removed"]);
    assert_eq!(desk.backfill("typer").0, ["A changed_inputs"]);
    desk.run_on_a("typer", json!({"st": "right"}));
    assert_eq!((desk.metadata("A"), desk.stale("A")), (json!({"st": "right"}), Vec::new()));
}

#[test]
fn a_changed_field_makes_stale_what_was_made_of_it_and_nothing_else_does() {
    let (desk, _) = with_a_chain();
    desk.edit("A", json!({"name": "B", "metadata": {"site": "north"}}));
    assert_eq!(desk.stale("B"), [""; 0]);
    desk.edit("B", json!({"metadata": {"note": "corrected"}}));
    assert_eq!(desk.stale("B"), ["verdict field_changed"]);
    desk.edit("B", json!({"accept": ["note"]}));
    assert_eq!(desk.stale("B"), [""; 0]);
}

#[test]
fn a_pipeline_that_writes_a_field_which_it_reads_is_done() {
    let desk = Desk::new();
    desk.lab.json("samples add lab A --set note=given");
    desk.run_on_a("judge", json!({"note": "rewritten"}));
    assert_eq!((desk.stale("A"), desk.backfill("judge").0), (Vec::new(), Vec::new()));
}

#[test]
fn a_backfill_counts_other_parameters_but_not_a_default_that_is_spelt_out() {
    let (desk, [typed, _]) = with_a_chain();
    desk.lab.json(&format!("runs delete {typed} --yes"));
    assert_eq!(desk.backfill("typer -p depth=10").0, [""; 0]);
    let (samples, offer) = desk.backfill("typer -p depth=30");
    assert_eq!(samples, ["A other_params"]);
    assert_has!(offer["samples"], "`depth`");
}

#[test]
fn a_backfill_leaves_to_a_chain_or_a_schedule_what_that_is_about_to_launch() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.automate("judge --after typer --name chain");
    assert_eq!(desk.backfill("judge").0, ["A no_results"]);
    desk.launch("typer", &["A"]);
    assert_has!(desk.backfill("judge").1["skipped"], "the automation `chain` holds it");
    desk.sequence("first", "B");
    let in_two_hours = (chrono::Utc::now() + chrono::TimeDelta::hours(2)).format("%M %H * * *");
    desk.automate(&format!("typer --cron '{in_two_hours}' --timezone UTC --name nightly"));
    assert_has!(desk.backfill("typer").1["skipped"], "the automation `nightly` holds it");
}

#[test]
fn an_automation_waits_for_the_fresh_value() {
    let desk = Desk::new();
    let mut config: Value = desk.lab.read("config/pipelines/pipelines.json").parse().unwrap();
    config["assembler"] = config["typer"].clone();
    desk.lab.configure(&config);
    desk.sequence("first", "A");
    desk.run_on_a("typer", json!({"qc": "FAIL"}));
    wait_until("the new pipeline", || desk.server.get("pipelines/assembler").status == 200);
    let automation = desk.automate("assembler --on-files --where qc=PASS");
    desk.sequence("second", "A");
    desk.await_note(&automation, "waits for a fresh value");
    assert_eq!(desk.server.runs("pipeline=assembler").len(), 0);
    desk.run_on_a("typer", json!({"qc": "PASS"}));
    desk.await_runs("assembler", 1);
}

#[test]
fn a_chain_does_not_take_results_that_are_stale_as_they_come() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let automation = desk.automate("judge --after typer");
    let slow = desk.launch("typer", &["A"]);
    desk.sequence("second", "A");
    desk.end(&slow, json!({"A": {"note": "old"}}));
    desk.await_note(&automation, "are stale already");
    desk.run_on_a("typer", json!({"note": "new"}));
    assert_has!(desk.server.get(&format!("runs/{}/sheet", desk.await_runs("judge", 1)[0])).text, "new");
}

#[test]
fn a_trace_follows_a_value_to_the_reads_also_through_a_deleted_run() {
    let (desk, [typed, judged]) = with_a_chain();
    desk.lab.json(&format!("runs delete {typed} --yes"));
    let steps = desk.lab.json("samples trace lab A verdict")["steps"].take();
    assert_eq!(each(&steps, "depth"), ["0", "1", "2", "2", "1"]);
    assert_eq!(each(&steps, "field"), ["verdict", "@file", "@file", "@file", "note"]);
    assert_eq!(
        json!([steps[0]["run"]["id"], steps[1]["run"]["id"], steps[1]["run"]["deleted"]]),
        json!([judged, typed, true])
    );
    assert_eq!(steps[1]["run"]["params"], json!({"script": desk.script}));
    assert_eq!(steps[1]["run"]["commit"], steps[0]["run"]["commit"]);
    assert_eq!(
        json!([steps[2]["value"], steps[2]["by"]["name"], steps[2]["source"]]),
        json!([desk.lab.path("first/A_R1.fastq"), "operator", "import"])
    );
    assert_has!(
        desk.lab.run("samples trace lab A verdict").exits(0).out,
        "verdict = keep",
        "made by typer@1.0 at",
        "since deleted"
    );
    assert_has!(desk.lab.refused("samples trace lab A verdikt"), "did you mean `verdict`");
}

#[test]
fn a_run_that_writes_nothing_back_hands_on_what_it_read() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.automate("judge --after typer");
    let mut trial = desk.request("typer", &["A"]);
    trial["update_samples"] = false.into();
    desk.end(id_of(&desk.server.post("runs", trial).is(201).json), json!({"A": {"note": "typed"}}));
    desk.end(&desk.await_runs("judge", 1)[0], json!({"A": {"verdict": "keep"}}));
    assert_eq!(desk.stale("A"), [""; 0]);
    assert_eq!(each(&desk.lab.json("samples trace lab A verdict")["steps"], "depth"), ["0", "1", "2", "2", "1"]);
    desk.sequence("second", "A");
    assert_eq!(desk.stale("A"), ["@file newer_reads", "verdict newer_reads"]);
}

#[test]
fn newer_reads_that_are_put_back_make_stale_what_ran_without_them() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("second", "A");
    let removal = desk.take_off("second");
    desk.run_on_a("typer", json!({"qc": "FAIL"}));
    desk.lab.json(&format!("history undo {removal}"));
    assert_eq!(desk.stale("A"), ["@file newer_reads", "qc newer_reads"]);
    assert_eq!(desk.backfill("typer").0, ["A older_reads"]);
}

#[test]
fn a_backfill_names_a_sample_whose_last_run_reported_nothing() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.run_on_a("typer", json!({"qc": "PASS"}));
    desk.end(&desk.launch("typer", &["A"]), json!({}));
    let (offered, offer) = desk.backfill("typer");
    assert_eq!((offered.len(), &offer["up_to_date"]), (0, &json!(0)));
    assert_has!(offer["skipped"], "reported nothing for it");
    assert_eq!(desk.backfill("typer --retry-failed").0, ["A no_results"]);
}

#[test]
fn an_export_that_is_older_than_a_value_does_not_put_the_old_one_back() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let first = desk.run_on_a("typer", json!({"qc": "FAIL", "amr": ["blaKPC"], "st": 11}));
    let export = desk.lab.run("samples export lab").exits(0).out;
    desk.lab.write("old.csv", &export);
    desk.run_on_a("typer", json!({"qc": "PASS", "amr": [], "st": 11}));
    desk.edit("A", json!({"metadata": {"st": 12}}));

    let errors = &desk.lab.refused("samples import lab old.csv")["errors"];
    assert_eq!(
        (each(errors, "column"), &errors[0]["rule"]),
        (["amr.0", "qc", "st"].map(String::from).to_vec(), &json!("stale"))
    );
    assert_has!(errors[0]["message"], "`blaKPC`", &first);
    assert_eq!(desk.metadata("A"), json!({"qc": "PASS", "st": 12}));
    // A sheet that someone has written says what she means.
    desk.lab.write("own.csv", "sample,qc\nA,FAIL\n");
    desk.lab.json("samples import lab own.csv");
    desk.lab.json("samples import lab old.csv --allow stale");
    assert_eq!(desk.metadata("A"), json!({"amr.0": "blaKPC", "qc": "FAIL", "st": "11"}));
}

#[test]
fn a_chain_holds_a_refused_sample_until_a_later_run_has_made_up_for_it() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("first", "B");
    let chain = desk.automate("judge --after typer");
    let first = desk.launch("typer", &["A", "B"]);
    desk.end(&first, json!({"A": {"note": "#N/A"}, "B": {"note": "typed"}}));
    desk.await_note(&chain, "[cell]");
    let pending = || desk.server.get(&format!("automations/{chain}")).json["pending"].take();
    assert_eq!((desk.await_runs("judge", 1).len(), pending()), (1, json!(1)));

    desk.run_on_a("typer", json!({"note": "typed"}));
    desk.await_runs("judge", 2);
    desk.await_note(&chain, "waits no longer");
    wait_until("an empty inbox", || pending() == 0);
    assert_eq!(desk.server.runs("pipeline=judge").len(), 2);
}
