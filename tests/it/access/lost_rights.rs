//! What acts later for a user has the rights that she has then.

use serde_json::{Value, json};

use crate::support::tus::{append, create, upload};
use crate::{assert_has, support::*};

/// A project `lab` with one place, whose member `olga` has `role`. The server's caller is another operator.
fn site(role: &str) -> (Lab, Server, [String; 2]) {
    let mut lab = Lab::local(json!({}));
    let root = lab.path("root");
    lab.set("PIPEYARD_DATA_ROOT", &root).write("root/allowed.fasta", ">a\nA\n");
    let tokens = [lab.user("boss", "operator"), lab.user("olga", role)];
    lab.json("projects create lab --max-active-runs 1");
    lab.json("projects add-member lab olga");
    let mut server = lab.serve("--webhook-secret 0123456789abcdef");
    server.as_user(&tokens[1]);
    (lab, server, tokens)
}

fn launch(server: &Server, more: Value) -> String {
    let mut request = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}]});
    json_patch::merge(&mut request, &more);
    id_of(&server.post("runs", request).is(201).json).to_owned()
}

fn take_the_place(lab: &Lab, server: &Server) -> String {
    let script = lab.write("root/wait.sh", format!("until [ -e {} ]; do sleep 0.05; done", lab.path("go")));
    let id = launch(server, json!({"params": {"script": script}}));
    server.run_in(&id, "running");
    id
}

#[test]
fn a_demoted_operators_automations_pause_where_they_need_an_operator() {
    let (lab, mut server, [boss, _]) = site("operator");
    lab.write("outside/.keep", "");
    let add = |name: &str, pipeline: &str, trigger: Value, params: Value| {
        let spec = json!({"name": name, "project": "lab", "pipeline": pipeline, "trigger": trigger, "params": params});
        format!("automations/{}", id_of(&server.post("automations", spec).is(201).json))
    };
    let yearly = json!({"type": "schedule", "cron": "0 0 1 1 *"});
    let watch = add(
        "watch",
        "read-stats",
        json!({"type": "folder", "path": lab.path("outside"), "settle_seconds": 0.1}),
        json!({}),
    );
    let hidden = add("hidden", "probe", yearly.clone(), json!({"secret_switch": true}));
    let path = add("path", "probe", yearly.clone(), json!({"reference": lab.path("outside/.keep")}));
    let plain = add("plain", "probe", yearly, json!({"reference": lab.path("root/allowed.fasta")}));
    lab.json("users edit olga --role member");
    lab.mates("outside/A_R#.fastq", "A", 2);
    for (automation, why) in [(&watch, "no longer an operator"), (&hidden, "secret_switch"), (&path, "outside/.keep")] {
        assert_has!(
            wait_for("a pause", || server.get(automation).json["paused"].as_str().map(str::to_owned)),
            "olga",
            why
        );
        server.post(&format!("{automation}/resume"), json!({})).is(409);
    }
    assert_eq!(server.get(&plain).json["paused"], Value::Null);
    assert_eq!(server.get("projects/lab/samples").json["items"], json!([]));

    send(server.as_user(&boss).request("PATCH", &watch).json(&json!({"name": "the boss's"}))).is(200);
    server.post(&format!("{watch}/resume"), json!({})).is(200);
    wait_until("the import", || server.get("projects/lab/samples").json["items"] != json!([]));
}

#[test]
fn her_queued_runs_pause_and_let_others_pass_and_go_on_with_her_rights() {
    let (lab, mut server, [boss, _]) = site("operator");
    let outside = lab.write("outside.stats.json", "{}");
    take_the_place(&lab, &server);
    let needy = [
        json!({"params": {"secret_switch": true}}),
        json!({"params": {"reference": outside}}),
        json!({"rows": [{"sample": "S1", "stats": outside}]}),
        json!({"notify": {"webhooks": ["http://127.0.0.1:9/"]}}),
    ]
    .map(|more| launch(&server, more));
    let plain = launch(&server, json!({"params": {"reference": lab.path("root/allowed.fasta")}}));
    lab.json("users edit olga --role member");
    lab.write("go", "");
    server.as_user(&boss).run_in(&plain, "completed");
    for id in &needy {
        assert_eq!(server.run_waiting_for(id, "needs an operator's rights")["state"], "initial");
    }
    lab.json("users edit olga --role operator");
    for id in &needy {
        server.run_in(id, "completed");
    }
}

#[test]
fn a_members_queued_run_pauses_when_she_leaves_and_ends_when_she_is_removed() {
    let (lab, mut server, [boss, _]) = site("member");
    lab.json("projects create other");
    lab.json("projects add-member other olga");
    upload(&server, "other", "theirs.txt", "A");
    let theirs = server.get("projects/other/uploads").json["items"][0]["location"].clone();
    let running = take_the_place(&lab, &server);
    let [borrowing, plain] = [json!({"params": {"reference": theirs}}), json!({})].map(|more| launch(&server, more));
    lab.json("projects remove-member other olga");
    server.as_user(&boss).run_waiting_for(&borrowing, "may no longer use one of its files");
    lab.json("projects remove-member lab olga");
    server.run_waiting_for(&plain, "`olga` may no longer launch");
    lab.json("users remove olga");
    assert_has!(server.run_in(&plain, "error")["message"], "has been removed");
    lab.write("go", "");
    server.run_in(&running, "completed");
}

#[test]
fn her_webhook_and_her_presets_path_end_with_her_role() {
    let (lab, mut server, [boss, _]) = site("operator");
    let preset = json!({"params": {"reference": lab.write("outside.fasta", ">a\nA\n")}});
    send(server.request("PUT", "projects/lab/presets/probe/hers").json(&preset));
    let script = lab.write("wait.sh", format!("until [ -e {} ]; do sleep 0.05; done", lab.path("go")));
    let id = launch(
        &server,
        json!({"preset": "hers", "params": {"script": script}, "notify": {"webhooks": ["http://127.0.0.1:9/"]}}),
    );
    server.run_in(&id, "running");
    lab.json("users edit olga --role member");
    lab.write("go", "");
    let request = json!({"pipeline": "probe", "project": "lab", "preset": "hers", "rows": [{"sample": "S1"}]});
    assert_eq!(faults(&server.as_user(&boss).post("runs", request).is(422).json["errors"]), ["reference:data-root"]);
    wait_until("the webhook to pause", || {
        server.get(&format!("runs/{id}/notifications")).text.contains("no longer an operator")
    });
}

#[test]
fn her_upload_is_not_imported_once_she_has_left() {
    let (lab, mut server, [boss, _]) = site("member");
    let reads = illumina("A", 1, 2, 20);
    let address = create(&server, "A.fastq", reads.len());
    lab.json("projects remove-member lab olga");
    append(&server, &address, 0, &reads).is(404);
    append(server.as_user(&boss), &address, 0, &reads).is(204);
    assert_has!(server.get("projects/lab/uploads").json["items"][0]["paused"], "`olga` may no longer upload");
    assert_eq!(server.get("projects/lab/samples").json["items"], json!([]));
}

#[test]
fn a_path_within_an_uploads_name_is_her_text_whoever_launches_it_and_whenever() {
    for name in ["a,", "a ", "{a,"] {
        let (lab, mut server, [boss, _]) = site("member");
        let anothers = lab.write_reads("elsewhere/B.fastq", illumina("B", 1, 2, 20));
        upload(&server, "lab", &format!("{name}{anothers}"), &illumina("A", 1, 2, 20));
        let location = server.get("projects/lab/uploads").json["items"][0]["location"].clone();
        let of_samples = json!({"pipeline": "read-stats", "project": "lab"});
        let as_param = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}], "params": {"reference": location}});
        for request in [&of_samples, &as_param] {
            assert_has!(server.post("runs", request.clone()).is(422).json["errors"], "data-root");
        }
        lab.json("users remove olga");
        assert_has!(server.as_user(&boss).post("runs", of_samples).is(422).json["errors"], "data-root");
    }
}
