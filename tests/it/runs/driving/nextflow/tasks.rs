//! Tasks in view.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::wes::{Fault, Op};
use crate::support::*;

const USING_MEMORY: &str =
    "python3 -c 'import time; held = bytes(range(256)) * 400_000; sum(range(30_000_000)); time.sleep(2.5)'";

#[test]
#[ignore = "needs Nextflow"]
fn tasks_show_while_the_run_goes_on_and_their_figures_add_up() {
    let lab = Lab::on_nextflow(json!({"settings": {"status_check_interval": 3600}}));
    let doing = lab
        .task_doing(&format!("{USING_MEMORY}; while [ $SAMPLE = B -a ! -e {} ]; do sleep 0.1; done", lab.path("go")));
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {doing}"));
    wait_until("one task to end", || lab.tasks(&run) == ["WORK (A) completed", "WORK (B) active"]);
    lab.write("go", "");

    let said = lab.run(&format!("runs follow {}", id_of(&run))).exits(0);
    assert_has!(said.out, "WORK  [####################] 2 of 2");
    let run = lab.json(&format!("runs show {}", id_of(&run)));
    let tasks = lab.json(&format!("runs tasks {}", id_of(&run)))["items"].as_array().unwrap().clone();
    let figures = |name: &str| tasks.iter().map(|task| task[name].as_f64().unwrap()).collect::<Vec<_>>();
    assert!(tasks.iter().all(|task| task["process"] == "WORK" && task["exit_code"] == 0));
    assert!(figures("seconds").iter().all(|seconds| *seconds >= 2.5), "{tasks:?}");
    assert!(figures("peak_memory").iter().all(|bytes| (100e6..300e6).contains(bytes)), "{tasks:?}");
    let cpu_seconds: f64 = figures("cpu_seconds").iter().sum();
    assert!(cpu_seconds > 0.1 && (run["usage"]["cpu_seconds"].as_f64().unwrap() - cpu_seconds).abs() < 1e-6);
    assert_eq!(run["usage"]["peak_memory"].as_f64(), figures("peak_memory").into_iter().reduce(f64::max));
    assert!(!lab.run(&format!("runs logs {}", id_of(&run))).out.contains("executor >"));
}

#[test]
#[ignore = "needs Nextflow"]
fn the_operators_config_and_the_pipelines_own_trace_keep_working() {
    let lab = Lab::on_nextflow(json!({"url": "../../own"}));
    lab.copy_trial_to("own");
    let trace = r#"
        trace.enabled = true
        trace.file = "${params.outdir}/pipeline_info/trace.csv"
        trace.sep = ','
        trace.fields = 'name,status,exit,realtime'"#;
    lab.write("own/nextflow.config", lab.read("own/nextflow.config") + trace);
    let config = lab.write("site.config", "process.errorStrategy = 'retry'\nenv.SITE = 'north'");
    lab.reconfigure(json!({"trial": {"engine": {"parameters": {"-c": config}}}}));
    let once = lab.task_doing(&format!(
        "echo working on $SAMPLE; echo $SITE >$SAMPLE.site; [ $SAMPLE = A ] || ! mkdir {} || exit 7",
        lab.path("tried")
    ));
    let run = lab.json(&format!("launch trial --input sheet.csv {once}"));
    assert_eq!(lab.result(&run, "A.site"), "north\n");
    assert_has!(lab.result(&run, "pipeline_info/trace.csv"), "name,status,exit,realtime\n", "WORK (B),FAILED,7,");
    assert_eq!(lab.tasks(&run), ["WORK (A) completed", "WORK (B) completed", "WORK (B) failed"]);
    let failed = &lab.json(&format!("runs tasks {} --state failed", id_of(&run)))["items"][0];
    assert!(failed["exit_code"] == 7 && failed["seconds"].is_number(), "{failed}");
    assert_eq!(failed["sample"], "B");
    let log_of = |hash: &str| lab.run(&format!("runs logs {} --task {hash}", id_of(&run)));
    assert_has!(log_of(failed["hash"].as_str().unwrap()).exits(0).out, "working on B");
    assert_has!(log_of("../..").exits(1).err, "has no task");
}

#[test]
#[ignore = "needs Nextflow"]
fn a_terminal_gets_a_bar_for_each_process_while_the_run_goes_on() {
    let lab = Lab::on_nextflow(json!({}));
    let launch =
        format!("{} launch trial --input sheet.csv {}", env!("CARGO_BIN_EXE_pipeyard"), lab.tasks_waiting_for_go());
    let mut terminal = lab.program("script");
    terminal.args([
        "--quiet",
        "--flush",
        "--return",
        "--command",
        &format!("stty rows 40 cols 100; {launch}"),
        "screen",
    ]);
    let mut terminal = terminal.env("TERM", "xterm").stdout(std::process::Stdio::null()).spawn().unwrap();
    let screen = || String::from_utf8_lossy(&std::fs::read(lab.path("screen")).unwrap_or_default()).into_owned();
    wait_until("an empty bar", || screen().contains("WORK  [--------------------] 0 of 2"));
    lab.write("go", "");
    assert!(terminal.wait().unwrap().success());
    assert_has!(screen(), "WORK  [####################] 2 of 2");
}

#[test]
fn many_tasks_are_read_in_pieces_each_once_and_come_in_pages() {
    let mut lab = Lab::of("trial", json!({}));
    // Each hash stands twice, and the last line of each file comes in two parts.
    lab.use_nextflow_standin(&format!(
        r#"echo " - Workflow started -- trace file: $PWD/.trace" >.nextflow.log
        seq 5000 | awk '{{ printf "[aa/%06x] Submitted process > P%d (%d)\n", $1 % 2500, $1 % 2, $1 }}'
        printf 'hash\tname\tstatus\trealtime\t%%cpu\n' >.trace
        seq 4999 | awk '{{ printf "aa/%06x\tP%d (%d)\tCOMPLETED\t2s\t50%%\n", $1 % 2500, $1 % 2, $1 }}' >>.trace
        printf 'aa/000000\tP0 (5000)\tCOMPLE' >>.trace; printf '[bb/000001] Submitted process > LA'
        until [ -e {} ]; do sleep 0.1; done
        printf 'TED\t2s\t50%%\n' >>.trace; echo ST; exit 1"#,
        lab.path("go")
    ));
    let (server, other) = (lab.serve(""), lab.serve(""));
    let run = server.post("runs", json!({"pipeline": "trial", "rows": [{"sample": "A"}]})).is(201).json;
    other.run_where(id_of(&run), |run| run["usage"]["cpu_seconds"] == 4999.0);
    lab.write("go", "");
    assert_eq!(server.run_in(id_of(&run), "error")["usage"]["cpu_seconds"], 5000.0);

    let (mut names, mut cursor) = (Vec::new(), json!(""));
    while let Some(from) = cursor.as_str() {
        let page = server.get(&format!("runs/{}/tasks?limit=1000&cursor={from}", id_of(&run))).is(200).json;
        assert_eq!(each(&page["processes"], "completed"), ["2500", "2500", "0"]);
        names.extend(each(&page["items"], "name"));
        cursor = page["next_cursor"].clone();
    }
    assert_eq!((names.len(), &*names[0], &*names[4999]), (5001, "P1 (1)", "P0 (5000)"));
    assert_eq!(each(&server.get(&format!("runs/{}/tasks?state=aborted", id_of(&run))).json["items"], "name"), ["LAST"]);
    server.get(&format!("runs/{}/tasks?cursor=x", id_of(&run))).is(400);
}

fn log_of(lines: &[&str]) -> Value {
    json!({"run_log": {"stdout": lines.join("\n"), "exit_code": 1}})
}

#[test]
fn a_server_that_gives_only_logs_is_asked_for_them_only_when_someone_looks() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let mut lines = vec![
        "[aa/000001] Cached process > X (S1)",
        "[aa/000002] Submitted process > X (S2)",
        "[aa/000003] Submitted process > Y",
    ];
    wes.world().detail = log_of(&lines);
    let server = lab.serve("");
    let run = server.post("runs", json!({"pipeline": "probe", "rows": [{"sample": "S1"}, {"sample": "S2"}]})).json;
    server.run_in(id_of(&run), "running");
    wes.await_more(Op::Status, 5);
    assert_eq!((wes.count(Op::Detail), wes.count(Op::Record)), (0, 1));
    assert_eq!(lab.tasks(&run), ["X (S1) cached", "X (S2) active", "Y active"]);

    lines.extend([
        "ERROR ~ Error executing process > 'X (S2)'",
        "Command exit status:",
        "  4",
        "WARN: Killing running tasks (1)",
    ]);
    wes.world().detail = log_of(&lines);
    wes.set_all("EXECUTOR_ERROR");
    assert_eq!(server.run_in(id_of(&run), "error")["failure"]["sample"], "S2");
    assert_eq!(lab.tasks(&run), ["X (S1) cached", "X (S2) failed", "Y aborted"]);
    let page = lab.json(&format!("runs tasks {}", id_of(&run)));
    assert_eq!(each(&page["items"], "exit_code"), ["0", "4", "null"]);
    assert_has!(page["note"], "only logs");
}

#[test]
fn looking_again_and_again_asks_the_server_once_an_interval() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"status_check_interval": 3600}}));
    let server = lab.serve("");
    let run = server.run_in(&server.launch(), "running");
    for _ in 0..5 {
        server.get(&format!("runs/{}/tasks", id_of(&run))).is(200);
    }
    assert_eq!(wes.count(Op::Detail), 1);
}

#[test]
fn an_outage_while_collecting_does_not_hide_what_our_script_recorded() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    for (name, text) in [("script", "pipeyard run script"), ("stdout", "[aa/000001] Submitted process > X (S1)\n")] {
        let path = format!("{}/runs/job-0/outputs/.pipeyard/{name}", wes.url.strip_prefix(wes.origin()).unwrap());
        wes.world().files.insert(path, text.into());
    }
    wes.fail(Op::Record, Fault::Refuse(503), 2);
    let run = lab.json("launch probe --input sheet.csv");
    assert_eq!(lab.tasks(&run), ["X (S1) completed"]);
}
