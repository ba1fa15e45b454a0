//! A clock that is set back by an hour, through libfaketime. The WES server is a stand-in.

use serde_json::json;

use crate::support::{wes::*, *};

/// The lab's programs read how far their clock is off from the file `clock`. Their monotonic clock is left alone.
fn with_a_clock_to_set() -> (Lab, FakeWes) {
    let (mut lab, wes) = Lab::on_wes(json!({"settings": {"status_check_interval": 1}}));
    let file = lab.write("clock", "+0");
    lab.set("LD_PRELOAD", &service("FAKETIME")).set("FAKETIME_TIMESTAMP_FILE", &file);
    lab.set("FAKETIME_CACHE_DURATION", "1").set("FAKETIME_DONT_FAKE_MONOTONIC", "1").set("NO_FAKE_STAT", "1");
    (lab, wes)
}

fn set_back_an_hour(lab: &Lab) {
    std::fs::rename(lab.write("next-clock", "-3600"), lab.path("clock")).unwrap();
}

#[test]
#[ignore = "needs libfaketime"]
fn polls_go_on_under_a_running_server() {
    let (lab, wes) = with_a_clock_to_set();
    let server = lab.serve("");
    let id = server.launch();
    let started_at = server.run_in(&id, "running")["started_at"].clone();
    let saved_at = || lab.sql("SELECT saved_at FROM runs")[0].try_get_by_index::<i64>(0).unwrap();
    let before = saved_at();
    set_back_an_hour(&lab);
    wait_until("the run to keep the new time", || saved_at() < before - 55 * 60_000);
    wes.await_more(Op::Status, 2);
    wes.set_all("COMPLETE");
    assert!(server.run_in(&id, "completed")["ended_at"].as_str() < started_at.as_str());
}

#[test]
#[ignore = "needs libfaketime"]
fn a_command_without_a_server_goes_on_too() {
    let (lab, wes) = with_a_clock_to_set();
    let id = lab.detach("probe --input sheet.csv");
    set_back_an_hour(&lab);
    wes.set_all("COMPLETE");
    wait_until("the run's end", || lab.json(&format!("runs show {id}"))["state"] == "completed");
}

#[test]
#[ignore = "needs libfaketime"]
fn a_doubtful_submission_is_settled_and_started_once() {
    let (lab, wes) = with_a_clock_to_set();
    wes.fail(Op::Submit, Fault::Refuse(504), 1);
    let server = lab.serve("");
    let id = server.launch();
    wes.await_count(Op::List, 1);
    set_back_an_hour(&lab);
    server.run_in(&id, "running");
    assert_eq!(wes.run_ids(), [id]);
}

#[test]
#[ignore = "needs libfaketime"]
fn a_schedule_keeps_to_the_new_time() {
    let (lab, _wes) = with_a_clock_to_set();
    lab.json("projects create lab");
    lab.json("automations add probe --project lab --cron '* * * * *'");
    let next_time = || lab.sql("SELECT next_fire_at FROM automations")[0].try_get_by_index::<i64>(0).unwrap();
    let before = next_time();
    let _server = lab.serve("");
    set_back_an_hour(&lab);
    wait_until("the next time to move", || next_time() < before - 55 * 60_000);
}

#[test]
#[ignore = "needs libfaketime and PostgreSQL"]
fn so_does_a_schedule_that_is_firing_as_the_clock_changes() {
    let (mut lab, _wes) = with_a_clock_to_set();
    lab.set("PIPEYARD_DATABASE_URL", &new_postgres_database(&service("POSTGRES")));
    lab.json("projects create lab");
    lab.json("automations add probe --project lab --cron '* * * * *'");
    let number = |query: &str| lab.sql(query)[0].try_get_by_index::<i64>(0).unwrap();
    let before = number("SELECT next_fire_at FROM automations");
    // Holds the firing up, once it has worked out its next time.
    lab.sql("CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(4); RETURN NEW; END'");
    lab.sql("CREATE TRIGGER slow BEFORE INSERT ON automation_inbox FOR EACH ROW EXECUTE FUNCTION slow()");
    lab.sql("UPDATE automations SET next_fire_at = 1, wake_at = 1");
    let _server = lab.serve("");
    let sleepers =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    wait_until("the firing", || number(sleepers) > 0);
    set_back_an_hour(&lab);
    let an_hour_sooner = 2..before - 55 * 60_000;
    wait_until("the next time to move", || an_hour_sooner.contains(&number("SELECT next_fire_at FROM automations")));
}
