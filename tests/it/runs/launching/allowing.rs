//! Likely mistakes stop a launch, and a person who knows better lets one rule pass.

use serde_json::json;

use crate::{assert_has, support::*};

fn with_verdicts() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.write("qc.csv", "sample,qc_status\ngood,PASS\nbad,FAIL\n");
    lab.json("samples import lab qc.csv");
    lab
}

#[test]
fn what_a_spreadsheet_has_spoilt_is_refused_with_its_rule() {
    let lab = Lab::local(json!({}));
    for (sheet, fault) in [
        ("sample,note\nS1,#N/A\n", "1:note:cell"),
        ("sample,note\nS1,left,over\n", "1:extra-cells"),
        ("sample,note\nS1,1\nTotal,1\n", "2:summary-row"),
        ("sample,notes\nS1,a\n", "notes:unknown-column"),
    ] {
        lab.write("sheet.csv", sheet);
        assert_eq!(faults(&lab.refused("launch probe -i sheet.csv")["errors"]), [fault]);
        let rule = fault.rsplit(':').next().unwrap();
        assert_has!(lab.run("launch probe -i sheet.csv").err, format!("[{rule}]"), format!("add --allow {rule}"));
        assert_eq!(faults(&lab.json(&format!("validate probe -i sheet.csv --allow {rule}"))["warnings"]), [fault]);
    }
    lab.write("sheet.csv", "sample,freezer\nS1,3\n");
    assert_eq!(faults(&lab.json("validate probe -i sheet.csv")["warnings"]), ["freezer:unknown-column"]);
    assert_eq!(faults(&lab.refused("validate probe -i sheet.csv -p label=#REF!")["errors"]), ["label:cell"]);
}

#[test]
fn a_run_and_its_retries_say_who_allowed_a_rule_and_no_hard_rule_gives_way() {
    let lab = with_verdicts();
    let token = lab.user("ada", "member");
    lab.json("projects add-member lab ada");
    let mut server = lab.serve("");
    let server = server.as_user(&token);
    let launch = |allow: &str| json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1", "note": "#N/A"}], "allow": [allow]});
    let id = id_of(&server.post("runs", launch("cell")).is(201).json).to_owned();
    let by_ada = json!([{"rule": "cell", "by": "ada"}]);
    assert_eq!(server.run_in(&id, "completed")["allowed"], by_ada);
    assert_eq!(lab.json(&format!("runs retry {id}"))["allowed"], by_ada);
    assert_has!(server.get(&format!("/runs/{id}")).text, "cell, by ada");
    for rule in ["data-root", "budget", "cells"] {
        assert_eq!(faults(&server.post("runs", launch(rule)).is(422).json["errors"]), ["allow"]);
    }
}

#[test]
fn a_slip_in_a_condition_stops_whatever_launches_and_a_list_only_warns() {
    let lab = with_verdicts();
    for (slip, rule) in [("qc_status!=fail", "condition"), ("qc_statsu missing", "unknown-field")] {
        for command in ["launch probe", "backfill probe", "automations add probe --cron @yearly"] {
            let refusal = lab.refused(&format!("{command} --project lab --where '{slip}'"));
            assert_eq!(faults(&refusal["errors"]), [rule], "{command}");
        }
        let list = lab.json(&format!("samples list lab --where '{slip}'"));
        assert_eq!((each(&list["items"], "name").len(), faults(&list["warnings"])), (2, vec![rule.to_owned()]));
    }
    assert!(lab.json("runs list")["items"][0].is_null());
    assert_eq!(lab.json("launch probe --project lab --where qc_status!=fail --allow condition")["sample_count"], 2);
    assert_eq!(lab.json("launch probe --project lab --where qc_status!=FAIL")["sample_count"], 1);

    lab.json("samples add lab worse --set qc_status=fail");
    assert_has!(
        lab.refused("launch probe --project lab --where qc_status!=fail")["errors"],
        "some samples have `FAIL`"
    );
}

#[test]
fn an_unknown_query_parameter_is_refused_with_the_nearest_name() {
    let lab = with_verdicts();
    let server = lab.serve("");
    for (path, near) in [("runs?stat=error", "state"), ("projects/lab/samples?were=qc_status=PASS", "where")] {
        assert_has!(server.get(path).is(400).json["detail"], format!("did you mean `{near}`"));
    }
    send(server.request("DELETE", "projects/lab/samples/good?dry_run=true")).is(400);
    server.get("projects/lab/samples/good").is(200);
    server.get("/healthz?probe=1").is(200);
}

#[test]
fn a_value_or_a_field_that_is_only_like_another_is_no_slip() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json("samples add lab a --set qc=FAILED --set 'type=Flu A' --set host=cattle --set gene1=x");
    for (condition, status) in [
        ("type=Flu B", 0),
        ("host_removed=yes", 0),
        ("gene2=x", 0),
        ("qc!=fail", 1),
        ("host=catle", 1),
        ("type=flu-a", 1),
        ("hots=cattle", 1),
        ("host_name missing", 1),
    ] {
        lab.run(&format!(
            "automations add probe --project lab --cron @yearly --name '{condition}' --where '{condition}'"
        ))
        .exits(status);
    }
}
