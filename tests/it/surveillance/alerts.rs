//! Clusters, and the messages about them.

use serde_json::json;

use super::{add_samples, lab_with, receiver};
use crate::{assert_has, support::*};

#[test]
fn samples_are_counted_by_cluster_and_by_week() {
    let lab = lab_with(json!({}));
    add_samples(
        &lab,
        "lab",
        "sample,address,collection_date\nA,1.1.1,2026-01-01\nB,1.1.2,2026-01-04\nC,1.10.1,2026-01-05\nD,1,2026-01\n",
    );
    let counted = |how: &str| {
        let counts = lab.json(&format!("samples count lab --by {how}"));
        json!([
            counts["groups"]
                .as_array()
                .unwrap()
                .iter()
                .map(|group| json!([group["value"], group["count"]]))
                .collect::<Vec<_>>(),
            counts["without"]
        ])
    };
    assert_eq!(counted("address --level 2"), json!([[["1.1", 2], ["1.10", 1]], 1]));
    assert_eq!(counted("collection_date --per week"), json!([[["2026-W01", 2], ["2026-W02", 1]], 1]));
    assert_eq!(counted("collection_date --per month"), json!([[["2026-01", 4]], 0]));
    assert_has!(lab.run("samples export lab --columns adress").exits(1).err, "`adress`");
    assert_has!(lab.serve("").get("/projects/lab/clusters?level=2").is(200).text, "2026-W01: 2");
}

#[test]
fn a_group_gives_one_message_for_each_step_whichever_node_sees_it() {
    let mut lab = lab_with(json!({}));
    let (url, received) = receiver(&mut lab);
    let today = chrono::Utc::now().date_naive();
    let add = |name: &str, address: &str, date: &str| {
        lab.json(&format!("samples add lab {name} --set address={address} --set collection_date={date}"))
    };
    for (name, address) in [("old1", "9.1.1"), ("old2", "9.1.2"), ("A", "1.1.1")] {
        add(name, address, &today.to_string());
    }
    add("ancient", "1.1.7", "2001-01-01");
    let alert = lab.json(&format!(
        "alerts add lab --name near --group-by address --level 2 --min-count 2 --within 60d --webhook {url}"
    ));
    assert_eq!(each(&alert["today"], "group"), ["9.1"]);
    let heard = || {
        received
            .lock()
            .unwrap()
            .iter()
            .map(|body| {
                format!("{} {} {}", body["event"], body["count"], each(&body["newcomers"], "name").join("+"))
                    .replace('"', "")
            })
            .collect::<Vec<_>>()
    };
    let servers = [lab.serve(""), lab.serve("")];
    add("B", "1.1.2", &today.to_string());
    wait_until("a message", || {
        !heard().is_empty() && lab.sql("SELECT id FROM outbox WHERE delivered_at IS NULL").is_empty()
    });
    drop(servers);
    add("C", "1.1.3", &today.to_string());
    lab.json("samples edit lab B --set address=1.1.9");
    let servers = [lab.serve(""), lab.serve("")];
    wait_until("a second", || heard().len() >= 2);
    let link = received.lock().unwrap()[1]["url"].as_str().unwrap().replace("http://127.0.0.1:1", "/api/v1");
    assert_eq!(each(&servers[0].get(&link).json["items"], "name"), ["C"]);
    add_samples(&lab, "lab", "sample,address\nB,2.1.1\nC,3.1.1\n");
    wait_until("a third", || heard().len() >= 3);
    assert_eq!(heard(), ["alert.reached 2 A+B", "alert.grew 3 C", "alert.dissolved 1 "]);
    assert_eq!(lab.json("alerts messages near")["items"].as_array().unwrap().len(), 3);
    assert_has!(servers[1].get(&format!("/alerts/{}", id_of(&alert))).is(200).text, "has grown to 3");
}

#[test]
fn an_alert_shows_only_what_its_owner_may_see() {
    let lab = lab_with(json!({}));
    lab.json("projects create secret");
    let [mia, tom] = ["mia", "tom"].map(|name| lab.user(name, "member"));
    for project in ["lab", "secret"] {
        lab.json(&format!("projects add-member {project} mia"));
    }
    let mut server = lab.serve("");
    let spec = json!({"name": "types", "projects": ["lab", "secret"], "group_by": "st"});
    server.as_user(&tom).post("alerts", spec.clone()).is(404);
    server.as_user(&mia).post("alerts", spec.clone()).is(201);
    server.post("alerts", spec).is(409);
    server
        .post("alerts", json!({"projects": ["lab"], "group_by": "st", "notify": {"webhooks": ["http://127.0.0.1:1"]}}))
        .is(403);
    lab.json("projects remove-member secret mia");
    add_samples(&lab, "secret", "sample,st\nhidden1,5\nhidden2,5\n");
    add_samples(&lab, "lab", "sample,st\nA,5\nB,5\n");
    let message = wait_for("a message", || server.get("alerts/types/messages").json["items"].get(0).cloned());
    assert_eq!(
        (&message["count"], each(&message["newcomers"], "name")),
        (&json!(2), vec!["A".to_owned(), "B".to_owned()])
    );
    assert_eq!(server.get("alerts/types").json["projects_lost"], 1);
    server.as_user(&tom).get("alerts/types").is(404);
}

#[test]
fn a_group_that_only_grows_too_old_ends_in_silence() {
    let lab = lab_with(json!({}));
    add_samples(&lab, "lab", "sample,st,collection_date\nA,5,2020-01-01\nB,5,2020-01-02\n");
    lab.json("alerts add lab --name types --group-by st --within 9999d --webhook http://127.0.0.1:1/secret");
    assert!(!lab.json("history --project lab").to_string().contains("secret"));
    assert_eq!(lab.sql("SELECT value FROM alert_groups").len(), 1);
    // As if years had passed since its last look.
    lab.sql("UPDATE alerts SET spec = replace(spec, '\"within_days\":9999', '\"within_days\":1')");
    let _server = lab.serve("");
    wait_until("a look", || lab.sql("SELECT value FROM alert_groups").is_empty());
    assert_eq!(lab.json("alerts messages types")["items"], json!([]));
}
