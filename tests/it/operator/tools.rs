//! `check`, `explain`, `diff`, `doctor` and the other tools for operators.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn properties(properties: Value) -> Value {
    json!({"definitions": {"main": {"properties": properties}}})
}

#[test]
fn check_names_each_mistake_with_its_line_and_the_nearest_name() {
    let sheet = json!({"items": {"properties": {"notes": {"type": "string"}}}});
    for (changes, status, marker, words) in [
        (
            json!({"overrides": properties(json!({"dpeth": {"default": 1}}))}),
            0,
            "dpeth",
            "no parameter `dpeth` here; did you mean `depth`",
        ),
        (json!({"overrides": {"$defs": {"mian": {}}}}), 0, "mian", "no group `mian` here; did you mean `main`"),
        (json!({"overrides": {"properties": {"depth": {}}}}), 0, "depth", "it stands in the group `main`"),
        (json!({"overrides": properties(json!({"depth": {"defualt": 1}}))}), 0, "defualt", "did you mean `default`"),
        (json!({"samplesheet_schema_overrides": sheet}), 0, "notes", "no column `notes` here; did you mean `note`"),
        (
            json!({"samplesheet_schema_overrides": {"uniqueEntries": ["smaple"]}}),
            0,
            "uniqueEntries",
            "no column `smaple`; did you mean `sample`",
        ),
        (json!({"overrides": {"required": ["dpeth"]}}), 0, "required", "no parameter `dpeth`; did you mean `depth`"),
        (
            json!({"samplesheet_schema_overrides": {"items": {"properties": {"note": {"enum": ["a"], "default": "c"}}}}}),
            1,
            "default",
            "the column `note` fails its own schema",
        ),
        (json!({"overrides": {"depth": {}}}), 0, "depth", "it belongs under `$defs`, `main`, `properties`"),
        (json!({"overides": {}}), 0, "overides", "did you mean `overrides`"),
        (json!({"max_samples": 3}), 0, "max_samples", "it belongs under `settings`"),
        (
            json!({"versions": [{"name": "1", "settings": {"max_runtme": 3}}]}),
            0,
            "max_runtme",
            "did you mean `max_runtime`",
        ),
        (json!({"overrides": properties(json!({"label": {"enum": ["a"]}}))}), 0, "enum", "not among these choices"),
        (json!({"overrides": properties(json!({"depth": {"default": 0}}))}), 1, "default", "expected at least 1"),
        (
            json!({"overrides": properties(json!({"label": {"default": "A", "enum": [["A", "a"]]}}))}),
            1,
            "default",
            "the label of `a`",
        ),
        (json!({"settings": {"min_samples": 3, "max_samples": 2}}), 1, "min_samples", "above max_samples"),
        (
            json!({"settings": {"min_runtime": "SAMPLE_COUNT * 10", "max_runtime": 100}}),
            1,
            "min_runtime",
            "above max_runtime (100 s) for SAMPLE_COUNT 11",
        ),
        (
            json!({"settings": {"estimated_cost_formula": "500 - SAMPLE_COUNT"}}),
            1,
            "estimated_cost",
            "SAMPLE_COUNT 501: the result, -1, is negative",
        ),
        (
            json!({"settings": {"max_runtime": "ABS(9000 / (SAMPLE_COUNT - 40))", "max_samples": 96}}),
            1,
            "max_runtime",
            "SAMPLE_COUNT 40",
        ),
        (
            json!({"overrides": {"definitions": {"main": {"required": ["secret_switch"]}}}}),
            1,
            "    {",
            "`secret_switch` is required and hidden",
        ),
        (json!({"url": "https://github.com/lab/none"}), 1, "    {", "it is unavailable"),
    ] {
        let lab = Lab::of("probe", changes);
        let config = lab.read("config/pipelines/pipelines.json");
        let line = 1 + config
            .lines()
            .position(|line| {
                line.contains(&if marker.starts_with(' ') { marker.to_owned() } else { format!("\"{marker}") })
            })
            .unwrap();
        let said = lab.run("check").exits(status);
        assert_has!(said.out, format!("config/pipelines/pipelines.json:{line}: "), words);
        assert_eq!(said.out.lines().count(), 2, "{}", said.out);
        assert_eq!(lab.refused("check --strict")["valid"], false);
    }
    assert_eq!(Lab::of("survey", json!({})).run("check --strict").exits(0).out, "0 errors, 0 warnings\n");
}

fn layered() -> Lab {
    let versions = json!([{"name": "2", "overrides": properties(json!({"depth": {"default": 30}, "script": null})), "settings": {"max_samples": 9}}, {"name": "1"}]);
    Lab::of(
        "probe",
        json!({"overrides": properties(json!({"depth": {"default": 20, "maximum": 50}})), "versions": versions}),
    )
}

#[test]
fn explain_shows_each_layer_and_the_winner() {
    let lab = layered();
    let explanation = lab.json("explain probe depth");
    assert_eq!(
        ["upstream", "entry", "version"].map(|layer| explanation["layers"][layer]["default"].clone()),
        [10, 20, 30]
    );
    assert_eq!(
        explanation["winners"],
        json!({"type": "upstream", "minimum": "upstream", "default": "version", "maximum": "entry"})
    );
    assert_has!(lab.run("explain probe@1 depth").out, "the engine is sent 20");
    assert_has!(lab.run("explain probe script").out, "An override removes script");
    assert_has!(lab.run("explain probe dept").exits(1).err, "did you mean `depth`");
}

#[test]
fn diff_gives_patches_that_apply() {
    let lab = layered();
    let patched = |mut schema: Value, patch: Value| {
        json_patch::patch(&mut schema, &serde_json::from_value::<json_patch::Patch>(patch).unwrap())
            .map(|()| schema)
            .unwrap()
    };
    let upstream = lab.read(repo("tests/fixtures/pipelines/probe/nextflow_schema.json")).parse().unwrap();
    assert_eq!(patched(upstream, lab.json("diff probe")), lab.json("schema probe"));
    assert_eq!(patched(lab.json("schema probe@1"), lab.json("diff probe@1 probe@2")), lab.json("schema probe@2"));
    assert_eq!(
        lab.run("diff probe@1 probe@2").out,
        "~ parameter depth, default: 20 → 30\n- parameter script\n~ setting max_samples: -1 → 9\n"
    );
}

#[test]
fn the_config_schema_accepts_good_files_and_flags_slips() {
    let lab = layered();
    let validator = jsonschema::options().offline().build(&lab.json("config-schema")).unwrap();
    let shipped: Value = lab.read(repo("config/pipelines/pipelines.json")).parse().unwrap();
    assert!(
        validator.is_valid(&shipped)
            && validator.is_valid(&lab.read("config/pipelines/pipelines.json").parse().unwrap())
    );
    assert!(!validator.is_valid(&json!({"p": Lab::entry("probe", json!({"settings": {"max_sample": 1}}))})));
    assert!(!validator.is_valid(&json!({"p": {"url": "x"}})));
    assert_eq!(lab.run("schema probe --template").out, "sample,stats,note\n");
}

#[test]
fn doctor_says_what_to_fix() {
    let (mut lab, wes) = Lab::on_wes(json!({}));
    assert_eq!(each(&lab.json("doctor")["items"], "ok"), ["true"; 7]);
    lab.detach("probe --input sheet.csv");
    wes.break_down(wes::Op::List, wes::Fault::Refuse(401));
    lab.reconfigure(json!({"far": Lab::entry("https://github.com/lab/p", json!({}))}));
    lab.set("PIPEYARD_STORAGE_URL", &lab.write("a-file", ""));
    assert_has!(
        lab.run("doctor").exits(3).out,
        "ok    database",
        "FAIL  storage",
        "FAIL  github",
        "--github-token",
        "FAIL  wes",
        "token expired"
    );
    assert_has!(lab.run("doctor --wes-url=").exits(3).out, "FAIL  runs", format!("1 on {}", wes.url));
    assert_has!(lab.run("doctor --database-url sqlite:/none/x.db").exits(3).out, "FAIL  database");
}

#[test]
fn the_command_states_the_length_of_what_it_uploads() {
    let (lengths, seen) = std::sync::mpsc::channel();
    let note_length = async move |headers: http::HeaderMap, body: bytes::Bytes| {
        lengths.send((headers.get("content-length").cloned(), body.len())).unwrap();
        http::StatusCode::NOT_FOUND
    };
    let url = listen(axum::Router::new().fallback(note_length));
    let lab = Lab::local(json!({}));
    lab.run(&format!("--server {url} samples import lab sheet.csv"));
    let (stated, sent) = seen.recv().unwrap();
    assert_eq!(stated, Some(sent.into()));
}
