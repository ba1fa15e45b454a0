//! Sending reads to a project: by tus, and with `samples upload`.

use std::{fs, io::Write, net::TcpStream};

use serde_json::{Value, json};

use crate::support::tus::{append, ask_to_create, create, offset, tus};
use crate::{assert_has, support::*};

fn lab_with_project() -> Lab {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "1", "automatable": true}]}}));
    lab.json("projects create lab");
    lab
}

fn samples(lab: &Lab) -> Value {
    lab.json("samples list lab")["items"].clone()
}

fn rename(lab: &Lab, sample: &str, name: &str) {
    lab.json(&format!("samples edit lab {sample} --patch '{}'", json!({"name": name})));
}

/// The content of each file of a sample.
fn contents(sample: &Value) -> Vec<String> {
    each(&sample["files"], "location").iter().map(|path| fs::read_to_string(path).unwrap()).collect()
}

#[test]
#[ignore = "needs tuspy"]
fn tuspy_uploads_a_pair_in_parts_and_takes_it_up_again_after_a_restart() {
    const CLIENT: &str = "
import sys
from tusclient.client import TusClient
server, token, name, address, stop = sys.argv[1:]
client = TusClient(server + '/api/v1/uploads', headers={'Authorization': 'Bearer ' + token})
metadata = {'project': 'lab', 'filename': name, 'relativePath': 'run 42/é/' + name}
uploader = client.uploader(name, url=address and server + address or None, metadata=metadata, chunk_size=1000)
began_at = uploader.offset
uploader.upload(stop_at=int(stop) or None)
print(began_at, uploader.url.removeprefix(server))
";
    let lab = lab_with_project();
    let token = lab.user("member", "member");
    lab.json("projects add-member lab member");
    lab.mates("A_R#.fastq", "A", 50);
    let upload = |server: &Server, name: &str, address: &str, stop: &str| {
        let output = lab
            .program(&service("MOCKS_PYTHON"))
            .args(["-c", CLIENT, &server.url, &token, name, address, stop])
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let printed = String::from_utf8(output.stdout).unwrap();
        let (began_at, address) = printed.trim().split_once(' ').unwrap();
        (began_at.to_owned(), address.to_owned())
    };
    let server = lab.serve("");
    let (_, half) = upload(&server, "A_R2.fastq", "", "3000");
    upload(&server, "A_R1.fastq", "", "0");
    drop(server);
    assert_eq!(samples(&lab), json!([]));

    assert_eq!(upload(&lab.serve(""), "A_R2.fastq", &half, "0").0, "3000");
    let sample = &samples(&lab)[0];
    assert_eq!(contents(sample), [lab.read("A_R1.fastq"), lab.read("A_R2.fastq")]);
    assert_has!(sample["files"][0]["mate"], "/run 42/é/A_R2.fastq");
}

#[test]
fn half_a_pair_never_fires_an_automation_and_the_whole_does_once() {
    let lab = lab_with_project();
    lab.json("automations add read-stats --project lab --on-files");
    let [forward, reverse] = [1, 2].map(|read| illumina("A", read, 20, 60));
    let server = lab.serve("");
    let [first, second] = [("A_R1.fastq", &forward), ("A_R2.fastq", &reverse)]
        .map(|(name, content)| create(&server, name, content.len()));
    append(&server, &first, 0, &forward).is(204);

    // The connection is lost in the middle of a request, and then the server.
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let headers =
        "Host: 127.0.0.1\r\nTus-Resumable: 1.0.0\r\nUpload-Offset: 0\r\nContent-Type: application/offset+octet-stream";
    write!(
        socket,
        "PATCH {second} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{}",
        reverse.len(),
        &reverse[..700]
    )
    .unwrap();
    // A server without users cannot tell whose a connection was once it is gone.
    socket.shutdown(std::net::Shutdown::Write).unwrap();
    wait_until("the part", || offset(&server, &second) == 700);
    let single = illumina("B", 1, 5, 60);
    append(&server, &create(&server, "B.fastq", single.len()), 0, &single).is(204);
    wait_until("the other sample's run", || !server.runs("").is_empty());
    assert_eq!(each(&samples(&lab), "name"), ["B"]);
    drop(server);

    let server = lab.serve("");
    append(&server, &second, 0, &reverse).is(409);
    assert_eq!(
        append(&server, &second, 700, &reverse[700..]).is(204).header("upload-offset"),
        reverse.len().to_string()
    );
    wait_until("both runs", || server.runs("state=completed").len() == 2);
    assert_eq!(lab.json("samples show lab A")["metadata"]["reads"], 40);
    assert_eq!(server.runs("").len(), 2);
}

#[test]
fn a_forward_read_that_comes_by_itself_waits_for_its_mate() {
    let lab = lab_with_project();
    let server = lab.serve("");
    let upload = |name: &str, read: u8| {
        let content = illumina(&name[..1], read, 2, 60);
        append(&server, &create(&server, name, content.len()), 0, &content).is(204);
    };
    upload("a_R1.fastq", 1);
    upload("b_R1.fastq", 1);
    assert_eq!(samples(&lab), json!([]));
    upload("a_R2.fastq", 2);
    assert_eq!(each(&samples(&lab), "name"), ["a"]);
    assert_eq!(contents(&samples(&lab)[0]).len(), 2);

    drop(server);
    lab.shell("find .pipeyard -name b_R1.fastq -exec touch -d '11 minutes ago' {} +");
    let _server = lab.serve("");
    wait_until("its wait to end", || each(&samples(&lab), "name") == ["a", "b"]);
}

#[test]
fn an_upload_is_judged_as_it_is_stored() {
    let lab = lab_with_project();
    let whole = gzip(illumina("a", 1, 20_000, 60));
    lab.write("cut.fastq.gz", &whole[..whole.len() / 2]);
    assert_has!(lab.json("samples upload lab cut.fastq.gz")["warnings"], "`cut.fastq.gz` is damaged");
    assert_eq!(faults(&lab.refused("validate read-stats --project lab")["errors"]), ["1:fastq_1:bad-reads"]);
}

#[test]
fn tus_refuses_what_its_protocol_does_and_paths_that_lead_elsewhere() {
    let lab = lab_with_project();
    let server = lab.serve("");
    assert_eq!(
        send(server.request("OPTIONS", "uploads")).is(204).header("tus-extension"),
        "creation,termination,expiration"
    );
    assert_eq!(send(server.request("POST", "uploads")).is(412).header("tus-version"), "1.0.0");
    assert_has!(ask_to_create(&server, &[("filename", "a.fq")], 1).is(400).text, "`project`");
    ask_to_create(&server, &[("project", "none"), ("filename", "a.fq")], 1).is(404);
    for (name, folder) in
        [("..", ""), ("a.fq", "../up"), ("a\\b.fq", ""), ("a\n.fq", ""), ("", ""), (&"a".repeat(300), "")]
    {
        ask_to_create(&server, &[("project", "lab"), ("filename", name), ("relativePath", folder)], 1).is(422);
    }

    let address = create(&server, "a.fq", 10);
    send(tus(&server, "PATCH", &address).header("upload-offset", 0).body("x")).is(415);
    append(&server, &address, 0, "more than ten bytes").is(413);
    assert_has!(append(&server, &address, 0, "@a\n").is(204).header("upload-expires"), " GMT");
    assert_eq!(offset(&server, &address), 3);
    send(tus(&server, "DELETE", &address)).is(204);
    send(tus(&server, "HEAD", &address)).is(404);
    assert_eq!(server.get("projects/lab").json["uploaded_bytes"], 0);
}

#[test]
fn an_upload_is_seen_only_within_its_project() {
    let lab = lab_with_project();
    let [inside, outside, viewer] =
        [("inside", "member"), ("outside", "member"), ("viewer", "viewer")].map(|(name, role)| lab.user(name, role));
    for name in ["inside", "viewer"] {
        lab.json(&format!("projects add-member lab {name}"));
    }
    let mut server = lab.serve("");
    let address = create(server.as_user(&inside), "a.fq", 10);
    append(server.as_user(&viewer), &address, 0, "@").is(403);
    append(server.as_user(&outside), &address, 0, "@").is(404);
    send(tus(&server, "DELETE", &address)).is(404);
    ask_to_create(&server, &[("project", "lab"), ("filename", "a.fq")], 1).is(404);
}

#[test]
fn the_quota_counts_what_is_begun_and_only_an_operator_sets_it() {
    let lab = lab_with_project();
    lab.json("projects edit lab --upload-quota 1kB");
    let token = lab.user("member", "member");
    lab.json("projects add-member lab member");
    let mut server = lab.serve("");
    let first = create(server.as_user(&token), "a.fq", 900);
    let second = [("project", "lab"), ("filename", "b.fq")];
    assert_has!(ask_to_create(&server, &second, 101).is(413).text, "100 B left of its quota of 1.0 kB");
    send(server.request("PATCH", "projects/lab").json(&json!({"upload_quota": null}))).is(403);
    send(tus(&server, "DELETE", &first)).is(204);
    ask_to_create(&server, &second, 1_000).is(201);
}

#[test]
fn the_command_uploads_a_run_folder_without_its_raw_data_and_a_member_launches_on_it() {
    let lab = lab_with_project();
    let token = lab.user("member", "member");
    lab.json("projects add-member lab member");
    for sample in ["A_S1", "B_S2", "Undetermined_S0"] {
        lab.mates(&format!("run42/Data/Intensities/BaseCalls/{sample}_L001_R#_001.fastq.gz"), &sample[..1], 10);
    }
    lab.write("run42/RunInfo.xml", "<RunInfo/>");
    lab.write("run42/Data/Intensities/BaseCalls/L001/C1.1/s_1_1101.bcl", "raw");
    let mut server = lab.serve("");
    let remote = format!("--server {} --token {token}", server.url);
    assert_eq!(lab.json(&format!("{remote} samples upload lab run42"))["added"], json!(["A", "B"]));
    let uploaded = server.as_user(&token).get("projects/lab/uploads").json["items"].clone();
    assert!(
        each(&uploaded, "path").iter().all(|path| path.starts_with("run42/") && !path.ends_with(".bcl")),
        "{uploaded}"
    );

    let again = lab.json(&format!("{remote} samples upload lab run42"));
    assert_eq!((&again["unchanged"], &server.get("projects/lab/uploads").json["items"]), (&json!(2), &uploaded));
    lab.json(&format!("{remote} launch read-stats --project lab --update-samples"));
    assert_eq!(lab.json("samples show lab A")["metadata"]["reads"], 20);
}

#[test]
fn other_reads_under_the_same_name_replace_nothing_and_a_wrong_file_is_taken_off() {
    let lab = lab_with_project();
    lab.mates("A_R#.fastq", "old", 3);
    let old = lab.read("A_R1.fastq");
    lab.json("samples upload lab A_R1.fastq A_R2.fastq");
    lab.mates("A_R#.fastq", "new", 4);
    lab.json("samples upload lab A_R1.fastq A_R2.fastq");
    let sample = &samples(&lab)[0];
    let held = contents(sample);
    assert!(held.len() == 4 && held.contains(&old) && held.contains(&lab.read("A_R1.fastq")), "{sample}");

    let server = lab.serve("");
    let upload = server.get("projects/lab/uploads").json["items"][0].clone();
    let [address, location] = [&upload["links"]["self"], &upload["location"]].map(|text| text.as_str().unwrap());
    assert_has!(send(tus(&server, "DELETE", address)).is(409).text, "take it off the sample first");
    lab.json(&format!("samples edit lab A --remove-file {location}"));
    assert_eq!(each(&server.get("projects/lab/uploads?unused=true").json["items"], "location"), [location]);
    send(tus(&server, "DELETE", address)).is(204);
    assert!(!fs::exists(location).unwrap());
    assert_eq!(contents(&samples(&lab)[0]).len(), 3);
}

#[test]
fn a_late_mate_finds_its_own_after_another_samples_files_were_sent_twice() {
    let lab = lab_with_project();
    lab.mates("A_R#.fastq", "A", 3);
    lab.mates("B_R#.fastq", "old", 3);
    lab.json("samples upload lab A_R1.fastq B_R1.fastq B_R2.fastq");
    lab.mates("B_R#.fastq", "new", 4);
    lab.json("samples upload lab B_R1.fastq B_R2.fastq");
    lab.json("samples upload lab A_R2.fastq");
    let sample = &samples(&lab)[0];
    assert_eq!(contents(sample), [lab.read("A_R1.fastq"), lab.read("A_R2.fastq")]);
    assert_has!(sample["files"][0]["mate"], "/A_R2.fastq");
}

#[test]
fn a_renamed_sample_keeps_its_reads_to_itself_and_still_gets_its_late_mate() {
    let lab = lab_with_project();
    // Each sample has its own molecules, and is renamed before the next comes.
    let controls = [("first", "plate1/NTC_S96"), ("second", "plate2/NTC_S96"), ("third", "plate2/NTC_S95")];
    for (name, start) in controls {
        lab.mates(&format!("{name}/{start}_L001_R#_001.fastq"), name, 3);
        let report = lab.json(&format!("samples upload lab {name}/{}", &start[..6]));
        assert_eq!(json!([report["added"], report["warnings"]]), json!([["NTC"], []]));
        rename(&lab, "NTC", name);
    }
    for (name, start) in controls {
        let own = [1, 2].map(|read| lab.read(format!("{name}/{start}_L001_R{read}_001.fastq")));
        assert_eq!(contents(&lab.json(&format!("samples show lab {name}"))), own);
    }

    lab.mates("A_R#.fastq", "A", 3);
    lab.json("samples upload lab A_R1.fastq");
    rename(&lab, "A", "corrected");
    let report = lab.json("samples upload lab A_R2.fastq");
    assert_eq!(json!([report["added"], report["changed"]]), json!([[], ["corrected"]]));
    assert_has!(lab.json("samples show lab corrected")["files"][0]["mate"], "/A_R2.fastq");
}

#[test]
fn runs_whose_sheets_use_the_same_numbers_bring_only_their_own_samples() {
    let lab = lab_with_project();
    for (run, patient) in [("runA", "A"), ("runB", "B")] {
        lab.write(
            &format!("{run}/SampleSheet.csv"),
            format!("[Data]\nSample_ID,Sample_Name\n1,{patient}\n2,late-{patient}\n"),
        );
        lab.mates(&format!("{run}/1_S1_L001_R#_001.fastq"), patient, 3);
        let report = lab.json(&format!("samples upload lab {run}"));
        assert_eq!(report["samples"], json!([lab.json(&format!("samples show lab {patient}"))["id"]]));
        let lacking = format!("`{run}/SampleSheet.csv` lists 1 sample with no usable reads here: `late-{patient}`");
        assert_eq!(each(&report["warnings"], "message"), [lacking]);
    }
    lab.mates("later/runA/2_S2_L001_R#_001.fastq", "late", 3);
    let report = lab.json("samples upload lab later/runA");
    assert_eq!(json!([report["added"], report["warnings"]]), json!([["late-A"], []]));
}

#[test]
fn forward_reads_are_not_launched_alone_while_their_mate_is_being_uploaded() {
    let lab = lab_with_project();
    let automation = lab.json("automations add read-stats --project lab --on-files");
    lab.mates("A_R#.fastq", "A", 3);
    lab.json("samples upload lab A_R1.fastq");
    let reverse = lab.read("A_R2.fastq");
    let server = lab.serve("");
    let address = create(&server, "A_R2.fastq", reverse.len());
    drop(server);
    lab.sql("UPDATE automation_inbox SET queued_at = 0");

    let server = lab.serve("");
    let waits = || server.get(&format!("automations/{}", id_of(&automation))).text;
    wait_until("the reason", || waits().contains("waits for the upload of `A_R2.fastq`"));
    append(&server, &address, 0, &reverse).is(204);
    wait_until("the run", || server.runs("state=completed").len() == 1);
    assert_eq!(lab.json("samples show lab A")["metadata"]["reads"], 6);
}

#[test]
fn a_set_is_imported_only_when_all_of_it_has_come() {
    let lab = lab_with_project();
    let reads = illumina("A", 1, 5, 60);
    let server = lab.serve("");
    let files = json!({"files": [{"path": "A.fastq", "size": reads.len()}, {"path": "B.fastq", "size": reads.len()}]});
    let set = server.post("projects/lab/uploads", files.clone()).is(200).json;
    let import = format!("projects/lab/uploads/{}/import", set["id"].as_str().unwrap());
    let address = |position: usize| set["files"][position]["links"]["self"].as_str().unwrap();
    append(&server, address(0), 0, &reads).is(204);
    server.post(&import, json!({})).is(409);
    assert_eq!(
        each(&server.post("projects/lab/uploads", files).json["files"], "received"),
        [reads.len().to_string(), "0".to_owned()]
    );
    assert_eq!(samples(&lab), json!([]));

    append(&server, address(1), 0, &reads).is(204);
    assert_eq!(server.post(&import, json!({})).is(200).json["added"], json!(["A", "B"]));
    let twins = json!({"files": [{"path": "a/x.fq", "size": 1}, {"path": "a", "size": 1}]});
    assert_has!(server.post("projects/lab/uploads", twins).is(422).text, "two of the files");
}
