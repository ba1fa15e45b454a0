//! Databases that go away, fall silent, refuse a statement or stand behind a pooler. The WES server is a stand-in.

use std::time::Duration;

use serde_json::json;

use crate::assert_has;
use crate::support::{relay::*, wes::*, *};

fn behind_a_relay() -> (Lab, FakeWes, Relay) {
    let relay = Relay::before(&new_postgres_database(&service("POSTGRES")));
    let (mut lab, wes) = Lab::on_wes(json!({}));
    lab.set("PIPEYARD_DATABASE_URL", &relay.url);
    (lab, wes, relay)
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_outage_loses_no_answer_and_heals() {
    let (lab, wes, relay) = behind_a_relay();
    wes.fail(Op::Submit, Fault::DoThenWait(Duration::from_secs(1)), 1);
    let server = lab.serve("");
    let id = server.launch();
    wes.await_count(Op::Submit, 1);
    relay.set(Link::Cut);
    wait_until("the outage to show", || server.get("/readyz").status == 503);
    server.get("/healthz").is(200);
    server.post("runs", json!({"pipeline": "probe", "rows": [{"sample": "a"}]})).is(503);
    wait_until("a failed look for work", || server.log().contains("cannot look for due runs"));
    relay.set(Link::Up);
    wes.set_all("COMPLETE");
    server.run_in(&id, "completed");
    assert_eq!(wes.run_ids(), [id]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn connections_that_fall_silent_are_given_up_and_runs_go_on() {
    let (lab, wes, relay) = behind_a_relay();
    let server = lab.serve("--database-timeout 3");
    let id = server.launch();
    server.run_in(&id, "running");
    relay.set(Link::Silent);
    wait_until("the silence to show", || server.get("/readyz").status == 503);
    relay.set(Link::Up);
    wes.set_all("COMPLETE");
    server.run_in(&id, "completed");
    wait_until("readiness", || server.get("/readyz").status == 200);
    assert_eq!(wes.run_ids(), [id]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn connections_to_a_primary_that_has_become_a_standby_are_replaced() {
    let primary = new_postgres_database(&service("POSTGRES"));
    let (mut lab, _wes) = Lab::on_wes(json!({}));
    let mut admin = Lab::empty();
    admin.set("PIPEYARD_DATABASE_URL", &format!("{}/postgres", service("POSTGRES")));
    let server = lab.set("PIPEYARD_DATABASE_URL", &primary).serve("");
    let name = primary.rsplit('/').next().unwrap();
    let write = || server.post("projects", json!({"name": format!("p{}", fastrand::u32(..))}));
    let connections = || -> Vec<i32> {
        let rows = admin.sql(&format!("SELECT pid FROM pg_stat_activity WHERE datname = '{name}'"));
        rows.iter().map(|row| row.try_get_by_index(0).unwrap()).collect()
    };

    // The setting reaches only new connections, and stays with them once it is taken back.
    admin.sql(&format!("ALTER DATABASE {name} SET default_transaction_read_only = on"));
    admin.sql(&format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"));
    wait_until("a write to be refused", || {
        let reply = write();
        reply.status == 503 && reply.text.contains("read-only")
    });
    let read_only = connections();
    admin.sql(&format!("ALTER DATABASE {name} RESET default_transaction_read_only"));
    wait_until("writes on new connections only", || {
        write().status == 201 && connections().iter().all(|pid| !read_only.contains(pid))
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_in_latin1_is_refused_but_can_be_backed_up() {
    let url = new_postgres_database_with(&service("POSTGRES"), "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0");
    let mut lab = Lab::of("probe", json!({}));
    lab.set("PIPEYARD_DATABASE_URL", &url);
    assert_has!(lab.run("serve --listen 127.0.0.1:0").exits(2).err, "LATIN1", "ENCODING 'UTF8'");
    lab.sql("INSERT INTO projects (id, name, created_at) VALUES ('1', 'Québec', 0)");
    lab.json("backup old.gz");

    let moved = Lab::of("probe", json!({}));
    moved.json(&format!("restore {}", lab.path("old.gz")));
    assert_eq!(each(&moved.json("projects list")["items"], "name"), ["Québec"]);
}

#[test]
#[ignore = "needs PgBouncer"]
fn pgbouncer_works_in_session_mode() {
    let url = new_postgres_database(&service("POSTGRES")).replace(&service("POSTGRES"), &service("PGBOUNCER"));
    let (mut lab, wes) = Lab::on_wes(json!({}));
    lab.set("PIPEYARD_DATABASE_URL", &url);
    wes.set_all("COMPLETE");
    let server = lab.serve("");
    server.run_in(&server.launch(), "completed");
    lab.json("backup all.gz");
}

#[test]
fn a_server_that_answers_but_cannot_move_its_runs_is_not_ready() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    lab.refuse_statements("UPDATE", "runs");
    wait_until("the stall to show", || server.get("/readyz").text.contains("stalled: polling runs"));
    server.get("/readyz").is(503);
    server.get("runs").is(200);
    lab.allow_statements();
    wes.set_all("COMPLETE");
    server.run_in(&id, "completed");
    wait_until("readiness", || server.get("/readyz").status == 200);
}

#[test]
fn a_statement_that_is_always_refused_is_no_outage_and_shows_on_the_run() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    lab.refuse_statements("INSERT", "run_events");
    assert_has!(
        server.post("runs", json!({"pipeline": "probe", "rows": [{"sample": "a"}]})).is(500).text,
        "told to refuse"
    );
    wes.set_all("COMPLETE");
    assert_eq!(server.run_waiting_for(&id, "told to refuse")["state"], "running");
    lab.allow_statements();
    server.run_in(&id, "completed");
}

#[test]
fn a_statement_that_is_always_refused_shows_on_the_automation() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    std::fs::create_dir(lab.path("incoming")).unwrap();
    lab.json("automations add read-stats --project lab --name watch --watch incoming --settle-seconds 0.1");
    lab.refuse_statements("INSERT", "samples");
    lab.fastq("incoming/A.fastq.gz", 1);
    let _server = lab.serve("");
    wait_until("the history", || lab.json("automations history watch").to_string().contains("told to refuse"));
}
