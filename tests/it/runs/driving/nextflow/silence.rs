//! What Nextflow lets pass without a word.

use serde_json::{Value, json};

use super::results::standin;
use crate::{assert_has, support::*};

fn with_samples(lab: &Lab, names: &[&str]) {
    lab.json("projects create lab");
    for name in names {
        lab.json(&format!("samples add lab {name}"));
    }
    lab.write("sheet.csv", format!("sample\n{}\n", names.join("\n")));
}

const LAUNCH: &str = "launch trial --input sheet.csv --project lab --update-samples";

fn ended(lab: &Lab, flags: &str) -> Value {
    lab.run(&format!("--json {LAUNCH} {flags}")).out.parse().unwrap()
}

#[test]
#[ignore = "needs Nextflow"]
fn a_sample_whose_task_was_ignored_is_not_done_unless_that_is_allowed() {
    let lab = Lab::on_nextflow(json!({}));
    with_samples(&lab, &["A", "B"]);
    let config = lab.write("own.config", "process.errorStrategy = { task.attempt < 2 ? 'retry' : 'ignore' }");
    let task = lab.task_doing(&format!("[ $SAMPLE = A ] || exit 3; ! mkdir {} || exit 4", lab.path("tried")));
    let run = ended(&lab, &format!("{task} --engine-param=-c={config}"));
    assert_eq!((&run["state"], &run["not_done"]), (&json!("completed"), &json!(1)), "{}", run["warnings"]);
    assert_has!(run["warnings"], "failed: WORK (B); they belong to the samples B");
    assert_eq!(ended(&lab, &format!("{task} --engine-param=-c={config} --allow ignored-task"))["not_done"], 0);
}

#[test]
fn a_plugin_that_fails_at_the_end_is_named_in_each_releases_words() {
    let exception = "java.lang.IllegalStateException: no such sample";
    for said in ["Failed to invoke observer completion handler: nextflow.iridanext.Observer@1", "no such sample"] {
        let lab = standin(&format!(
            r#"touch "$out/a"; printf '%s\n' '[main] DEBUG nextflow.Session - {said}' '{exception}' >.nextflow.log"#
        ));
        with_samples(&lab, &["A"]);
        let run = ended(&lab, "");
        assert_has!(run["warnings"], "a plugin failed", exception);
        assert_eq!(run["not_done"], 1);
        assert_has!(lab.json(&format!("runs logs {}", id_of(&run)))["nextflow_log"], exception);
    }
}

fn reporting(manifest: Value) -> Lab {
    let manifest = manifest.to_string().replace('"', "\\\"");
    standin(&format!(
        r#"cd "$out"; mkdir -p tree/deep; touch a tree/b tree/deep/c treetop; echo "{manifest}" >iridanext.output.json"#
    ))
}

#[test]
fn a_manifest_may_name_a_folder_or_an_absolute_path_inside_outdir() {
    let lab = reporting(
        json!({"files": {"samples": {"A": [{"path": "$out/a"}, {"path": "tree/"}], "B": [{"path": "/etc/hostname"}]}}}),
    );
    with_samples(&lab, &["A", "B"]);
    assert_eq!(ended(&lab, "")["not_done"], 1);
    let files = each(&lab.json("samples show lab A")["files"], "location");
    let names: Vec<_> = files.iter().map(|path| path.split("/output/").nth(1).unwrap()).collect();
    assert_eq!(names, ["a", "tree/b", "tree/deep/c"]);
}

#[test]
fn a_name_that_came_back_as_a_number_finds_its_sample_unless_it_may_be_anothers() {
    let lab = reporting(json!({"metadata": {"samples": {"1": {"st": "a"}, "1.1": {"st": "b"}, "2.5": {"st": "c"}}}}));
    with_samples(&lab, &["001", "1.10", "2.5", "2.50"]);
    lab.reconfigure(json!({"trial": {"url": lab.path("own")}}));
    lab.copy_trial_to("own");
    lab.shell(r"sed -i 's/\\\\w+/.+/' own/assets/schema_input.json");
    let run = ended(&lab, "");
    let types = ["001", "1.10", "2.5", "2.50"]
        .map(|name| lab.json(&format!("samples show lab {name}"))["metadata"]["st"].take());
    assert_eq!((json!(types), &run["not_done"]), (json!(["a", "b", null, null]), &json!(2)));
}

#[test]
fn an_index_file_still_names_the_results_after_they_have_been_moved() {
    let lab = standin(r#"mkdir results; echo whole >results/a.txt; echo "A,$PWD/results/a.txt" >results/index.csv"#);
    let index = lab.result(&lab.json("launch trial --input sheet.csv"), "results/index.csv");
    lab.json("prune --older-than-days 0 --yes");
    assert_eq!(lab.read(index.trim().trim_start_matches("A,")), "whole\n");
}

#[test]
fn nextflow_gets_the_cloud_settings_that_are_no_secrets_and_no_agents_console() {
    let mut lab = standin(
        r#"echo "$AWS_REGION $AWS_PROFILE $AZURE_BATCH_ACCOUNT_NAME $AWS_SECRET_ACCESS_KEY$AGENT$NXF_AGENT_MODE." >"$out/env""#,
    );
    for name in
        ["AWS_REGION", "AWS_PROFILE", "AZURE_BATCH_ACCOUNT_NAME", "AWS_SECRET_ACCESS_KEY", "AGENT", "NXF_AGENT_MODE"]
    {
        lab.set(name, "true");
    }
    assert_eq!(lab.result(&lab.json("launch trial --input sheet.csv"), "env"), "true true true .\n");
}

#[test]
fn the_cloud_jobs_of_a_nextflow_that_died_while_it_killed_them_are_all_named() {
    let lab = standin(
        r#"for n in $(seq 300); do echo "… - [AWS BATCH] Process \`X ($n)\` submitted > job=job-$n; work-dir=s3://w/$n"; done >.nextflow.log
        echo '… - Killing running tasks (300)' >>.nextflow.log; exit 137"#,
    );
    let run: Value = lab.run("--json launch trial --input sheet.csv").out.parse().unwrap();
    assert_has!(run["warnings"], "AWS Batch jobs job-1 job-2 ", " job-300 were under way", "cancel them there");
}

#[test]
#[ignore = "needs Nextflow"]
fn a_file_whose_name_is_a_glob_is_the_one_that_is_read() {
    let lab = Lab::on_nextflow(json!({}));
    let schema = json!({"properties": {"reads": {"type": "string", "format": "file-path"}}});
    lab.write("own/nextflow_schema.json", schema.to_string());
    lab.write("own/main.nf", "workflow { channel.fromPath(params.reads).view { file(params.outdir).mkdirs(); it.copyTo(\"${params.outdir}/seen\") } }");
    lab.configure(&json!({"p": Lab::entry("../../own", json!({}))}));
    lab.write("S1.txt", "other");
    let run = lab.json(&format!("launch p -p 'reads={}'", lab.write("S[1].txt", "meant")));
    assert_eq!(lab.result(&run, "seen"), "meant");

    let offer = |setting: Value| {
        lab.configure(&json!({"p": Lab::entry("../../own", json!({"overrides": {"properties": {"reads": setting}}}))}))
    };
    offer(json!({"default": lab.path("S[1].txt")}));
    assert_eq!(lab.result(&lab.json("launch p"), "seen"), "meant");
    offer(json!({"enum": [lab.path("S[1].txt")]}));
    assert_has!(lab.refused(&format!("validate p -p 'reads={}'", lab.path("S[1].txt")))["errors"], "as a pattern");
}

#[test]
fn so_does_one_whose_file_had_to_make_way_for_another() {
    let lab = standin(
        r#"mkdir results "$out/results"; echo own >results/a; echo other >"$out/results/a"; echo "$PWD/results/a" >results/index.csv"#,
    );
    assert_eq!(lab.read(lab.result(&lab.json("launch trial --input sheet.csv"), "results/index.csv").trim()), "own\n");
}

#[test]
fn an_ignored_task_of_a_sample_with_a_number_for_a_name_counts_too() {
    let lab = standin(
        "echo '[aa/000001] Submitted process > X (001)'; echo '[aa/000001] NOTE: Process `X (001)` failed -- Error is ignored'",
    );
    with_samples(&lab, &["001", "002"]);
    assert_eq!(ended(&lab, "")["not_done"], 1);
}
