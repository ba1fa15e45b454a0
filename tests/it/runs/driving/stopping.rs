//! A run has ended only when none of its processes is left, and none waits without end.

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// Shell code that starts processes which a signal to one group misses. Each adds its id to the file `pids`.
fn elusive(lab: &Lab) -> String {
    let sleeper = lab.write("sleeper.sh", format!("echo $$ >>{}; exec sleep 900", lab.path("pids")));
    format!(
        "timeout 900 sh {sleeper} &\n(trap '' TERM; exec sh {sleeper}) &\n(setsid sh {sleeper} &)\n\
         (trap '' TERM; setsid env -i /bin/sh {sleeper} &)\nwait\n"
    )
}

fn await_sleepers(lab: &Lab, count: usize) {
    wait_until("the processes", || {
        fs::read_to_string(lab.path("pids")).is_ok_and(|pids| pids.lines().count() == count)
    });
}

fn survivors(lab: &Lab) -> usize {
    let is_alive =
        |id: &&str| fs::read(Path::new("/proc").join(id).join("cmdline")).is_ok_and(|words| !words.is_empty());
    lab.read("pids").lines().filter(is_alive).count()
}

#[test]
fn a_canceled_run_leaves_no_process_and_nor_does_one_past_its_limit() {
    for limit in [Value::Null, json!(2)] {
        let lab = Lab::local(json!({"max_runtime": limit}));
        let server = lab.serve("");
        let id = lab.detach(&format!("probe -i sheet.csv {}", lab.task_doing(&elusive(&lab))));
        await_sleepers(&lab, 4);
        if limit.is_null() {
            server.post(&format!("runs/{id}/cancel"), json!({}));
        }
        server.run_in(&id, "canceled");
        assert_eq!(survivors(&lab), 0);
    }
}

#[test]
fn nor_does_one_whose_supervisor_is_killed() {
    let lab = Lab::local(json!({}));
    let server = lab.serve("");
    let code = elusive(&lab).replace("env -i ", "");
    let id = lab.detach(&format!("probe -i sheet.csv {}", lab.task_doing(&code)));
    await_sleepers(&lab, 4);
    lab.shell(&format!("kill -KILL $(cat .pipeyard/local/{id}/pid)"));
    assert_eq!(server.run_in(&id, "error")["reason"], "system_error");
    assert_eq!(survivors(&lab), 0);
}

#[test]
#[ignore = "needs Nextflow"]
fn nor_do_nextflows_tasks() {
    let lab = Lab::on_nextflow(json!({}));
    lab.write("sheet.csv", "sample\nA\n");
    let server = lab.serve("");
    let id = lab.detach(&format!("trial -i sheet.csv {}", lab.task_doing(&elusive(&lab))));
    await_sleepers(&lab, 4);
    server.post(&format!("runs/{id}/cancel"), json!({}));
    server.run_in(&id, "canceled");
    assert_eq!(survivors(&lab), 0);
}

fn lab_that_joins_lanes() -> Lab {
    Lab::with_columns(json!({"properties": {"fastq_1": fastq_column(), "sample": {"unique": true}}}))
}

#[test]
fn a_queued_run_whose_lane_or_file_is_gone_ends_and_the_next_starts() {
    let lab = lab_that_joins_lanes();
    lab.json("projects edit lab --max-active-runs 1");
    let [_, lane, single] = ["A_S1_L001_R1_001", "A_S1_L002_R1_001", "B"]
        .map(|name| lab.write_reads(&format!("in/{name}.fastq.gz"), illumina(name, 1, 2, 20)));
    lab.json("samples import lab in");
    let server = lab.serve("");
    let waiting = lab.task_doing(&format!("until [ -e {} ]; do sleep 0.05; done", lab.path("go")));
    lab.detach(&format!("probe --project lab -i sheet.csv {waiting}"));
    let needy = ["A", "B"].map(|name| lab.detach(&format!("probe --project lab --sample {name}")));
    let last = lab.detach("probe --project lab -i sheet.csv");
    lab.shell(&format!("rm {lane} {single}; touch go"));
    server.run_in(&last, "completed");
    for (id, file) in needy.iter().zip([lane, single]) {
        assert_has!(server.run_in(id, "error")["message"], file);
    }
}

#[test]
fn lanes_without_a_last_line_break_are_joined_into_whole_records() {
    let lab = lab_that_joins_lanes();
    let lanes = ["X", "Y", "Z"].map(|molecules| illumina("A", 1, 2, 20).replace("1101", molecules));
    for (number, text) in [lanes[0].trim_end(), &format!("{}\n", lanes[1]), &lanes[2]].into_iter().enumerate() {
        lab.write_reads(&format!("in/A_S1_L00{}_R1_001.fastq.gz", number + 1), text);
    }
    lab.json("samples import lab in");
    let unpack = lab.task_doing("zcat $(grep -o '/[^,]*gz' $SHEET) >joined");
    let run = lab.json(&format!("launch probe --project lab --sample A {unpack}"));
    assert_eq!(lab.result(&run, "joined"), lanes.concat());
}

#[test]
fn a_run_that_its_server_has_not_known_for_a_day_ends() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let id = server.launch();
    server.run_in(&id, "running");
    wes.world().jobs.clear();
    server.run_waiting_for(&id, "job-0");
    drop(server);
    lab.sql(r#"UPDATE runs SET progress = replace(progress, '"lasting_setbacks":', '"lasting_setbacks":144')"#);
    assert_has!(lab.serve("").run_in(&id, "error")["message"], "waited in vain", "job-0");
}
