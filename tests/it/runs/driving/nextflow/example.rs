//! The bundled `read-qc`, three ways. Each time a task fails, the run is resumed, and the results reach the samples.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// `read-qc` in a git repository, and a project with the bundled reads.
fn lab() -> (Lab, String) {
    let mut lab = Lab::empty();
    let commit = lab.make_repository("examples/read-qc");
    let entry = Lab::entry(&format!("file://{}", lab.path("source")), json!({"versions": [{"name": "main"}]}));
    lab.configure(&json!({"read-qc": entry}));
    lab.use_real_nextflow();
    lab.json("projects create lab");
    lab.json(&format!("samples import lab {}", repo("examples/read-stats/reads").display()));
    (lab, commit)
}

/// Gives the resumed run.
fn fails_resumes_and_reaches_the_samples(lab: &Lab, commit: &str) -> Value {
    let failed = lab.refused("launch read-qc --project lab --update-samples --param min_reads=50");
    let failure = json!({"process": "CHECK", "name": "CHECK (isolate-c)", "exit_code": 1, "sample": "isolate-c", "hint": null,
        "last_lines": "isolate-c has 12 reads, and min_reads is 50"});
    assert_eq!(failed["failure"], failure);
    assert_has!(lab.tasks(&failed), "COUNT (isolate-c) completed", "CHECK (isolate-c) failed");
    assert_has!(lab.json(&format!("runs logs {}", id_of(&failed)))["nextflow_log"], "Session UUID", &commit[..10]);

    // The branch moves on to code that cannot run, and the resume must not follow it.
    lab.write("source/main.nf", "broken {");
    lab.commit();
    let run = lab.json(&format!("runs resume {} --param min_reads=10", id_of(&failed)));
    assert_eq!(
        json!([run["resume_of"], run["commit"], run["engine_version"], run["warnings"]]),
        json!([failed["id"], commit, "24.10.0", []])
    );
    let tasks = lab.tasks(&run);
    assert_eq!(tasks.len(), 7, "{tasks:?}");
    assert_has!(tasks, "CHECK (isolate-c) completed", "REPORT completed");
    for counted in lab.tasks(&failed).iter().filter(|task| task.starts_with("COUNT") && task.ends_with("completed")) {
        assert!(tasks.contains(&counted.replace("completed", "cached")), "{counted} ran again");
    }
    assert!(run["usage"]["cpu_seconds"].is_number(), "{}", run["usage"]);

    lab.json("prune --older-than-days 0 --yes");
    assert_eq!(
        each(&run["outputs"], "path").join(" "),
        "iridanext.output.json report.html samples/isolate-a.qc.tsv samples/isolate-b.qc.tsv samples/isolate-c.qc.tsv summary.csv"
    );
    assert_has!(lab.result(&run, "summary.csv"), "isolate-a,80,6960,53.28");
    let sample = lab.json("samples show lab isolate-a");
    assert_eq!(sample["metadata"]["reads"], 80);
    let table = each(&sample["files"], "location").into_iter().find(|file| file.ends_with(".qc.tsv")).unwrap();
    assert!(!std::path::Path::new(&table).is_symlink());
    assert_has!(lab.read(table), "isolate-a\t80\t6960");
    run
}

#[test]
#[ignore = "needs Nextflow"]
fn on_this_host() {
    let (lab, commit) = lab();
    fails_resumes_and_reaches_the_samples(&lab, &commit);
    assert_eq!(lab.shell("ls .pipeyard/local | xargs"), "name", "the work folders are gone");
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn under_sapporo_with_our_script() {
    let (mut lab, commit) = lab();
    lab.set("PIPEYARD_WES_URL", &service("SAPPORO_WITH_OUR_SCRIPT"));
    assert!(fails_resumes_and_reaches_the_samples(&lab, &commit)["wes_run_id"].is_string());
}

#[test]
#[ignore = "needs Slurm and Nextflow"]
fn on_slurm() {
    let (lab, commit) = lab();
    lab.send_tasks_to_slurm("read-qc");
    fails_resumes_and_reaches_the_samples(&lab, &commit);
    let queue = format!("SLURM_CONF={} squeue --states all --format %Z", service("SLURM"));
    let jobs = lab.shell(&format!("{queue} | grep -c {}", lab.root.display()));
    assert!(jobs.parse::<u32>().unwrap() >= 8, "Slurm ran only {jobs} jobs");
}
