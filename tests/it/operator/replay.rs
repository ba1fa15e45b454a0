//! Laying a proposed config over what has happened.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

const CONFIG: &str = "config/pipelines/pipelines.json";

/// Writes `next.json`: the present config with a merge patch to `probe`.
fn propose(lab: &Lab, patch: Value) -> Value {
    let mut config = lab.read(CONFIG).parse().unwrap();
    json_patch::merge(&mut config, &json!({"probe": patch}));
    lab.write("next.json", format!("{config:#}"));
    config
}

fn everything_stored(lab: &Lab) -> Vec<String> {
    let name = format!("backup-{}.gz", fastrand::u32(..));
    lab.json(&format!("backup {name}"));
    let backup = flate2::read::GzDecoder::new(std::fs::File::open(lab.path(&name)).unwrap());
    // The first line says when it was made.
    std::io::read_to_string(backup).unwrap().lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn past_launches_are_refused_repriced_or_timed_out_and_nothing_changes() {
    let lab = Lab::local(json!({"estimated_cost_formula": "SAMPLE_COUNT"}));
    lab.write("one.csv", "sample\nS1\n");
    lab.write("three.csv", "sample\nS1\nS2\nS3\n");
    let reference = lab.write("reference.fa", ">a\n");
    let launch = |flags: &str| id_of(&lab.json(&format!("launch probe {flags}"))).to_owned();
    let ancient = launch("--input three.csv");
    lab.sql(&format!("UPDATE runs SET created_at = created_at - 8640000000 WHERE id = '{ancient}'"));
    let large = launch("--input three.csv");
    let deep = launch("--input one.csv -p depth=500");
    let pair = launch("--input sheet.csv -p reference=reference.fa");
    let slow = launch(&format!("--input one.csv {}", lab.task_doing("sleep 5")));
    std::fs::remove_file(reference).unwrap();

    assert_has!(lab.run(&format!("replay {CONFIG}")).exits(0).out, "Of 4 runs", "0 refused, 0 repriced, 0 timed out");
    let limits = json!({"max_samples": 2, "estimated_cost_formula": "SAMPLE_COUNT * SAMPLE_COUNT", "max_runtime": 4});
    let overrides = json!({"definitions": {"main": {"properties": {"depth": {"maximum": 100}}}}});
    propose(&lab, json!({"settings": limits, "overrides": overrides}));
    let before = (everything_stored(&lab), lab.read(CONFIG));
    let replay = lab.json("replay next.json");
    assert_eq!(each(&replay["refused"], "run_id"), [deep, large]);
    assert_has!(replay["refused"][0]["cause"], "depth", "100");
    assert_has!(replay["refused"][1]["cause"], "at most 2");
    assert_eq!(each(&replay["repriced"], "run_id"), [pair]);
    assert_eq!(replay["repriced"][0]["cause"], "$2.00 would be $4.00");
    assert_eq!(each(&replay["timed_out"], "run_id"), [slow]);
    assert_has!(replay["timed_out"][0]["cause"], "max_runtime would be 4");
    assert_has!(lab.json("replay next.json --days 101")["refused"], ancient);
    assert_eq!((everything_stored(&lab), lab.read(CONFIG)), before);
}

#[test]
fn a_launch_is_replayed_with_its_launchers_rights_and_its_preset() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"probe": {"presets": {"deep": {"params": {"depth": 50}}}}}));
    let token = lab.user("member-a", "member");
    lab.json("projects create lab");
    lab.json("projects add-member lab member-a");
    lab.json("launch probe --input sheet.csv -p label=mine");
    let with_preset = lab.json("launch probe --input sheet.csv --preset deep");
    let mut server = lab.serve("");
    let request =
        json!({"pipeline": "probe", "project": "lab", "params": {"label": "mine"}, "rows": [{"sample": "S1"}]});
    let hers = server.as_user(&token).post("runs", request).is(201).json;

    let overrides = json!({"definitions": {"main": {"properties": {"label": {"hidden": true}}}}});
    propose(&lab, json!({"overrides": overrides, "presets": null}));
    let refused = &lab.json("replay next.json")["refused"];
    assert_eq!(each(refused, "run_id"), [id_of(&hers), id_of(&with_preset)]);
    assert_has!(refused[1]["cause"], "no preset `deep`");
}

#[test]
fn it_exits_1_if_an_automation_would_break() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"probe": {"presets": {"deep": {"params": {"label": "deep"}}}}}));
    lab.json("projects create lab");
    lab.json("presets save probe mine --project lab -p depth=500");
    lab.json("automations add probe --project lab --on-files --name qc --preset deep -p depth=50");
    let with_depth = |rules: Value| json!({"overrides": {"definitions": {"main": {"properties": {"depth": rules}}}}});
    for (patch, expected) in [
        (json!({"versions": [{"name": "2.0", "automatable": true}]}), "1.0"),
        (json!({"versions": [{"name": "1.0"}]}), "automatable"),
        (json!({"presets": null}), "no preset `deep`"),
        (json!({"engine": {"target": "hpc"}}), "no target `hpc`"),
        (with_depth(json!({"maximum": 20})), "depth"),
        (json!({"overrides": {"definitions": {"main": {"required": ["input", "reference"]}}}}), "reference"),
        (json!({"settings": {"min_samples": 2}}), "sample"),
        (json!({"settings": {"max_runtime": "SAMPLE_COUNT - 1"}}), "0 seconds"),
        (json!(null), "probe"),
    ] {
        propose(&lab, patch);
        let broken = &lab.refused("replay next.json")["automations"][0];
        assert_eq!([&broken["name"], &broken["project"]], ["qc", "lab"]);
        assert_has!(broken["cause"], expected);
    }

    let config = propose(&lab, with_depth(json!({"maximum": 100})));
    assert_has!(lab.run("replay next.json").exits(0).out, "Presets that would break", "mine for probe in lab");
    let server = lab.serve("");
    assert_eq!(server.post("registry/replay", json!({"config": config})).is(200).json["presets"][0]["name"], "mine");
    assert_eq!(lab.json("automations list")["items"][0]["paused"], json!(null));

    propose(&lab, json!({"presets": {"unused": {"params": {"depht": 1}}}}));
    let replay = lab.refused("replay next.json");
    assert_has!(replay["errors"], "depht");
    assert_eq!(replay["automations"], json!([]));

    lab.write("next.json", "{\n\"probe\": [\n");
    assert_has!(lab.run(&format!("--server {} replay next.json", server.url)).exits(2).err, "next.json:");
}
