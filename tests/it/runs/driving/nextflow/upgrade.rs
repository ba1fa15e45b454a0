//! An upgrade from start to end, as docs/upgrading.md tells it. The old version runs on this host, the new one under Sapporo.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

const CONFIG: &str = "config/pipelines/pipelines.json";

/// `read-qc` at 1.0.0, and an automation that has run it on two samples.
fn lab_at_work() -> Lab {
    let mut lab = Lab::empty();
    lab.make_repository("examples/read-qc");
    lab.shell("git -C source tag 1.0.0");
    let own = json!({"versions": [{"name": "1.0.0", "automatable": true}], "settings": {"estimated_cost_formula": "SAMPLE_COUNT"},
        "overrides": {"definitions": {"checking": {"properties": {"min_reads": {"default": 2}}}}}});
    lab.configure(&json!({"read-qc": Lab::entry(&format!("file://{}", lab.path("source")), own)}));
    lab.use_real_nextflow();
    lab.use_targets(
        json!({"hpc": {"wes_url": service("SAPPORO_WITH_OUR_SCRIPT"), "storage_url": "scratch", "max_active_runs": 2}}),
    );
    lab.json("projects create lab");
    for sample in ["a", "b"] {
        lab.json(&format!("samples add lab {sample} --file {}", reads_of(&format!("isolate-{sample}_R1.fastq.gz"))));
    }
    lab.json("automations add read-qc --project lab --cron @daily --name qc");
    lab.miss_a_day();
    completed(&lab.serve(""), 1);
    lab
}

fn reads_of(name: &str) -> String {
    repo("examples/read-stats/reads").join(name).display().to_string()
}

/// The newest run, once this many have completed.
fn completed(server: &Server, count: usize) -> Value {
    let runs = wait_for("a launch", || Some(server.runs("")).filter(|runs| runs.len() >= count));
    assert_eq!(runs.len(), count);
    server.run_in(id_of(&runs[0]), "completed")
}

/// It renames a parameter, and rounds the GC content.
fn release_a_new_version(lab: &Lab) -> String {
    lab.shell(
        "cd source && sed -i s/min_reads/least_reads/g main.nf nextflow* && sed -i 's/%.2f/%.0f/' bin/count-reads",
    );
    let commit = lab.commit();
    lab.shell("git -C source tag 1.1.0");
    commit
}

#[test]
#[ignore = "needs Sapporo and Nextflow"]
fn from_outdated_to_backfill_across_two_targets() {
    let lab = lab_at_work();
    let commit = release_a_new_version(&lab);

    let outdated = &lab.json("outdated")["items"][0];
    assert_eq!([&outdated["current"], &outdated["newest"]], ["1.0.0", "1.1.0"]);
    assert_has!(outdated["summary"], "added (least_reads)", "removed (min_reads)");
    assert_has!(outdated["overrides"][0]["path"], "min_reads");
    assert_eq!(lab.run("--json add read-qc").json()["commit"], commit);

    // Dropping the old version at once would break the automation. Sending the new one to the cluster would not.
    let mut next: Value = lab.read(CONFIG).parse().unwrap();
    let entry = next["read-qc"].as_object_mut().unwrap();
    let mut old = entry["versions"][0].clone();
    old["overrides"] = entry.remove("overrides").unwrap();
    let new = json!({"name": "1.1.0", "automatable": true, "engine": {"target": "hpc"},
        "settings": {"estimated_cost_formula": "SAMPLE_COUNT * 3"}});
    next["read-qc"]["versions"] = json!([new]);
    lab.write("next.json", next.to_string());
    let replay = lab.refused("replay next.json");
    assert_eq!(json!([replay["automations"][0]["name"], replay["counts"]["refused"]]), json!(["qc", 1]));
    next["read-qc"]["versions"] = json!([new, old]);
    lab.write("next.json", next.to_string());
    assert_eq!(lab.json("replay next.json")["refused"], json!([]));
    lab.configure(&next);

    let server = lab.serve("");
    let ids = ["1.0.0", "1.1.0"].map(|version| lab.detach(&format!("read-qc@{version} --project lab")));
    let [before, after] = ids.each_ref().map(|id| server.run_in(id, "completed"));
    assert_eq!(json!([before["target"], before["wes_run_id"], after["target"]]), json!(["default", null, "hpc"]));
    assert!(after["wes_run_id"].is_string() && after["commit"] == commit, "{after}");
    let compare = format!("runs compare {} {} --check", ids[0], ids[1]);
    let comparison = lab.refused(&compare);
    assert_eq!(each(&comparison["version"], "name")[..3], ["version", "commit", "target"]);
    assert_eq!(each(&comparison["differences"], "field"), ["gc_percent"; 2]);
    assert_eq!(each(&comparison["fields"], "share"), ["1.0", "1.0", "0.0"]);
    lab.json(&format!("{compare} --tolerance gc_percent=0.5"));

    lab.json("automations edit qc --version 1.1.0");
    lab.json(&format!("samples add lab c --file {}", reads_of("isolate-c.fastq")));
    lab.miss_a_day();
    let automated = completed(&server, 4);
    assert_eq!([&automated["name"], &automated["version"], &automated["target"]], ["read-qc on c", "1.1.0", "hpc"]);

    let backfill = lab.json("backfill read-qc --project lab");
    assert_eq!(json!([backfill["sample_count"], backfill["cost"], backfill["up_to_date"]]), json!([2, "6.00", 1]));
    assert_eq!(each(&backfill["samples"], "reason"), ["other_commit"; 2]);
    assert_eq!(lab.json("backfill read-qc --project lab")["runs"], json!([]));
    completed(&server, 5);
    assert_eq!(lab.json("samples show lab a")["metadata"]["gc_percent"], comparison["differences"][0]["b"]);
    assert_eq!(lab.json("backfill read-qc --project lab")["up_to_date"], 3);
}
