//! Every way to launch meets the same check, with each path confined by who supplied it.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// A project `lab` with a member, whose token comes with it. `data` is the data root, and `private/a.fq` lies outside it.
fn with_member(settings: Value) -> (Lab, String) {
    let mut lab = Lab::local(settings);
    lab.fastq("data/a.fq", 1);
    lab.fastq("private/a.fq", 1);
    lab.set("PIPEYARD_DATA_ROOT", &lab.path("data"));
    let token = lab.user("member", "member");
    lab.json("projects create lab");
    lab.json("projects add-member lab member");
    (lab, token)
}

fn add_sample(server: &Server, name: &str, fastq_1: &str) {
    server.post("projects/lab/samples", json!({"name": name, "metadata": {"fastq_1": fastq_1}})).is(201);
}

#[test]
fn a_members_metadata_is_confined_when_an_operator_launches_it() {
    let (lab, token) = with_member(json!({}));
    let mut server = lab.serve("");
    server.as_user(&token);
    add_sample(&server, "inside", &lab.path("data/a.fq"));
    add_sample(&server, "outside", &lab.path("private/a.fq"));
    add_sample(&server, "relative", "private/a.fq");
    lab.write("export.csv", lab.run("samples export lab").out);
    lab.json("samples import lab export.csv");
    let errors = lab.refused("validate read-stats --project lab")["errors"].clone();
    assert_eq!(faults(&errors), ["2:fastq_1:data-root", "3:fastq_1:data-root"]);

    let operator = lab.user("operator", "operator");
    let mut as_operator = lab.serve("");
    let filled = as_operator
        .as_user(&operator)
        .post("runs/validate?include=table", json!({"pipeline": "read-stats", "project": "lab"}))
        .json;
    assert_has!(filled["errors"], "a member may have supplied it");
    assert_eq!(filled["table"], Value::Null, "the form would send these rows back as the operator's");
    drop(as_operator);

    lab.json("automations add read-stats --project lab --cron @yearly --name nightly");
    lab.miss_a_day();
    let run = wait_for("the launch", || server.runs("").pop());
    assert_eq!(run["sample_count"], 1);
    assert_has!(lab.json("automations history nightly"), "sample `outside`", "sample `relative`");
}

#[test]
fn an_operators_metadata_is_not_confined_when_a_member_launches_it() {
    let (lab, token) = with_member(json!({}));
    lab.json(&format!("samples add lab absolute --set fastq_1={}", lab.path("private/a.fq")));
    lab.fastq("private/b.fq", 1);
    lab.json("samples add lab relative --set fastq_1=b.fq");
    let request = json!({"pipeline": "read-stats", "project": "lab", "base_dir": lab.path("private")});
    let report = lab.serve("").as_user(&token).post("runs/validate", request).json;
    assert_eq!(faults(&report["errors"]), ["2:fastq_1:data-root"]);
}

#[test]
fn metadata_of_unknown_origin_is_confined_until_an_operator_gives_it_again() {
    let (lab, _) = with_member(json!({}));
    lab.write("meta.csv", "sample,fastq_1\nold,private/a.fq\n");
    lab.json("samples import lab meta.csv");
    lab.sql("UPDATE sample_fields SET by_member = NULL");
    lab.refused("validate read-stats --project lab");
    assert_eq!(lab.json("samples import lab meta.csv")["unchanged"], 1);
    lab.json("validate read-stats --project lab");
}

#[test]
fn a_members_retry_has_only_a_members_rights() {
    let (lab, token) = with_member(json!({}));
    let mut server = lab.serve("");
    server.as_user(&token);
    let retry = |arguments: &str| {
        let run = lab.json(&format!("launch probe --project lab -i sheet.csv {arguments}"));
        server.post(&format!("runs/{}/retry", id_of(&run)), json!({}))
    };
    assert_eq!(faults(&retry("-p secret_switch=true").is(422).json["errors"]), ["secret_switch:hidden"]);
    assert_eq!(faults(&retry("-p reference=private/a.fq").is(422).json["errors"]), ["reference:data-root"]);
    retry("--engine-param=-x=1").is(403);
    let retried = retry("--webhook http://127.0.0.1:9/ -p reference=data/a.fq").is(201).json;
    assert_eq!(retried["params"]["reference"], lab.path("data/a.fq"));
    server.run_in(id_of(&retried), "completed");
    assert_eq!(server.get(&format!("runs/{}/notifications", id_of(&retried))).json["items"], json!([]));
}

#[test]
fn a_retry_meets_todays_limits_price_and_registry() {
    let (lab, _) = with_member(json!({"estimated_cost_formula": "1"}));
    lab.json("projects edit lab --budget 10");
    let retry = format!("runs retry {}", id_of(&lab.json("launch probe --project lab -i sheet.csv")));
    lab.reconfigure(json!({"probe": {"settings": {"max_samples": 1}}}));
    assert_eq!(faults(&lab.refused(&retry)["errors"]), ["max_samples"]);
    lab.reconfigure(json!({"probe": {"settings": {"max_samples": null, "estimated_cost_formula": "20"}}}));
    assert_eq!(faults(&lab.refused(&retry)["errors"]), ["budget"]);
    lab.reconfigure(json!({"probe": null}));
    assert_has!(lab.run(&retry).exits(2).err, "there is no pipeline `probe`");
}

#[test]
fn a_samples_file_cannot_hide_a_second_path_behind_a_comma() {
    let (lab, token) = with_member(json!({}));
    let mut server = lab.serve("--data-root s3://lab/reads");
    let mut add =
        |file: &str| server.as_user(&token).post("projects/lab/samples", json!({"name": "a", "files": [file]}));
    assert_eq!(faults(&add("s3://lab/reads/a.fq,/private/a.fq").is(422).json["errors"]), ["data-root"]);
    add("s3://lab/reads/a,b.fq").is(201);
}

#[test]
fn an_operator_vouches_for_what_a_run_wrote_by_setting_it_but_not_by_importing_it() {
    let (lab, _) = with_member(json!({}));
    let field = format!("fastq_1={}", lab.path("private/a.fq"));
    lab.json(&format!("samples add lab a --set {field}"));
    lab.sql("UPDATE sample_fields SET by_member = NULL, run_id = 'a run'");
    lab.write("export.csv", lab.run("samples export lab").out);
    lab.json("samples import lab export.csv");
    lab.refused("validate read-stats --project lab");
    lab.json(&format!("samples edit lab a --set {field}"));
    lab.json("validate read-stats --project lab");
}

#[test]
fn a_retry_keeps_its_copy_of_the_operators_default_sheet() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    let default = json!({"definitions": {"main": {"properties": {"input": {"default": lab.path("sheet.csv")}}}}});
    lab.reconfigure(json!({"probe": {"overrides": default}}));
    let first = lab.json("launch probe");
    lab.write("sheet.csv", "sample\nOther\n");
    let again = lab.json(&format!("runs retry {}", id_of(&first)));
    assert_eq!(lab.read(again["params"]["input"].as_str().unwrap()), "sample\nS1\nS2\n");
}
