//! Presets: the operator's, and those that members save for a project.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{wes::FakeWes, *};

/// `probe` with the preset `deep`, the project `lab` with the samples A and B, and the token of a member of it.
fn with_deep() -> (Lab, FakeWes, String) {
    let deep = json!({"title": {"en": "Deep", "fr": "Profond"}, "params": {"depth": 50, "label": "deep", "secret_switch": true},
        "engine": {"parameters": {"-profile": "bigmem"}}, "settings": {"estimated_cost_formula": "SAMPLE_COUNT * 10"}});
    let (lab, wes) =
        Lab::on_wes(json!({"presets": {"deep": deep}, "settings": {"estimated_cost_formula": "SAMPLE_COUNT"}}));
    wes.set_all("COMPLETE");
    let token = lab.user("member-a", "member");
    lab.json("projects create lab");
    lab.json("projects add-member lab member-a");
    lab.write("metadata.csv", "sample,site\nA,north\nB,south\n");
    lab.json("samples import lab metadata.csv");
    (lab, wes, token)
}

fn chosen(params: &Value) -> Value {
    json!([params["depth"], params["label"], params["secret_switch"]])
}

#[test]
fn a_member_may_choose_a_preset_that_sets_what_she_may_not() {
    let (lab, wes, token) = with_deep();
    let mut server = lab.serve("");
    server.as_user(&token);
    let launch = |more: Value| {
        let mut request = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}]});
        json_patch::merge(&mut request, &more);
        server.post("runs", request)
    };
    launch(json!({"params": {"secret_switch": true}})).is(422);
    launch(json!({"preset": "deep", "params": {"secret_switch": false}})).is(422);
    assert_has!(launch(json!({"preset": "dep"})).is(422).text, "no preset `dep`; it has deep");

    let run = launch(json!({"preset": "deep", "params": {"depth": 70}})).is(201).json;
    assert_eq!(json!([run["preset"], run["estimate"]["cost"]]), json!(["deep", "10.00"]));
    server.run_in(id_of(&run), "completed");
    let retry = server.post(&format!("runs/{}/retry", id_of(&run)), json!({})).is(201).json;
    server.run_in(id_of(&retry), "completed");
    for job in &wes.world().jobs {
        assert_eq!(chosen(&job.fields["workflow_params"]), json!([70, "deep", true]));
        assert_eq!(job.fields["workflow_engine_parameters"]["-profile"], "bigmem");
    }
    assert_eq!(retry["estimate"]["cost"], "10.00");

    let listed = send(server.request("GET", "pipelines/probe/versions/1.0/presets").header("accept-language", "fr"));
    assert_eq!(each(&listed.json["items"], "title"), ["Profond"]);
}

#[test]
fn a_versions_presets_are_laid_over_its_entrys() {
    let (lab, ..) = with_deep();
    let versions = json!([{"name": "1.0", "presets": {"deep": {"params": {"label": 1.10}}, "quick": {"params": {"depth": 1}}}},
        {"name": "0.9", "presets": {"deep": null}}]);
    lab.reconfigure(json!({"probe": {"versions": versions}}));
    assert_eq!(each(&lab.json("presets list probe")["items"], "name"), ["deep", "quick"]);
    assert_eq!(chosen(&lab.json("validate probe --input sheet.csv --preset deep")["params"]), json!([50, "1.1", true]));
    assert_eq!(lab.json("estimate probe --samples 3 --preset deep")["cost"], "30.00");
    assert_eq!(lab.json("estimate probe --samples 3 --preset quick")["cost"], "3.00");
    assert_has!(lab.refused("validate probe@0.9 --input sheet.csv --preset deep"), "no preset `deep`");
}

#[test]
fn check_holds_each_preset_against_its_version() {
    let (lab, ..) = with_deep();
    lab.json("check");
    let presets =
        json!({"deep": {"params": {"depht": 5, "depth": 0}, "settings": {"max_runtime": "1 / (SAMPLE_COUNT - 2)"}}});
    lab.reconfigure(json!({"probe": {"presets": presets}}));
    let errors = &lab.refused("check")["errors"];
    let mut places = each(errors, "path");
    places.sort();
    let in_preset = ["params.depht", "params.depth", "settings.max_runtime"];
    assert_eq!(places, in_preset.map(|place| format!("$.probe.presets.deep.{place}")));
    assert_has!(lab.refused("validate probe --input sheet.csv --preset deep")["errors"], "in the preset `deep`");
    lab.json("validate probe --input sheet.csv");

    lab.reconfigure(json!({"probe": {"presets": {"deep": {"engine": {"name": "script", "workflow": "probe.sh"}}}}}));
    assert_has!(lab.run("check").err, "a preset cannot change the engine's name");
}

#[test]
fn a_member_saves_parameters_and_column_choices_for_her_project() {
    let (lab, _wes, token) = with_deep();
    let outsider = lab.user("member-b", "member");
    let server = lab.serve("");
    let as_member = |line: &str| lab.run(&format!("--json --server {} --token {token} {line}", server.url));
    as_member("presets save probe mine --project lab --preset deep -p label=mine --column note=site").exits(0);
    let listed = as_member("presets list probe --project lab").json();
    assert_eq!(each(&listed["items"], "saved_by"), ["null", "member-a"]);

    let report = as_member("validate probe --project lab --preset mine --print-sheet").exits(0).json();
    assert_eq!(json!([chosen(&report["params"]), report["estimate"]["cost"]]), json!([[50, "mine", true], "20.00"]));
    assert_eq!(report["sheet"], "sample,stats,note\nA,,north\nB,,south\n");
    let report =
        as_member("validate probe --project lab --preset mine -p label=once --set note=x --print-sheet").json();
    assert_eq!([&report["params"]["label"], &report["sheet"]], ["once", "sample,stats,note\nA,,x\nB,,x\n"]);

    for (flags, expected) in [
        ("other -p secret_switch=true", "secret_switch"),
        ("other -p depth=0", "depth"),
        ("other --column nowhere=site", "nowhere"),
        ("other --preset mine", "no preset `mine`"),
        ("deep -p depth=3", "the operator has a preset named `deep`"),
    ] {
        assert_has!(as_member(&format!("presets save probe {flags} --project lab")).exits(1).out, expected);
    }
    let path = "projects/lab/presets/probe/mine";
    send(server.request("DELETE", path).bearer_auth(&outsider)).is(404);
    send(server.request("DELETE", path).bearer_auth(&token)).is(204);
    as_member("validate probe --project lab --preset mine").exits(1);
}

#[test]
fn a_members_preset_stays_within_the_data_roots_whoever_launches_it() {
    let (lab, _wes, token) = with_deep();
    let (inside, outside) = (lab.write("data/reference.fa", ">a\n"), lab.write("private/x.stats.json", "{}"));
    let mut server = lab.serve("--data-root data");
    server.as_user(&token);
    let save = |name: &str, body: Value| {
        send(server.request("PUT", &format!("projects/lab/presets/probe/{name}")).json(&body))
    };
    save("stolen", json!({"params": {"reference": outside}})).is(422);
    save("swapped", json!({"params": {"reference": inside}})).is(200);
    save("column", json!({"set": {"stats": outside}})).is(200);
    lab.json("validate probe --project lab --preset swapped --data-root data");

    std::fs::remove_file(&inside).unwrap();
    std::os::unix::fs::symlink(&outside, &inside).unwrap();
    for name in ["swapped", "column"] {
        assert_has!(lab.refused(&format!("launch probe --project lab --preset {name} --data-root data")), "data root");
    }
}

#[test]
fn an_automation_launches_with_its_preset_as_it_is_then() {
    let (lab, wes, token) = with_deep();
    lab.json("presets save probe mine --project lab --preset deep -p label=first");
    lab.json("automations add probe --project lab --cron @daily --preset mine -p depth=7 --name nightly");
    lab.json("presets save probe mine --project lab --preset deep -p label=second");
    assert_has!(lab.refused("presets remove probe mine --project lab"), "the automation `nightly` uses it");
    lab.miss_a_day();
    let mut server = lab.serve("");
    server.as_user(&token);
    let run = wait_for("its run", || server.runs("state=completed").pop());
    assert_eq!(json!([run["preset"], run["estimate"]["cost"]]), json!(["mine", "20.00"]));
    assert_eq!(chosen(&wes.world().jobs[0].fields["workflow_params"]), json!([7, "second", true]));
}

#[test]
fn check_warns_of_a_projects_preset_that_no_longer_fits() {
    let (lab, ..) = with_deep();
    lab.json("presets save probe mine --project lab --preset deep");
    lab.reconfigure(json!({"probe": {"presets": null}}));
    assert_has!(lab.json("check")["warnings"], "the preset `mine` of the project `lab`", "no preset `deep`");
    assert_has!(lab.run("presets list probe --project lab").exits(0).out, "this version cannot use mine");
}

#[test]
fn a_name_that_the_operator_takes_later_means_neither_preset() {
    let (lab, ..) = with_deep();
    lab.json("presets save probe quick --project lab -p depth=2");
    lab.reconfigure(json!({"probe": {"presets": {"quick": {"params": {"depth": 1}}}}}));
    for said in [lab.json("check"), lab.refused("validate probe --project lab --preset quick")] {
        assert_has!(said, "both the operator and the project have a preset named `quick`");
    }
}
