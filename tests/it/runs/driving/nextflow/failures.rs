//! A failed run says which task failed, and what to do.

use serde_json::json;

use crate::{assert_has, support::*};

#[test]
#[ignore = "needs Nextflow"]
fn a_long_traceback_does_not_hide_the_task_and_the_debug_log_is_kept() {
    let lab = Lab::on_nextflow(json!({}));
    let doing = lab.task_doing(
        "[ $SAMPLE = A ] || { seq -f '  File \"step%g.py\", line 1' 200 >&2; echo \"KeyError: 'st'\" >&2; exit 5; }",
    );
    let said = lab.run(&format!("launch trial --input sheet.csv {doing}")).exits(1);
    assert_has!(
        said.out,
        "in the task `WORK (B)`, with exit code 5",
        "KeyError: 'st'",
        "Sample:    B",
        "pipeyard runs resume"
    );
    let run = &lab.json("runs list")["items"][0];
    assert_eq!(
        json!([run["failure"]["process"], run["failure"]["exit_code"], run["failure"]["hint"]]),
        json!(["WORK", 5, null])
    );
    assert!(run["failure"]["last_lines"].as_str().unwrap().ends_with("step200.py\", line 1\nKeyError: 'st'"));
    assert_has!(lab.run(&format!("runs logs {}", id_of(run))).out, "--- .nextflow.log ---", "Session UUID");
    assert_has!(lab.archived(run, "logs/nextflow.log"), "Session UUID");
    lab.json("prune --older-than-days 0 --yes");
    assert_eq!(lab.json(&format!("runs logs {}", id_of(run)))["nextflow_log"], json!(null));
}

#[test]
#[ignore = "needs Nextflow"]
fn a_task_that_fails_for_a_common_cause_gets_its_hint() {
    let lab = Lab::on_nextflow(json!({}));
    lab.write("sheet.csv", "sample\nA\n");
    let limited = format!("--engine-param=-c={}", lab.write("time.config", "process.time = '1s'"));
    let cases = [
        (lab.task_doing("ulimit -v 200000; python3 -c 'bytearray(10**9)'"), "out of memory"),
        (format!("{} {limited}", lab.task_doing("sleep 60")), "time limit"),
        (lab.task_doing("no-such-tool"), "command is missing"),
        (lab.task_doing("cat /etc/passwd >/dev/full"), "disk is full"),
    ];
    for (flags, words) in cases {
        let failure = &lab.refused(&format!("launch trial --input sheet.csv {flags}"))["failure"];
        assert_has!(failure, "WORK (A)", words);
    }
}

#[test]
#[ignore = "needs Nextflow"]
fn what_nextflow_refuses_gets_its_hint_and_names_no_task() {
    let lab = Lab::on_nextflow(json!({}));
    for (flags, said, words) in [
        ("--nextflow-profile dokcer", "dokcer", "no such profile"),
        ("-p depth=101", "100 at most", "refused a parameter"),
    ] {
        let failure = &lab.refused(&format!("launch trial --input sheet.csv {flags}"))["failure"];
        assert_eq!((&failure["process"], &failure["exit_code"]), (&json!(null), &json!(1)));
        assert_has!(failure["last_lines"], said);
        assert_has!(failure["hint"], words);
    }
}

#[test]
#[ignore = "needs Nextflow"]
fn the_tasks_of_a_killed_nextflow_are_stopped_and_begin_afresh_in_a_resume() {
    let lab = Lab::on_nextflow(json!({}));
    let doing = lab.task_doing(&format!(
        "mkdir scratch; echo $$ >{0}/pid; mv {0}/pid {0}/pid-$SAMPLE; [ -e {0}/go ] || sleep 600",
        lab.root.display()
    ));
    lab.write("sheet.csv", "sample\nA\n");
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {doing}"));
    lab.await_file("pid-A");
    wait_until("the task to show", || lab.tasks(&run).len() == 1);
    lab.signal_nextflow("KILL", id_of(&run));
    let run = lab.refused(&format!("runs follow {}", id_of(&run)));
    assert_has!(run["failure"]["hint"], "itself was killed");
    assert_eq!(lab.tasks(&run), ["WORK (A) aborted"]);
    wait_until("the task to be gone", || !lab.shell("ps -o args= -p $(cat pid-A) || true").contains(".command.sh"));
    lab.write("go", "");
    assert_eq!(lab.tasks(&lab.json(&format!("runs resume {}", id_of(&run)))), ["WORK (A) completed"]);
}
