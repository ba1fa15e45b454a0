//! Real Nextflow under a real Sapporo: with our run script, and with a plain one.

use serde_json::{Value, json};

use super::results::publishing_links;
use crate::{assert_has, support::*};

pub const OURS: &str = "SAPPORO_WITH_OUR_SCRIPT";
const PLAIN: &str = "SAPPORO_WITH_NEXTFLOW";

pub fn on(server: &str) -> Lab {
    let mut lab = Lab::on_nextflow(json!({"settings": {"status_check_interval": 0.5}}));
    lab.set("PIPEYARD_WES_URL", &service(server));
    lab
}

fn delete_on_server(server: &str, run: &Value) {
    let url = format!("{}/runs/{}", service(server), run["wes_run_id"].as_str().unwrap());
    send(http_client().delete(&url)).is(200);
    wait_until("the deletion", || send(http_client().get(format!("{url}/status"))).json["state"] == "DELETED");
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn our_script_runs_the_checked_commit_with_its_env_and_shows_tasks_as_they_go() {
    let lab = on(OURS);
    let first = lab.trial_from_git(&["main"]);
    lab.reconfigure(json!({"trial": {"engine": {"env": {"SITE": "far north"}}}}));
    let server = lab.serve("");
    wait_until("the sync", || server.get("pipelines").json["items"][0]["commit"] == first);
    let second = lab.commit_code_that_says("second");
    let waiting =
        format!("echo $SITE >$SAMPLE.site; while [ $SAMPLE = B -a ! -e {} ]; do sleep 0.1; done", lab.path("go"));
    let request = json!({"pipeline": "trial", "rows": [{"sample": "A"}, {"sample": "B"}], "params": {"script": lab.write("script.sh", waiting)}});
    let slow = server.post("runs", request).is(201).json;
    wait_until("one task to end", || lab.tasks(&slow) == ["WORK (A) completed", "WORK (B) active"]);

    let quick = lab.json("launch trial --input sheet.csv");
    lab.write("go", "");
    let slow = server.run_in(id_of(&slow), "completed");
    assert_eq!(json!([slow["commit"], lab.result(&slow, "B.txt"), slow["warnings"]]), json!([first, "first\n", []]));
    assert_eq!(json!([quick["commit"], lab.result(&quick, "B.txt")]), json!([second, "second\n"]));
    assert_eq!((&*lab.result(&slow, "A.site"), &lab.seen_by_trial(&slow)["revision"]), ("far north\n", &json!("main")));
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn our_script_makes_results_files_of_their_own_with_or_without_shared_storage() {
    let lab = on(OURS);
    lab.write("sheet.csv", "sample\nA\n");
    for (flags, folder, place) in [
        ("", "", "/output/"),
        ("--wes-transfer attach", "", "/copied/"),
        ("-p 'publish_to=my #1'", "my #1/", "/output/"),
        ("-p 'publish_to=../my #1' --wes-transfer attach", "my #1/", "/copied/"),
    ] {
        let run = lab.json(&format!("launch trial --input sheet.csv {} {flags}", publishing_links(&lab)));
        assert_eq!(
            each(&run["outputs"], "path"),
            ["A.d/deep/own", "A.d/linked", "A.txt"].map(|path| format!("{folder}{path}"))
        );
        assert_has!(run["outputs"][0]["location"], place);
        assert_has!(run["warnings"], "A.leak` is a link", "A.d/leak` is a link");
        delete_on_server(OURS, &run);
        assert_eq!(lab.result(&run, &format!("{folder}A.d/linked")), "kept\n");
        assert_has!(lab.run(&format!("runs resume {}", id_of(&run))).exits(1).err, "has removed this one");
    }
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn our_script_ends_a_canceled_run_and_resumes_it() {
    let lab = on(OURS);
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {}", lab.tasks_waiting_for_go()));
    wait_until("both tasks", || lab.tasks(&run).len() == 2);
    lab.json(&format!("runs cancel {}", id_of(&run)));
    assert_eq!(lab.refused(&format!("runs follow {}", id_of(&run)))["state"], "canceled");
    lab.write("go", "");
    assert_eq!(each(&lab.json(&format!("runs resume {}", id_of(&run)))["outputs"], "path"), ["A.txt", "B.txt"]);
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn our_script_fails_a_run_whose_commit_it_cannot_fetch() {
    let lab = on(OURS);
    let commit = lab.trial_from_git(&["main"]);
    lab.json("pipelines");
    lab.shell("rm -rf source");
    assert_has!(lab.refused("launch trial --input sheet.csv")["message"], format!("cannot fetch the commit {commit}"));
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn under_a_plain_script_a_branch_is_pulled_and_other_code_than_was_checked_never_runs() {
    let lab = on(PLAIN);
    lab.trial_from_git(&["main"]);
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!((&run["engine_version"], &run["warnings"]), (&json!("24.10.0"), &json!([])));
    assert_eq!(lab.tasks(&run), ["WORK (A) completed", "WORK (B) completed"]);
    assert_has!(lab.run(&format!("runs resume {}", id_of(&run))).exits(1).err, "cannot resume", "runs retry");

    let second = lab.commit_code_that_says("second");
    let server = lab.serve("");
    wait_until("the sync", || server.get("pipelines").json["items"][0]["commit"] == second);
    let third = lab.commit_code_that_says("third");
    let run = server.post("runs", json!({"pipeline": "trial", "rows": [{"sample": "B"}]})).is(201).json;
    let run = server.run_in(id_of(&run), "error");
    assert_has!(run["failure"]["hint"], "`revision`", "nextflow drop");
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!(json!([lab.result(&run, "B.txt"), run["commit"], run["warnings"]]), json!(["third\n", third, []]));
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn a_run_that_sapporo_deletes_ends() {
    let lab = on(PLAIN);
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {}", lab.tasks_waiting_for_go()));
    lab.await_file("started-A");
    delete_on_server(PLAIN, &run);
    let run = lab.refused(&format!("runs follow {}", id_of(&run)));
    assert_eq!([&run["state"], &run["reason"]], ["error", "deleted"]);
}

#[test]
fn a_server_that_cannot_take_engine_env_is_a_warning() {
    let (lab, wes) = Lab::on_wes(json!({"engine": {"env": {"SITE": "north"}}}));
    wes.set_all("COMPLETE");
    assert_eq!(faults(&lab.json("launch probe --input sheet.csv")["warnings"]), ["engine_env", "no-results"]);
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn our_script_does_not_resume_under_a_nextflow_that_still_runs() {
    let lab = on(OURS);
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {}", lab.tasks_waiting_for_go()));
    wait_until("both tasks", || lab.tasks(&run).len() == 2);
    lab.json(&format!("runs resolve {} --abandon", id_of(&run)));
    assert_has!(lab.refused(&format!("runs resume {}", id_of(&run)))["message"], "its Nextflow is still running");
    lab.write("go", "");
    let status = format!("{}/runs/{}/status", service(OURS), run["wes_run_id"].as_str().unwrap());
    wait_until("the first run to complete", || send(http_client().get(&status)).json["state"] == "COMPLETE");
}
