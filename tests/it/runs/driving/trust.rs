//! Results that cannot be trusted reach no sample, and a run that nobody watches keeps its limit.

use std::path::Path;

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{github::FakeGitHub, wes::*, *};

const MANIFEST: &str = r#"{"files": {"samples": {"A": [{"path": "a.txt"}], "B": [{"path": "b.txt"}]}},
    "metadata": {"samples": {"A": {"st": 1}, "B": {"st": 2}}}}"#;

fn add_samples(lab: &Lab) {
    lab.json("projects create lab");
    lab.json("samples add lab A");
    lab.json("samples add lab B");
}

fn types(lab: &Lab) -> Value {
    json!(["A", "B"].map(|name| lab.json(&format!("samples show lab {name}"))["metadata"]["st"].clone()))
}

fn needing_a_run(lab: &Lab, pipeline: &str) -> Vec<String> {
    each(&lab.json(&format!("backfill {pipeline} --project lab --dry-run"))["samples"], "name")
}

#[test]
fn a_sample_whose_part_of_the_manifest_is_broken_is_not_done() {
    for (manifest, files, written, left) in [
        (MANIFEST, "a.txt", json!([1, null]), &["B"][..]),
        (&MANIFEST[..60], "a.txt b.txt", json!([null, null]), &["A", "B"]),
        (MANIFEST, "a.txt b.txt", json!([1, 2]), &[]),
    ] {
        let lab = Lab::local(json!({}));
        add_samples(&lab);
        let script = lab.write("run.sh", format!("touch {files}; echo '{manifest}' >iridanext.output.json"));
        lab.json(&format!("automations add probe --project lab --name weekly --cron @yearly -p script={script}"));
        lab.miss_a_day();
        let server = lab.serve("");
        let run = server.run_in(id_of(&wait_for("its run", || server.runs("").pop())), "completed");
        assert_eq!((types(&lab), &run["not_done"]), (written, &json!(left.len())));
        assert_eq!(lab.json("automations retry weekly --dry-run")["sample_count"], left.len());
        let launch = format!("probe -p script={script}");
        assert_eq!(needing_a_run(&lab, &launch), left);
        lab.json(&format!("runs delete {}", id_of(&run)));
        assert_eq!(needing_a_run(&lab, &launch), left);
    }
}

/// `probe` at the tag 1.0 on a stand-in for GitHub, and a way to move that tag.
fn from_github() -> (Lab, FakeWes, impl Fn(&str) -> String) {
    let ((mut lab, wes), github) = (Lab::on_wes(json!({})), FakeGitHub::start());
    lab.set("PIPEYARD_GITHUB_API_URL", &github.url);
    lab.reconfigure(json!({"probe": {"url": "https://github.com/lab/p"}}));
    let [schema, sheet] = ["nextflow_schema.json", "assets/schema_input.json"]
        .map(|file| lab.read(repo("tests/fixtures/pipelines/probe").join(file)));
    let tag = move |code: &str| {
        github.push(
            "lab/p",
            "1.0",
            &[("nextflow_schema.json", &schema), ("assets/schema_input.json", &sheet), ("main.nf", code)],
        )
    };
    (lab, wes, tag)
}

#[test]
fn a_tag_that_has_moved_is_never_sent_by_its_name() {
    let (lab, wes, tag) = from_github();
    let first = tag("one");
    let server = lab.serve("");
    let sent = || {
        let run = server.run_in(&server.launch(), "running");
        let options = wes.world().jobs.last().unwrap().fields["workflow_engine_parameters"].clone();
        json!([run["commit"], options["-r"], options["-latest"]])
    };
    assert_eq!(sent(), json!([first, "1.0", null]));
    let second = tag("two");
    assert_eq!(sent(), json!([first, first, null]), "it was checked before the server knew of the move");
    assert_eq!(sent(), json!([second, second, null]), "the engine's checkout has the tag where it was");
}

#[test]
fn a_run_of_other_code_records_that_commit_and_writes_nothing_back() {
    let (lab, wes, tag) = from_github();
    let commit = tag("one");
    add_samples(&lab);
    wes.set_all("COMPLETE");
    wes.world()
        .files
        .insert("/manifest".to_owned(), r#"{"metadata": {"samples": {"A": {"st": 1}, "B": {"st": 2}}}}"#.into());
    let launch = |ran: &str| {
        let banner = format!("Launching `https://github.com/lab/p` [kind_bell] DSL2 - revision: {ran} [1.0]\n");
        let outputs = json!([{"file_name": "iridanext.output.json", "file_url": format!("{}/manifest", wes.origin())}]);
        wes.world().detail = json!({"run_log": {"stdout": banner}, "outputs": outputs});
        lab.run("--json launch probe --project lab --update-samples")
    };
    let run = launch("abcdef0123").exits(1).json();
    assert_eq!((&run["commit"], &run["not_done"], types(&lab)), (&json!("abcdef0123"), &json!(2), json!([null, null])));
    assert_eq!(needing_a_run(&lab, "probe"), ["A", "B"]);
    assert_eq!((&launch(&commit[..10]).exits(0).json()["commit"], types(&lab)), (&json!(commit), json!([1, 2])));
}

#[test]
fn a_listed_file_is_taken_only_from_the_targets_folders() {
    let (lab, wes) = Lab::on_wes(json!({}));
    wes.set_all("COMPLETE");
    lab.write("engine/result.txt", "ours");
    lab.write(".pipeyard/storage/uploads/other/reads.fq", "theirs");
    std::os::unix::fs::symlink(lab.write("private.txt", "secret"), lab.path("engine/link.txt")).unwrap();
    let listed =
        ["engine/result.txt", "engine/link.txt", "engine/../private.txt", ".pipeyard/storage/uploads/other/reads.fq"];
    wes.world().detail = json!({"outputs": listed.map(|path| format!("file://{}", lab.path(path)))});
    let run = lab.refused("launch probe -i sheet.csv");
    assert_eq!((&run["outputs"], &run["not_done"]), (&json!([]), &json!(2)));
    assert_has!(run["warnings"], "outside the target's folders", "--wes-output-root");
    assert_eq!(
        each(&lab.refused("launch probe -i sheet.csv --wes-output-root engine")["outputs"], "path"),
        ["result.txt"]
    );
}

#[test]
fn the_time_limit_holds_for_a_detached_run_and_for_one_whose_command_is_killed() {
    let lab = Lab::local(json!({"max_runtime": 2}));
    let launch = |name: &str| {
        let (started, stopped) = (lab.path(&format!("{name}.started")), lab.path(&format!("{name}.stopped")));
        let script = lab.write(
            &format!("{name}.sh"),
            format!("trap 'touch {stopped}; exit 1' TERM; touch {started}; sleep 600 & wait"),
        );
        format!("probe -i sheet.csv -p script={script} --data-dir elsewhere")
    };
    let id = lab.detach(&launch("detached"));
    let mut follower =
        lab.command(&format!("launch {}", launch("killed"))).stdout(std::process::Stdio::null()).spawn().unwrap();
    lab.await_file("killed.started");
    drop((follower.kill(), follower.wait()));
    wait_until("both to be stopped", || {
        ["detached", "killed"].iter().all(|name| Path::new(&lab.path(&format!("{name}.stopped"))).exists())
    });
    assert_eq!(lab.refused(&format!("runs follow {id} --data-dir elsewhere"))["reason"], "max_runtime");

    let (lab, wes) = Lab::on_wes(json!({"settings": {"max_runtime": 1}}));
    lab.detach("probe -i sheet.csv");
    wait_until("the cancel", || wes.states() == ["CANCELED"]);
}
