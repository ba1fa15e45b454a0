//! No Slurm job outlives its run unmentioned.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// The ids of the jobs that work under a folder whose path holds `word`, and have not ended.
fn live_jobs(lab: &Lab, word: &str) -> Vec<String> {
    let queue =
        format!("SLURM_CONF={} squeue --noheader --sort i --states pending,running --format '%i %Z'", service("SLURM"));
    lab.shell(&format!("{queue} | grep {word} | cut -d ' ' -f 1 | xargs"))
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}

/// A run whose two jobs wait on Slurm, and the word by which its folders and its Nextflow are known.
fn waiting_on_slurm(lab: &Lab) -> (Value, String) {
    lab.send_tasks_to_slurm("trial");
    let name = format!("run{}", fastrand::u32(..));
    let flags = format!("--engine-param=-name={name} --engine-param=-w={}", lab.path(&name));
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {flags} {}", lab.tasks_waiting_for_go()));
    wait_until("both jobs", || lab.tasks(&run).len() == 2 && live_jobs(lab, &name).len() == 2);
    (run, name)
}

fn a_killed_nextflows_jobs_are_canceled_and_named(lab: &Lab) {
    let (run, name) = waiting_on_slurm(lab);
    let jobs = live_jobs(lab, &name).join(" ");
    lab.signal_nextflow("KILL", &name);
    let run = lab.refused(&format!("runs follow {}", id_of(&run)));
    assert_has!(run["warnings"], format!("its Slurm jobs {jobs} were under way; they have been canceled"));
    wait_until("the jobs to end", || live_jobs(lab, &name).is_empty());

    lab.write("go", "");
    let resumed = lab.json(&format!("runs resume {}", id_of(&run)));
    assert_eq!(each(&resumed["outputs"], "path"), ["A.txt", "B.txt"]);
}

#[test]
#[ignore = "needs Slurm and Nextflow"]
fn a_killed_nextflows_jobs_are_canceled_on_this_host() {
    a_killed_nextflows_jobs_are_canceled_and_named(&Lab::on_nextflow(json!({})));
}

#[test]
#[ignore = "needs Sapporo, Slurm and Nextflow"]
fn a_killed_nextflows_jobs_are_canceled_by_our_script() {
    let mut lab = Lab::on_nextflow(json!({}));
    lab.set("PIPEYARD_WES_URL", &service("SAPPORO_WITH_OUR_SCRIPT"));
    a_killed_nextflows_jobs_are_canceled_and_named(&lab);
}

#[test]
#[ignore = "needs Slurm and Nextflow"]
fn a_cancel_ends_the_jobs_without_a_warning() {
    let lab = Lab::on_nextflow(json!({}));
    let (run, name) = waiting_on_slurm(&lab);
    lab.json(&format!("runs cancel {}", id_of(&run)));
    let run = lab.refused(&format!("runs follow {}", id_of(&run)));
    assert_eq!((&run["state"], &run["warnings"]), (&json!("canceled"), &json!([])));
    wait_until("the jobs to end", || live_jobs(&lab, &name).is_empty());
}

#[test]
fn jobs_that_we_cannot_cancel_are_named() {
    let mut lab = Lab::of("trial", json!({}));
    lab.use_nextflow_standin(
        "echo ' - [SGE] submitted process X > jobId: 4711; workDir: /w' >.nextflow.log; kill -9 $$",
    );
    assert_has!(lab.refused("launch trial --input sheet.csv")["warnings"], "SGE jobs 4711", "may still be running");
}

#[test]
#[ignore = "needs Slurm and Nextflow"]
fn a_killed_nextflows_job_array_is_canceled() {
    let lab = Lab::on_nextflow(json!({}));
    lab.send_tasks_to_slurm("trial");
    lab.write("slurm.config", lab.read("slurm.config") + "process.array = 2\n");
    let run = lab.json(&format!("launch trial --input sheet.csv --detach {}", lab.tasks_waiting_for_go()));
    wait_until("both jobs", || lab.tasks(&run).len() == 2 && live_jobs(&lab, id_of(&run)).len() == 2);
    lab.signal_nextflow("KILL", id_of(&run));
    assert_has!(lab.refused(&format!("runs follow {}", id_of(&run)))["warnings"], "they have been canceled");
    wait_until("the jobs to end", || live_jobs(&lab, id_of(&run)).is_empty());
}
