//! Keeping the registry up with its sources: `add` and `outdated`.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{github::FakeGitHub, *};

const CONFIG: &str = "config/pipelines/pipelines.json";

fn schema(params: Value, required: &[&str]) -> String {
    json!({"title": "lab/typing pipeline parameters", "description": "Types isolates.", "properties": params, "required": required})
        .to_string()
}

/// `lab/typing` on GitHub, with three releases and a pre-release.
fn with_releases(config: &str) -> (Lab, FakeGitHub) {
    let (mut lab, github) = (Lab::empty(), FakeGitHub::start());
    lab.set("PIPEYARD_GITHUB_API_URL", &github.url);
    lab.write(CONFIG, config);
    let old = schema(
        json!({"depth": {"type": "integer", "default": 10}, "scheme": {"type": "string"}, "mode": {"type": "string"}}),
        &[],
    );
    let new = schema(json!({"depth": {"type": "integer", "default": 30}, "db": {"type": "string"}}), &["db"]);
    for (tag, schema) in [("1.2.0", &old), ("1.9.0", &old), ("1.10.0", &new), ("2.0.0", &new), ("dev", &new)] {
        github.push("lab/typing", tag, &[("nextflow_schema.json", schema)]);
    }
    let releases =
        ["1.9.0", "2.0.0", "1.10.0", "1.2.0"].map(|tag| json!({"tag_name": tag, "prerelease": tag == "2.0.0"}));
    github.world().releases.insert("lab/typing".to_owned(), json!(releases));
    (lab, github)
}

const LISTING_AN_OLD_RELEASE: &str = r#"{
    "typing": {
        "url": "https://github.com/lab/typing",   "name": "Typing", "description": "Ours",
        "overrides": {"properties": {"scheme": {"default": "seven"}}},
        "presets": {"wide": {"params": {"mode": "core"}}},
        "versions": [
            {"name": "1.2.0", "settings": {"max_samples": 96}}
        ]
    }
}
"#;

#[test]
fn add_writes_an_entry_for_the_newest_release() {
    let (lab, _github) = with_releases("{}\n");
    let added = lab.json("add https://github.com/lab/typing");
    assert_eq!([&added["id"], &added["version"]], ["lab/typing", "1.10.0"]);
    let entry = json!({"url": "https://github.com/lab/typing", "name": "lab/typing", "description": "Types isolates.",
        "versions": [{"name": "1.10.0"}]});
    assert_eq!(lab.read(CONFIG), format!("{:#}\n", json!({"lab/typing": entry})));
    lab.json("validate lab/typing -p db=x");
    assert_has!(lab.refused("add lab/typing"), "lab/typing@1.10.0 is listed already");
}

#[test]
fn add_keeps_every_byte_of_the_file_and_reports_what_check_finds() {
    let (lab, _github) = with_releases(LISTING_AN_OLD_RELEASE);
    std::fs::set_permissions(lab.path(CONFIG), std::fs::Permissions::from_mode(0o640)).unwrap();
    let added = lab.json("add https://github.com/lab/typing.git --version 1.9.0");
    assert_eq!([&added["id"], &added["default_version"], &added["copied_from"]], ["typing", "1.2.0", "1.2.0"]);
    let new_lines = r#"}},
            {
                "name": "1.9.0",
                "settings": {
                    "max_samples": 96
                }
            }
"#;
    assert_eq!(lab.read(CONFIG), LISTING_AN_OLD_RELEASE.replace("96}}\n", &format!("96{new_lines}")));
    assert_eq!(std::fs::metadata(lab.path(CONFIG)).unwrap().permissions().mode() & 0o777, 0o640);

    let added = lab.refused("add typing --default");
    assert_eq!([&added["version"], &added["default_version"]], ["1.10.0", "1.10.0"]);
    assert_has!([&added["errors"], &added["warnings"]], "bad-preset", "unknown-override");
}

#[test]
fn add_writes_nothing_that_cannot_be_used() {
    let (lab, github) = with_releases(LISTING_AN_OLD_RELEASE);
    github.push("lab/bare", "main", &[("nextflow_schema.json", "{}")]);
    github.push("lab/broken", "1.0", &[("nextflow_schema.json", "{")]);
    for (arguments, expected) in [
        ("typing --version 7.0", "nothing was written"),
        ("lab/bare", "has no release"),
        ("lab/broken", "nextflow_schema.json"),
        ("lab/bare --version main --id typing", "the id of another pipeline"),
        ("typing --version=--upload-pack=x", "--upload-pack"),
    ] {
        assert_has!(lab.refused(&format!("add {arguments}")), expected);
        assert_eq!(lab.read(CONFIG), LISTING_AN_OLD_RELEASE);
    }
}

#[test]
fn add_takes_a_git_repositorys_tags_and_a_server_serves_it_at_once() {
    let lab = Lab::with_config(json!({}));
    lab.make_repository("tests/fixtures/pipelines/probe");
    lab.shell("cd source && git tag v0.9 && git tag v0.10 && git tag v1.0-rc1");
    let server = lab.serve("");
    let added = server.post("registry/versions", json!({"url": format!("file://{}", lab.path("source"))})).is(200).json;
    assert_eq!([&added["id"], &added["version"]], ["source", "v0.10"]);
    assert_eq!(server.get("pipelines/source").is(200).json["commit"], added["commit"]);
}

#[test]
fn outdated_lists_newer_releases_with_their_changes_and_the_overrides_that_would_stop_applying() {
    let (lab, github) = with_releases(LISTING_AN_OLD_RELEASE);
    let item = &lab.json("outdated")["items"][0];
    assert_eq!(
        json!([item["current"], item["newest"], item["newer"]]),
        json!(["1.2.0", "1.10.0", ["1.10.0", "1.9.0"]])
    );
    assert_has!(
        item["summary"],
        "1 parameter added (db)",
        "2 parameters removed (scheme, mode)",
        "with another default (depth)"
    );
    assert_has!(item["summary"], "newly required (db)");
    let mut places = each(&item["overrides"], "path");
    places.sort();
    assert_eq!(places, ["$.typing.overrides.properties.scheme", "$.typing.presets.wide.params.mode"]);
    assert_has!(lab.run("outdated").out, "typing 1.2.0 → 1.10.0 (also 1.9.0)", "would stop applying");
    assert_eq!(lab.read(CONFIG), LISTING_AN_OLD_RELEASE);

    lab.run("add typing");
    assert_eq!(lab.json("outdated")["items"], json!([]));
    github.world().releases.clear();
    assert_eq!(lab.json("outdated")["items"][0]["newest"], "2.0.0", "without releases, tags count");
}

#[test]
fn outdated_does_not_take_silence_for_being_up_to_date() {
    let (lab, github) = with_releases(LISTING_AN_OLD_RELEASE);
    github.world().refusals = vec![(500, Vec::new()); 20];
    assert_has!(lab.run("outdated").exits(3).out, "cannot list its releases");
}
