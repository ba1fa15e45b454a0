//! Images and Conda environments: fetched once, and on record.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Child;

use serde_json::{Value, json};

use super::sapporo;
use crate::{assert_has, support::*};

struct Registry {
    process: Child,
    image: String,
    digest: String,
}

impl Drop for Registry {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

/// Starts a registry with one image, and has the tasks of `trial` run in that.
fn containerise(lab: &mut Lab) -> Registry {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let settings = json!({"version": "0.1", "storage": {"filesystem": {"rootdirectory": lab.path("registry")}}, "http": {"addr": address}});
    let (settings, log) =
        (lab.write("registry.yml", settings.to_string()), fs::File::create(lab.path("registry.log")).unwrap());
    let process = lab
        .program("docker-registry")
        .args(["serve", &settings])
        .stdout(log)
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let mut registry = Registry { process, image: format!("{address}/lab/tool:1"), digest: String::new() };
    wait_until("the registry", || TcpStream::connect(address).is_ok());
    registry.digest = lab.shell(&format!("{} {address} lab/tool 1", repo("tests/tools/push-image").display()));
    let options = format!("--unsquash --bind {}", lab.root.display());
    let config = format!(
        "process.container = '{}'\napptainer {{\nenabled = true\nrunOptions = '{options}'\n}}\n",
        registry.image
    );
    let engine = json!({"parameters": {"-c": lab.write("apptainer.config", config)}, "env": {"APPTAINER_DISABLE_CACHE": "true"}});
    lab.reconfigure(json!({"trial": {"engine": engine}}));
    lab.set("PATH", &format!("{}:{}", service("PROGRAMS"), lab.search_path()));
    lab.write("sheet.csv", "sample\nA\n");
    registry
}

/// By the fetches of its layer.
fn pulls(lab: &Lab) -> usize {
    let size = |line: &str| line.split("\" 200 ").nth(1)?.split(' ').next()?.parse::<u64>().ok();
    lab.read("registry.log")
        .lines()
        .filter(|line| line.contains("\"GET /v2/lab/tool/blobs/") && size(line) > Some(100_000))
        .count()
}

fn launch_in_image(lab: &Lab) -> String {
    format!("trial --input sheet.csv {}", lab.task_doing("cp /etc/image-name $SAMPLE.image"))
}

#[track_caller]
fn assert_ran_in(lab: &Lab, run: &Value, image: &str, digest: &str) {
    assert_eq!(lab.result(run, "A.image"), "lab/tool:1\n");
    assert_eq!(
        run["software"]["processes"],
        json!([{"process": "WORK", "image": image, "digest": digest, "conda": null}])
    );
}

fn two_runs_pull_once(mut lab: Lab) -> Lab {
    let registry = containerise(&mut lab);
    for id in [(); 2].map(|()| lab.detach(&launch_in_image(&lab))) {
        assert_ran_in(&lab, &lab.json(&format!("runs follow {id}")), &registry.image, &registry.digest);
        assert_has!(lab.run(&format!("runs show {id}")).out, &registry.digest);
    }
    assert_eq!(pulls(&lab), 1);
    lab
}

#[test]
#[ignore = "needs Nextflow, Apptainer and a registry"]
fn runs_that_start_together_pull_once_and_prune_removes_what_nothing_uses() {
    let lab = two_runs_pull_once(Lab::on_nextflow(json!({})));
    let images = || lab.shell("ls -A .pipeyard/caches/images | grep -c img || true");
    lab.json("prune --older-than-days 0 --yes");
    assert_ne!(images(), "0");
    lab.configure(&json!({"probe": Lab::entry("probe", json!({}))}));
    assert_has!(lab.json("prune --older-than-days 0 --yes"), "1 unused image");
    assert_eq!(images(), "0");
}

#[test]
#[ignore = "needs Sapporo, Nextflow, Apptainer and a registry"]
fn so_do_they_under_sapporo() {
    let lab = sapporo::on(sapporo::OURS);
    // The other tests share this Sapporo, and must not share the commit.
    lab.trial_from_git(&["main"]);
    lab.commit_code_that_says(&lab.path(""));
    let lab = two_runs_pull_once(lab);
    let registry = lab.read("apptainer.config").split(['\'', '/']).nth(1).unwrap().replace(':', "-");
    let image = Path::new(&service("SAPPOROS_CACHES")).join(format!("images/{registry}-lab-tool-1.img"));
    lab.json("prune --older-than-days 0 --yes");
    assert!(image.exists());
    lab.configure(&json!({"probe": Lab::entry("probe", json!({}))}));
    lab.json("prune --older-than-days 0 --yes");
    wait_until("the image to go", || !image.exists());
}

fn needs_no_registry_once_prepared(mut lab: Lab) {
    lab.trial_from_git(&["main"]);
    let registry = containerise(&mut lab);
    let (image, digest) = (registry.image.clone(), registry.digest.clone());
    let warnings = || lab.run("doctor").out.contains("trial@main is unprepared");
    assert!(warnings());
    let said = lab.run("prepare trial").exits(0);
    assert_has!(said.out + &said.err, &format!("Have {image}"), "is prepared, with 1 image");
    assert!(!warnings());
    lab.json("prune --older-than-days 0 --yes");
    drop(registry);
    assert_ran_in(&lab, &lab.json(&format!("launch {}", launch_in_image(&lab))), &image, &digest);
}

#[test]
#[ignore = "needs Nextflow, Apptainer and a registry"]
fn a_prepared_version_runs_with_its_registry_stopped() {
    needs_no_registry_once_prepared(Lab::on_nextflow(json!({})));
}

#[test]
#[ignore = "needs Sapporo, Nextflow, Apptainer and a registry"]
fn so_does_it_under_sapporo() {
    needs_no_registry_once_prepared(sapporo::on(sapporo::OURS));
}

#[test]
fn a_pipeline_that_needs_nothing_is_prepared_and_a_failure_is_explained() {
    assert_eq!(Lab::local(json!({})).json("prepare probe")["state"], "prepared");
    let lab = super::results::standin("echo 'Failed to pull singularity image'; exit 1");
    assert_has!(lab.run("prepare trial").exits(1).out, "is not prepared", "Failed to pull");
    assert_has!(lab.serve("").get("/operator").text, "unprepared");
}

#[test]
#[ignore = "needs Nextflow"]
fn a_pull_or_a_build_that_is_killed_leaves_nothing_that_a_later_run_would_use() {
    let mut lab = Lab::on_nextflow(json!({}));
    lab.write("sheet.csv", "sample\nA\n");
    let (begun, go) = (lab.path("begun"), lab.path("go"));
    let slowly = format!("echo >>{begun}; [ -e {go} ] || sleep 600");
    lab.write_program("bin/apptainer", &format!("#!/bin/sh\n: >\"$3\"; {slowly}\n"));
    let build = format!("while [ \"$1\" != --prefix ]; do shift; done; mkdir -p \"$2\"; {slowly}; : >\"$2/whole\"");
    lab.write_program(
        "bin/conda",
        &format!(
            "#!/bin/sh\ncase $1 in info) echo '\"conda_prefix\": \"{}\",';; *) {build};; esac\n",
            lab.root.display()
        ),
    );
    lab.write("bin/activate", "test -e \"$1/whole\"");
    lab.set("PATH", &format!("{}:{}", lab.path("bin"), lab.search_path()));
    let launch =
        |config: &str| format!("trial --input sheet.csv --engine-param=-c={}", lab.write("own.config", config));
    let conda = "conda.enabled = true\nprocess.conda = 'tool=1.10'";
    for config in ["apptainer.enabled = true\nprocess.container = '127.0.0.1:1/tool:1'", conda] {
        let id = lab.detach(&launch(config));
        wait_until("the fetch", || fs::remove_file(&begun).is_ok());
        lab.run(&format!("runs cancel {id}"));
        lab.run(&format!("runs follow {id}")).exits(1);
    }
    assert_eq!(lab.shell("ls .pipeyard/caches/images | wc -l"), "0");
    lab.write("go", "");
    for _ in 0..2 {
        assert_eq!(lab.json(&format!("launch {}", launch(conda)))["software"]["processes"][0]["conda"], "tool=1.10");
    }
    assert_eq!(lab.read("begun"), "\n");
}

#[test]
#[ignore = "needs Nextflow"]
fn dockers_images_are_prepared_and_on_record() {
    let mut lab = Lab::on_nextflow(json!({}));
    lab.trial_from_git(&["main"]);
    lab.reconfigure(json!({"trial": {"engine": {"parameters": {"-with-docker": "127.0.0.1:1/tool:1"}}}}));
    let (pulled, digest) = (lab.path("pulled"), format!("sha256:{}", "7".repeat(64)));
    let pull = format!("[ -e {} ] || {{ echo 'no such tag' >&2; exit 1; }}; echo $3 >>{pulled}", lab.path("pushed"));
    let code = format!("case $1 in pull) {pull};; image) test -e {pulled} && echo {digest};; run) exit 3;; esac");
    lab.write_program("bin/docker", &format!("#!/bin/sh\n{code}\n"));
    lab.set("PATH", &format!("{}:{}", lab.path("bin"), lab.search_path()));
    assert_has!(lab.run("prepare trial").exits(1).out, "cannot pull 127.0.0.1:1/tool:1", "no such tag");
    lab.write("pushed", "");
    for _ in 0..2 {
        assert_has!(lab.run("prepare trial").exits(0).out, "is prepared, with 1 image");
    }
    assert_eq!(lab.read("pulled"), "127.0.0.1:1/tool:1\n");
    assert!(!lab.run("doctor").out.contains("trial@main is unprepared"));
    assert_eq!(lab.refused("launch trial --input sheet.csv")["software"]["processes"][0]["digest"], digest);
}
