//! A backup is never worse than the one that it replaces, and a restore starts nothing twice.

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// Notes its start, waits for the file `go`, and reports a value for the sample `S1`.
fn typing_script(lab: &Lab) -> String {
    let manifest =
        json!({"metadata": {"samples": {"S1": {"st": 131}}}, "files": {"samples": {"S1": [{"path": "st.txt"}]}}});
    let root = lab.root.display();
    let code = format!(
        "pwd >>{root}/starts; until [ -e {root}/go ]; do sleep 0.05; done; echo 131 >st.txt; echo '{manifest}' >iridanext.output.json"
    );
    lab.write("typing.sh", code)
}

fn launch(server: &Server, params: Value) -> String {
    let request = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}], "update_samples": true, "params": params});
    id_of(&server.post("runs", request).is(201).json).to_owned()
}

fn with_one_place(lab: &Lab) {
    lab.json("projects create lab --max-active-runs 1");
    lab.json("samples add lab S1");
}

fn restore(lab: &mut Lab) -> String {
    lab.change_database();
    lab.run("restore backup.gz").exits(0).out
}

#[test]
fn what_only_works_on_stored_data_makes_no_database_and_says_where_it_looked() {
    let (lab, mut elsewhere) = (Lab::local(json!({})), Lab::empty());
    lab.json("projects create lab");
    lab.json("backup backup.gz");
    let (backup, good) = (lab.path("backup.gz"), fs::read(lab.path("backup.gz")).unwrap());
    let place = if lab.is_on_postgres() { "postgres://".to_owned() } else { elsewhere.path(".pipeyard/pipeyard.db") };
    for command in [&format!("backup {backup}"), "prune --older-than-days 0 --yes", "doctor --storage"] {
        assert_has!(elsewhere.run(command).exits(2).err, "no pipeyard database", place);
    }
    for (command, code) in
        [("runs list", 0), ("projects list", 0), ("samples add lab a", 1), ("tokens create ana", 1), ("check", 2)]
    {
        assert_has!(elsewhere.run(command).exits(code).err, "no pipeyard database", place);
    }
    elsewhere.run("doctor").exits(2);
    elsewhere.write("no-backup", "text");
    elsewhere.run("restore no-backup").exits(1);
    assert!(!elsewhere.root.join(".pipeyard").exists());

    // Reading `pipelines.json` does make one, which has nothing that a backup is for.
    elsewhere.set("PIPEYARD_CONFIG", &lab.path("config/pipelines/pipelines.json")).json("pipelines");
    assert_has!(elsewhere.run(&format!("backup {backup}")).exits(2).err, "that backup is kept");
    assert_eq!(fs::read(&backup).unwrap(), good);
    if !lab.is_on_postgres() {
        assert_has!(lab.run("backup .pipeyard/pipeyard.db").exits(2).err, "the database itself");
    }
}

#[test]
fn a_dry_run_verifies_a_backup_to_its_last_byte_and_changes_nothing() {
    let lab = Lab::local(json!({}));
    with_one_place(&lab);
    lab.json("backup backup.gz");
    lab.json("samples add lab S2");
    assert_has!(lab.run("restore --dry-run backup.gz").exits(0).out, "is whole", "Nothing was restored");
    assert_eq!(each(&lab.json("samples list lab")["items"], "name"), ["S1", "S2"]);

    let mut bytes = fs::read(lab.path("backup.gz")).unwrap();
    lab.write("cut.gz", &bytes[..bytes.len() - 4]);
    let checksum = bytes.len() - 6;
    bytes[checksum] ^= 1;
    lab.write("flipped.gz", bytes);
    // Its lines are sound, but a sample has no project.
    lab.shell(r#"zcat backup.gz | sed '/^\["projects"/s/"id":"/"id":"x/' | gzip >orphan.gz"#);
    for file in ["cut.gz", "flipped.gz", "orphan.gz"] {
        assert_has!(lab.run(&format!("restore --dry-run {file}")).exits(1).err, "[backup]");
    }
}

#[test]
fn runs_that_ended_and_were_pruned_after_a_backup_are_collected_and_never_started_again() {
    for loses_data_folder in [false, true] {
        let mut lab = Lab::local(json!({}));
        lab.set("PIPEYARD_STORAGE_URL", "storage");
        with_one_place(&lab);
        let server = lab.serve("");
        let script = json!({"script": typing_script(&lab)});
        let failing = json!({"script": lab.write("fail.sh", format!("pwd >>{}; exit 3", lab.path("starts")))});
        let [running, queued, failed, deleted, canceled] =
            [&script, &script, &failing, &script, &script].map(|params| launch(&server, params.clone()));
        server.run_in(&running, "running");
        lab.json("backup backup.gz");
        server.post(&format!("runs/{canceled}/cancel"), json!({}));
        lab.write("go", "");
        server.run_in(&deleted, "completed");
        drop(server);
        lab.json(&format!("runs delete {deleted} --yes"));
        lab.json("prune --older-than-days 0 --yes");
        if loses_data_folder {
            fs::remove_dir_all(lab.path(".pipeyard")).unwrap();
        }

        lab.shell("mv storage unmounted; mkdir storage");
        assert_has!(restore(&mut lab), "5 active runs");
        let server = lab.serve("");
        if !loses_data_folder {
            let waits = |id| server.get(&format!("runs/{id}")).json.to_string().contains("has no trace of this run");
            wait_until("the runs to say why they wait", || waits(&running) && waits(&queued));
        }
        drop(server);
        lab.shell("rm -r storage; mv unmounted storage");
        restore(&mut lab);
        let server = lab.serve("");
        for id in [&running, &queued] {
            let run = server.run_in(id, "completed");
            assert_eq!(lab.result(&run, "st.txt"), "131\n");
            assert_has!(run["warnings"], "taken from storage");
        }
        assert_eq!(server.run_in(&failed, "error")["reason"], "executor_error");
        assert_eq!(server.run_in(&deleted, "error")["reason"], "deleted");
        server.run_in(&canceled, "canceled");
        assert_eq!(lab.read("starts").lines().count(), 4);
        assert_has!(lab.json("samples show lab S1"), "131", queued);
    }
}

#[test]
fn so_are_those_that_a_wes_server_has_forgotten() {
    let (mut lab, wes) = Lab::on_wes(json!({}));
    with_one_place(&lab);
    let server = lab.serve("");
    let [running, queued, without_receipt] = [(); 3].map(|()| launch(&server, json!({})));
    server.run_in(&running, "running");
    lab.json("backup backup.gz");
    for id in [&running, &queued, &without_receipt] {
        server.run_where(id, |run| run["state"] == "running" || run["state"] == "submitted");
        lab.write(&format!(".pipeyard/storage/runs/{id}/output/st.txt"), "131\n");
        wes.world().jobs.last_mut().unwrap().state = "COMPLETE".to_owned();
        server.run_in(id, "completed");
    }
    drop(server);
    wes.world().jobs.clear();
    lab.shell(&format!("cd .pipeyard/storage/receipts; mv {without_receipt}.json {without_receipt}.awaited"));

    restore(&mut lab);
    let server = lab.serve("");
    for id in [&running, &queued] {
        assert_eq!(lab.result(&server.run_in(id, "completed"), "st.txt"), "131\n");
    }
    server.run_waiting_for(&without_receipt, "holds results of it");
    assert_eq!(wes.states().len(), 0);
}

#[test]
fn doctor_names_the_files_that_are_missing_changed_or_held_by_nothing() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.mates("in/A_R#.fastq", "A", 3);
    lab.json("samples upload lab in");
    let script = lab.write("four.sh", "for name in kept lost longer rewritten; do echo 1 >$name; done");
    let run = lab.json(&format!("launch probe -i sheet.csv --param script={script}"));
    let faults = |code: i32| {
        let checkups = lab.run("--json doctor --storage").exits(code).json()["items"].clone();
        let files = checkups.as_array().unwrap().last().unwrap()["files"].as_array().cloned().unwrap_or_default();
        let brief = |file: &Value| {
            let path = Path::new(file["path"].as_str().unwrap());
            format!("{} {}", file["fault"].as_str().unwrap(), path.file_name().unwrap().display())
        };
        Vec::from_iter(std::collections::BTreeSet::from_iter(files.iter().map(brief)))
    };
    assert_eq!(faults(0), [""; 0]);

    let output = format!(".pipeyard/storage/runs/{}/output", id_of(&run));
    lab.write(&format!("{output}/late"), "");
    lab.write(".pipeyard/storage/runs/unknown/output/orphan", "");
    assert_eq!(faults(0), ["held_by_nothing late", "held_by_nothing orphan"]);
    lab.shell(&format!("cd {output}; rm late lost ../../unknown/output/orphan; echo 22 >longer; echo 2 >rewritten"));
    lab.shell("cd .pipeyard/storage/uploads/*/upload-1/in; rm A_R1.fastq; sed -i s/GG/CC/ A_R2.fastq");
    assert_eq!(
        faults(3),
        ["changed A_R2.fastq", "changed longer", "changed rewritten", "missing A_R1.fastq", "missing lost"]
    );
    assert_has!(
        lab.run("doctor --storage").out,
        "2 missing, 3 changed",
        format!("missing: {}/lost", lab.path(&output))
    );
}
