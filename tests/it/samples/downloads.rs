//! Handing data on: a project's description, searching all projects, and `samples download`.

use std::time::{Duration, UNIX_EPOCH};
use std::{collections::BTreeMap, fs, os::unix::fs::symlink};

use serde_json::json;

use crate::assert_has;
use crate::support::archive::{table, unpack};
use crate::support::*;

fn download(lab: &Lab, arguments: &str) -> BTreeMap<String, Vec<u8>> {
    lab.json(&format!("samples download {arguments} -o out.zip"));
    unpack(&fs::read(lab.path("out.zip")).unwrap())
}

/// Runs `probe` on the samples, and gives each a `contigs.fasta` with this content.
fn assemble(lab: &Lab, samples: &[&str], content: &str) -> String {
    let files: BTreeMap<_, _> =
        samples.iter().map(|name| (name, json!([{"path": format!("{name}/contigs.fasta")}]))).collect();
    let mut script = format!("echo '{}' >iridanext.output.json\n", json!({"files": {"samples": files}}));
    let mut launch = "launch probe --project lab --update-samples".to_owned();
    for name in samples {
        script += &format!("mkdir {name}; echo '>{name} {content}' >{name}/contigs.fasta\n");
        launch += &format!(" --sample {name}");
    }
    id_of(&lab.json(&format!("{launch} --param script={}", lab.write("assemble.sh", script)))).to_owned()
}

fn lab_with_cluster() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    for (name, cluster) in [("A", 7), ("B", 7), ("C", 9)] {
        let reads = lab.fastq(&format!("{name}.fastq"), 2);
        lab.json(&format!("samples add lab {name} --set cluster={cluster} --set note==1+1 --file {reads}"));
    }
    lab
}

#[test]
fn all_assemblies_of_a_cluster_come_from_whichever_runs_wrote_them() {
    let lab = lab_with_cluster();
    let first = assemble(&lab, &["A", "B", "C"], "old");
    let second = assemble(&lab, &["A"], "new");
    // Its results stay, since samples hold them.
    lab.json(&format!("runs delete {first}"));
    let files = download(&lab, "lab --where cluster=7 --files *.FASTA");
    let assemblies: Vec<_> = files
        .iter()
        .filter(|(name, _)| name.starts_with("files/"))
        .map(|(name, content)| format!("{name} {}", String::from_utf8_lossy(content)))
        .collect();
    assert_eq!(
        assemblies,
        [
            "files/A/contigs.fasta >A new\n",
            "files/A/earlier-1/contigs.fasta >A old\n",
            "files/B/contigs.fasta >B old\n"
        ]
    );
    assert_eq!(each(&table(&files["files.csv"]), "run"), [second, first.clone(), first]);
    let samples = table(&files["samples.csv"]);
    assert_eq!(
        (each(&samples, "sample_name"), &samples[0]["note"]),
        (vec!["A".to_owned(), "B".to_owned()], &json!("'=1+1"))
    );
    assert_eq!(download(&lab, "lab --sample C")["files/C/C.fastq"], lab.read("C.fastq").as_bytes());
}

#[test]
fn a_file_that_is_known_by_url_is_listed_and_not_fetched_and_a_lost_one_is_said_to_be() {
    let lab = lab_with_cluster();
    let (requests, fetched) = std::sync::mpsc::channel();
    let elsewhere =
        listen(axum::Router::new().fallback(move || std::future::ready(requests.send(()).is_ok().to_string())));
    let url = format!("{elsewhere}/A.fasta");
    lab.json(&format!("samples edit lab A --file {url}"));
    fs::remove_file(lab.path("B.fastq")).unwrap();
    let summary = lab.json("samples download lab --dry-run");
    assert_eq!([&summary["file_count"], &summary["listed_only"], &summary["missing"]], [2, 1, 1]);

    assert_has!(
        lab.run("samples download lab").exits(0).err,
        "1 file as missing",
        "1 file that the server knows by URL"
    );
    let listed = table(&unpack(&fs::read(lab.path("samples.zip")).unwrap())["files.csv"]);
    assert_eq!(each(&listed, "status"), ["url", "included", "missing", "included"]);
    assert_eq!((&listed[0]["location"], fetched.try_recv().is_ok()), (&json!(url), false));
}

#[test]
fn the_reads_that_a_launch_would_take_are_the_newest_and_mates_stay_together() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    // The older pair's forward file is the later one of its name.
    for (run, days) in [("runs/1", [2, 1]), ("runs/2", [1, 3])] {
        lab.mates(&format!("{run}/A_R#.fastq"), run, 2);
        for (mate, day) in [1, 2].into_iter().zip(days) {
            let file = fs::File::open(lab.path(&format!("{run}/A_R{mate}.fastq"))).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_secs(day * 86_400)).unwrap();
        }
    }
    lab.json("samples import lab runs");
    let files = download(&lab, "lab");
    for name in ["A_R1.fastq", "A_R2.fastq"] {
        assert_eq!(files[&format!("files/A/{name}")], lab.read(format!("runs/2/{name}")).as_bytes());
        assert_eq!(files[&format!("files/A/earlier-1/{name}")], lab.read(format!("runs/1/{name}")).as_bytes());
    }
}

#[test]
fn a_member_gets_nothing_through_a_link_that_now_leads_outside_the_roots() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member", "member");
    let secret = lab.write("private/secret.txt", "secret");
    let [swapped, kept] = ["swapped.fa", "kept.fa"].map(|name| lab.write(&format!("root/{name}"), name));
    symlink(&kept, lab.path("root/link.fa")).unwrap();
    let server = lab.serve(&format!("--data-root {}", lab.path("root")));
    let as_member = |command: &str| lab.run(&format!("--server {} --token {token} {command}", server.url)).exits(0);
    as_member("projects create lab");
    as_member(&format!("samples add lab A --file {swapped} --file {}", lab.path("root/link.fa")));
    fs::remove_file(&swapped).unwrap();
    symlink(&secret, &swapped).unwrap();

    assert_has!(as_member("samples download lab -o out.zip").err, "links that lead outside", "swapped.fa");
    let files = unpack(&fs::read(lab.path("out.zip")).unwrap());
    assert_eq!(files["files/A/link.fa"], b"kept.fa");
    assert!(files.values().all(|content| content != b"secret"));
    assert_has!(String::from_utf8_lossy(&files["files.csv"]), ",A,link,");
}

#[test]
fn a_file_that_goes_or_becomes_a_link_during_a_download_is_listed_as_missing() {
    let lab = lab_with_cluster();
    // It is stored as it is, and is more than the connection can hold.
    lab.write("A.fastq", [b"\x1f\x8b".as_slice(), &vec![0; 40 << 20]].concat());
    let server = lab.serve("");
    let reply = RUNTIME.block_on(async { server.request("GET", "projects/lab/download").send().await.unwrap() });
    for name in ["B.fastq", "C.fastq"] {
        fs::remove_file(lab.path(name)).unwrap();
    }
    symlink(lab.write("secret.txt", "secret"), lab.path("C.fastq")).unwrap();
    let files = unpack(&RUNTIME.block_on(reply.bytes()).unwrap());
    assert_eq!(each(&table(&files["files.csv"]), "status"), ["included", "missing", "missing"]);
}

#[test]
fn what_a_download_leaves_out_is_named() {
    let lab = lab_with_cluster();
    lab.write("plots/a b.svg", "plot");
    lab.json(&format!("samples edit lab A --file {0} --file file://{0}/a%20b.svg", lab.path("plots")));
    let said = lab.run("samples download lab --files '*.fa,*.fna' --files 'a b*' --files plots").exits(0).err;
    assert_has!(said, "no file's name is like `*.fa,*.fna`; give one glob for each", "folders, such as");
    assert_eq!(unpack(&fs::read(lab.path("samples.zip")).unwrap())["files/A/a b.svg"], b"plot");
}

#[test]
fn a_download_is_for_those_in_the_project_and_a_slip_is_refused() {
    let lab = lab_with_cluster();
    assert_has!(
        lab.run("samples download lab --where clustre=7").exits(1).err,
        "did you mean `cluster`",
        "no sample matches"
    );
    assert_has!(lab.run("samples download lab --sample A --sample D").exits(1).err, "no sample `D`");
    assert_has!(lab.run("samples download lab --files *.{fa,fna}").exits(1).err, "one glob for each");
    let [inside, outside] = ["inside", "outside"].map(|name| lab.user(name, "viewer"));
    lab.json("projects add-member lab inside");
    let mut server = lab.serve("");
    assert_eq!(server.as_user(&inside).get("projects/lab/download").is(200).header("content-type"), "application/zip");
    server.as_user(&outside).get("projects/lab/download").is(404);
}

#[test]
fn a_search_goes_through_all_of_ones_projects_and_no_others() {
    let lab = Lab::local(json!({}));
    let token = lab.user("viewer", "viewer");
    for project in ["one", "hidden", "empty", "two"] {
        lab.json(&format!("projects create {project}"));
        let rows = if project == "empty" { "x,Typhi" } else { "a,Enteritidis\nb,Typhi\nc,Enteritidis" };
        lab.json(&format!("samples import {project} {}", lab.write("meta.csv", format!("sample,serovar\n{rows}\n"))));
        if project != "hidden" {
            lab.json(&format!("projects add-member {project} viewer"));
        }
    }
    let server = lab.serve("");
    let search =
        |arguments: &str| lab.json(&format!("--server {} --token {token} samples search {arguments}", server.url));
    for (criteria, limit) in [("enteritidis", 1), ("enteritidis", 2), ("--where Serovar=Enteritidis", 3), ("ENTER", 50)]
    {
        let mut found = Vec::new();
        let mut onward = String::new();
        loop {
            let page = search(&format!("{criteria} --limit {limit}{onward}"));
            for sample in page["items"].as_array().unwrap() {
                found.push(
                    format!("{} {}", page["projects"][sample["project"].as_str().unwrap()], sample["name"])
                        .replace('"', ""),
                );
            }
            let Some(cursor) = page["next_cursor"].as_str() else { break };
            onward = format!(" --cursor {cursor}");
        }
        assert_eq!(found, ["one a", "one c", "two a", "two c"], "{criteria} {limit}");
    }
    assert_eq!(each(&search("--where st=11")["warnings"], "rule"), ["unknown-field"]);
    assert_has!(search("--where serovar!=typhi")["warnings"], "did you mean `Typhi`? (in the project `one`)");
}

#[test]
fn a_project_is_described_and_each_part_can_be_removed_alone() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab --title 'Dairy isolates' --description 'From 2026.' --accession bioproject=PRJNA1 --accession ena=ERP2");
    let project = lab.json("projects edit lab --accession ENA= --description= --budget 5");
    assert_eq!(
        [&project["title"], &project["description"], &project["accessions"]],
        [&json!("Dairy isolates"), &json!(null), &json!({"bioproject": "PRJNA1"})]
    );
    assert_has!(lab.run("projects show lab").out, "Dairy isolates", "bioproject: PRJNA1");
    assert_eq!(
        faults(&lab.refused(&format!("projects edit lab --title {}", "x".repeat(501)))["errors"]),
        ["title:limit"]
    );
}
