//! Samples that are withdrawn, and erased.

use std::{fs, path::Path};

use serde_json::{Value, json};

use super::{locations, names, slow_launch, two_projects, value};
use crate::{assert_has, support::*};

#[test]
fn a_withdrawn_sample_is_nowhere_and_no_import_brings_it_back() {
    let lab = two_projects();
    let id = id_of(&lab.json("samples show x A")).to_owned();
    assert_has!(lab.refused("samples withdraw x A").to_string(), "reason");
    let change = lab.json("samples withdraw x --where town=Laval --reason consent")["change"].clone();
    assert_eq!(lab.json("samples withdraw x A --reason consent")["count"], 0);

    lab.mates("again/A_R#.fastq", "A2", 1);
    lab.mates("renamed/other_R#.fastq", "A", 1);
    for command in ["import x in", "import x towns.csv", "import x again", "upload x again", "import x renamed"] {
        assert_has!(lab.run(&format!("samples {command} --json")).out, "withdrawn");
        assert_eq!(names(&lab, "x"), ["B"], "{command}");
    }
    assert_has!(lab.refused("samples add x again --file in/A_R1.fastq").to_string(), "withdrawn");
    let sheet = lab.write("own.csv", format!("sample,fastq_1\nzz,{}\n", lab.path("in/A_R1.fastq")));
    assert_has!(lab.refused(&format!("launch read-stats --project x --input {sheet}")).to_string(), "withdrawn");
    for which in ["A --where town=Hull", "--where town=Laval"] {
        assert_has!(
            lab.refused(&format!("samples withdraw x {which} --reason consent --erase --yes")).to_string(),
            "names alone"
        );
    }
    lab.json("projects create z");
    lab.json("samples import z in");
    assert_has!(lab.refused("samples move z A --to x").to_string(), "withdrawn");
    lab.json("samples add y Q");
    let run = lab.json("launch probe --project y --reference-project x");
    assert_eq!(json!([run["references"]["count"], run["references"]["withdrawn"]]), json!([1, 1]), "{run}");
    let server = lab.serve("--catalogue gmi");
    for path in ["projects/x/export", "samples?q=Laval", "/gmi/studies/x/samples", "projects/x/download"] {
        let text = server.get(path).is(200).text;
        assert!(!text.contains(&id) && !text.contains("A_R1"), "{path}: {text}");
    }

    lab.json(&format!("history undo {}", change.as_str().unwrap()));
    assert_eq!(value(&lab, "x A", "town"), "Laval");
}

#[test]
fn a_run_gives_nobody_the_results_of_a_withdrawn_sample() {
    let lab = two_projects();
    let run = lab.json("launch read-stats --project x --update-samples");
    let path_of = |sample: &str| {
        let own = run["outputs"].as_array().unwrap().iter().find(|output| output["sample"] == sample);
        own.unwrap()["path"].as_str().unwrap().to_owned()
    };
    let (id, gone, kept) = (id_of(&run), path_of("A"), path_of("B"));
    lab.json("samples add x C");
    lab.json("samples merge x A --into C");
    let change = lab.json("samples withdraw x C --reason consent")["change"].clone();
    assert_has!(lab.refused("projects delete x").to_string(), "could no longer be erased");

    let server = lab.serve("");
    assert_eq!(Vec::from_iter(server.get(&format!("runs/{id}")).json["metadata"].as_object().unwrap().keys()), ["B"]);
    for list in [format!("runs/{id}"), format!("runs/{id}/outputs"), format!("/runs/{id}/results?q=.")] {
        let text = server.get(&list).is(200).text;
        assert!(text.contains(&kept) && !text.contains(&gone), "{list}: {text}");
    }
    assert_has!(server.get(&format!("runs/{id}/file?path={gone}")).is(404).text, "withdrawn");
    lab.json(&format!("runs download {id} -o all.zip"));
    let archived = archive::unpack(&fs::read(lab.path("all.zip")).unwrap());
    assert_eq!([&gone, &kept].map(|path| archived.contains_key(&format!("results/{path}"))), [false, true]);

    let (mut paged, mut cursor) = (Vec::new(), Some("0".to_owned()));
    while let Some(position) = cursor {
        let page = server.get(&format!("runs/{id}/outputs?limit=1&cursor={position}")).is(200).json;
        paged.extend(each(&page["items"], "path"));
        cursor = page["next_cursor"].as_str().map(str::to_owned);
    }
    assert_eq!(paged, each(&server.get(&format!("runs/{id}/outputs")).json["items"], "path"));

    lab.json(&format!("history undo {}", change.as_str().unwrap()));
    server.get(&format!("runs/{id}/file?path={gone}")).is(200);
}

#[test]
fn a_run_under_way_writes_nothing_to_a_withdrawn_sample_and_keeps_it_from_being_erased() {
    let lab = two_projects();
    let server = lab.serve("");
    let run = server.post("runs", slow_launch(&lab, "x")).is(201).json;
    server.run_in(id_of(&run), "running");
    assert_has!(lab.refused("samples withdraw x A --reason consent --erase")["detail"], id_of(&run));
    lab.json("samples withdraw x A --reason consent");
    lab.write("go", "");
    server.run_in(id_of(&run), "completed");
    assert_eq!(names(&lab, "x"), ["B"]);
    assert_eq!(lab.json("samples withdraw x A --reason consent --erase")["count"], 1);
}

fn backup(lab: &Lab) -> String {
    let name = format!("{}.gz", fastrand::u32(..));
    lab.json(&format!("backup {name}"));
    std::io::read_to_string(flate2::read::GzDecoder::new(fs::File::open(lab.path(&name)).unwrap())).unwrap()
}

#[test]
fn an_erasure_leaves_only_who_when_and_why_and_lists_what_remains() {
    let lab = two_projects();
    lab.mates("sent/Zq7_R#.fastq", "Z", 3);
    lab.json("samples upload y sent");
    lab.json(&format!(
        "samples edit y Zq7 --set patient=Tremblay --file {}",
        lab.write("theirs/contigs.fasta", ">a\nACGT\n")
    ));
    let own = lab.json("launch read-stats --project y --update-samples");
    lab.json("samples move y Zq7 --to x");
    lab.json(r#"samples edit x Zq7 --patch {"name":"Zq8","metadata":{"patient":"Gagnon"}}"#);
    let mut files = locations(&lab, "x Zq8");
    files.retain(|location| !location.contains("theirs"));
    let trial = lab.json("samples withdraw x Zq8 --reason consent --erase --dry-run");
    assert!(files.len() >= 2 && files.iter().all(|path| Path::new(path).exists()), "{files:?}");

    let outcome = lab.json("samples withdraw x Zq8 --reason consent --erase");
    assert_eq!(outcome["remains"], trial["remains"]);
    assert_has!(outcome["remains"].to_string(), "theirs/contigs.fasta", "ackups");
    assert!(
        files.iter().all(|path| !Path::new(path).exists()) && Path::new(&lab.path("theirs/contigs.fasta")).exists()
    );
    lab.run(&format!("runs show {}", id_of(&own))).exits(1);
    let stored = backup(&lab);
    for word in ["Tremblay", "Gagnon", "Zq7", "Zq8"] {
        assert_eq!(stored.lines().find(|line| line.contains(word)), None, "{word}");
    }
    let last = &lab.json("history --project x")["items"][0];
    assert_has!(last.to_string(), "erasure", "consent", "operator");
    lab.refused(&format!("history undo {}", last["batch"].as_str().unwrap()));
    lab.run("samples upload x sent");
    assert_eq!(lab.serve("").get("projects/x/uploads").is(200).json["items"], json!([]));
    assert_eq!(names(&lab, "x"), ["A", "B"]);
}

#[test]
fn an_erasure_takes_a_samples_results_out_of_a_run_that_it_shared() {
    let lab = two_projects();
    let run = lab.json("launch read-stats --project x --update-samples");
    let results =
        |sample: &str| Vec::from_iter(locations(&lab, sample).into_iter().filter(|path| !path.ends_with(".fastq")));
    let (erased, kept) = (results("x A"), results("x B"));
    assert_has!(lab.run("samples withdraw x --where town=Laval --reason consent --erase").err, "--yes");
    let outcome = lab.json("samples withdraw x --where town=Laval --reason consent --erase --yes");
    assert_has!(outcome["remains"].to_string(), id_of(&run), "in/A_R1.fastq");
    assert_eq!([&erased[0], &kept[0]].map(|path| Path::new(path).exists()), [false, true]);
    assert!(!backup(&lab).contains("Laval"));
    assert_eq!((value(&lab, "x B", "reads"), names(&lab, "x --where '@stale present'").len()), (json!(4), 0));
    lab.json(&format!("runs show {}", id_of(&run)));
}

#[test]
fn an_erasure_names_the_sample_that_had_its_reads_and_a_deleted_sample_gets_a_remedy() {
    let lab = two_projects();
    let [_, of_b] = ["A", "B"].map(|name| lab.json(&format!("launch read-stats --project x --sample {name}")));
    lab.json("samples swap x A B");
    let remains = lab.json("samples withdraw x A --reason consent --erase")["remains"].to_string();
    assert_has!(remains, id_of(&lab.json("samples show x B")), "B_R1.fastq", id_of(&of_b));
    assert!(!remains.contains("A_R1.fastq"), "{remains}");
    lab.json("samples delete x B");
    assert_has!(lab.refused("samples withdraw x B --reason consent --erase").to_string(), "undo its deletion");
}

#[test]
fn a_withdrawal_that_expects_its_preview_takes_no_other_sample() {
    let lab = two_projects();
    let server = lab.serve("");
    let withdraw = |mut request: Value| {
        request["reason"] = "consent".into();
        request["samples"] = json!(["A"]);
        request["erase"] = true.into();
        server.post("projects/x/withdraw", request)
    };
    let digest = || withdraw(json!({"dry_run": true})).is(200).json["digest"].clone();
    let before = digest();
    lab.json(r#"samples edit x A --patch {"name":"Z"}"#);
    lab.json(r#"samples edit x B --patch {"name":"A"}"#);
    assert_has!(withdraw(json!({"expect": before})).is(422).text, "changed-meanwhile");
    assert_eq!(names(&lab, "x").len(), 2);
    withdraw(json!({"expect": digest()})).is(200);
    assert_eq!(names(&lab, "x"), ["Z"]);
}
