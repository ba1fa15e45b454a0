//! Nextflow's options and environment.

use serde_json::json;

use crate::{assert_has, support::*};

#[test]
#[ignore = "needs Nextflow"]
fn a_switch_set_to_false_is_off_and_the_default_profile_yields_to_an_entrys_own() {
    let lab = Lab::on_nextflow(json!({"engine": {"parameters": {"-stub": false}}}));
    let seen = lab.seen_by_trial(&lab.json("launch trial --input sheet.csv --nextflow-profile lab"));
    assert_eq!(json!([seen["stub"], seen["profile"]]), json!([false, "lab"]));

    lab.reconfigure(json!({"trial": {"engine": {"parameters": {"-stub": true, "-profile": "other"}}}}));
    let seen = lab.seen_by_trial(&lab.json("launch trial --input sheet.csv --nextflow-profile lab"));
    assert_eq!(json!([seen["stub"], seen["profile"]]), json!([true, "other"]));
}

#[test]
#[ignore = "needs Nextflow"]
fn a_folders_other_main_script_is_found() {
    let lab = Lab::on_nextflow(json!({"url": "../../own", "engine": {"workflow": "other.nf"}}));
    lab.write("own/nextflow_schema.json", "{}");
    lab.write("own/other.nf", "workflow { println 'the other script' }");
    assert_has!(lab.run(&format!("runs logs {}", id_of(&lab.json("launch trial")))).out, "the other script");
}

#[test]
fn doctor_warns_of_a_pipeline_with_no_profile() {
    let lab = Lab::of("trial", json!({}));
    assert_has!(lab.run("doctor").exits(0).out, "warn  config", "no Nextflow profile is named for trial@1.0");
    assert_eq!(lab.json("doctor --nextflow-profile docker")["items"][0]["warnings"], json!([]));
    for profile in [json!("docker"), json!(false)] {
        lab.reconfigure(json!({"trial": {"engine": {"parameters": {"-profile": profile}}}}));
        assert_eq!(lab.json("doctor")["items"][0]["warnings"], json!([]));
    }
    assert_has!(lab.run("doctor --nextflow-profile 'a;b'").exits(2).err, "shell word");
}

#[test]
fn the_engine_gets_its_env_and_a_release_only_where_one_is_named() {
    let mut lab = Lab::of("trial", json!({"engine": {"env": {"NXF_OPTS": "-Xms1g -Xmx4g", "DEPTH": 3, "GONE": "x"}}}));
    lab.use_nextflow_standin(r#"echo "$NXF_OPTS|$DEPTH|${GONE-unset}|${NXF_VER-unset}""#);
    let printed =
        || lab.json(&format!("runs logs {}", id_of(&lab.json("launch trial -i sheet.csv"))))["stdout"].clone();
    assert_eq!(printed(), "-Xms1g -Xmx4g|3|x|unset\n");
    lab.reconfigure(json!({"trial": {"versions": [{"name": "1.0", "engine": {"version": "25.04.4", "env": {"GONE": null, "DEPTH": 4}}}]}}));
    assert_eq!(printed(), "-Xms1g -Xmx4g|4|unset|25.04.4\n");

    lab.reconfigure(json!({"trial": {"engine": {"env": {"A=B": "x"}}}}));
    assert_has!(lab.run("check").exits(2).err, "engine.env", "`A=B` is not the name of an environment variable");
}

#[test]
fn a_wes_server_is_told_to_pull_a_branch_but_not_a_tag_or_a_commit() {
    let (lab, wes) = Lab::on_wes(json!({}));
    lab.configure(&json!({"trial": Lab::entry("trial", json!({}))}));
    let commit = lab.trial_from_git(&["v1", "main", "2.0", "stable"]);
    lab.shell("git -C source branch 2.0 && git -C source tag stable");
    let sent = |version: &str| {
        lab.detach(&format!("trial@{version} --input sheet.csv"));
        let options = wes.world().jobs.last().unwrap().fields["workflow_engine_parameters"].clone();
        (options["-r"].as_str().unwrap().to_owned(), options.get("-latest").is_some())
    };
    for (version, is_branch) in [("v1", false), ("stable", false), ("main", true), ("2.0", true)] {
        assert_eq!(sent(version), (version.to_owned(), is_branch));
    }
    lab.reconfigure(json!({"trial": {"engine": {"pin_commit": true}}}));
    assert_eq!(sent("main"), (commit, false));
}

#[test]
fn on_github_a_name_is_pulled_unless_it_is_a_release() {
    let ((mut lab, wes), github) = (Lab::on_wes(json!({})), github::FakeGitHub::start());
    lab.set("PIPEYARD_GITHUB_API_URL", &github.url);
    lab.reconfigure(
        json!({"probe": {"url": "https://github.com/lab/p", "versions": [{"name": "dev"}, {"name": "2.0"}]}}),
    );
    let is_pulled = |version: &str, schema: &str| {
        github.push("lab/p", version, &[("nextflow_schema.json", schema)]);
        lab.detach(&format!("probe@{version}"));
        wes.world().jobs.last().unwrap().fields["workflow_engine_parameters"].get("-latest").is_some()
    };
    assert!(is_pulled("dev", "{}"));
    assert!(!is_pulled("2.0", "{}"));
    assert!(is_pulled("dev", "{ }"));
}

#[test]
fn check_names_a_url_that_a_remote_nextflow_cannot_pull() {
    let lab = Lab::with_config(json!({"p": Lab::entry("git@localhost:lab/p.git", json!({}))}));
    assert_eq!(each(&lab.refused("check")["warnings"], "rule"), [""; 0]);
    let report = lab.refused("check --wes-url http://127.0.0.1:9");
    assert_eq!(each(&report["warnings"], "rule"), ["remote-url"]);
    assert_has!(report["warnings"][0], "$.p.url", "cannot pull", "only over http");
}
