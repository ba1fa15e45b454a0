//! `pipelines.json`: its faults, overrides and settings.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

const CONFIG: &str = "config/pipelines/pipelines.json";

fn main_properties(properties: Value) -> Value {
    json!({"definitions": {"main": {"properties": properties}}})
}

#[test]
fn a_malformed_config_stops_with_file_line_path_and_cause() {
    let entry = |rest: &str| {
        format!(
            "{{\n\"a/b\": {{\n\"url\": \"https://github.com/a/b\", \"name\": \"n\", \"description\": \"d\",\n{rest}\n}}\n}}"
        )
    };
    let lab = Lab::empty();
    for (content, place, cause) in [
        (entry(r#""versions": [{"name": "1"},]"#), r#":4: not valid JSON in $["a/b"].versions"#, "a comma too many"),
        (entry(r#""x": 1"#), r#":2: $["a/b"]"#, "missing field `versions`"),
        (entry("\"versions\": [\n{\"name\": 1}]"), r#":5: $["a/b"].versions[0].name"#, "expected a string"),
        (entry("\"versions\": [],\n\"versions\": []"), ":5: duplicate key", r#"$["a/b"].versions (first on line 4)"#),
        (
            entry("\"versions\": [{\"name\": \"1\"},\n{\"name\": \"1\"}]"),
            r#":5: $["a/b"].versions[1].name"#,
            "duplicate version `1`",
        ),
        (
            entry("\"versions\": [],\n\"settings\": {\"max_runtime\": \"5 * SAMPLES\"}"),
            r#":5: $["a/b"].settings.max_runtime"#,
            "unknown name `SAMPLES`",
        ),
        (
            entry(r#""versions": [{"name": "1", "settings": {"min_samples": 1.5}}]"#),
            ".settings.min_samples",
            "whole number",
        ),
        (entry(r#""versions": [{"name": "--upload-pack=x"}]"#), ".versions[0].name", "could become an option"),
        (entry(r#""versions": [{"name": "v1;reboot"}]"#), ".versions[0].name", "shell word"),
        (
            entry(r#""versions": [], "engine": {"parameters": {"-profile": "a $(b)"}}"#),
            ".engine.parameters",
            "shell word",
        ),
        (entry(r#""versions": [{"name": "1"}], "engine": {"name": "script"}"#), ".engine", "needs `workflow`"),
        (entry(r#""versions": []"#).replace("https://github.com/a/b", "ext::sh -c x"), ".url", "not allowed"),
        ("[]".to_owned(), ":1: $", "one key for each pipeline"),
    ] {
        lab.write(CONFIG, &content);
        assert_has!(lab.run("pipelines").exits(2).err, CONFIG, place, cause);
    }
    assert_has!(lab.run("serve --listen 127.0.0.1:0").exits(2).err, CONFIG);
    assert_has!(lab.run("--config none.json pipelines").exits(2).err, "none.json", "pipeyard init");
}

#[test]
fn the_config_is_read_in_any_usual_encoding() {
    let lab = Lab::of("probe", json!({"name": "Enquête"}));
    let text = lab.read(CONFIG).replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16, text.chars().map(|c| c as u8).collect()] {
        lab.write(CONFIG, bytes);
        assert_eq!(lab.json("pipelines")["items"][0]["name"], "Enquête");
    }
}

#[test]
fn overrides_apply_in_turn_and_keep_key_order() {
    let entry = main_properties(
        json!({"label": null, "depth": {"default": 20, "enum": [10, 20, 30]}, "added": {"type": "string"}}),
    );
    let version = json!({"$defs": {"main": {"properties": {"depth": {"enum": [20], "minimum": null}}}}});
    let lab =
        Lab::of("probe", json!({"overrides": entry, "versions": [{"name": "2", "overrides": version}, {"name": "1"}]}));
    let schema = lab.json("schema probe");
    let properties = &schema["definitions"]["main"]["properties"];
    assert_eq!(keys(properties), ["input", "outdir", "depth", "reference", "script", "secret_switch", "added"]);
    assert_eq!(properties["depth"].to_string(), r#"{"type":"integer","default":20,"enum":[20]}"#);
    assert!(schema.get("$defs").is_none());
    assert_eq!(lab.json("schema probe@1")["definitions"]["main"]["properties"]["depth"]["enum"], json!([10, 20, 30]));
}

#[test]
fn removing_a_column_or_a_group_leaves_nothing_pointing_at_it() {
    let lab = Lab::of(
        "survey",
        json!({"overrides": {"definitions": {"tuning": null}}, "samplesheet_schema_overrides": {"items": {"properties": {"isolate": null}}}}),
    );
    assert_eq!(lab.json("schema survey --samplesheet")["items"]["required"], json!([]));
    lab.write("sheet.csv", "site\nhere\n");
    assert_eq!(lab.json("validate survey --input sheet.csv")["valid"], true);
}

#[test]
fn only_an_overrides_default_is_sent() {
    let choices = json!({"enum": [["Our database", "/db/ours"], ["Theirs", "/db/theirs"]]});
    let lab = Lab::of(
        "probe",
        json!({"overrides": main_properties(json!({"secret_switch": {"default": "true"}, "label": choices}))}),
    );
    let params = &lab.json("validate probe --input sheet.csv --param label=/db/ours")["params"];
    assert_eq!(keys(params), ["secret_switch", "label", "input", "outdir"]);
    assert_eq!((&params["secret_switch"], &params["label"]), (&json!(true), &json!("/db/ours")));
    assert_has!(
        lab.refused("validate probe --input sheet.csv --param label=Theirs")["errors"][0]["message"],
        "the label of `/db/theirs`"
    );
}

#[test]
fn settings_merge_and_limit_a_launch() {
    let entry = json!({"min_samples": 2, "max_samples": 2, "min_runtime": 60, "max_runtime": "SAMPLE_COUNT * 100.9", "estimated_cost_formula": "5 + SAMPLE_COUNT * 1.35"});
    let versions = json!([{"name": "old", "executable": false}, {"name": "a"}, {"name": "b", "settings": {"min_samples": 3, "max_samples": -1, "min_runtime": null}}]);
    let lab = Lab::of("probe", json!({"settings": entry, "versions": versions}));
    assert_eq!(each(&lab.json("pipelines")["items"], "version"), ["a", "b"]);
    assert_eq!(each(&lab.json("pipelines --all")["items"], "executable"), ["false", "true", "true"]);
    assert_eq!(
        lab.json("estimate probe --samples 10"),
        json!({"cost": "18.50", "min_runtime": 60, "max_runtime": 1009})
    );
    assert_eq!(
        lab.json("estimate probe@b --samples 3"),
        json!({"cost": "9.05", "min_runtime": null, "max_runtime": 302})
    );
    assert_eq!(lab.json("validate probe --input sheet.csv")["estimate"]["cost"], "7.70");
    assert_eq!(faults(&lab.refused("validate probe@b --input sheet.csv")["errors"]), ["min_samples"]);
    lab.write("three.csv", "sample\na\nb\nc\n");
    assert_eq!(
        faults(&lab.refused("launch probe@old --input three.csv --param depth=0")["errors"]),
        ["depth:minimum", "executable", "max_samples"]
    );
    assert_eq!(lab.json("runs list")["items"], json!([]));
    assert_has!(lab.run("schema prbe").exits(2).err, "did you mean `probe`");
    assert_has!(lab.run("schema probe@c").exits(2).err, "old, a, b");
}

#[test]
fn a_formula_that_fails_for_this_count_refuses_the_launch() {
    let lab = Lab::of("probe", json!({"settings": {"max_runtime": "100 / (SAMPLE_COUNT - 2)"}}));
    assert_has!(
        lab.refused("validate probe --input sheet.csv")["errors"][0]["message"],
        "max_runtime",
        "divides by zero"
    );
}

#[test]
fn an_id_is_any_text() {
    let lab = Lab::with_config(
        json!({"PNC Fast/Match @ 100%": Lab::entry("probe", json!({"versions": [{"name": "v 1/β"}]}))}),
    );
    assert_eq!(lab.json("schema 'PNC Fast/Match @ 100%'"), lab.json("schema 'PNC Fast/Match @ 100%@v 1/β'"));
    assert_eq!(
        lab.serve("").get("pipelines/PNC%20Fast%2FMatch%20%40%20100%25/versions/v%201%2F%CE%B2").is(200).json["version"],
        "v 1/β"
    );
}
