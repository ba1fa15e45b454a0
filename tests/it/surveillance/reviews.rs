//! Results that wait for a second person.

use serde_json::json;

use super::{add_samples, assign, lab_with, table};
use crate::{assert_has, support::*};

#[test]
fn held_results_are_written_by_another_member_and_then_guarded() {
    let lab = lab_with(json!({}));
    add_samples(&lab, "lab", "sample,n\nA,1\nB,2\n");
    let tokens = ["ana", "ben"].map(|name| {
        let token = lab.user(name, "operator");
        lab.json(&format!("projects add-member lab {name}"));
        token
    });
    lab.json("automations add read-stats --project lab --name next --after probe");
    let mut server = lab.serve("");
    let url = server.url.clone();
    let of = |who: usize, line: &str| format!("--server {url} --token {} {line}", tokens[who]);
    let id = id_of(&lab.json(&of(0, &format!("launch {} --review", assign(&lab))))).to_owned();
    assert_eq!(table(&lab, "lab"), ["A 1", "B 2"]);
    assert_eq!(lab.json("automations history next")["items"], json!([]));
    let changes = lab.json(&format!("runs review {id}"));
    let shown: Vec<_> = changes["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|change| json!([change["name"], change["field"], change["old"], change["new"]]))
        .collect();
    assert_eq!(shown, [json!(["A", "address", null, "1"]), json!(["B", "address", null, "2"])]);
    server.as_user(&tokens[0]).post(&format!("runs/{id}/approve"), json!({})).is(403);
    assert!(!server.get("/surveillance").is(200).text.contains(&id));
    assert_has!(server.as_user(&tokens[1]).get("/surveillance").text, &id);
    assert_has!(server.get(&format!("/runs/{id}")).text, "If approved");

    lab.json(&of(1, &format!("runs approve {id} --except B")));
    server.post(&format!("runs/{id}/approve"), json!({})).is(409);
    assert_eq!(table(&lab, "lab --columns address"), ["A 1", "B"]);
    wait_until("the chain", || lab.json("automations history next")["items"] != json!([]));
    assert_has!(lab.run(&format!("runs delete {id} --yes")).exits(1).err, "approved");
    assert_has!(lab.run("samples edit lab A --set address=5").exits(1).err, "reason");
    assert_has!(lab.run(r#"samples edit lab A --patch {"metadata":{"address":1}}"#).exits(1).err, "reason");
    lab.json("samples edit lab A --set n=5");

    // Nor does a run replace it unseen.
    let again = lab.json(&format!("launch {} --update-samples", assign(&lab)));
    assert_eq!(again["review"]["state"], "pending");
    lab.json(&format!("runs reject {} --reason 'Not needed'", id_of(&again)));
    assert_eq!(table(&lab, "lab --columns address"), ["A 1", "B"]);
    lab.json("samples edit lab A --set address=5 --reason typo");
}

#[test]
fn a_project_demands_review_and_limits_what_writes_back() {
    let lab = lab_with(json!({}));
    add_samples(&lab, "lab", "sample,n\nA,1\n");
    lab.json("projects edit lab --require-review --approve read-stats@1.0");
    let launch = format!("launch {} --update-samples", assign(&lab));
    assert_has!(lab.refused(&launch).to_string(), "not-approved");
    lab.json(&format!("launch {}", assign(&lab)));
    lab.json("projects edit lab --approve probe@1.0");
    assert_eq!(lab.json(&launch)["review"]["state"], "pending");
    assert_eq!(lab.json("runs review")["items"].as_array().unwrap().len(), 1);
    assert_eq!(table(&lab, "lab"), ["A 1"]);
    assert_has!(lab.run("projects delete lab --yes").exits(1).err, "awaits its review");
}

#[test]
fn no_chain_follows_a_version_that_is_not_approved() {
    let lab = lab_with(json!({}));
    lab.mates("in/A_R#.fastq", "A", 2);
    lab.json("samples import lab in");
    lab.json("projects edit lab --approve probe@1.0");
    lab.json(&format!("automations add {} --name next --after read-stats", assign(&lab)));
    lab.json("launch read-stats --project lab");
    let server = lab.serve("");
    wait_until("the skip", || lab.run("automations history next").out.contains("has not approved"));
    assert_eq!(server.runs("").len(), 1);
}

#[test]
fn a_recall_stops_an_approval_and_names_what_was_approved() {
    let lab = lab_with(json!({}));
    lab.mates("in/A_R#.fastq", "A", 2);
    lab.json("samples import lab in");
    let token = lab.user("ben", "operator");
    let [first, second] = [0, 1].map(|length| {
        id_of(&lab.json(&format!("launch read-stats --project lab --review --param min_length={length}"))).to_owned()
    });
    let mut server = lab.serve("");
    server.as_user(&token).post(&format!("runs/{first}/approve"), json!({})).is(200);
    assert_eq!(each(&lab.json("sequencing-runs recall M07_12_HFLOWA --reason mixed")["released"], "id"), [first]);
    assert_has!(server.post(&format!("runs/{second}/approve"), json!({"reason": "newer"})).is(422).text, "recalled");
}
