//! Uploads that are sent again, or that only look like earlier ones.

use std::fs;

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::tus::{append, create, tus, upload};
use crate::support::*;

fn site(flags: &str) -> (Lab, Server) {
    let lab = Lab::local(json!({}));
    lab.json(&format!("projects create lab {flags}"));
    let server = lab.serve("");
    (lab, server)
}

/// Those of all the project's samples, sorted.
fn contents(server: &Server) -> Vec<String> {
    let samples = server.get("projects/lab/samples").json["items"].as_array().unwrap().clone();
    let files = samples.iter().flat_map(|sample| each(&sample["files"], "location"));
    let mut contents: Vec<_> = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    contents.sort();
    contents
}

fn announce(server: &Server, files: Value) -> Value {
    server.post("projects/lab/uploads", json!({"files": files})).json
}

#[test]
fn other_content_with_the_same_name_size_and_time_is_sent() {
    let (lab, server) = site("");
    let plates = ["A", "B"].map(|plate| illumina(plate, 1, 2, 20));
    for (number, reads) in plates.iter().enumerate() {
        lab.write(&format!("plate{number}/ctl.fastq"), reads);
        lab.shell(&format!("touch -d 2026-01-01 plate{number}/ctl.fastq"));
    }
    for plate in [0, 1, 0] {
        lab.json(&format!("--server {} samples upload lab plate{plate}/ctl.fastq", server.url));
    }
    assert_eq!(contents(&server), plates);
}

#[test]
fn a_client_that_gives_no_digest_is_asked_for_the_content() {
    let (_lab, server) = site("");
    let plates = ["A", "B"].map(|plate| illumina(plate, 1, 2, 20));
    for reads in [&plates[0], &plates[1], &plates[0]] {
        let set = announce(&server, json!([{"path": "ctl.fastq", "size": reads.len(), "version": "noon"}]));
        append(&server, set["files"][0]["links"]["self"].as_str().unwrap(), 0, reads).is(204);
        server.post(&format!("projects/lab/uploads/{}/import", id_of(&set)), json!({})).is(200);
    }
    assert_eq!(contents(&server), plates);
}

#[test]
fn an_upload_that_is_begun_anew_takes_the_place_and_the_quota_of_the_abandoned_one() {
    let mates = [1, 2].map(|read| illumina("A", read, 5, 20));
    let (_lab, server) = site(&format!("--upload-quota {}", mates[0].len() * 3));
    let whole = upload(&server, "lab", "A_R1.fastq", &mates[0]);
    let abandoned = create(&server, "A_R2.fastq", mates[1].len());
    append(&server, &abandoned, 0, &mates[1][..50]).is(204);
    upload(&server, "lab", "A_R1.fastq", &mates[0]);
    upload(&server, "lab", "A_R2.fastq", &mates[1]);
    assert_eq!(contents(&server), mates);
    assert_eq!([whole, abandoned].map(|address| send(tus(&server, "HEAD", &address)).status), [404, 404]);
}

#[test]
fn one_that_was_abandoned_with_other_content_holds_nothing_up() {
    let (lab, server) = site("");
    append(&server, &create(&server, "A.fastq", 9_999), 0, "@wrong").is(204);
    let tries = [2, 3].map(|count| illumina("A", 1, count, 20));
    upload(&server, "lab", "A.fastq", &tries[0]);
    assert_eq!(contents(&server), tries[..1]);

    lab.sql("UPDATE uploads SET created_at = 1");
    lab.shell("find .pipeyard -size -7c -type f -exec touch -d 2020-01-01 {} +");
    upload(&server, "lab", "rerun/A.fastq", &tries[1]);
    assert_eq!(contents(&server), tries);
}

#[test]
fn the_quota_of_a_deleted_upload_is_free_again() {
    let (_lab, server) = site("--upload-quota 100");
    for _ in 0..3 {
        send(tus(&server, "DELETE", &create(&server, "A.fastq", 60))).is(204);
    }
    create(&server, "A.fastq", 60);
    server.post("projects/lab/uploads", json!({"files": [{"path": "B.fastq", "size": 41}]})).is(413);
}

#[test]
fn a_set_that_is_announced_again_with_another_file_keeps_what_has_come() {
    let (_lab, server) = site("");
    let file = |path: &str| json!({"path": path, "size": 100, "digest": path});
    let first = announce(&server, json!([file("A_R1.fastq")]));
    append(&server, first["files"][0]["links"]["self"].as_str().unwrap(), 0, "@begun").is(204);
    assert_eq!(
        each(&announce(&server, json!([file("A_R1.fastq"), file("A_R2.fastq")]))["files"], "received"),
        ["6", "0"]
    );
    assert_eq!(server.get("projects/lab").json["uploaded_bytes"], 200);
}

#[test]
fn a_whole_file_outlives_its_expired_mate_and_joins_the_next() {
    let (lab, server) = site("");
    let mates = [1, 2].map(|read| illumina("A", read, 5, 20));
    let abandoned = create(&server, "A_R2.fastq", mates[1].len());
    upload(&server, "lab", "A_R1.fastq", &mates[0]);
    drop(server);
    lab.sql("UPDATE uploads SET expires_at = 1");
    let server = lab.serve("");
    let unused = || server.get("projects/lab/uploads?unused=true").json["items"].clone();
    wait_until("the unfinished one to go", || each(&unused(), "path") == ["A_R1.fastq"]);
    send(tus(&server, "HEAD", &abandoned)).is(404);
    assert_eq!((&unused()[0]["expires_at"], contents(&server).len()), (&Value::Null, 0));
    upload(&server, "lab", "A_R2.fastq", &mates[1]);
    assert_eq!(contents(&server), mates);
}

#[test]
fn mates_that_only_their_content_can_pair_are_imported_together() {
    let (_lab, server) = site("");
    for name in ["Ca_#_L001", "Cb_#_1", "Cc_1_#_sequence", "Cd_#.part_1", "Ce_#_run_2"] {
        let mates = [1, 2].map(|read| (name.replace('#', &read.to_string()), illumina(&name[..2], read, 5, 20)));
        let begun = mates.map(|(name, reads)| (create(&server, &format!("{name}.fastq"), reads.len()), reads));
        for (address, reads) in &begun {
            append(&server, address, 0, reads).is(204);
        }
    }
    assert_eq!(
        (each(&server.get("projects/lab/samples").json["items"], "name").len(), contents(&server).len()),
        (5, 10)
    );
}

#[test]
fn the_whole_half_of_a_corrected_pair_is_set_aside() {
    let (_lab, server) = site(&format!("--upload-quota {}", illumina("X", 2, 5, 20).len() * 3));
    create(&server, "A_R2.fastq", illumina("X", 2, 5, 20).len());
    upload(&server, "lab", "A_R1.fastq", &illumina("X", 1, 5, 20));
    let mates = [1, 2].map(|read| illumina("A", read, 5, 20));
    upload(&server, "lab", "A_R1.fastq", &mates[0]);
    upload(&server, "lab", "A_R2.fastq", &mates[1]);
    let unused = server.get("projects/lab/uploads?unused=true").json["items"].clone();
    assert_eq!((each(&unused, "path"), &unused[0]["expires_at"]), (vec!["A_R1.fastq".to_owned()], &Value::Null));
    assert_eq!(contents(&server), mates);
}

#[test]
fn two_plates_files_of_one_name_and_size_may_be_under_way_together() {
    let (_lab, server) = site("");
    let plates = ["A", "B"].map(|plate| illumina(plate, 1, 2, 20));
    let first = create(&server, "ctl.fastq", plates[0].len());
    append(&server, &first, 0, &plates[0][..20]).is(204);
    let second = create(&server, "ctl.fastq", plates[1].len());
    append(&server, &first, 20, &plates[0][20..]).is(204);
    append(&server, &second, 0, &plates[1]).is(204);
    assert_eq!(contents(&server), plates);
}

#[test]
fn a_sample_that_is_brought_back_holds_no_upload_that_was_deleted_meanwhile() {
    let (lab, server) = site("");
    let address = upload(&server, "lab", "U.fastq", &illumina("U", 1, 2, 20));
    lab.json("samples delete lab U");
    send(tus(&server, "DELETE", &address)).is(204);
    let deletion = lab.json("history --project lab")["items"][0]["batch"].clone();
    assert_has!(lab.json(&format!("history undo {}", deletion.as_str().unwrap())), "has been deleted");
    assert_eq!(lab.json("samples show lab U")["files"], json!([]));
}

#[test]
fn tus_gives_the_metadata_back_and_lets_any_method_stand_for_another() {
    let (_lab, server) = site("");
    let metadata = "project bGFi,filename QS5mYXN0cQ==,note";
    let as_method =
        |sent: &str, address: &str, meant: &str| tus(&server, sent, address).header("x-http-method-override", meant);
    let created =
        send(as_method("PUT", "uploads", "POST").header("upload-length", "9").header("upload-metadata", metadata))
            .is(201);
    let address = created.header("location");
    for sent in ["HEAD", "POST", "GET"] {
        assert_eq!(send(as_method(sent, address, "HEAD")).is(200).header("upload-metadata"), metadata);
    }
    assert_has!(send(as_method("POST", "uploads", "OPTIONS")).is(204).header("tus-extension"), "creation");
    send(as_method("GET", address, "DELETE")).is(204);
    send(as_method("POST", address, "HEAD")).is(404);
}
