//! Importing folders of reads. The tables in `model::reads` hold the spellings; these show that content reaches them.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn with_project() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab
}

fn rows(lab: &Lab) -> Vec<String> {
    lab.filled("read-stats", &["sample_name", "fastq_1", "fastq_2"]).0
}

fn skipped(lab: &Lab, report: &Value) -> Vec<String> {
    each(&report["skipped"], "item").iter().map(|item| item.replace(&lab.path(""), "")).collect()
}

#[test]
fn names_propose_mates_and_the_first_records_decide() {
    let lab = with_project();
    lab.mates("r/dotted.#.fq.gz", "A", 3);
    lab.mates("r/folder/reads_#.fastq", "B", 3);
    lab.write_reads("r/mixup_R1.fq", illumina("C", 1, 3, 60));
    lab.write_reads("r/mixup_R2.fq", illumina("D", 2, 3, 60));
    lab.write_reads("r/turned_R1.fq", illumina("E", 2, 3, 60));
    lab.write_reads("r/turned_R2.fq", illumina("E", 1, 3, 60));
    for (read, bases) in [(1, 60), (2, 9), (3, 60)] {
        lab.write_reads(&format!("r/umi_R{read}.fq"), illumina("F", read, 3, bases));
    }
    let report = lab.json("samples import lab r");
    assert_eq!(skipped(&lab, &report), ["r/mixup_R1.fq", "r/mixup_R2.fq", "r/umi_R2.fq"]);
    assert_has!(report["skipped"], "their first reads are `M07:12:HFLOWC", "index or UMI reads");
    assert_has!(report["warnings"], "named the wrong way round");
    let expected = [
        "dotted r/dotted.1.fq.gz r/dotted.2.fq.gz",
        "folder r/folder/reads_1.fastq r/folder/reads_2.fastq",
        "turned r/turned_R2.fq r/turned_R1.fq",
        "umi r/umi_R1.fq r/umi_R3.fq",
    ];
    assert_eq!(rows(&lab), expected);
    lab.json("validate read-stats --project lab --strict");
    assert_eq!(lab.json("samples show lab dotted")["files"][0]["paired_by"], "content");
}

#[test]
fn a_file_is_read_once_and_again_only_when_it_changes() {
    let lab = with_project();
    lab.mates("r/a_R#.fq", "A", 3);
    lab.json("samples import lab r");
    let path = lab.path("r/a_R2.fq");
    let modified = std::fs::metadata(&path).unwrap().modified().unwrap();
    lab.write_reads("r/a_R2.fq", illumina("B", 2, 3, 60));
    let set_time = |time| std::fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
    set_time(modified);
    assert_eq!(lab.json("samples import lab r")["unchanged"], 1);
    lab.json("validate read-stats --project lab --strict");

    set_time(modified + std::time::Duration::from_secs(5));
    assert_eq!(faults(&lab.refused("validate read-stats --project lab")["errors"]), ["1:fastq_2:not-mates"]);
    assert_eq!(skipped(&lab, &lab.json("samples import lab r")).len(), 2);
}

#[test]
fn files_out_of_reach_are_paired_by_name_and_that_is_said() {
    let lab = Lab::with_columns(json!({"properties": {"fastq_1": fastq_column(), "fastq_2": fastq_column()}}));
    let said = lab.run("samples add lab a --file s3://b/a.r1.fq.gz --file s3://b/a.r2.fq.gz").exits(0);
    assert_has!(said.out, "paired by their names alone");
    let (rows, report) = lab.filled("probe --strict", &["fastq_1", "fastq_2"]);
    assert_eq!(rows, ["s3://b/a.r1.fq.gz s3://b/a.r2.fq.gz"]);
    assert_has!(report["notes"], "2 FASTQ files cannot be reached", "by name alone");
}

#[test]
fn a_pattern_settles_what_names_leave_in_doubt() {
    let lab = with_project();
    for (name, molecules, read) in [("apple", "A", 1), ("berry", "A", 2), ("apple", "B", 1), ("berry", "B", 2)] {
        lab.write_reads(&format!("r/iso7/{molecules}/{name}.fq"), illumina(molecules, read, 2, 60));
    }
    let report = lab.json("samples import lab r");
    assert_eq!(report["added"], json!([]));
    assert_has!(report["skipped"], "do not give one sample", "pattern");

    for (pattern, fault) in
        [("(", "no regular expression"), ("(?<name>.+)", "the group `name`"), (".+", "needs a group named sample")]
    {
        assert_has!(lab.refused(&format!("samples import lab r --pattern {pattern}"))["errors"], "file-pattern", fault);
    }
    assert_has!(
        lab.json("samples import lab r --pattern (?<sample>[^/]+)/(?<lane>.)/")["skipped"],
        "the same sample, lane, chunk and read"
    );
    lab.write_reads("r/stray.fq", illumina("C", 1, 2, 60));
    let report = lab.json("samples import lab r --pattern (?<sample>[^/]+)/(?<lane>.)/(?<read>.)");
    assert_has!(report["skipped"], "stray.fq", "does not match the pattern");
    let expected = ["iso7 r/iso7/A/apple.fq r/iso7/A/berry.fq", "iso7 r/iso7/B/apple.fq r/iso7/B/berry.fq"];
    assert_eq!(rows(&lab), expected);
    lab.json("samples import lab r/iso7");
    assert_eq!(rows(&lab), expected);
}

#[test]
fn a_file_that_another_sample_has_is_warned_of() {
    let lab = with_project();
    lab.mates("r/a_R#.fq", "A", 1);
    lab.json("samples import lab r");
    lab.mates("copies/b_R#.fq", "A", 1);
    let report = lab.json("samples import lab copies");
    assert_eq!(faults(&report["warnings"]), ["shared-file"; 2]);
    assert_has!(report["warnings"], "which the sample `a` has too");
    let named_otherwise = lab.json("samples import lab r --pattern (?<sample>a_R)(?<read>[12])");
    assert_has!(named_otherwise["warnings"], "stays with the sample `a`");
    assert_eq!(named_otherwise["added"], json!([]));
}

#[test]
fn an_illumina_run_folder_gives_the_samples_of_its_sheet() {
    let first = "[Header],,\r\nDate,2026-11-02,\r\n\"[Data]\",\"\",\r\nSample_ID,Sample_Name,index\r\n7,iso_A,AC\r\nisoB,,GT\r\nblank,,CC\r\n";
    let second = "[Header]\nFileFormatVersion,2\n[BCLConvert_Data]\nLane,Sample_ID,Index\n1,iso_A,AC\n2,iso_A,AC\n1,isoB,GT\n\
                  1,blank,CC\n[Cloud_Settings]\nGeneratedVersion,1\n[Cloud_Data]\nSample_ID,LibraryName\nother,x\n";
    for sheet in [first, second] {
        let lab = with_project();
        lab.write("run/SampleSheet.csv", sheet);
        for file in ["RunInfo.xml", "InterOp/QMetricsOut.bin", "Data/Intensities/BaseCalls/L001/C1.1/s_1_1101.bcl"] {
            lab.write(&format!("run/{file}"), "x");
        }
        for (name, molecules) in [("iso-A_S1", "A"), ("isoB_S2", "B"), ("Undetermined_S0", "U")] {
            lab.mates(&format!("run/Alignment_1/Fastq/{name}_L001_R#_001.fastq.gz"), molecules, 1);
        }
        let report = lab.json("samples import lab run");
        assert_eq!(report["added"], json!(["iso_A", "isoB"]));
        assert_eq!(faults(&report["warnings"]), ["run-sheet"]);
        assert_has!(report["warnings"], "1 sample with no usable reads here: `blank`");
        assert_eq!(skipped(&lab, &report).len(), 3);
        assert_has!(report["skipped"], "raw data are left out: 4 files");

        let report = lab.json("samples import lab run/SampleSheet.csv");
        assert_eq!(
            json!([report["added"], report["changed"], report["skipped"]]),
            json!([["blank"], ["iso_A", "isoB"], []])
        );
        let errors = &lab.refused("validate read-stats --input run/SampleSheet.csv")["errors"];
        assert_eq!(faults(errors), ["input:instrument-sheet"]);
        assert_has!(errors, "samples import");
    }
}

#[test]
fn a_minknow_run_folder_gives_a_sample_for_each_barcode() {
    let lab = with_project();
    lab.nanopore_chunks("one/fastq_pass", "0a0a0a0a", "barcode01", 11);
    lab.nanopore_chunks("one/fastq_pass", "0a0a0a0a", "barcode02", 1);
    lab.nanopore_chunks("one/fastq_pass", "0a0a0a0a", "unclassified", 1);
    lab.nanopore_chunks("one/fastq_fail", "0a0a0a0a", "barcode01", 1);
    lab.write("one/pod5_pass/barcode01/FAB7_pass_barcode01_0.pod5", "x");
    lab.write("one/sample_sheet_FAB7.csv", "flow_cell_id,barcode,alias\nFAB7,barcode01,isoA\nFAB8,barcode01,isoZ\n");
    let report = lab.json("samples import lab one");
    assert_eq!(report["added"], json!(["isoA", "barcode02"]));
    assert_has!(report["skipped"], "quality filter", "have no barcode", "left out: 2 files");
    assert_has!(report["warnings"], "`barcode02` has reads, but");
    let chunks: Vec<_> = rows(&lab)
        .iter()
        .filter(|row| row.starts_with("isoA"))
        .map(|row| row.rsplit('_').next().unwrap().to_owned())
        .collect();
    assert_eq!(chunks, (0..11).map(|number| format!("{number}.fastq.gz")).collect::<Vec<_>>());

    lab.nanopore_chunks("two/fastq_pass", "1b1b1b1b", "barcode02", 1);
    let report = lab.json("samples import lab two/fastq_pass");
    assert_eq!(report["added"], json!(["barcode02_1b1b1b1b"]));
    assert_has!(report["warnings"], "from another sequencing run");
    lab.nanopore_chunks("one/fastq_pass", "0a0a0a0a", "barcode02", 2);
    lab.nanopore_chunks("two/fastq_pass", "1b1b1b1b", "barcode02", 2);
    assert_eq!(
        ["one", "two"].map(|run| lab.json(&format!("samples import lab {run}"))["changed"][0].clone()),
        ["barcode02", "barcode02_1b1b1b1b"]
    );
}

#[test]
fn a_watch_launches_a_nanopore_run_when_its_final_summary_appears() {
    let lab = with_project();
    lab.nanopore_chunks("in/ended/fastq_pass", "0a0a0a0a", "barcode01", 3);
    lab.nanopore_chunks("in/going/fastq_pass", "1b1b1b1b", "barcode05", 1);
    lab.write("in/ended/final_summary_FAB7_0a0a0a0a.txt", "");
    let added =
        lab.json("automations add read-stats --project lab --name ont --watch in --settle-seconds 1 --existing launch");
    assert_eq!(added["existing"]["launches"], 2);
    let server = lab.serve("");
    wait_until("the first run", || server.runs("state=completed").len() == 1);
    assert_eq!(each(&lab.json("samples list lab")["items"], "name"), ["barcode01"]);
    assert_eq!(lab.json("samples show lab barcode01")["metadata"]["reads"], 3);

    lab.nanopore_chunks("in/going/fastq_pass", "1b1b1b1b", "barcode05", 2);
    lab.write("in/going/final_summary_FAB7_1b1b1b1b.txt", "");
    wait_until("the second run", || server.runs("state=completed").len() == 2);
    assert_eq!(lab.json("samples show lab barcode05")["metadata"]["reads"], 2);
    assert_has!(lab.run("automations history ont").out, "new: barcode01", "new: barcode05");
}

#[test]
fn libraries_that_were_read_side_by_side_never_become_one_sample() {
    let lab = with_project();
    let library = |path: &str, index: &str| {
        let reads =
            illumina("A", 1, 3, 60).replace("ACGTACGT", index).replace(":1101:", &format!(":1{}:", index.len()));
        lab.write(path, reads);
    };
    library("sites/north/iso1_R1.fq", "AAAAAAAA");
    library("sites/south/iso1_R1.fq", "CCCCGGGGT");
    let report = lab.json("samples import lab sites");
    assert_eq!((&report["added"], skipped(&lab, &report).len()), (&json!([]), 2));
    assert_has!(report["skipped"], "iso1");

    library("run/Ecoli_S1_L001_R1_001.fastq", "AAAAAAAA");
    library("run/Ecoli_S2_L001_R1_001.fastq", "CCCCGGGGT");
    lab.write("run/SampleSheet.csv", "[Header]\n[Data]\nSample_ID,Sample_Name\nA1,Ecoli\nA2,Ecoli\n");
    assert_eq!(lab.json("samples import lab run")["warnings"], json!([]));
    assert_eq!(rows(&lab), ["A1 run/Ecoli_S1_L001_R1_001.fastq", "A2 run/Ecoli_S2_L001_R1_001.fastq"]);
}

#[test]
fn an_alias_is_for_the_flow_cell_that_its_row_names() {
    let lab = with_project();
    lab.nanopore_chunks("exp/run/fastq_pass", "0a1b2c3d", "barcode01", 1);
    lab.write("exp/sample_sheet.csv", "flow_cell_id,barcode,alias\nFAX1,barcode01,isoA\n");
    let report = lab.json("samples import lab exp");
    assert_eq!(report["added"], json!(["barcode01"]));
    assert_has!(report["warnings"], "does not list it");
}

#[test]
fn a_watch_keeps_the_warnings_about_the_files_that_it_imports() {
    let lab = with_project();
    lab.write_reads("w/turned_R1.fq", illumina("E", 2, 3, 60));
    lab.write_reads("w/turned_R2.fq", illumina("E", 1, 3, 60));
    lab.json("automations add read-stats --project lab --name watch --watch w --settle-seconds 0.1 --existing launch");
    let _server = lab.serve("");
    wait_until("the warning", || lab.json("automations history watch").to_string().contains("the wrong way round"));
}

#[test]
fn a_watch_names_the_samples_that_a_runs_sheet_lists_without_reads() {
    let lab = with_project();
    lab.write("w/run/SampleSheet.csv", "[Header]\n[Data]\nSample_ID\nA1\nB2\nLost3\n");
    lab.mates("w/run/north/A1/A1_S1_L001_R#_001.fastq", "A", 3);
    lab.json("automations add read-stats --project lab --name watch --watch w --settle-seconds 0.1 --existing launch");
    let _server = lab.serve("");
    let history = || each(&lab.json("automations history watch")["items"], "message").join("\n");
    wait_until("the warning, while another run is being written", || {
        lab.write("w/next/log.txt", fastrand::u64(..).to_string());
        history().contains("lists 2 samples with no usable reads here: `B2, Lost3`")
    });

    // Only the folders with news are looked into, which must not make `A1` count as lacking.
    lab.mates("w/run/south/B2/B2_S2_L001_R#_001.fastq", "B", 3);
    wait_until("the second sample", || history().contains("new: B2"));
    assert!(!history().contains("`A1, Lost3`"), "{}", history());
}
