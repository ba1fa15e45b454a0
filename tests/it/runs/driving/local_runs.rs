//! Runs on the local engine, and their results.

use std::{io::Read, process::Stdio};

use serde_json::{Value, json};
use sha2::Digest;

use crate::{assert_has, support::*};

const ODDLY_NAMED_RESULTS: &str = r"mkdir 'sub dir'; echo one >'sub dir/a+b #1'; echo two >'..\evil'";

/// The arguments that launch `probe` with this shell code.
fn doing(lab: &Lab, code: &str) -> String {
    format!("probe --input sheet.csv --param script={}", lab.write(&format!("script-{}.sh", fastrand::u32(..)), code))
}

fn state_of(lab: &Lab, id: &str) -> Value {
    lab.json(&format!("runs show {id}"))["state"].clone()
}

#[test]
fn the_first_command_works_in_an_empty_folder() {
    let lab = Lab::empty();
    lab.run("init 'my lab'").exits(0);
    let mut command = lab.command("launch read-stats --input examples/read-stats/samplesheet.csv");
    let output = command.current_dir(lab.path("my lab")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_has!(
        String::from_utf8_lossy(&output.stdout),
        "Estimate: 3 samples, $0.11",
        "submitted",
        "completed",
        "isolate-a: reads=80",
        "summary.csv"
    );
    lab.write("my lab/config/pipelines/pipelines.json", "{}");
    assert_eq!(lab.json("init 'my lab'")["written"], json!([]));
    assert_eq!(lab.read("my lab/config/pipelines/pipelines.json"), "{}");
}

#[test]
fn read_stats_measures_reads_whatever_they_are_called() {
    let lab = Lab::local(json!({}));
    lab.write("in/a,b $(x).fq", "@1\nGGCC\n+\nIIII\n@2\nATATAT\n+\n++++++\n@3\nA\n+\n!\n");
    lab.fastq("in/lane2.fastq.gz", 2);
    lab.write(
        "in/sheet.csv",
        "sample,sample_name,fastq_1\n\"x\"\"\\y\",<b>=1,\"a,b $(x).fq\"\n\"x\"\"\\y\",<b>=1,lane2.fastq.gz\n",
    );
    let run = lab.json("launch read-stats --input in/sheet.csv -p min_length=2 -p 'report_title=A \"b\" <i>'");
    assert_eq!(
        run["metadata"],
        json!({"x\"\\y": {"reads": 4, "bases": 18, "gc_percent": 55.56, "mean_quality": 30.0}})
    );
    assert_has!(
        lab.run(&format!("runs download {} report.html -o -", run["id"].as_str().unwrap())).out,
        "<h1>A \"b\" &lt;i&gt;</h1>",
        "&lt;b&gt;=1"
    );

    lab.write("in/lane2.fastq.gz", &gzip("@1\nGGCC\n+\nIIII\n".repeat(500))[..60]);
    assert_has!(
        lab.refused("launch read-stats --input in/sheet.csv --no-file-checks")["message"],
        "cannot read",
        "lane2.fastq.gz"
    );
}

#[test]
fn a_failed_run_shows_its_last_lines_as_harmless_text() {
    let lab = Lab::local(json!({}));
    let said = lab
        .run(&format!("launch {}", doing(&lab, r"seq 1000; printf 'out of \033[31mmemory\0\n' >&2; exit 3")))
        .exits(1);
    assert_has!(said.out, "exit code 3", "999\n1000\n", r"out of \u{1b}[31mmemory");
    assert!(!said.out.contains('\x1b') && !said.out.contains("\n900\n"));
    let run = &lab.json("runs list --state error")["items"][0];
    assert_eq!(run["reason"], "executor_error");
    assert_has!(lab.json(&format!("runs logs {}", run["id"].as_str().unwrap()))["stdout"], "1\n2\n3\n");
}

#[test]
fn runtime_limits_cancel_or_warn() {
    let lab = Lab::local(json!({"min_runtime": 600}));
    let run = lab.json(&format!("launch {}", doing(&lab, "true")));
    assert_eq!(
        (faults(&run["warnings"]), &run["outputs"]),
        (vec!["min_runtime".to_owned(), "no-results".to_owned()], &json!([]))
    );
    lab.reconfigure(
        json!({"probe": {"settings": {"min_runtime": null, "max_runtime": 1, "status_check_interval": 3600}}}),
    );
    let run = lab.refused(&format!("launch {}", doing(&lab, "sleep 600")));
    assert_eq!([&run["state"], &run["reason"]], ["canceled", "max_runtime"]);
}

#[test]
fn ctrl_c_leaves_the_run_going_and_says_how_to_follow_or_cancel() {
    let lab = Lab::local(json!({}));
    let pid_file = lab.path("pid");
    let mut launch = lab.command(&format!("launch {}", doing(&lab, &format!("sleep 600 & echo $! >{pid_file}; wait"))));
    let child = launch.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let pid = wait_for("the script", || std::fs::read_to_string(&pid_file).ok().filter(|pid| pid.ends_with('\n')));
    let is_sleeping = || {
        let listing = lab.program("ps").args(["-o", "args=", "-p", pid.trim()]).output().unwrap();
        String::from_utf8_lossy(&listing.stdout).contains("sleep 600")
    };
    rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    let id = &each(&lab.json("runs list")["items"], "id")[0];
    assert_eq!(output.status.code(), Some(1));
    assert_has!(
        String::from_utf8_lossy(&output.stderr),
        format!("pipeyard runs follow {id}"),
        format!("pipeyard runs cancel {id}")
    );
    wait_until("running", || state_of(&lab, id) == "running");
    assert!(is_sleeping());

    lab.json(&format!("runs cancel {id}"));
    let run = lab.refused(&format!("runs follow {id}"));
    assert_eq!([&run["state"], &run["reason"], &run["canceled_by"]], ["canceled", "requested", "operator"]);
    wait_until("the script's child to be gone", || !is_sleeping());
}

#[test]
fn a_local_run_outlives_its_server_and_a_lost_one_is_an_error() {
    let lab = Lab::local(json!({}));
    let script = lab.write(
        "script.sh",
        format!("echo started >>{}; until [ -e {} ]; do sleep 0.1; done", lab.path("starts"), lab.path("go")),
    );
    let server = lab.serve("--lease-seconds 1");
    let id = server
        .post("runs", json!({"pipeline": "probe", "rows": [{"sample": "a"}], "params": {"script": script}}))
        .json["id"]
        .as_str()
        .unwrap()
        .to_owned();
    server.run_in(&id, "running");
    drop(server);
    lab.write("go", "");
    lab.serve("").run_in(&id, "completed");
    assert_eq!(lab.read("starts"), "started\n");
    assert_eq!(lab.refused(&format!("launch {}", doing(&lab, "kill -9 0")))["reason"], "system_error");
}

#[test]
fn nextflow_is_looked_for_before_a_run_is_stored_and_gets_no_secrets() {
    let mut lab = Lab::of("probe", json!({"engine": {"parameters": {"-profile": "docker", "-resume": ""}}}));
    lab.set("PATH", &lab.path("bin"));
    assert_has!(lab.run("launch probe --input sheet.csv").exits(3).err, "`nextflow` is not on PATH");
    assert_eq!(lab.json("runs list")["items"], json!([]));

    let nextflow = lab.write("bin/nextflow", format!("#!/bin/sh\necho \"$@\"; export -p >{}", lab.path("env")));
    std::fs::set_permissions(nextflow, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    lab.set("PATH", &format!("{}:/usr/bin:/bin", lab.path("bin")))
        .set("NXF_OPTS", "kept")
        .set("TOWER_ACCESS_TOKEN", "allowed");
    for name in ["GITHUB_TOKEN", "PIPEYARD_WES_TOKEN", "AWS_SECRET_ACCESS_KEY", "MY_PASSWORD", "INNOCENT"] {
        lab.set(name, "hunter2-hunter2");
    }
    let run = lab.json("launch probe --input sheet.csv --engine-env TOWER_ACCESS_TOKEN --engine-param -qs=4");
    assert_has!(
        lab.run(&format!("runs logs {}", run["id"].as_str().unwrap())).out,
        "run /",
        "/probe -profile docker -resume -qs 4 -ansi-log false "
    );
    assert_has!(lab.read("env"), "NXF_OPTS", "TOWER_ACCESS_TOKEN");
    assert!(!lab.read("env").contains("hunter2") && !lab.read("env").contains("PIPEYARD"));
}

#[test]
fn a_bad_manifest_is_named_and_never_leaves_a_stuck_run() {
    let lab = Lab::local(json!({}));
    let manifest = json!({"files": {"global": [{"path": "../input/samplesheet.csv"}, {"path": "/etc/passwd"}, {"path": "gone.txt"}, {}], "samples": {"S1": [{"path": "./a.txt"}], "S9": [], "S2": 5}},
        "metadata": {"samples": {"S1": {"amr": [{"gene": "x"}, {"gene": "y"}], "qc": {"pass": true, "none": null}}, "S9": {"a": 1}}}});
    let run = lab.refused(&format!(
        "launch {}",
        doing(
            &lab,
            &format!(
                "echo a >a.txt; ln -s /etc/passwd leak; ln -s a.txt b.txt; echo '{manifest}' >iridanext.output.json"
            )
        )
    ));
    assert_eq!(run["metadata"]["S1"], json!({"amr.0.gene": "x", "amr.1.gene": "y", "qc.pass": true}));
    assert_eq!(
        (each(&run["outputs"], "path"), each(&run["outputs"], "sample")[0].as_str()),
        (["a.txt", "b.txt", "iridanext.output.json"].map(String::from).to_vec(), "S1")
    );
    assert_has!(
        run["warnings"],
        "`leak` is a link",
        "`/etc/passwd`, which is not inside",
        "samplesheet.csv`, which is not inside",
        "`gone.txt`, which is missing",
        "`S9`, which is no sample",
        "files of `S2`",
        "without a path"
    );
    for code in [
        "echo '{' | gzip >iridanext.output.json.gz",
        "printf '\\037\\213x' >iridanext.output.json.gz",
        "echo '[]' >iridanext.output.json",
    ] {
        assert_eq!(faults(&lab.refused(&format!("launch {}", doing(&lab, code)))["warnings"]), ["manifest"], "{code}");
    }
}

#[test]
fn a_manifest_that_unpacks_too_far_is_not_read() {
    let lab = Lab::local(json!({}));
    let bomb = lab.write("bomb.gz", gzip(vec![b' '; 1 << 20]).repeat(65));
    assert_has!(
        lab.refused(&format!("launch {}", doing(&lab, &format!("cp {bomb} iridanext.output.json.gz"))))["warnings"],
        "unpacks to more than 64 MiB"
    );
}

#[test]
fn one_result_is_downloaded_and_replaces_no_file() {
    let lab = Lab::local(json!({}));
    let run = lab.json(&format!("launch {}", doing(&lab, ODDLY_NAMED_RESULTS)));
    let id = run["id"].as_str().unwrap();
    lab.json(&format!("runs download {id} 'sub dir/a+b #1'"));
    assert_eq!(lab.read("a+b #1"), "one\n");
    assert_has!(lab.run(&format!("runs download {id} 'sub dir/a+b #1'")).exits(1).err, "exists");
    assert_has!(lab.run(&format!("runs download {id} ../input/samplesheet.csv")).exits(1).err, "no output");
}

#[test]
fn the_archive_has_results_checksums_and_an_ro_crate() {
    let lab = Lab::local(json!({}));
    let run = lab.json(&format!("launch {} --name 'Week 1'", doing(&lab, ODDLY_NAMED_RESULTS)));
    let id = run["id"].as_str().unwrap();
    lab.json(&format!("runs download {id} -o all.zip"));
    let mut archive = zip::ZipArchive::new(std::fs::File::open(lab.path("all.zip")).unwrap()).unwrap();
    let entries = archive.len();
    let mut read = |name: &str| {
        let mut content = String::new();
        archive.by_name(name).unwrap().read_to_string(&mut content).map(|_| content).unwrap()
    };
    let sums = read("SHA256SUMS");
    assert_eq!(sums.lines().count(), entries - 1);
    for (sum, name) in sums.lines().map(|line| line.split_once("  ").unwrap()) {
        assert_eq!(hex::encode(sha2::Sha256::digest(read(name))), sum);
    }
    assert_has!(sums, "results/sub dir/a+b #1", "results/.._evil", "inputs/samplesheet.csv", "logs/stdout.txt");
    let description: Value = read("ro-crate-metadata.json").parse().unwrap();
    let graph = description["@graph"].as_array().unwrap();
    let action = graph.iter().find(|entity| entity["@type"] == "CreateAction").unwrap();
    assert_eq!((&action["name"], &action["endTime"]), (&json!("Week 1"), &run["ended_at"]));
    let workflow = graph.iter().find(|entity| entity["@id"] == action["instrument"]["@id"]).unwrap();
    assert_eq!(workflow["identifier"], run["commit"]);
    assert_has!(read(workflow["@id"].as_str().unwrap()), "#!/bin/sh");
    assert_has!(action, "inputs/samplesheet.csv", "#value-script", "results/sub%20dir/a%2Bb%20%231");
    for reference in [&action["object"], &action["result"]]
        .into_iter()
        .flat_map(|list| list.as_array().unwrap())
        .chain([&action["instrument"]])
    {
        assert!(graph.iter().any(|entity| entity["@id"] == reference["@id"]), "{reference} is not described");
    }
}

#[test]
fn a_retry_uses_the_stored_copy_until_retention_removes_it() {
    let lab = Lab::local(json!({"estimated_cost_formula": "SAMPLE_COUNT * 2"}));
    let first = lab.json(&format!("launch {}", doing(&lab, "cp \"$SHEET\" seen.csv; echo logged")));
    let id = first["id"].as_str().unwrap();
    lab.write("sheet.csv", "sample\nother\n");
    lab.reconfigure(json!({"probe": {"settings": {"estimated_cost_formula": "99"}}}));
    let second = lab.json(&format!("runs retry {id}"));
    assert_eq!((&second["retry_of"], &second["estimate"]["cost"]), (&first["id"], &json!("99.00")));
    assert_ne!(second["params"]["outdir"], first["params"]["outdir"]);
    assert_eq!(lab.read(second["outputs"][0]["location"].as_str().unwrap()), "sample\nS1\nS2\n");
    let usage = &lab.json("runs report")["items"][0];
    assert_eq!(
        json!([usage["pipeline"], usage["runs"], usage["samples"], usage["estimated_cost"]]),
        json!(["probe", 2, 4, "103.00"])
    );

    assert_has!(lab.run("prune --older-than-days 1").out, "of 0 runs");
    assert_has!(lab.run("prune --older-than-days 0 --yes").out, "of 2 runs");
    assert!(!std::path::Path::new(first["params"]["input"].as_str().unwrap()).exists());
    assert_eq!(lab.json(&format!("runs logs {id}"))["stdout"], "");
    assert_eq!(lab.run(&format!("runs download {id} seen.csv -o -")).out, "sample\nS1\nS2\n");
    assert_has!(lab.run(&format!("runs retry {id}")).exits(1).err, "retention");
}

#[test]
fn a_server_prunes_only_runs_older_than_retain_days() {
    let lab = Lab::local(json!({}));
    let run = lab.json("launch probe --input sheet.csv");
    let sheet = std::path::PathBuf::from(run["params"]["input"].as_str().unwrap());

    let server = lab.serve("--retain-days 1");
    let later = server.launch();
    server.run_in(&later, "completed");
    assert!(sheet.exists());
    drop(server);

    let _server = lab.serve("--retain-days 0");
    wait_until("the staged sheet to go", || !sheet.exists());
}

#[test]
fn inputs_that_cannot_be_removed_do_not_stop_retention() {
    let mut lab = Lab::local(json!({}));
    lab.set("PIPEYARD_LOG", "warn");
    let [stuck, other] = [(); 2].map(|()| {
        let run = lab.json("launch probe --input sheet.csv");
        std::path::Path::new(run["params"]["input"].as_str().unwrap()).parent().unwrap().to_owned()
    });
    // Permissions would not stop root, but nobody can remove a file as a folder.
    std::fs::remove_dir_all(&stuck).unwrap();
    std::fs::write(&stuck, "").unwrap();
    let pruned = lab.run("prune --older-than-days 0 --yes").exits(0);
    assert_has!(pruned.out, "of 1 run,");
    assert_has!(pruned.err, "cannot remove the run's inputs");
    assert!(!other.exists());
}

#[test]
fn a_result_is_sent_in_the_range_that_is_asked_for() {
    let lab = Lab::local(json!({}));
    let run = lab.json(&format!("launch {}", doing(&lab, "printf 0123456789 >digits")));
    let server = lab.serve("");
    let request = || server.request("GET", run["outputs"][0]["href"].as_str().unwrap());
    for (range, status, text, extent) in [
        ("bytes=2-4", 206, "234", "bytes 2-4/10"),
        ("bytes=7-", 206, "789", "bytes 7-9/10"),
        ("bytes=7-99", 206, "789", "bytes 7-9/10"),
        ("bytes=-2", 206, "89", "bytes 8-9/10"),
        ("bytes=-99", 200, "0123456789", ""),
        ("bytes=0-1,4-5", 200, "0123456789", ""),
        ("lines=1", 200, "0123456789", ""),
    ] {
        let reply = send(request().header("range", range));
        assert_eq!((reply.status, &*reply.text, reply.header("content-range")), (status, text, extent), "{range}");
    }
    assert_eq!(send(request().header("range", "bytes=10-")).is(416).header("content-range"), "bytes */10");
    let etag = send(request()).header("etag").to_owned();
    send(request().header("range", "bytes=2-").header("if-range", etag)).is(206);
    send(request().header("range", "bytes=2-").header("if-range", "\"other\"")).is(200);
}

#[test]
fn a_download_as_json_keeps_every_byte() {
    use base64::Engine;
    let lab = Lab::local(json!({}));
    let text = format!("a{}\"\n", "é€".repeat(200_000));
    let binary = [text.as_bytes(), b"\xff\0"].concat();
    let files = format!("{} {}", lab.write("text", &text), lab.write("binary", &binary));
    let run = lab.json(&format!("launch {}", doing(&lab, &format!("cp {files} ."))));
    let download = |name: &str| lab.json(&format!("runs download {} {name} -o -", id_of(&run)));
    assert!(download("text") == json!({"content": text}));
    assert!(download("binary") == json!({"content_base64": base64::prelude::BASE64_STANDARD.encode(binary)}));
}

#[test]
fn packed_results_go_into_the_archive_as_they_are() {
    let lab = Lab::local(json!({}));
    let run = lab.json(&format!("launch {}", doing(&lab, "seq 1000 >plain; gzip <plain >reads.gz")));
    lab.json(&format!("runs download {} -o all.zip", id_of(&run)));
    let mut archive = zip::ZipArchive::new(std::fs::File::open(lab.path("all.zip")).unwrap()).unwrap();
    let packed = archive.by_name("results/reads.gz").unwrap();
    // Deflate's blocks of unchanged bytes have five more each.
    assert!(packed.compressed_size() > packed.size() && packed.compressed_size() <= packed.size() + 20);
    drop(packed);
    assert!(archive.by_name("results/plain").is_ok_and(|plain| plain.compressed_size() < plain.size()));
    let packed = flate2::read::GzDecoder::new(archive.by_name("results/reads.gz").unwrap());
    assert_eq!(std::io::read_to_string(packed).unwrap().lines().count(), 1_000);
}

#[test]
#[ignore = "needs Java and the RO-Crate validator"]
fn a_runs_zip_keeps_like_names_apart_and_others_tools_accept_it() {
    let lab = Lab::local(json!({}));
    let script = lab.write("s.sh", r"echo one >'a\b'; echo two >a_b; echo packed | gzip >c.gz");
    let id = id_of(&lab.json(&format!("launch probe -i sheet.csv -p script={script}"))).to_owned();
    lab.json(&format!("runs download {id} -o run.zip"));
    // From its input, `jar` reads as a stream.
    assert_eq!(lab.shell("mkdir crate; cd crate; jar -x <../run.zip; sha256sum --quiet -c SHA256SUMS; cat results/a_b results/*-a_b | xargs"), "two one");
    lab.shell(&format!("{} {} crate", service("CRATE_PYTHON"), repo("tests/tools/validate_crate.py").display()));
}
