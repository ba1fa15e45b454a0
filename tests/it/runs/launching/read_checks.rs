//! What a launch finds inside its FASTQ files.

use serde_json::json;

use crate::{assert_has, support::*};

fn with_mates() -> Lab {
    let lab = Lab::local(json!({}));
    for name in ["a", "b", "c"] {
        lab.mates(&format!("{name}_R#.fq.gz"), name, 30);
    }
    lab
}

fn sheet(lab: &Lab, rows: &str) {
    lab.write("sheet.csv", format!("sample,fastq_1,fastq_2\n{}\n", rows.replace(' ', "\n")));
}

#[test]
fn wrong_pairs_and_unusable_files_are_refused_unless_their_rule_is_allowed() {
    let lab = with_mates();
    lab.write_reads("index.fq", illumina("a", 2, 30, 8));
    lab.write("assembly.fq", ">contig\nACGT\n");
    lab.write("page.fq.gz", "<html>Not found</html>");
    std::os::unix::fs::symlink(lab.path("a_R1.fq.gz"), lab.path("link.fq.gz")).unwrap();
    std::fs::copy(lab.path("a_R1.fq.gz"), lab.path("copy.fq.gz")).unwrap();
    lab.write("slipped.fq", illumina("a", 2, 30, 60).replace(":1101:9:", ":1101:99:"));
    let cases: [(&str, &[&str], &str); 11] = [
        ("a,a_R1.fq.gz, b,copy.fq.gz,", &["1:fastq_1:shared-file", "2:fastq_1:shared-file"], "is a copy"),
        ("a,a_R1.fq.gz, a,copy.fq.gz,", &["2:fastq_1:shared-file"], "is a copy"),
        ("a,a_R2.fq.gz,", &["1:fastq_1:swapped-mates"], "holds reverse reads"),
        ("a,a_R1.fq.gz,slipped.fq", &["1:fastq_2:not-mates"], "not in the same order"),
        (
            "a,a_R1.fq.gz,b_R2.fq.gz b,b_R1.fq.gz,a_R2.fq.gz",
            &["1:fastq_2:not-mates", "2:fastq_2:not-mates"],
            "their first reads are",
        ),
        ("a,a_R1.fq.gz,a_R2.fq.gz b,b_R2.fq.gz,b_R1.fq.gz", &["2:fastq_2:swapped-mates"], "are swapped"),
        (
            "a,a_R1.fq.gz, b,b_R1.fq.gz, c,link.fq.gz,",
            &["1:fastq_1:shared-file", "3:fastq_1:shared-file"],
            "of the sample `a`",
        ),
        ("a,a_R1.fq.gz,index.fq", &["1:fastq_2:not-mates"], "index"),
        ("a,a_R1.fq.gz,a_R1.fq.gz", &["1:fastq_2:same-file"], "the same file"),
        ("a,a_R1.fq.gz,link.fq.gz", &["1:fastq_2:same-file"], "the same file"),
        ("a,assembly.fq, b,page.fq.gz,", &["1:fastq_1:bad-reads", "2:fastq_1:bad-reads"], "it is FASTA"),
    ];
    for (rows, expected, words) in cases {
        sheet(&lab, rows);
        let errors = &lab.refused("launch read-stats --input sheet.csv")["errors"];
        assert_eq!(faults(errors), expected);
        assert_has!(errors, words);
        let rule = errors[0]["rule"].as_str().unwrap();
        let allowed = lab.json(&format!("validate read-stats --input sheet.csv --allow {rule}"));
        assert_eq!(faults(&allowed["warnings"]), expected);
        lab.refused("validate read-stats --input sheet.csv --allow cell");
    }
    assert!(lab.json("runs list")["items"][0].is_null());
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz a,b_R1.fq.gz,b_R2.fq.gz c,c_R1.fq.gz,");
    lab.json("validate read-stats --input sheet.csv --strict --deep-checks");
}

#[test]
fn an_empty_control_is_only_a_warning_but_an_empty_mate_is_refused() {
    let lab = with_mates();
    lab.write("blank_R1.fq", "");
    lab.write_reads("blank_R2.fq.gz", "");
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz blank,blank_R1.fq,blank_R2.fq.gz");
    let run = lab.json("launch read-stats --input sheet.csv");
    assert_eq!(faults(&run["warnings"]), ["2:fastq_1:bad-reads", "2:fastq_2:bad-reads"]);
    lab.refused("validate read-stats --input sheet.csv --strict");
    lab.write_reads("a_R2.fq.gz", "");
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz");
    assert_has!(lab.refused("launch read-stats --input sheet.csv")["errors"], "unequal-mates");
}

#[test]
fn a_run_reads_its_files_before_it_starts_and_the_verdict_is_kept() {
    let lab = with_mates();
    let whole = gzip(illumina("a", 2, 20_000, 60));
    lab.write("a_R2.fq.gz", &whole[..whole.len() / 2]);
    lab.write_reads("b_R2.fq.gz", illumina("b", 2, 29, 60));
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz b,b_R1.fq.gz,b_R2.fq.gz");
    let expected = ["1:fastq_2:bad-reads", "2:fastq_2:unequal-mates"];
    lab.json("validate read-stats --input sheet.csv --strict");

    let run = lab.refused("launch read-stats --input sheet.csv");
    assert_eq!((&run["reason"], &run["submitted_at"]), (&json!("refused"), &json!(null)));
    assert_eq!(faults(&run["errors"]), expected);
    assert_has!(run["message"], "it is cut short", "[bad-reads]");
    // Another process knows it without reading, also under another name.
    std::fs::rename(lab.path("a_R2.fq.gz"), lab.path("moved_R2.fq.gz")).unwrap();
    sheet(&lab, "a,a_R1.fq.gz,moved_R2.fq.gz b,b_R1.fq.gz,b_R2.fq.gz");
    assert_eq!(faults(&lab.refused("validate read-stats --input sheet.csv")["errors"]), expected);

    lab.mates("a_R#.fq.gz", "a", 30);
    assert_has!(lab.run(&format!("runs retry {}", id_of(&run))).exits(1).err, "add --allow unequal-mates");
    let retried = lab.json(&format!("runs retry {} --allow unequal-mates", id_of(&run)));
    assert_eq!(retried["allowed"], json!([{"rule": "unequal-mates", "by": "operator"}]));
}

#[test]
fn a_cut_file_that_holds_no_reads_stops_its_run_too() {
    let lab = Lab::with_columns(json!({"properties": {"assembly": {"type": "string", "format": "file-path"}}}));
    let whole = gzip(">contig\nACGT\n".repeat(1_000));
    lab.write("a.fasta.gz", &whole[..whole.len() - 9]);
    lab.write("sheet.csv", "sample,assembly\na,a.fasta.gz\n");
    assert_eq!(faults(&lab.refused("launch probe --input sheet.csv")["errors"]), ["1:assembly:bad-reads"]);
    lab.write("a.fasta.gz", whole);
    lab.json("launch probe --input sheet.csv");
}

#[test]
fn the_files_in_a_folder_or_a_pattern_are_read_as_they_are_when_the_run_starts() {
    let lab = Lab::with_columns(json!({"properties": {"reads": {"type": "string", "format": "path"}}}));
    lab.nanopore_chunks("run/fastq_pass", "0a1b2c3d", "barcode01", 3);
    lab.write("run/fastq_pass/barcode01/._copy.fastq.gz", "a Mac's own notes");
    lab.mates("pairs/b_R#.fq.gz", "b", 30);
    lab.write("sheet.csv", "sample,reads\na,run/fastq_pass/barcode01\nb,pairs/b_R?.fq.gz\n");
    let run = lab.json("launch probe --input sheet.csv");

    let whole = gzip(illumina("a", 1, 2_000, 60));
    lab.write("run/fastq_pass/barcode01/late.fastq.gz", &whole[..whole.len() / 2]);
    lab.write_reads("pairs/b_R2.fq.gz", illumina("b", 2, 29, 60));
    let expected = ["1:reads:bad-reads", "2:reads:unequal-mates"];
    lab.json("validate probe --input sheet.csv");
    assert_eq!(faults(&lab.refused("validate probe --input sheet.csv --deep-checks")["errors"]), expected);
    let errors = &lab.refused(&format!("runs retry {}", id_of(&run)))["errors"];
    assert_eq!(faults(errors), expected);
    assert_has!(errors, "late.fastq.gz", "it is cut short");
}

#[test]
fn parameters_files_are_checked_as_cells_are_but_a_scratch_folder_is_left_alone() {
    let path = json!({"type": "string", "format": "path"});
    let paths = json!({"type": "array", "items": path});
    let params = json!({"fastq_1": path, "fastq_2": path, "reads_dir": path, "scratch": path,
        "ending": {"type": "string"}, "reads_1": paths, "reads_2": paths, "sample1_reads": path, "sample2_reads": path});
    let engine = json!({"name": "script", "workflow": "probe.sh"});
    let lab =
        Lab::of("probe", json!({"engine": engine, "overrides": {"definitions": {"main": {"properties": params}}}}));
    lab.mates("a_R#.fq.gz", "a", 30);
    let whole = gzip(">contig\nACGT\n".repeat(1_000));
    lab.write("heap/cut.fasta.gz", &whole[..whole.len() - 9]);
    for (params, fault) in [
        ("reference=heap/cut.fasta.gz", "reference bad-reads"),
        ("reads_dir=heap", "reads_dir bad-reads"),
        ("fastq_1=a_R2.fq.gz -p fastq_2=a_R1.fq.gz", "fastq_2 swapped-mates"),
        ("fastq_1=a_R1.fq.gz -p fastq_2=a_R1.fq.gz", "fastq_2 same-file"),
    ] {
        let errors = &lab.refused(&format!("launch probe --input sheet.csv -p {params}"))["errors"];
        assert_eq!([each(errors, "param"), each(errors, "rule")].concat().join(" "), fault);
    }
    lab.mates("b_R#.fq.gz", "b", 30);
    lab.write("sheet.csv", format!("sample,note\na,{}\n", lab.path("heap")));
    let sound = json!({"scratch": "heap", "ending": lab.path("heap/*.gz").replacen('/', "/*", 1),
        "reads_1": ["a_R1.fq.gz", "b_R1.fq.gz"], "reads_2": ["a_R2.fq.gz", "b_R2.fq.gz"],
        "sample1_reads": "a_R1.fq.gz", "sample2_reads": "b_R1.fq.gz"});
    lab.write("sound.json", sound.to_string());
    lab.json("launch probe --input sheet.csv --params-file sound.json");
}

#[test]
fn deep_checks_find_cut_files_and_unequal_mates() {
    let lab = with_mates();
    let whole = gzip(illumina("a", 2, 20_000, 60));
    lab.write("a_R2.fq.gz", &whole[..whole.len() / 2]);
    lab.write_reads("b_R2.fq.gz", illumina("b", 2, 29, 60));
    lab.write("c_R1.fq.gz", [gzip(illumina("c", 1, 30, 60)), gzip(illumina("d", 1, 5, 60))].concat());
    lab.write_reads("c_R2.fq.gz", illumina("c", 2, 35, 60) + "\n");
    lab.write("d.fq", illumina("d", 1, 30, 60).strip_suffix("III\n").unwrap());
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz b,b_R1.fq.gz,b_R2.fq.gz c,c_R1.fq.gz,c_R2.fq.gz d,d.fq,");
    lab.json("validate read-stats --input sheet.csv --strict");

    let expected = ["1:fastq_2:bad-reads", "2:fastq_2:unequal-mates", "4:fastq_1:bad-reads"];
    let server = lab.serve("");
    for place in [String::new(), format!("--server {}", server.url)] {
        let errors = &lab.refused(&format!("launch read-stats --input sheet.csv --deep-checks {place}"))["errors"];
        assert_eq!(faults(errors), expected);
        assert_has!(
            errors,
            "it is cut short",
            "has 30 reads, but its mate `b_R2.fq.gz` has 29",
            "damaged after 29 reads"
        );
    }
}

#[test]
fn the_reading_reports_its_progress_and_is_not_done_twice() {
    let lab = with_mates();
    let server = lab.serve("");
    let launch = |name: &str| json!({"pipeline": "read-stats", "deep_checks": true, "rows": [{"sample": "a", "fastq_1": lab.path(name)}]});
    let last_line =
        || server.post("runs/deep-check", launch("a_R1.fq.gz")).is(200).text.lines().last().unwrap().to_owned();
    let size = std::fs::metadata(lab.path("a_R1.fq.gz")).unwrap().len();
    assert_eq!(last_line(), json!({"bytes_read": size, "bytes_in_all": size}).to_string());
    assert_eq!(last_line(), json!({"bytes_read": 0, "bytes_in_all": 0}).to_string());

    lab.write_reads("cut.fq", illumina("a", 1, 30, 60) + "@cut\nAC");
    assert_eq!(faults(&server.post("runs/validate", launch("cut.fq")).json["errors"]), ["1:fastq_1:bad-reads"]);
}

#[test]
fn a_member_learns_nothing_of_a_file_outside_the_data_roots() {
    let lab = with_mates();
    lab.mates("shared/own_R#.fq.gz", "own", 1);
    let token = lab.user("ada", "member");
    let mut server = lab.serve(&format!("--data-root {}", lab.path("shared")));
    let row = json!({"sample": "a", "fastq_1": lab.path("shared/own_R1.fq.gz"), "fastq_2": lab.path("a_R2.fq.gz")});
    let report = server
        .as_user(&token)
        .post("runs/validate", json!({"pipeline": "read-stats", "deep_checks": true, "rows": [row]}))
        .json;
    assert_eq!((faults(&report["errors"]), &report["warnings"]), (vec!["1:fastq_2:data-root".to_owned()], &json!([])));
}

#[test]
fn an_automation_holds_a_sample_with_bad_reads_until_they_are_mended() {
    let lab = with_mates();
    lab.json("projects create lab");
    lab.json("automations add read-stats --project lab --on-files --name each");
    lab.json("automations add read-stats --project lab --cron @yearly --name batch");
    lab.write("junk.fq", "no reads here\n");
    lab.json("samples add lab good --file a_R1.fq.gz --file a_R2.fq.gz");
    lab.json("samples add lab junk --file junk.fq");
    lab.write_reads("c_R2.fq.gz", illumina("other", 2, 30, 60));
    lab.json("samples add lab mixed --file c_R1.fq.gz --file c_R2.fq.gz");
    lab.mates("cut_R#.fq", "cut", 30);
    lab.write_reads("cut_R2.fq", illumina("cut", 2, 30, 60) + "@cut\nAC");
    lab.json("samples add lab cut --file cut_R1.fq --file cut_R2.fq");
    lab.miss_a_day();
    let server = lab.serve("");
    for name in ["each", "batch"] {
        let history = || lab.run(&format!("automations history {name}")).out;
        wait_until("the verdicts", || {
            ["launched", "is not FASTQ", "their first reads are", "[bad-reads]", "is damaged"]
                .iter()
                .all(|words| history().contains(words))
        });
    }
    let pending = || each(&server.get("automations").json["items"], "pending");
    wait_until("the cut and the junk to wait", || pending() == ["2", "0"]);
    assert_eq!(each(&json!(server.runs("")), "name"), ["read-stats on good"; 2]);

    // The copy ends, and nobody tells pipeyard.
    lab.mates("cut_R#.fq", "cut", 30);
    lab.json("automations retry each");
    wait_until("the mended sample", || pending() == ["1", "0"]);
    assert_eq!(server.runs("")[0]["name"], "read-stats on cut");
}
