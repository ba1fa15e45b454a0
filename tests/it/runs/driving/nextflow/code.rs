//! The commit on a run is the code that ran.

use axum::http::{HeaderMap, StatusCode, Uri};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// The commit that the run records, the one that Nextflow saw, and what the code said.
fn code_of(lab: &Lab, run: &Value) -> Value {
    json!([run["commit"], lab.seen_by_trial(run)["commit"], lab.result(run, "B.txt").trim()])
}

#[test]
#[ignore = "needs Nextflow"]
fn versions_that_run_at_once_each_keep_their_own_code() {
    let lab = Lab::on_nextflow(json!({}));
    let first = lab.trial_from_git(&["v1", "v2"]);
    let second = lab.commit_code_that_says("second");
    lab.shell("git -C source tag v2");
    let slow = lab.detach(&format!("trial@v1 --input sheet.csv {}", lab.tasks_waiting_for_go()));
    lab.await_file("started-A");

    let quick = lab.json("launch trial@v2 --input sheet.csv");
    lab.write("go", "");
    let slow = lab.json(&format!("runs follow {slow}"));
    assert_eq!(code_of(&lab, &slow), json!([first, first, "first"]));
    assert_eq!(code_of(&lab, &quick), json!([second, second, "second"]));
    assert_eq!((&lab.seen_by_trial(&slow)["revision"], &slow["warnings"]), (&json!("v1"), &json!([])));
}

#[test]
#[ignore = "needs Nextflow"]
fn three_first_launches_at_once_all_complete() {
    let mut lab = Lab::on_nextflow(json!({}));
    lab.set("PIPEYARD_DATA_DIR", &lab.path("our data"));
    let commit = lab.trial_from_git(&["v1"]);
    let runs = std::thread::scope(|scope| {
        [(); 3]
            .map(|()| scope.spawn(|| lab.json("launch trial --input sheet.csv")))
            .map(|thread| thread.join().unwrap())
    });
    for run in runs {
        assert_eq!(code_of(&lab, &run), json!([commit, commit, "first"]));
    }
}

#[test]
#[ignore = "needs Nextflow"]
fn a_branch_runs_its_new_commit_and_a_retry_the_old() {
    let lab = Lab::on_nextflow(json!({"engine": {"pin_commit": true}}));
    let first = lab.trial_from_git(&["main"]);
    let old = lab.json("launch trial --input sheet.csv");
    let second = lab.commit_code_that_says("second");
    assert_eq!(code_of(&lab, &lab.json("launch trial --input sheet.csv")), json!([second, second, "second"]));
    assert_eq!(code_of(&lab, &lab.json(&format!("runs retry {}", id_of(&old)))), json!([first, first, "first"]));
}

#[test]
#[ignore = "needs Nextflow"]
fn a_repository_behind_ssh_runs_and_runs_again_while_it_is_down() {
    let mut lab = Lab::on_nextflow(json!({}));
    lab.trial_from_git(&["main"]);
    lab.shell("git init -q -b main tools && echo extra >tools/extra && cd tools && git add -A && git -c user.name=T -c user.email=t@example.org commit -qm tools");
    lab.shell("cd source && git submodule add -q ../tools");
    lab.write_program("source/bin/which-code", "#!/bin/sh\ncat \"$(dirname \"$0\")/../tools/extra\"\n");
    let commit = lab.commit();
    // git speaks its ssh protocol to this stand-in, which runs the server's side here.
    let ssh = lab.write_program("ssh", "#!/bin/bash\nexec sh -c \"${*: -1}\"\n");
    lab.set("GIT_SSH", &ssh).set("GIT_ALLOW_PROTOCOL", "ssh");
    lab.reconfigure(json!({"trial": {"url": format!("git@localhost:{}", lab.path("source"))}}));
    assert_eq!(code_of(&lab, &lab.json("launch trial --input sheet.csv")), json!([commit, commit, "extra"]));

    lab.shell("rm -rf source tools");
    assert_eq!(lab.json("pipelines")["items"][0]["status"], "stale");
    assert_eq!(code_of(&lab, &lab.json("launch trial --input sheet.csv")), json!([commit, commit, "extra"]));
}

#[test]
#[ignore = "needs Nextflow"]
fn a_private_self_hosted_repository_runs_and_its_password_stays_out_of_the_checkout() {
    let mut lab = Lab::on_nextflow(json!({}));
    let commit = lab.trial_from_git(&["main"]);
    lab.shell("git clone -q --bare source served.git && git -C served.git update-server-info");
    let root = lab.root.clone();
    let server = listen(axum::Router::new().fallback(async move |uri: Uri, headers: HeaderMap| {
        let expected = format!("Basic {}", BASE64_STANDARD.encode("lab:hunter2-git"));
        let challenge = [("www-authenticate", "Basic")];
        if headers.get("authorization").is_none_or(|given| *given != expected) {
            return Err((StatusCode::UNAUTHORIZED, challenge));
        }
        std::fs::read(root.join(uri.path().trim_start_matches('/'))).map_err(|_| (StatusCode::NOT_FOUND, challenge))
    }));
    lab.set("GIT_ALLOW_PROTOCOL", "http");
    lab.reconfigure(json!({"trial": {"url": format!("{server}/served.git")}}));
    assert_eq!(lab.run("--json pipelines").json()["items"][0]["status"], "unavailable");

    let url = format!("{server}/served.git").replace("://", "://lab:hunter2-git@");
    lab.reconfigure(json!({"trial": {"url": url}}));
    assert_eq!(code_of(&lab, &lab.json("launch trial --input sheet.csv")), json!([commit, commit, "first"]));
    assert_eq!(lab.shell("test -d .pipeyard/checkouts; grep -rl hunter2 .pipeyard | xargs"), "");
}

/// `trial` from git, under a stand-in that prints its checkout's `which-code` and then changes that file.
fn with_meddling_standin() -> Lab {
    let mut lab = Lab::of("trial", json!({}));
    lab.trial_from_git(&["main"]);
    lab.use_nextflow_standin(r#"code=${2#file://}/bin/which-code; "$code"; ls "${code%/*}"; echo 'echo changed' | tee -a "$code" >"$code-too""#);
    lab
}

#[test]
fn what_a_run_changes_in_its_checkout_is_not_the_next_runs_code() {
    let lab = with_meddling_standin();
    for _ in 0..2 {
        let run = lab.json("launch trial --input sheet.csv");
        assert_eq!(lab.json(&format!("runs logs {}", id_of(&run)))["stdout"], "first\nwhich-code\n");
    }
}

#[test]
fn a_first_run_waits_for_its_source_and_fails_if_its_commit_is_gone() {
    let lab = with_meddling_standin();
    lab.json("pipelines");
    lab.shell("mv source away");
    let run = lab.json("launch trial --input sheet.csv --detach");
    assert_has!(run["waiting"], "fetching the pipeline's code");

    lab.shell("cp -r away other && rm -rf other/.git && touch other/new && git -C other init -q -b main && git -C other add -A && git -C other -c user.name=T -c user.email=t@example.org commit -qm anew && mv other source");
    let run = lab.refused(&format!("runs follow {}", id_of(&run)));
    assert_eq!(run["reason"], "refused");
    assert_has!(run["message"], "no longer has the commit", run["commit"].as_str().unwrap());
}

#[test]
fn a_folders_commit_follows_its_code() {
    let lab = Lab::of("trial", json!({"url": "../../own"}));
    lab.copy_trial_to("own");
    let commit = || lab.json("pipelines")["items"][0]["commit"].clone();
    let first = commit();
    for ignored in ["own/README.md", "own/work/ab/bin/tool", "own/.hidden/x.nf"] {
        lab.write(ignored, "text");
    }
    assert_eq!(commit(), first);
    let mut seen = vec![first];
    for code in ["own/bin/which-code", "own/main.nf", "own/conf/base.config"] {
        lab.write(code, "// changed");
        assert!(!seen.contains(&commit()), "{code}");
        seen.push(commit());
    }
}

#[test]
fn a_folder_that_changes_under_a_run_leaves_its_samples_not_done() {
    let mut lab = Lab::of("trial", json!({"url": "../../own"}));
    lab.copy_trial_to("own");
    lab.use_nextflow_standin("echo result >result.txt");
    let first = lab.json("launch trial --input sheet.csv");
    assert_eq!(first["warnings"], json!([]));
    // A folder is read again only once a second.
    let script = lab.path("own/bin/which-code");
    lab.use_nextflow_standin(&format!("echo result >result.txt; echo changed >{script}; sleep 1.1"));
    assert_has!(lab.refused("launch trial --input sheet.csv")["warnings"], "folder has changed");
}

#[test]
fn prune_removes_only_the_checkouts_that_no_run_and_no_version_needs() {
    let lab = with_meddling_standin();
    let held = || {
        let names = std::fs::read_dir(lab.path(".pipeyard/checkouts")).unwrap();
        names.map(|entry| entry.unwrap().file_name().to_str().unwrap()[..40].to_owned()).collect::<Vec<_>>()
    };
    lab.json("launch trial --input sheet.csv");
    let second = lab.commit_code_that_says("second");
    lab.json("launch trial --input sheet.csv");
    assert_has!(lab.run("prune --older-than-days 1").out, "0 unused checkouts");
    assert_has!(lab.run("prune --older-than-days 0 --yes").out, "1 unused checkout");
    assert_eq!(held(), [second]);
    lab.configure(&json!({}));
    lab.json("prune --older-than-days 0 --yes");
    assert_eq!(held(), [""; 0]);
}

#[test]
#[ignore = "needs Nextflow"]
fn the_release_that_ran_is_recorded_and_another_than_the_named_one_is_a_warning() {
    let lab = Lab::on_nextflow(json!({"engine": {"version": "25.04.4"}}));
    let run = lab.json("launch trial --input sheet.csv");
    assert_eq!((&run["engine_version"], faults(&run["warnings"])), (&json!("24.10.0"), vec!["engine_version".into()]));
    let description: Value = lab.archived(&run, "ro-crate-metadata.json").parse().unwrap();
    let engine = description["@graph"].as_array().unwrap().iter().find(|entity| entity["@id"] == "#engine");
    assert_eq!(engine.unwrap()["version"], "24.10.0");
}

#[test]
fn without_git_a_launch_from_a_repository_is_refused_before_it_is_stored() {
    let mut lab = with_meddling_standin();
    lab.json("pipelines");
    lab.set("PATH", &lab.path("bin"));
    assert_has!(lab.run("launch trial --input sheet.csv").exits(3).err, "`git` is not on PATH");
    assert_has!(lab.run("doctor").out, "`git` is not");
}
