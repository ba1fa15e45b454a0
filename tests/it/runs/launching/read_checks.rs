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
fn wrong_pairs_and_unusable_files_are_warnings_that_strict_refuses() {
    let lab = with_mates();
    lab.write("empty.fq", "");
    lab.write_reads("none.fq.gz", "");
    lab.write("assembly.fq", ">contig\nACGT\n");
    lab.write("page.fq.gz", "<html>Not found</html>");
    std::os::unix::fs::symlink(lab.path("a_R1.fq.gz"), lab.path("link.fq.gz")).unwrap();
    std::fs::copy(lab.path("a_R1.fq.gz"), lab.path("copy.fq.gz")).unwrap();
    lab.write("slipped.fq", illumina("a", 2, 30, 60).replace(":1101:9:", ":1101:99:"));
    let cases: [(&str, &[&str], &str); 9] = [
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
        ("a,empty.fq, b,none.fq.gz,", &["1:fastq_1:bad-reads", "2:fastq_1:bad-reads"], "has no reads"),
        ("a,assembly.fq, b,page.fq.gz,", &["1:fastq_1:bad-reads", "2:fastq_1:bad-reads"], "it is FASTA"),
    ];
    for (rows, expected, words) in cases {
        sheet(&lab, rows);
        let warnings = &lab.json("validate read-stats --input sheet.csv")["warnings"];
        assert_eq!(faults(warnings), expected);
        assert_has!(warnings, words);
        assert_eq!(faults(&lab.refused("launch read-stats --input sheet.csv --strict")["errors"]), expected);
        lab.json("validate read-stats --input sheet.csv --strict --no-file-checks");
    }
    sheet(&lab, "a,a_R1.fq.gz,a_R2.fq.gz a,b_R1.fq.gz,b_R2.fq.gz c,c_R1.fq.gz,");
    lab.json("validate read-stats --input sheet.csv --strict --deep-checks");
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
        let errors =
            &lab.refused(&format!("launch read-stats --input sheet.csv --strict --deep-checks {place}"))["errors"];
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
    assert_eq!(faults(&server.post("runs/validate", launch("cut.fq")).json["warnings"]), ["1:fastq_1:bad-reads"]);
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
fn an_automation_skips_a_sample_with_bad_reads_and_says_why() {
    let lab = with_mates();
    lab.json("projects create lab");
    lab.json("automations add read-stats --project lab --on-files --name each");
    lab.json("automations add read-stats --project lab --cron @yearly --name batch");
    lab.write("junk.fq", "no reads here\n");
    lab.json("samples add lab good --file a_R1.fq.gz --file a_R2.fq.gz");
    lab.json("samples add lab junk --file junk.fq");
    lab.write_reads("c_R2.fq.gz", illumina("other", 2, 30, 60));
    lab.json("samples add lab mixed --file c_R1.fq.gz --file c_R2.fq.gz");
    lab.miss_a_day();
    let server = lab.serve("");
    for name in ["each", "batch"] {
        let history = || lab.run(&format!("automations history {name}")).out;
        wait_until("the verdicts", || {
            ["launched", "is not FASTQ", "their first reads are"].iter().all(|words| history().contains(words))
        });
    }
    wait_until("empty inboxes", || each(&server.get("automations").json["items"], "pending") == ["0", "0"]);
    assert_eq!(each(&json!(server.runs("")), "name"), ["read-stats on good"; 2]);
}
