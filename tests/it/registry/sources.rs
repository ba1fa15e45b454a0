//! Fetching schemas from GitHub, git and folders, and holding them.

use std::time::Duration;

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{github::FakeGitHub, *};

fn schema(title: &str) -> String {
    json!({"title": title, "properties": {"input": {"type": "string"}, "extra": {"type": "string", "schema": "assets/extra.json"}}}).to_string()
}

fn versions(names: &[&str]) -> Value {
    json!({"versions": names.iter().map(|name| json!({"name": name})).collect::<Vec<_>>()})
}

fn on_github(names: &[&str]) -> (Lab, FakeGitHub) {
    let (mut lab, github) =
        (Lab::with_config(json!({"p": Lab::entry("https://github.com/lab/p", versions(names))})), FakeGitHub::start());
    lab.set("PIPEYARD_GITHUB_API_URL", &github.url);
    for name in names {
        github.push("lab/p", name, &[("nextflow_schema.json", &schema(name)), ("assets/extra.json", "{}")]);
    }
    (lab, github)
}

fn statuses(lab: &Lab) -> Vec<String> {
    each(&lab.json("pipelines")["items"], "status")
}

/// Commits a schema in `repository` and runs `then`, a git command. Gives the commit.
fn commit(lab: &Lab, repository: &str, title: &str, then: &str) -> String {
    lab.write(&format!("{repository}/nextflow_schema.json"), schema(title));
    let script = format!(
        "cd {repository} && git init -q -b main && git config user.name T && git config user.email t@example.org && git add -A && git commit -qm {title} && git {then} && git rev-parse HEAD"
    );
    let output = lab.program("sh").args(["-c", &script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().last().unwrap().to_owned()
}

#[test]
fn files_are_fetched_once_for_each_commit() {
    let (mut lab, github) = on_github(&["feature/x"]);
    lab.set("GITHUB_TOKEN", "token-for-github");
    assert_eq!(statuses(&lab), ["ready"]);
    assert!(
        github.world().requests.iter().all(|(_, headers, ..)| headers["authorization"] == "Bearer token-for-github"
            && headers.contains_key("user-agent"))
    );
    let paths: Vec<_> =
        github.take_requests().into_iter().map(|(path, _)| path.replace("/api/v3/repos/lab/p/", "")).collect();
    assert_eq!(
        paths,
        [
            "commits/feature%2Fx",
            "contents/assets/schema_input.json",
            "contents/nextflow_schema.json",
            "contents/assets/extra.json"
        ]
    );

    assert_eq!(lab.json("schema p")["title"], "feature/x");
    assert_eq!(github.take_requests(), [("/api/v3/repos/lab/p/commits/feature%2Fx".to_owned(), 304)]);
    assert_has!(lab.run("schema p --samplesheet").exits(1).err, "no samplesheet schema");

    let moved = github.push("lab/p", "feature/x", &[("nextflow_schema.json", &schema("moved"))]);
    assert_eq!(lab.json("pipelines")["items"][0]["commit"], moved);
    assert_eq!(lab.json("schema p")["title"], "moved");
}

#[test]
fn a_command_syncs_only_what_it_needs_within_the_concurrency() {
    let (lab, github) = on_github(&["1", "2", "3", "4", "5", "6", "7", "8"]);
    lab.json("schema p@3");
    assert_eq!(github.take_requests().len(), 4);
    github.world().latency = Duration::from_millis(40);
    lab.json("pipelines --github-concurrency 3");
    assert!((2..=3).contains(&github.world().most_in_flight));
}

#[test]
fn one_bad_pipeline_affects_no_other() {
    let (lab, github) = on_github(&["good"]);
    let looping =
        json!({"$defs": {"a": {"allOf": [{"$ref": "#/$defs/a"}]}}, "allOf": [{"$ref": "#/$defs/a"}]}).to_string();
    let remote = json!({"properties": {"a": {"$ref": format!("{}/remote.json", github.url)}}}).to_string();
    let huge = " ".repeat(9 << 20);
    for (name, content) in [
        ("broken", "{"),
        ("pattern", r#"{"properties": {"a": {"pattern": "("}}}"#),
        ("loop", &looping),
        ("remote", &remote),
        ("huge", &huge),
    ] {
        github.push("lab/p", name, &[("nextflow_schema.json", content)]);
    }
    github.push("lab/p", "bare", &[]);
    lab.reconfigure(json!({"p": versions(&["good", "broken", "pattern", "loop", "remote", "huge", "bare", "9.9"]), "q": Lab::entry("https://github.com/lab/q", json!({}))}));
    let items = &lab.json("pipelines")["items"];
    let expected = [
        "null",
        "not valid JSON",
        "pattern",
        "loop",
        "never fetched",
        "larger than 8 MiB",
        "no nextflow_schema.json",
        "no tag, branch or commit `9.9`",
        "--github-token",
    ];
    for (reason, words) in each(items, "reason").into_iter().zip(expected) {
        assert_has!(reason, words);
    }
    assert_eq!(each(items, "status"), [vec!["ready"], vec!["unavailable"; 8]].concat());
    assert_has!(lab.run("launch p@9.9").exits(3).err, "unavailable");
    assert!(github.take_requests().iter().all(|(path, _)| !path.contains("remote.json")));
}

#[test]
fn an_outage_neither_blocks_start_up_nor_disables_what_we_hold() {
    let (lab, github) = on_github(&["1"]);
    assert_eq!(statuses(&lab), ["ready"]);
    github.world().refusals = vec![(500, vec![]); 100];
    lab.reconfigure(json!({"p": versions(&["1", "new"])}));
    assert_eq!(statuses(&lab), ["stale", "unavailable"]);
    assert_eq!(lab.json("validate p@1")["valid"], true);

    github.world().hangs = true;
    let server = lab.serve("");
    server.get("/readyz").is(200);
    assert_eq!(server.get("pipelines/p/versions/1/schema").is(200).json["title"], "1");
}

#[test]
fn retry_after_is_obeyed() {
    let (lab, github) = on_github(&["1"]);
    github.world().refusals.push((429, vec![("retry-after", "1".to_owned())]));
    assert_eq!(statuses(&lab), ["ready"]);
    let times: Vec<_> = github.world().requests.iter().map(|request| request.3).collect();
    assert!(times[1] - times[0] >= Duration::from_millis(990));
}

#[test]
fn a_rename_is_followed_until_the_old_name_is_taken_again() {
    let (lab, github) = on_github(&["1"]);
    lab.reconfigure(json!({"p": {"url": "https://github.com/old/name.git"}}));
    github.world().renamed.insert("old/name".to_owned(), "lab/p".to_owned());
    assert_eq!(statuses(&lab), ["ready"]);
    assert_eq!(github.take_requests().iter().filter(|(path, _)| path.contains("old/name")).count(), 1);
    github.world().renamed.clear();
    github.push("old/name", "1", &[("nextflow_schema.json", &schema("taken again"))]);
    assert_eq!(lab.json("schema p")["title"], "taken again");
}

#[test]
fn a_spent_allowance_falls_back_to_git() {
    let (mut lab, github) = on_github(&["1", "2", "3"]);
    let spent = vec![("x-ratelimit-remaining", "0".to_owned()), ("x-ratelimit-reset", "4000000000".to_owned())];
    github.world().refusals = vec![(403, spent); 100];
    let commits =
        [commit(&lab, "mirror/lab/p", "one", "tag 1"), commit(&lab, "mirror/lab/p", "two", "tag 2"), "null".to_owned()];
    lab.send_github_git_to(&format!("file://{}", lab.path("mirror")));
    assert_eq!(each(&lab.json("pipelines --github-concurrency 1")["items"], "commit"), commits);
    assert_eq!(github.take_requests().len(), 1);
}

#[test]
fn any_git_url_gives_tags_branches_and_commits() {
    let lab = Lab::empty();
    let (first, second) =
        (commit(&lab, "repo", "first", "status -s"), commit(&lab, "repo", "tagged", "tag -a v1 -m v1"));
    let third = commit(&lab, "repo", "branch", "branch feature/x");
    lab.configure(&json!({"p": Lab::entry(&format!("file://{}", lab.path("repo")), versions(&["v1", "feature/x", "main", &first, &first[..8], "v9"]))}));
    assert_eq!(each(&lab.json("pipelines")["items"], "commit"), [&second, &third, &third, &first, &first, "null"]);
    commit(&lab, "repo", "later", "status -s");
    assert_eq!(
        [lab.json("schema p@main")["title"].clone(), lab.json("schema p@v1")["title"].clone()],
        ["later", "tagged"]
    );
    std::fs::remove_dir_all(lab.path("repo")).unwrap();
    assert_eq!(statuses(&lab)[..3], ["stale"; 3]);
}

#[test]
fn a_folder_is_read_afresh_relative_to_the_config() {
    let lab = Lab::with_config(json!({"p": Lab::entry("../../own", json!({}))}));
    lab.write("own/nextflow_schema.json", format!("\u{feff}{}", schema("before")));
    let server = lab.serve("");
    assert_eq!(lab.json("schema p")["title"], "before");
    lab.write("own/nextflow_schema.json", schema("after"));
    assert_eq!(lab.json("schema p")["title"], "after");
    wait_until("the server to see the edit", || server.get("pipelines/p/versions/1.0/schema").json["title"] == "after");
}

#[test]
fn a_server_reloads_refreshes_and_survives_a_bad_edit() {
    let (lab, github) = on_github(&["dev"]);
    let mut server = lab.serve("--refresh-seconds 0.3");
    let title = |server: &Server| server.get("pipelines/p/versions/dev/schema").json["title"].clone();
    let move_to = |name: &str| github.push("lab/p", "dev", &[("nextflow_schema.json", &schema(name))]);
    assert_eq!(title(&server), "dev");
    move_to("on schedule");
    wait_until("the refresh", || title(&server) == "on schedule");

    server = lab.serve("");
    wait_until("the first sync", || server.log().contains("synced"));
    move_to("on hangup");
    server.signal(rustix::process::Signal::HUP);
    wait_until("the reload on SIGHUP", || title(&server) == "on hangup");
    move_to("on request");
    server.post("registry/sync", json!({})).is(200);
    assert_eq!(title(&server), "on request");

    lab.reconfigure(json!({"p": {"overrides": {"title": "edited"}, "settings": {"max_sample": 3}}}));
    wait_until("the reload on change", || title(&server) == "edited");
    wait_until("the finding in the log", || server.log().contains("did you mean `max_samples`"));
    lab.write("config/pipelines/pipelines.json", "{\n\"p\": oops}");
    assert_has!(server.post("registry/sync", json!({})).is(422).json["detail"], "pipelines.json:2");
    assert_has!(server.get("registry/check").json["rejected_edit"], "pipelines.json:2");
    assert_eq!(title(&server), "edited");
}

#[test]
fn the_operators_git_allow_protocol_stands() {
    let mut lab = Lab::empty();
    commit(&lab, "repo", "first", "tag 1");
    lab.configure(&json!({"p": Lab::entry(&format!("file://{}", lab.path("repo")), versions(&["1"]))}));
    lab.set("GIT_ALLOW_PROTOCOL", "ssh");
    assert_has!(lab.json("pipelines")["items"][0]["reason"], "transport 'file' not allowed");
}

#[test]
fn the_archive_holds_the_main_script_of_the_commit_that_ran() {
    let (mut lab, wes) = (Lab::empty(), wes::FakeWes::start());
    lab.set("PIPEYARD_WES_URL", &wes.url);
    wes.set_all("COMPLETE");
    lab.write("repo/main.nf", "// as it ran");
    commit(&lab, "repo", "first", "status -s");
    lab.configure(&json!({"p": Lab::entry(&format!("file://{}", lab.path("repo")), versions(&["main"]))}));
    let run = lab.json("launch p");
    lab.write("repo/main.nf", "// later");
    commit(&lab, "repo", "second", "status -s");
    let main_workflow = || {
        lab.json(&format!("runs download {} -o all.zip", id_of(&run)));
        let mut archive = zip::ZipArchive::new(std::fs::File::open(lab.path("all.zip")).unwrap()).unwrap();
        let description: Value = serde_json::from_reader(archive.by_name("ro-crate-metadata.json").unwrap()).unwrap();
        let name = description["@graph"][1]["mainEntity"]["@id"].as_str()?;
        Some(std::io::read_to_string(archive.by_name(name).unwrap()).unwrap())
    };
    assert_eq!(main_workflow().as_deref(), Some("// as it ran"));
    std::fs::remove_dir_all(lab.path("repo")).unwrap();
    assert_eq!(main_workflow(), None);
}

#[test]
fn github_is_reached_through_the_proxy_that_the_environment_names() {
    let (mut lab, github) = on_github(&["1"]);
    lab.set("PIPEYARD_GITHUB_API_URL", "http://127.0.0.1:9/api/v3");
    lab.set("http_proxy", github.url.trim_end_matches("/api/v3"));
    assert_eq!(statuses(&lab), ["ready"]);
}

#[test]
fn an_api_that_is_out_of_reach_falls_back_to_git() {
    let mut lab = Lab::with_config(json!({"p": Lab::entry("https://github.com/lab/p", versions(&["1"]))}));
    assert_has!(lab.json("pipelines")["items"][0]["reason"], "cannot reach GitHub", "git:");
    let tagged = commit(&lab, "mirror/lab/p", "one", "tag 1");
    lab.send_github_git_to(&format!("file://{}", lab.path("mirror")));
    assert_eq!(lab.json("pipelines")["items"][0]["commit"], tagged);
}

#[test]
fn an_expired_token_is_named_and_disables_no_public_pipeline() {
    let (mut lab, github) = on_github(&["1"]);
    lab.reconfigure(json!({"private": Lab::entry("https://github.com/lab/private", json!({}))}));
    lab.set("GITHUB_TOKEN", "expired-token");
    github.world().refuses_tokens = true;
    let items = &lab.json("pipelines")["items"];
    assert_eq!(each(items, "status"), ["ready", "unavailable"]);
    assert_has!(items[1]["reason"], "GITHUB_TOKEN is wrong or has expired");
    assert_has!(lab.run("doctor").exits(3).out, "GITHUB_TOKEN is wrong or has expired");
}

#[test]
#[ignore = "needs libfaketime"]
fn a_token_that_was_refused_is_tried_again_later() {
    let (mut lab, github) = on_github(&["1"]);
    lab.set("GITHUB_TOKEN", "sound-token").speed_up_clocks();
    github.world().refuses_tokens = true;
    let server = lab.serve("--refresh-seconds 10");
    wait_until("the refusal", || server.log().contains("going on without it"));
    github.world().refuses_tokens = false;
    let has_taken_token = |(_, headers, status, _): &(_, reqwest::header::HeaderMap, u16, _)| {
        headers.contains_key("authorization") && *status != 401
    };
    wait_until("the token to be sent again", || github.world().requests.iter().any(has_taken_token));
}

#[test]
fn doctor_fails_a_base_url_that_is_not_the_api() {
    let (lab, github) = on_github(&["1"]);
    lab.run("doctor").exits(0);
    assert_has!(lab.run(&format!("doctor --github-api-url {}/typo", github.url)).exits(3).out, "is not GitHub's API");
}

#[test]
fn links_to_schemas_are_followed_over_git() {
    let lab = Lab::empty();
    let link = |target: &str, name: &str| std::os::unix::fs::symlink(target, lab.path(name)).unwrap();
    lab.write(
        "repo/schemas/rows.json",
        json!({"title": "linked", "type": "array", "items": {"type": "object"}}).to_string(),
    );
    link("schemas", "repo/assets");
    link("../schemas/rows.json", "repo/schemas/schema_input.json");
    commit(&lab, "repo", "inside", "tag inside");
    link("../../outside.json", "repo/schemas/extra.json");
    commit(&lab, "repo", "outside", "tag outside");
    lab.configure(&json!({"p": Lab::entry(&format!("file://{}", lab.path("repo")), versions(&["inside", "outside"]))}));
    assert_eq!(lab.json("schema p@inside --samplesheet")["title"], "linked");
    assert_has!(lab.json("pipelines")["items"][1]["reason"], "leads out of the repository");
}
