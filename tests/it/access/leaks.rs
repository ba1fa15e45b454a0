//! What a member must not get at, and what must not be passed on.

use std::os::unix::fs::symlink;

use serde_json::{Value, json};

use crate::support::archive::unpack;
use crate::{assert_has, support::*};

/// The projects `hers` and `theirs`, and the token of a member of the first.
fn two_projects() -> (Lab, String) {
    let lab = Lab::local(json!({}));
    lab.json("projects create hers");
    lab.json("projects create theirs");
    let token = lab.user("ada", "member");
    lab.json("projects add-member hers ada");
    (lab, token)
}

fn launch(changes: Value) -> Value {
    let mut launch = json!({"pipeline": "probe", "project": "hers", "rows": [{"sample": "S1"}]});
    json_patch::merge(&mut launch, &changes);
    launch
}

fn faults_of(server: &Server, changes: Value) -> Vec<String> {
    faults(&server.post("runs/validate", launch(changes)).is(200).json["errors"])
}

#[test]
fn what_another_project_holds_or_watches_is_not_hers_to_name() {
    let (lab, token) = two_projects();
    for name in
        ["data/free.fq", "data/held/a.fq", "data/watched/new.fq", "data/given/b.fq", "data/refs/c.fq", "own/d.fq"]
    {
        lab.fastq(name, 2);
    }
    symlink(lab.path("data/held/a.fq"), lab.path("alias.fq")).unwrap();
    symlink(lab.path("data/held/a.fq"), lab.path("data/link.fq")).unwrap();
    lab.json("samples add theirs a --file alias.fq --file data/refs/c.fq --file s3://bucket/theirs/a.fq");
    // As an earlier release has stored them.
    lab.sql("UPDATE sample_files SET real_path = NULL");
    lab.json("automations add read-stats --project theirs --watch data/watched --existing skip");
    let mut server = lab.serve("--data-root data,s3://bucket,theirs=data/given,hers=own --common-data-root data/refs");
    let server = server.as_user(&token);

    let add = |location: String| {
        server.post("projects/hers/samples", json!({"name": fastrand::u64(..).to_string(), "files": [location]})).status
    };
    for path in [
        "data/held/a.fq",
        "data/held/../held//a.fq",
        "data/link.fq",
        "data/held",
        "data",
        "data/watched/new.fq",
        "data/given/b.fq",
    ] {
        assert_eq!(add(lab.path(path)), 422, "{path}");
    }
    let urls = ["s3://bucket/theirs/a.fq", "s3://bucket/theirs/%61.fq", "s3://bucket/theirs", "s3://bucket/t*/a.fq"];
    for named in urls
        .map(str::to_owned)
        .into_iter()
        .chain([lab.path("data/*/a.fq"), format!("file://{}", lab.path("data/held/a.fq"))])
    {
        assert_eq!(faults_of(server, json!({"params": {"label": named}})), ["label:data-root"], "{named}");
    }
    let listed =
        |path: &str| each(&server.get(&format!("files?path={}", lab.path(path))).is(200).json["items"], "name");
    assert_eq!((listed("data"), listed("data/held")), (["held", "refs", "free.fq"].map(String::from).into(), vec![]));
    let import = server.post("projects/hers/import", json!({"path": lab.path("data"), "dry_run": true})).is(200);
    assert_eq!(import.json["added"], json!(["free", "c"]));
    for location in
        [lab.path("data/free.fq"), lab.path("data/refs/c.fq"), lab.path("own/d.fq"), "s3://bucket/hers/a.fq".to_owned()]
    {
        assert_eq!(add(location), 201);
    }

    let many = format!("data/{{held,x}}{}/a.fq", "{,}".repeat(11));
    for label in [lab.path(&many), format!("--ref {}", lab.path("data/{held,x}/a.fq"))] {
        assert_eq!(faults_of(server, json!({"params": {"label": label}})), ["label:data-root"], "{label}");
    }

    lab.json("projects edit theirs --name renamed");
    server.post("projects", json!({"name": "theirs"})).is(403);
}

#[test]
fn a_plain_root_inside_a_common_one_is_not_common() {
    let (lab, token) = two_projects();
    lab.json(&format!("samples add theirs a --file {}", lab.fastq("refs/reads/a.fq", 2)));
    let mut server = lab.serve("--data-root refs/reads --common-data-root refs");
    for path in ["refs/reads/a.fq", "refs"] {
        assert_eq!(
            faults_of(server.as_user(&token), json!({"params": {"label": lab.path(path)}})),
            ["label:data-root"]
        );
    }
}

#[test]
fn what_has_come_into_a_folder_is_examined_as_the_run_starts() {
    let (lab, token) = two_projects();
    lab.fastq("data/odd/x$(id).fq", 1);
    lab.write("data/next/empty", "");
    let mut server = lab.serve("--data-root data");
    let server = server.as_user(&token);
    server.post("projects/hers/samples", json!({"name": "S1", "files": [lab.path("data/next")]})).is(201);
    lab.json(&format!("samples add theirs t --file {}", lab.fastq("data/next/t.fq", 1)));
    for (path, rule) in [("data/next", "data-root"), ("data/odd", "shell"), ("data/odd/*.fq", "shell")] {
        let run = server.post("runs", launch(json!({"params": {"label": lab.path(path)}}))).is(201).json;
        assert_eq!(faults(&server.run_in(id_of(&run), "error")["errors"]), [rule], "{path}");
    }
}

#[test]
fn what_pipeyard_keeps_is_under_no_root() {
    let (lab, token) = two_projects();
    let script = lab.write("run.sh", "echo x >result.txt");
    let result_in = |project: &str| {
        lab.json(&format!("launch probe -i sheet.csv --project {project} -p script={script}"))["outputs"][0]["location"]
            .clone()
    };
    let (hers, theirs) = (result_in("hers"), result_in("theirs"));
    let mut server = lab.serve("--data-root .");
    let server = server.as_user(&token);
    for kept in [theirs, lab.path(".pipeyard/local").into(), lab.path(".pipeyard").into()] {
        assert_eq!(faults_of(server, json!({"params": {"label": kept}})), ["label:data-root"], "{kept}");
    }
    assert_eq!(faults_of(server, json!({"params": {"reference": hers}})), [""; 0]);
}

#[test]
fn links_are_examined_again_as_the_run_starts_and_inside_folders() {
    let (lab, token) = two_projects();
    let secret = lab.fastq("private/secret.fq", 2);
    let [reference, reads] = ["data/reference.fq", "data/reads.fq"].map(|name| lab.fastq(name, 2));
    lab.write("data/folder/deep/plain.txt", "");
    lab.json("projects edit hers --max-active-runs 0");
    let mut server = lab.serve("--data-root data");
    server.as_user(&token).post("projects/hers/samples", json!({"name": "S1", "files": [reads]})).is(201);
    let launches = [
        launch(json!({"params": {"reference": reference}})),
        launch(json!({"params": {"label": lab.path("data/folder")}})),
        json!({"pipeline": "read-stats", "project": "hers"}),
    ];
    let ids = launches.map(|launch| id_of(&server.post("runs", launch).is(201).json).to_owned());
    let sound =
        id_of(&server.post("runs", launch(json!({"params": {"label": lab.write("data/a.txt", "")}}))).is(201).json)
            .to_owned();
    drop(server);
    for path in [reference, reads, lab.path("data/folder/deep/link")] {
        drop(std::fs::remove_file(&path));
        symlink(&secret, path).unwrap();
    }
    // A command that has not been told of the roots starts them.
    lab.json("projects edit hers --max-active-runs none");
    let followed = ids.each_ref().map(|id| lab.refused(&format!("runs follow {id}")));
    let retried = lab.refused(&format!("runs retry {}", ids[0]));
    for run in followed.into_iter().chain([retried]) {
        assert_eq!((faults(&run["errors"]), &run["submitted_at"]), (vec!["data-root".to_owned()], &json!(null)));
    }
    lab.json(&format!("runs follow {sound}"));
}

#[test]
fn a_members_text_that_a_shell_would_run_reaches_no_pipeline_unless_an_operator_allows_it() {
    let (lab, token) = two_projects();
    let mut server = lab.serve("");
    let server = server.as_user(&token);
    for text in ["$(id)", "`id`", "a;id", "a|id", "a\nid"] {
        assert_eq!(faults_of(server, json!({"params": {"label": text}})), ["label:shell"]);
    }
    server.post("runs", launch(json!({"params": {"label": "a;b"}, "allow": ["shell"]}))).is(403);
    let forged = json!({"project": "hers", "pipeline": "probe", "trigger": {"type": "schedule", "cron": "@yearly"},
        "params": {"label": "a;b"}, "allowed": [{"rule": "shell", "by": "operator"}]});
    assert_eq!(faults(&server.post("automations", forged).is(422).json["errors"]), ["label:shell"]);

    server.post("projects/hers/samples", json!({"name": "a$(id)"})).is(201);
    assert_eq!(faults(&lab.refused("launch probe --project hers")["errors"]), ["1:sample:shell"]);
    let run = lab.json("launch probe --project hers --allow shell");
    assert_eq!(
        faults(&server.post(&format!("runs/{}/retry", id_of(&run)), json!({})).is(422).json["errors"]),
        ["1:sample:shell"]
    );
    lab.write("own.csv", "sample\nR&D\n");
    let own = lab.json("launch probe --project hers -i own.csv -p 'label=an operator; her own'");
    server.post(&format!("runs/{}/retry", id_of(&own)), json!({})).is(201);
    lab.json("samples add hers S2 --set site=QA&QC");
    assert_eq!(faults_of(server, json!({"rows": [{"sample": "S2", "note": "QA&QC"}]})), [""; 0]);
    assert_eq!(faults_of(server, json!({"rows": [{"sample": "S2", "x$(id)": "1"}]})), ["x$(id):shell"]);

    lab.reconfigure(
        json!({"probe": {"overrides": {"definitions": {"main": {"properties": {"label": {"x-shell-safe": true}}}}}}}),
    );
    lab.json("check --strict");
    wait_until("the override", || faults_of(server, json!({"params": {"label": "R&D"}})).is_empty());
}

#[test]
fn a_file_with_such_a_name_is_staged_under_a_plain_one() {
    let (lab, token) = two_projects();
    let reads = lab.fastq("data/a;touch${IFS}x.fastq", 3);
    let mut server = lab.serve("--data-root data");
    let server = server.as_user(&token);
    let launch = json!({"pipeline": "read-stats", "project": "hers", "rows": [{"sample": "S1", "fastq_1": reads}]});
    assert_has!(server.post("runs/validate?include=table", launch.clone()).json["table"], reads);
    let mut run = server.post("runs", launch).is(201).json;
    for _ in ["the launch", "its retry"] {
        assert_eq!(server.run_in(id_of(&run), "completed")["metadata"]["S1"]["reads"], 3);
        let sheet = server.get(&format!("runs/{}/sheet", id_of(&run))).text;
        assert!(sheet.contains("/a_touch__IFS_x.fastq") && !sheet.contains(';'), "{sheet}");
        run = server.post(&format!("runs/{}/retry", id_of(&run)), json!({})).is(201).json;
    }
}

#[test]
fn what_is_made_to_be_passed_on_has_no_signature() {
    let lab = Lab::local(json!({}));
    let url = "https://bucket.example.org/a.stats.json?versionId=7&X-Amz-Signature=5ec2e7";
    lab.json("projects create lab");
    lab.json(&format!("samples add lab a --file {url} --set note={url}"));
    let script = lab.write("run.sh", "cat $SHEET");
    let run = lab.json(&format!("launch probe --project lab -p label={url} -p script={script}"));
    assert_has!(lab.read(run["params"]["input"].as_str().unwrap()), url);
    for command in ["samples download lab".to_owned(), format!("runs download {}", id_of(&run))] {
        lab.json(&format!("{command} --output out.zip"));
        let files = unpack(&std::fs::read(lab.path("out.zip")).unwrap());
        let all = String::from_utf8(files.into_values().flatten().collect()).unwrap();
        assert!(all.contains("a.stats.json?versionId=7&X-Amz-Signature=REDACTED") && !all.contains("5ec2e7"), "{all}");
        std::fs::remove_file(lab.path("out.zip")).unwrap();
    }
    lab.write("export.csv", lab.run("samples export lab").out);
    lab.json("samples import lab export.csv");
    assert_eq!(lab.json("samples show lab a")["metadata"]["note"], url);
}

#[test]
fn a_short_secret_is_masked_where_it_stands_as_a_word() {
    let lab = Lab::local(json!({}));
    let script = lab.write("run.sh", "echo key=ab12 lab123");
    let run = lab.json(&format!("launch probe -i sheet.csv -p script={script} --webhook-secret ab12"));
    assert_eq!(lab.json(&format!("runs logs {}", id_of(&run)))["stdout"], "key=[redacted] lab123\n");
}
