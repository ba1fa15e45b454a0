//! What was published comes back.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{wes::*, *};

/// A task that publishes a folder with links in it, and a link to a file that is none of the run's.
pub fn publishing_links(lab: &Lab) -> String {
    let secret = lab.write("secret", "secret");
    lab.task_doing(&format!(
        "echo kept >kept; mkdir -p $SAMPLE.d/deep; echo own >$SAMPLE.d/deep/own
        ln -s ../kept $SAMPLE.d/linked; ln -s {secret} $SAMPLE.d/leak; ln -s {secret} $SAMPLE.leak"
    ))
}

#[test]
#[ignore = "needs Nextflow"]
fn links_into_the_work_folder_become_files_and_others_are_refused() {
    let lab = Lab::on_nextflow(json!({}));
    lab.write("sheet.csv", "sample\nA\n");
    for work_dir in [String::new(), format!("--engine-param=-w={}", lab.path("scratch"))] {
        let run = lab.json(&format!("launch trial --input sheet.csv {} {work_dir}", publishing_links(&lab)));
        assert_eq!(each(&run["outputs"], "path"), ["A.d/deep/own", "A.d/linked", "A.txt"]);
        assert_has!(run["warnings"], "`A.leak` is a link", "`A.d/leak` is a link");
        lab.json("prune --older-than-days 0 --yes");
        assert_eq!(lab.shell("rm -rf scratch; ls .pipeyard/local | xargs"), "name");
        assert_eq!([lab.result(&run, "A.d/linked"), lab.result(&run, "A.txt")], ["kept\n", "first\n"]);
    }
}

#[test]
#[ignore = "needs Nextflow"]
fn what_is_published_in_or_beside_the_launch_folder_is_collected() {
    let lab = Lab::on_nextflow(json!({}));
    for (publish_to, folder) in [("results", "results/"), (".", ""), ("../beside", "beside/")] {
        let run = lab.json(&format!("launch trial --input sheet.csv -p publish_to={publish_to}"));
        assert_eq!(each(&run["outputs"], "path"), [format!("{folder}A.txt"), format!("{folder}B.txt")]);
        assert_eq!(run["warnings"], json!([]));
        lab.json("prune --older-than-days 0 --yes");
        assert_eq!(lab.result(&run, &format!("{folder}B.txt")), "first\n");
    }
}

/// `trial` under a stand-in that runs this code in the launch folder, with `$out` set to `outdir`.
pub fn standin(code: &str) -> Lab {
    let mut lab = Lab::of("trial", json!({}));
    lab.use_nextflow_standin(&format!(
        r#"out=$(sed -n 's/.*"outdir": "\(.*\)".*/\1/p' workflow_params.json); mkdir -p "$out"; {code}"#
    ));
    lab
}

#[test]
fn results_from_two_places_keep_both_and_a_manifest_one_folder_down_counts() {
    let manifest =
        json!({"files": {"samples": {"S1": [{"path": "a.txt"}]}}, "metadata": {"samples": {"S1": {"st": 11}}}});
    let lab = standin(&format!(
        r#"echo outdir >"$out/same"; echo launch >same
        mkdir results; echo a >results/a.txt; echo '{manifest}' >results/iridanext.output.json"#
    ));
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!([lab.result(&run, "same"), lab.result(&run, "launch-folder/same")], ["outdir\n", "launch\n"]);
    assert_eq!([&run["outputs"][1]["path"], &run["outputs"][1]["sample"]], ["results/a.txt", "S1"]);
    assert_eq!(run["metadata"], json!({"S1": {"st": 11}}));
}

#[test]
fn a_replacement_that_a_crash_broke_off_is_finished_or_done_again() {
    let lab = standin(
        r#"mkdir work "$out/.pipeyard-unfinished"; echo whole >work/a; ln -s "$PWD/work/a" "$out/a"
        echo ha >"$out/.pipeyard-unfinished/a"; echo whole >"$out/.pipeyard-unfinished/b""#,
    );
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!(each(&run["outputs"], "path"), ["a", "b"]);
    assert_eq!([lab.result(&run, "a"), lab.result(&run, "b")], ["whole\n", "whole\n"]);
}

#[test]
fn links_that_loop_or_lead_nowhere_cost_only_themselves() {
    let lab = standin(
        r#"mkdir work; echo whole >work/a; ln -s .. work/up; ln -s . work/self; ln -s none work/none; ln -s "$PWD/work" "$out/d""#,
    );
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!(each(&run["outputs"], "path"), ["d/a"]);
    assert_has!(run["warnings"], "`d/up`", "`d/self`", "`d/none`");
}

#[test]
fn a_completed_run_without_results_says_so() {
    assert_eq!(faults(&standin("true").json("launch trial --input sheet.csv")["warnings"]), ["no-results"]);
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    assert_eq!(faults(&lab.json("launch probe --input sheet.csv")["warnings"]), ["no-results"]);
}

#[test]
fn the_command_line_lists_reports_before_a_thousand_data_files() {
    let lab = standin(
        r#"cd "$out"; mkdir -p multiqc/data; seq -f multiqc/data/%g.txt 1100 | xargs touch multiqc/multiqc_report.html typing.tsv"#,
    );
    lab.copy_trial_to("own");
    lab.write("own/tower.yml", "reports:\n  typing.tsv:\n    display: Types\n");
    lab.reconfigure(json!({"trial": {"url": "../../own"}}));
    let said = lab.run("launch trial --input sheet.csv").exits(0);
    assert_has!(said.out, ":\n  typing.tsv\n  multiqc/multiqc_report.html\n  multiqc/data/1.txt\n", "  …\n");
}

fn with_one_output(wes: &FakeWes) -> Value {
    wes.set_all("COMPLETE");
    wes.world().files.insert("/a".to_owned(), b"result".into());
    json!([{"file_name": "a.txt", "file_url": format!("{}/a", wes.origin())}])
}

#[test]
fn a_log_of_any_size_costs_neither_the_results_nor_its_own_ends() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let log =
        format!("N E X T F L O W  ~  version 24.10.0\n{}the end", "a line of the engine's log\n".repeat(2_600_000));
    let outputs = with_one_output(&wes);
    wes.world().detail = json!({"run_log": {"stdout": log}, "outputs": outputs});
    let run = lab.json("launch probe --input sheet.csv --wes-timeout 60");
    assert_eq!((&*lab.result(&run, "a.txt"), &run["engine_version"]), ("result", &json!("24.10.0")));
    let stdout = lab.json(&format!("runs logs {}", id_of(&run)))["stdout"].as_str().unwrap().to_owned();
    assert!(stdout.starts_with("[the first ") && stdout.ends_with("log\nthe end") && stdout.len() < 1_050_000);
}

#[test]
fn where_the_logs_cannot_be_served_sapporos_own_list_gives_the_results() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let listing = json!({"outputs": with_one_output(&wes)}).to_string();
    wes.world().files.insert("/ga4gh/wes/v1/runs/job-0/outputs".to_owned(), listing.into());
    wes.break_down(Op::Detail, Fault::Refuse(504));
    let run = lab.json("launch probe --input sheet.csv");
    assert_eq!((&*lab.result(&run, "a.txt"), faults(&run["warnings"])), ("result", vec!["logs".into()]));
}
