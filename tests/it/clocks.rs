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
    set_back_an_hour(&lab);
    wait_until("the server to notice", || server.log().contains("the clock has been set back"));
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
