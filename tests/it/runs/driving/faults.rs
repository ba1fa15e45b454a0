//! No run lost and none started twice, whatever dies. The WES server is a stand-in; the binary is real.

use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;

use crate::assert_has;
use crate::support::{wes::*, *};

const FOREVER: Duration = Duration::from_secs(3_600);

fn completes_once(server: &Server, wes: &FakeWes, id: &str) {
    wes.set_all("COMPLETE");
    server.run_in(id, "completed");
    assert_eq!(wes.run_ids(), [id]);
}

/// Kills the server while the WES server holds its first request of this kind.
fn killed_during(op: Op, fault: Fault) {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    wes.fail(op, fault, 1);
    let server = lab.serve("");
    let id = server.launch();
    wes.await_count(op, 1);
    drop(server);
    completes_once(&lab.serve(""), &wes, &id);
}

#[test]
fn killed_before_the_submission_arrives() {
    killed_during(Op::Submit, Fault::Hang);
}

#[test]
fn killed_after_the_submission_arrives() {
    killed_during(Op::Submit, Fault::DoThenWait(FOREVER));
}

#[test]
fn killed_while_polling() {
    killed_during(Op::Status, Fault::Hang);
}

#[test]
fn killed_while_collecting() {
    killed_during(Op::Detail, Fault::Hang);
}

#[test]
fn killed_while_canceling() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Cancel, Fault::Hang, 1);
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    assert_eq!(server.post(&format!("runs/{id}/cancel"), json!({})).is(200).json["state"], "canceling");
    wes.await_count(Op::Cancel, 1);
    drop(server);
    lab.serve("").run_in(&id, "canceled");
    assert_eq!(wes.states(), ["CANCELED"]);
}

#[test]
fn killed_again_and_again_at_random_moments() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    let (mut rng, mut ids) = (fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..12 {
        let server = lab.serve("--lease-seconds 0.5");
        ids.extend((0..3).map(|_| server.launch()));
        std::thread::sleep(Duration::from_millis(rng.u64(..120)));
    }
    let server = lab.serve("");
    for id in &ids {
        // Five of the kills may have hit the same collection.
        let is_set_aside = |run: &serde_json::Value| run["waiting"].to_string().contains("set aside");
        if is_set_aside(&server.run_where(id, |run| run["state"] == "completed" || is_set_aside(run))) {
            lab.json(&format!("runs resolve {id} --collect"));
        }
        server.run_in(id, "completed");
    }
    ids.sort();
    assert_eq!(wes.run_ids(), ids);
}

#[test]
fn a_reply_that_is_lost_late_or_5xx_starts_nothing_twice() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let faults = [
        Fault::DoThen(500),
        Fault::DoThen(503),
        Fault::DoThenWait(FOREVER),
        Fault::DoLater(Duration::from_secs(3)),
        Fault::Refuse(502),
        Fault::Garbage,
    ];
    for fault in faults {
        wes.fail(Op::Submit, fault, 1);
    }
    wes.set_all("COMPLETE");
    let ids: Vec<_> = (0..6).map(|_| server.launch()).collect();
    for id in &ids {
        server.run_in(id, "completed");
    }
    assert_eq!((wes.run_ids(), wes.count(Op::Submit)), (ids, 8));
}

#[test]
fn doubtful_runs_share_one_search_even_where_lists_have_no_tags() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.world().lists_bare = true;
    wes.break_down(Op::Submit, Fault::DoThen(500));
    wes.break_down(Op::List, Fault::Refuse(503));
    let server = lab.serve("");
    let ids: Vec<_> = (0..20).map(|_| server.launch()).collect();
    for id in &ids {
        server.run_waiting_for(id, "503");
    }
    drop(server);
    wes.heal();
    let before = wes.count(Op::List);
    let server = lab.serve("");
    for id in &ids {
        server.run_in(id, "running");
    }
    assert_eq!((wes.run_ids(), wes.count(Op::Detail)), (ids, 20));
    assert!(wes.count(Op::List) - before <= 8, "{} listings for 20 runs", wes.count(Op::List) - before);
}

#[test]
fn a_twin_that_surfaces_after_all_is_canceled() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Submit, Fault::Refuse(504), 1);
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    let twin = wes.world().jobs[0].clone();
    wes.world().jobs.push(twin);
    let run = server.run_where(&id, |run| run["warnings"] != json!([]));
    assert_eq!(
        (wes.states(), &run["wes_run_id"]),
        (vec!["RUNNING".to_owned(), "CANCELED".to_owned()], &json!("job-0"))
    );
}

#[test]
fn where_the_server_cannot_be_searched_the_operator_decides() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.break_down(Op::List, Fault::Refuse(501));
    wes.fail(Op::Submit, Fault::DoThen(500), 1);
    wes.fail(Op::Submit, Fault::Refuse(500), 2);
    let server = lab.serve("");
    let [taken, dropped, given_up] = [(); 3].map(|()| {
        let id = server.launch();
        assert_eq!(server.run_waiting_for(&id, "held for the operator")["state"], "prepared");
        id
    });
    wes.await_more(Op::List, 4);
    assert_eq!(wes.count(Op::Submit), 3);
    assert_has!(lab.run(&format!("runs resolve {taken} --adopt job-7")).exits(1).err, "does not know");
    lab.json(&format!("runs resolve {taken} --adopt job-0"));
    lab.json(&format!("runs resolve {dropped} --resubmit"));
    assert_eq!(lab.json(&format!("runs resolve {given_up} --abandon"))["reason"], "abandoned");
    wes.set_all("COMPLETE");
    for id in [&taken, &dropped] {
        server.run_in(id, "completed");
    }
    assert_eq!(wes.run_ids(), [taken, dropped]);
}

#[test]
fn a_cancel_during_a_doubtful_submission_finds_and_stops_the_run() {
    for (fault, states) in [
        (Fault::DoLater(Duration::from_secs(3)), vec!["CANCELED"]),
        (Fault::DoThenWait(FOREVER), vec!["CANCELED"]),
        (Fault::Hang, vec![]),
    ] {
        let (lab, wes) = Lab::on_wes(json!({}));
        wes.fail(Op::Submit, fault, 1);
        let server = lab.serve("");
        let id = server.launch();
        wes.await_count(Op::Submit, 1);
        assert_eq!(server.post(&format!("runs/{id}/cancel"), json!({})).json["state"], "canceling");
        server.run_in(&id, "canceled");
        assert_eq!((wes.states(), wes.count(Op::Submit)), (states.into_iter().map(String::from).collect(), 1));
    }
}

#[test]
fn an_outage_invents_no_state_backs_off_and_heals() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    for (fault, shown) in [
        (Fault::Garbage, "not the JSON"),
        (Fault::Hang, "timed out"),
        (Fault::Refuse(404), "does not know the run"),
        (Fault::Refuse(503), "503"),
    ] {
        wes.heal();
        server.run_where(&id, |run| run["waiting"].is_null());
        wes.break_down(Op::Status, fault);
        assert_eq!(server.run_waiting_for(&id, shown)["state"], "running");
    }
    wes.await_more(Op::Status, 2);
    let times = wes.times(Op::Status);
    assert!(times[times.len() - 1] - times[times.len() - 2] >= Duration::from_secs(2));
    wes.heal();
    completes_once(&server, &wes, &id);
    let metrics = server.get("/metrics").text;
    let errors = metrics.lines().find_map(|line| line.strip_prefix("pipeyard_wes_errors_total{operation=\"status\"} "));
    assert!(errors.expect("the metric is there").parse::<u64>().unwrap() > 0);
}

#[test]
fn a_server_that_is_down_at_launch_gets_the_run_later() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let run = lab.json("launch probe --input sheet.csv --detach --wes-url http://127.0.0.1:9");
    assert_has!(run["waiting"], "cannot reach the WES server");
    completes_once(&lab.serve(""), &wes, run["id"].as_str().unwrap());
    assert_eq!(wes.count(Op::List), 0, "a request that never left needs no search");
}

#[test]
fn retry_after_pauses_every_request() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Submit, Fault::RetryAfter(3), 1);
    let server = lab.serve("");
    let first = server.launch();
    server.run_waiting_for(&first, "429");
    server.run_in(&server.launch(), "running");
    server.run_in(&first, "running");
    assert!(wes.times(Op::Submit)[1] - wes.times(Op::Submit)[0] >= Duration::from_millis(2_990));
}

#[test]
fn an_expired_token_is_waited_out_and_a_new_one_picked_up() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.break_down(Op::Submit, Fault::Refuse(401));
    let server = lab.serve(&format!("--wes-token-file {}", lab.write("token", "first-token\n")));
    let id = server.launch();
    server.run_waiting_for(&id, "token expired");
    lab.write("token", "second-token\n");
    wait_until("the new token", || wes.world().requests.last().unwrap().2["authorization"] == "Bearer second-token");
    wes.heal();
    completes_once(&server, &wes, &id);
}

#[test]
fn a_huge_log_is_capped_and_a_huger_reply_is_a_warning() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    wes.world().detail = json!({"run_log": {"stdout": "a line of the engine's log\n".repeat(900_000) + "the end"}});
    let id = lab.json("launch probe --input sheet.csv --wes-timeout 60")["id"].clone();
    let stdout = lab.json(&format!("runs logs {}", id.as_str().unwrap()))["stdout"].as_str().unwrap().to_owned();
    assert!(stdout.starts_with("[the first 23") && stdout.ends_with("the end") && stdout.len() < 1_050_000);
    wes.world().detail = json!({"task_logs": vec!["x".repeat(1 << 20); 65]});
    assert_has!(lab.json("launch probe --input sheet.csv --wes-timeout 60")["warnings"], "larger than 64 MiB");
}

#[test]
fn a_cancel_that_is_refused_or_ignored_is_repeated_and_never_assumed() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    wes.break_down(Op::Cancel, Fault::Refuse(403));
    wes.world().ignores_cancels = true;
    server.post(&format!("runs/{id}/cancel"), json!({})).is(200);
    assert_eq!(server.run_waiting_for(&id, "did not go through")["state"], "canceling");
    wes.heal();
    assert_eq!(server.run_waiting_for(&id, "the run goes on")["state"], "canceling");
    wes.await_more(Op::Cancel, 2);
    wes.set_all("COMPLETE");
    assert_has!(server.run_in(&id, "completed")["warnings"], "completed before the cancel took effect");
    server.post(&format!("runs/{id}/cancel"), json!({})).is(409);
}

#[test]
fn storage_that_cannot_be_written_holds_the_run_until_it_can() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve(&format!("--storage-url {}", lab.write("store", "a file where the folder should be")));
    let id = server.launch();
    assert_eq!(server.run_waiting_for(&id, "cannot write")["state"], "initial");
    std::fs::remove_file(lab.path("store")).unwrap();
    completes_once(&server, &wes, &id);
}

#[test]
fn sigterm_sees_a_submission_through() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Submit, Fault::DoThenWait(Duration::from_secs(2)), 1);
    let mut server = lab.serve("--wes-timeout 30 --lease-seconds 600");
    let id = server.launch();
    wes.await_count(Op::Submit, 1);
    server.signal(Signal::TERM);
    assert_eq!(server.exit_code(), Some(0));
    completes_once(&lab.serve(""), &wes, &id);
    assert_eq!(wes.count(Op::List), 0, "its answer was recorded, and its lease given back");
}

#[test]
fn several_servers_share_the_work_and_outlive_each_other() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"status_check_interval": 1}}));
    let mut servers: Vec<_> = (0..3).map(|_| lab.serve("--lease-seconds 4 --wes-timeout 4")).collect();
    let mut ids: Vec<_> = (0..15).map(|index| servers[index % 3].launch()).collect();
    wes.await_count(Op::Status, 60);
    let polls: Vec<_> = wes
        .world()
        .requests
        .iter()
        .filter(|request| request.1.ends_with("/job-0/status"))
        .map(|request| request.3)
        .collect();
    assert!(
        polls[polls.len() - 1] - polls[0] >= Duration::from_millis(900) * (polls.len() as u32 - 2),
        "a run was polled by several"
    );
    servers.truncate(1);
    wes.set_all("COMPLETE");
    for id in &ids {
        servers[0].run_in(id, "completed");
    }
    ids.sort();
    assert_eq!(wes.run_ids(), ids);
}

#[test]
fn a_server_that_stalls_past_its_lease_is_replaced_and_its_late_write_refused() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Status, Fault::DoThenWait(Duration::from_secs(1)), 1);
    let stalled = lab.serve("--wes-timeout 600 --lease-seconds 3");
    let id = stalled.launch();
    wes.await_count(Op::Status, 1);
    stalled.signal(Signal::STOP);
    let other = lab.serve("");
    completes_once(&other, &wes, &id);
    let events = other.get(&format!("runs/{id}/events")).json;
    stalled.signal(Signal::CONT);
    wait_until("the late write", || stalled.log().contains("late write was refused"));
    assert_eq!(other.get(&format!("runs/{id}/events")).json, events);
}

#[test]
fn a_restored_backup_starts_nothing_twice() {
    let (lab, wes) = Lab::on_wes(json!({}));
    lab.json("projects create lab");
    lab.json("automations add probe --project lab --cron @daily");
    let id = lab.detach("probe --input sheet.csv --wes-url http://127.0.0.1:9");
    lab.json("backup before.gz");
    lab.serve("").run_in(&id, "running");
    assert_has!(lab.run("restore before.gz").exits(1).err, "not empty");

    let (mut restored, _) = Lab::on_wes(json!({}));
    restored.set("PIPEYARD_WES_URL", &wes.url);
    let backup = std::fs::read(lab.path("before.gz")).unwrap();
    restored.write("cut.gz", &backup[..backup.len() - 40]);
    assert_has!(restored.run("restore cut.gz").exits(1).err, "backup");
    assert_has!(
        restored.run(&format!("restore {}", lab.path("before.gz"))).exits(0).out,
        "1 active run",
        "1 automation paused"
    );
    completes_once(&restored.serve(""), &wes, &id);
}

#[test]
fn collecting_waits_out_a_404_and_a_broken_download() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    wes.world().detail = json!({"outputs": [{"file_name": "a.txt", "file_url": format!("{}/a", wes.origin())}]});
    wes.world().files.insert("/a".to_owned(), b"whole".to_vec());
    wes.fail(Op::Detail, Fault::Refuse(404), 1);
    wes.fail(Op::Other, Fault::BreakOff, 1);
    let run = lab.run("--json launch probe -i sheet.csv").exits(0);
    assert_has!(run.err, "a download broke off");
    assert_eq!(lab.read(run.json()["outputs"][0]["location"].as_str().unwrap()), "whole");
}

#[test]
fn a_failed_run_keeps_its_last_lines_through_an_outage() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.world().detail = json!({"run_log": {"stderr": "out of memory"}});
    wes.break_down(Op::Detail, Fault::Refuse(503));
    let (server, id) = (lab.serve(""), lab.detach("probe -i sheet.csv"));
    wes.set_all("EXECUTOR_ERROR");
    wes.await_count(Op::Detail, 1);
    wes.break_down(Op::Status, Fault::Refuse(503));
    // The fifth try shows that the run did not give up after the fourth.
    wes.await_count(Op::Detail, 5);
    wes.heal();
    wait_until("the end", || server.get(&format!("runs/{id}")).json["state"] == "error");
    assert_has!(server.get(&format!("runs/{id}")).json["message"], "out of memory");
}

#[test]
fn a_foreign_run_that_cannot_be_read_is_named_to_the_operator() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.world().lists_bare = true;
    wes.world().jobs.push(Default::default());
    wes.fail(Op::Submit, Fault::Refuse(504), 1);
    wes.break_down(Op::Detail, Fault::Refuse(500));
    let (server, id) = (lab.serve(""), lab.detach("probe -i sheet.csv"));
    let waiting = || server.get(&format!("runs/{id}")).json["waiting"].to_string();
    wait_until("the hold", || waiting().contains("held for the operator"));
    assert_has!(waiting(), "its run job-0 cannot be read");
}

#[test]
fn a_search_for_a_second_copy_that_takes_too_long_does_not_hold_the_run_up() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.fail(Op::Submit, Fault::Refuse(504), 1);
    let server = lab.serve("");
    let id = server.launch();
    wes.await_count(Op::Submit, 2);
    // Each page comes in time, but there are a thousand of them.
    wes.break_down(Op::List, Fault::DoThenWait(Duration::from_secs(1)));
    wes.world().jobs.extend(vec![Job::default(); 3_000]);
    wes.await_more(Op::List, 2);
    wes.set_all("COMPLETE");
    assert_has!(server.run_in(&id, "completed")["warnings"], "the search took too long");
}
