//! Uploads that wait for a yes, files that are given to one sample, and names that a table changes.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// Sends a file as a set that waits, and gives the address of its import.
fn send_awaiting(server: &Server, path: &str, content: &str) -> String {
    let file = json!({"path": path, "size": content.len(), "digest": content});
    let set = server.post("projects/lab/uploads", json!({"files": [file], "awaits_import": true})).is(200).json;
    let part = tus::tus(server, "PATCH", set["files"][0]["links"]["self"].as_str().unwrap());
    send(
        part.header("upload-offset", "0")
            .header("content-type", "application/offset+octet-stream")
            .body(content.to_owned()),
    )
    .is(204);
    format!("projects/lab/uploads/{}/import", id_of(&set))
}

/// Each forward file's name, with that of its mate.
fn pairs(lab: &Lab) -> Vec<String> {
    let name = |location: &Value| location.as_str().unwrap_or("-").rsplit('/').next().unwrap().to_owned();
    let files = lab.json("samples show lab A")["files"].as_array().unwrap().clone();
    let forward = files.iter().filter(|file| name(&file["location"]).contains("_R1"));
    forward.map(|file| format!("{} {}", name(&file["location"]), name(&file["mate"]))).collect()
}

#[test]
fn a_replaced_mate_stays_in_its_lane_wherever_the_folder_goes() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.mates("in/A_S1_L001_R#_001.fastq", "one", 2);
    lab.mates("in/A_S1_L002_R#_001.fastq", "two", 3);
    let whole = lab.read("in/A_S1_L002_R2_001.fastq");
    let cut = lab.write("in/A_S1_L002_R2_001.fastq", illumina("two", 2, 2, 60));
    lab.json("samples import lab in");
    let server = lab.serve("");

    let stranger = send_awaiting(&server, "other.fastq", &illumina("else", 2, 3, 60));
    assert_has!(server.post(&stranger, json!({"sample": "A", "replaces": cut})).is(422).text, "would be of no use");
    server.post(&stranger, json!({"replaces": cut})).is(422);
    let first_lane = lab.read("in/A_S1_L001_R1_001.fastq");
    for (name, content, why) in [
        ("r2.fastq.md5", "d41d8", "no file of reads"),
        ("r2.fastq", "%PDF", "FASTQ"),
        ("own.fastq", &first_lane, "does not pair"),
    ] {
        let import = send_awaiting(&server, name, content);
        assert_has!(server.post(&import, json!({"sample": "A", "replaces": cut})).is(422).text, why);
    }
    let right = send_awaiting(&server, "resent.fastq", &whole);
    let request = |is_dry_run: bool| json!({"sample": "A", "replaces": cut, "dry_run": is_dry_run});
    assert_eq!(server.post(&right, request(true)).is(200).json["changes"][0]["replaced"], cut);
    assert_has!(pairs(&lab)[1], "L002_R2");
    for _twice in 0..2 {
        server.post(&right, request(false)).is(200);
    }
    let expected = ["A_S1_L001_R1_001.fastq A_S1_L001_R2_001.fastq", "A_S1_L002_R1_001.fastq resent.fastq"];
    assert_eq!(pairs(&lab), expected);

    std::fs::rename(lab.path("in"), lab.path("archive")).unwrap();
    lab.json("samples import lab archive");
    assert_eq!(pairs(&lab), expected);
    assert_eq!(lab.json("launch read-stats --project lab")["metadata"]["A"]["reads"], 10);
}

#[test]
fn a_set_that_awaits_its_import_is_left_to_its_sender_and_an_uploader_chooses_no_sample() {
    let lab = Lab::local(json!({}));
    lab.json("users add operator --role operator");
    lab.json("projects create lab");
    lab.json("samples add lab A");
    let token = lab.user("miseq", "viewer");
    lab.json("projects add-member lab miseq --role uploader");
    let mut server = lab.serve("");
    let import = send_awaiting(server.as_user(&token), "run/B.fastq", &illumina("B", 1, 2, 60));
    assert_eq!(server.post(&import, json!({"dry_run": true})).is(200).json["added"], json!(["B"]));
    server.post(&import, json!({"sample": "A"})).is(403);
    assert_has!(server.get("projects/lab/uploads").json["items"][0]["paused"], "confirm");
    assert_eq!(each(&lab.json("samples list lab")["items"], "name"), ["A"]);
    server.post(&import, json!({})).is(200);
    assert_eq!(each(&lab.json("samples list lab")["items"], "name"), ["A", "B"]);
}

#[test]
fn a_table_renames_only_when_asked_and_never_back_or_onto_another_sample() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json(&format!("samples import lab {}", lab.write("first.csv", "sample,town\nAa1,Laval\nBb2,Hull\n")));
    let names = || each(&lab.json("samples list lab")["items"], "name");
    let exported = lab.run("samples export lab").exits(0).out;
    let import = |text: String, flag: &str| {
        lab.run(&format!("--json samples import lab {} {flag}", lab.write("edited.csv", text)))
    };
    let offered = import(exported.replace("Aa1", "Cc3"), "").exits(0).json();
    assert_eq!(
        (&offered["renames"], names()),
        (&json!([{"from": "Aa1", "to": "Cc3"}]), vec!["Aa1".into(), "Bb2".into()])
    );
    import(exported.replace("Aa1", "Cc3"), "--rename").exits(0);
    assert_has!(import(exported.clone(), "--rename").exits(0).out, "its former name");
    assert_has!(import(exported.replace("Bb2", "Cc3"), "--rename").exits(0).out, "the name of another sample");
    assert_eq!(names(), ["Cc3", "Bb2"]);
}
