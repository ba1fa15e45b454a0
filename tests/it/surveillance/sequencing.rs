//! Runs of instruments, and their controls.

use serde_json::json;

use super::{assign, is_idle, lab_with, receiver, table};
use crate::{assert_has, support::*};

/// Each sample has so many reads in each of two files.
fn run_folder(lab: &Lab, name: &str, samples: &[(&str, usize)]) -> String {
    let info = format!(
        r#"<RunInfo><Run Id="{name}"><Flowcell>FC{name}</Flowcell><Instrument>M07</Instrument><Date>260302</Date></Run></RunInfo>"#
    );
    lab.write(&format!("in/{name}/RunInfo.xml"), info);
    for (sample, reads) in samples {
        lab.mates(&format!("in/{name}/Fastq/{sample}_S1_L001_R#_001.fastq.gz"), &format!("{name}{sample}"), *reads);
    }
    lab.write(&format!("in/{name}/CopyComplete.txt"), "");
    format!("in/{name}")
}

fn states(lab: &Lab) -> Vec<String> {
    let runs = &lab.json("sequencing-runs list")["items"];
    let mut all: Vec<_> =
        each(runs, "name").iter().zip(each(runs, "state")).map(|(name, state)| format!("{name} {state}")).collect();
    all.sort();
    all
}

#[test]
fn each_run_has_its_facts_and_its_own_control() {
    let lab = lab_with(json!({}));
    for (name, sample) in [("one", "A"), ("two", "B")] {
        lab.json(&format!("samples import lab {}/Fastq", run_folder(&lab, name, &[(sample, 5), ("NTC", 1)])));
    }
    lab.mates("loose/C_R#.fastq", "C", 2);
    for folder in ["loose", "in"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    assert_eq!(
        table(&lab, "lab --columns @sequencing_run --sort @name"),
        ["A one", "B two", "C M07_12_HFLOWC", "NTC one", "NTC_two two"]
    );
    assert_eq!(table(&lab, "lab --where @sequencing_run=two --sort @name"), ["B", "NTC_two"]);
    assert_eq!(table(&lab, "lab --where '@sequencing_run not in one,two'"), ["C"]);
    let run = lab.json("sequencing-runs show two");
    assert_eq!(
        json!([run["instrument"], run["flow_cell"], run["date"], run["state"]]),
        json!(["M07", "FCtwo", "2026-03-02", "unchecked"])
    );

    lab.json("projects edit lab --control NTC*:reads<4 --measured-by read-stats");
    assert_eq!(states(&lab), ["M07_12_HFLOWC missing", "one waiting", "two waiting"]);
    lab.mates("in/one/Fastq/D_R#.fastq", "D", 2);
    lab.json("samples add lab D --file in/one/Fastq/D_R1.fastq --file in/one/Fastq/D_R2.fastq");
    assert_has!(lab.refused(&format!("launch {} --sample D --update-samples", assign(&lab))).to_string(), "NTC");
    lab.sql("UPDATE sequencing_runs SET created_at = 1");
    let _server = lab.serve("");
    wait_until("the wait to end", || states(&lab)[1..] == ["one missing", "two missing"]);
}

#[test]
fn a_failed_control_holds_its_run_until_it_is_released_and_a_recall_takes_it_back() {
    let mut lab = lab_with(json!({}));
    let (url, received) = receiver(&mut lab);
    lab.json("projects edit lab --control NTC*:reads<4 --measured-by read-stats");
    lab.json(&format!("automations add read-stats --project lab --on-files --gather 1s --webhook {url}"));
    lab.json(&format!("automations add {} --after read-stats", assign(&lab)));
    lab.json("alerts add lab --name all --group-by address --min-count 1");
    run_folder(&lab, "one", &[("A", 5), ("NTC", 1)]);
    run_folder(&lab, "two", &[("B", 5), ("NTC", 9)]);
    lab.json("samples import lab in");
    let server = lab.serve("");
    wait_until("the first run's sample", || !server.runs("pipeline=probe").is_empty() && is_idle(&server));
    assert_eq!(states(&lab), ["one passed", "two failed"]);
    assert_eq!(table(&lab, "lab --where 'address present' --columns address"), ["A 1"]);
    let launch = format!("launch {} --where @sequencing_run=two --update-samples", assign(&lab));
    assert_has!(lab.refused(&launch).to_string(), "`reads` is `18`");
    let told = || {
        received
            .lock()
            .unwrap()
            .iter()
            .filter(|body| body["event"] == "sequencing_run.held")
            .map(|body| body["name"].clone())
            .collect::<Vec<_>>()
    };
    wait_until("the webhook", || told() == ["two"]);
    assert_has!(server.get("/sequencing-runs/two").is(200).text, "Its samples are held");

    lab.json("sequencing-runs release two --reason spiked");
    server.post("sequencing-runs/two/release", json!({"reason": "again"})).is(409);
    wait_until("the second run's sample", || {
        lab.json("alerts messages all")["items"][0]["count"] == 2 && is_idle(&server)
    });
    assert_eq!(server.runs("pipeline=probe").len(), 2);

    let recall = lab.json("sequencing-runs recall two --reason 'Wrong plate'");
    assert_eq!(each(&recall["sequencing_run"]["samples"], "name"), ["B", "NTC_two"]);
    assert_has!(recall["runs"].to_string(), "read-stats");
    assert_eq!(each(&recall["alerts"], "name"), ["all: 1"]);
    assert_eq!(table(&lab, "lab --where '@stale present' --columns reads --sort @name"), ["B 10", "NTC_two 18"]);
    assert_has!(
        lab.refused("launch read-stats --project lab --where @sequencing_run=two --update-samples").to_string(),
        "recalled"
    );
    assert_eq!(lab.json("sequencing-runs recall two --reason twice"), recall);
    assert_has!(server.get("/sequencing-runs/two").text, "What it has touched");
    assert_eq!(told(), ["two"]);
}

#[test]
fn a_watch_sends_samples_to_the_projects_that_the_sheet_names() {
    let lab = lab_with(json!({}));
    lab.json("projects create food");
    let folder = run_folder(&lab, "one", &[("A", 2), ("B", 2), ("C", 2)]);
    lab.write(
        &format!("{folder}/SampleSheet.csv"),
        "[Header]\nDate,2026\n[Data]\nSample_ID,Sample_Project\nA,\nB,food\nC,water\n",
    );
    lab.json("automations add read-stats --project lab --name watch --watch in --settle-seconds 0.2 --by-sheet-project --existing launch");
    let server = lab.serve("");
    wait_until("the import", || server.runs("").len() == 1);
    assert_eq!(table(&lab, "lab food --columns @sequencing_run"), ["A lab one", "B food one"]);
    assert_has!(lab.run("automations history watch").out, "`water`, which does not exist");
    lab.json("projects create water");
    wait_until("the last sample", || table(&lab, "water") == ["C"]);
    assert_eq!(lab.json("sequencing-runs list")["items"][0]["sample_count"], 3);
}

#[test]
fn no_edit_clears_a_failed_control_and_no_undo_a_recall() {
    let lab = lab_with(json!({}));
    run_folder(&lab, "one", &[("A", 5), ("NTC1", 1), ("NTC2", 9), ("H2O", 9)]);
    lab.json("samples import lab in");
    run_folder(&lab, "two", &[("H2O", 1)]);
    lab.json("samples import lab in");
    lab.json("launch read-stats --project lab --update-samples");
    lab.json("projects edit lab --control H2O:reads<4 --measured-by read-stats");
    assert_eq!(states(&lab), ["one missing", "two passed"]);
    lab.json("projects edit lab --control NTC*:reads<4");
    for edit in ["show lab A", "edit lab NTC2 --set reads=0", "delete lab NTC2"] {
        lab.json(&format!("samples {edit}"));
        assert_eq!(states(&lab)[0], "one failed", "{edit}");
    }

    lab.json("samples delete lab A");
    let deletion = lab.json("history --project lab --sample A")["items"][0]["batch"].as_str().unwrap().to_owned();
    lab.json("sequencing-runs recall one --reason contaminated");
    lab.json(&format!("history undo {deletion}"));
    assert_eq!(table(&lab, "lab --where '@stale present' --columns reads --sort @name"), ["A 10", "NTC1 2"]);
    assert_eq!(
        lab.json("history --project lab --sample NTC1")["items"][0]["new"],
        json!({"name": "one", "state": "recalled"})
    );
}
