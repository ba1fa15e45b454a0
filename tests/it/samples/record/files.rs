//! A file is the same file if its content is, and importing it again undoes no correction.

use std::fs;

use serde_json::{Value, json};

use super::desk::Desk;
use crate::{assert_has, support::*};

fn counts(report: &Value) -> Value {
    json!([report["added"], report["changed"], report["unchanged"]])
}

#[test]
fn other_content_with_the_same_name_and_size_is_launched_and_a_repeat_after_a_rename_is_not() {
    let desk = Desk::new();
    let automation = desk.automate("typer --on-files");
    desk.lab.mates("sent/A_R#.fastq", "wrong", 2);
    desk.lab.json("samples upload lab sent");
    desk.fail(&desk.await_runs("typer", 1)[0]);
    desk.edit("A", json!({"files": []}));
    for id in each(&desk.server.get("projects/lab/uploads").json["items"], "id") {
        send(desk.server.request("DELETE", &format!("uploads/{id}")).header("tus-resumable", "1.0.0")).is(204);
    }
    desk.lab.mates("sent/A_R#.fastq", "right", 2);
    desk.lab.json("samples upload lab sent");
    desk.await_runs("typer", 2);

    desk.edit("A", json!({"name": "B"}));
    desk.lab.mates("sent/A_R#.fastq", "right", 2);
    desk.lab.mates("resent/A_R#.fastq", "right", 2);
    for folder in ["sent", "resent"] {
        assert_eq!(counts(&desk.lab.json(&format!("samples upload lab {folder}"))), json!([[], [], 1]));
    }
    assert_eq!(desk.server.get(&format!("automations/{automation}")).json["pending"], 0);
    assert_eq!((desk.files("B").len(), desk.await_runs("typer", 2).len()), (2, 2));
}

#[test]
fn a_watch_takes_a_file_that_is_replaced_by_one_of_its_size() {
    let desk = Desk::new();
    desk.lab.write("in/.keep", "");
    desk.automate("typer --watch in --settle-seconds 0.3");
    desk.lab.mates("in/A_R#.fastq", "wrong", 2);
    desk.end(&desk.await_runs("typer", 1)[0], json!({"A": {"st": 1}}));
    desk.lab.mates("in/A_R#.fastq", "right", 2);
    desk.await_runs("typer", 2);
    assert_eq!(desk.stale("A"), ["@file file_removed", "st file_removed"]);
}

#[test]
fn older_reads_that_move_to_an_archive_stay_the_older_ones() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("second", "A");
    desk.run_on_a("typer", json!({"qc": "PASS"}));
    let ids = || each(&desk.sample("A")["files"], "id").into_iter().collect::<std::collections::BTreeSet<_>>();
    let before = ids();
    desk.lab.mates("copy/A_R#.fastq", "firstA", 2);
    assert_eq!(counts(&desk.import("copy")), json!([[], [], 1]));
    fs::remove_dir_all(desk.lab.path("first")).unwrap();
    desk.lab.mates("tape/2026_A_R#.fastq", "firstA", 2);
    assert_eq!(counts(&desk.import("tape")), json!([[], ["A"], 0]));

    assert_eq!(
        desk.files("A")[1..],
        ["second/A_R1.fastq", "second/A_R2.fastq", "tape/2026_A_R1.fastq", "tape/2026_A_R2.fastq"]
    );
    assert_eq!((ids(), desk.stale("A")), (before, Vec::new()));
    assert_eq!(desk.lab.filled("typer", &["fastq_1"]).0, ["second/A_R1.fastq"]);
}

#[test]
fn importing_a_folder_again_undoes_no_correction() {
    let desk = Desk::new();
    for sample in ["A", "B", "C", "D"] {
        desk.sequence("first", sample);
    }
    desk.swap_names("A", "B");
    desk.lab.json("samples edit lab C --remove-file first/C_R1.fastq --remove-file first/C_R2.fastq");
    desk.lab.json("samples delete lab D");
    desk.lab.shell("cp -r first copy");
    for again in ["import lab first", "import lab copy", "upload lab first"] {
        let report = desk.lab.json(&format!("samples {again}"));
        assert_eq!(counts(&report), json!([[], [], 2]), "{again}");
        assert_eq!(report["skipped"].as_array().unwrap().len(), 4);
        assert_has!(report["skipped"], "taken off the sample `C`", "history undo");
    }
    assert_eq!(
        desk.lab.filled("typer --sample A --sample B", &["sample", "fastq_1"]).0,
        ["A first/B_R1.fastq", "B first/A_R1.fastq"]
    );
    assert_eq!(counts(&desk.lab.json("samples import lab first --allow removed-file")), json!([["D"], ["C"], 2]));
}

#[test]
fn a_late_lane_follows_its_set_and_new_content_under_anothers_path_is_kept_out() {
    let desk = Desk::new();
    desk.lab.mates("in/A_L001_R#.fastq", "one", 2);
    desk.import("in");
    desk.edit("A", json!({"name": "B"}));
    desk.lab.mates("in/A_L002_R#.fastq", "two", 2);
    assert_eq!(counts(&desk.import("in")), json!([[], ["B"], 0]));
    desk.lab.mates("in/A_L001_R#.fastq", "another", 2);
    assert_has!(desk.import("in")["skipped"], "the sample `B` has this path with other content");
}

#[test]
fn samples_whose_files_are_alike_by_chance_stay_apart() {
    let desk = Desk::new();
    for (folder, file) in
        [("one", "ctl1.fastq"), ("two", "ctl2.fastq"), ("three", "isoA/reads.fastq"), ("four", "isoB/reads.fastq")]
    {
        desk.lab.fastq(&format!("{folder}/{file}"), 1);
        assert_eq!(desk.import(folder)["added"].as_array().unwrap().len(), 1, "{file}");
    }
}

#[test]
fn one_base_in_the_middle_of_an_assembly_makes_another_file() {
    let desk = Desk::new();
    let assembly = |base: &str| format!(">contig\n{}{base}{}\n", "ACGT".repeat(100_001), "ACGT".repeat(500_000));
    desk.lab.write("one/A.fasta", assembly("A"));
    desk.lab.write("two/A.fasta", assembly("C"));
    desk.import("one");
    assert_eq!(counts(&desk.import("two")), json!([[], ["A"], 0]));
}

#[test]
fn older_reads_that_are_gzipped_into_an_archive_stay_the_older_ones() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("second", "A");
    desk.run_on_a("typer", json!({"qc": "PASS"}));
    fs::remove_dir_all(desk.lab.path("first")).unwrap();
    desk.lab.mates("tape/A_R#.fastq.gz", "firstA", 2);
    desk.import("tape");
    assert_eq!(
        (&desk.files("A")[3..], desk.stale("A").len()),
        (&["tape/A_R1.fastq.gz", "tape/A_R2.fastq.gz"].map(String::from)[..], 0)
    );

    // These begin alike, but there are more of them.
    desk.lab.mates("more/A_R#.fastq.gz", "secondA", 3);
    desk.import("more");
    assert_eq!(desk.files("A").len(), 7);
}

#[test]
fn reads_that_come_back_in_the_place_of_wrong_ones_are_launched_again() {
    let desk = Desk::new();
    desk.automate("typer --on-files");
    for (number, molecules) in ["right", "wrong", "right"].into_iter().enumerate() {
        desk.lab.mates("in/A_R#.fastq", molecules, 2);
        desk.import("in");
        desk.end(&desk.await_runs("typer", number + 1)[number], json!({"A": {"of": molecules}}));
    }
    assert_eq!((desk.metadata("A"), desk.stale("A")), (json!({"of": "right"}), Vec::new()));
}
