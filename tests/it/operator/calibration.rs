//! Formulas from completed runs. The simulations behind their margins are unit tests of `runtime_fit`.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// A stand-in for Nextflow, whose one task takes an hour of CPU time for each sample.
const NEXTFLOW: &str = r#"
for word; do [ "${last:-}" = -params-file ] && params=$word; last=$word; done
samples=$(($(wc -l <"$(sed -n 's/.*"input": "\(.*\)".*/\1/p' "$params")") - 1))
echo "DEBUG - Workflow started -- trace file: $PWD/trace" >.nextflow.log
printf 'hash\tname\tstatus\texit\trealtime\t%%cpu\naa/000001\tWORK\tCOMPLETED\t0\t%sh\t100%%\n' $samples >trace"#;

fn launch(lab: &Lab, samples: usize) -> Value {
    lab.write("sheet.csv", format!("sample\n{}", (0..samples).map(|n| format!("S{n}\n")).collect::<String>()));
    lab.json("launch trial --input sheet.csv")
}

#[test]
fn completed_runs_give_formulas_to_paste_and_a_typical_runtime() {
    let present = json!({"min_runtime": 0, "max_runtime": 1_000, "estimated_cost_formula": "SAMPLE_COUNT"});
    let mut lab = Lab::of("trial", json!({"settings": present}));
    lab.use_nextflow_standin(NEXTFLOW);
    assert_eq!(launch(&lab, 1)["typical_runtime"], json!(null));
    for samples in 2..=9 {
        launch(&lab, samples);
    }
    let early = lab.json("calibrate trial");
    assert_eq!(json!([early["has_enough_runs"], early["proposed"]]), json!([false, null]));
    assert_has!(lab.run("calibrate trial").exits(0).out, "too few runs", "9 completed");

    launch(&lab, 10);
    lab.sql("UPDATE runs SET runtime = 1000 * CASE sample_count WHEN 4 THEN 3000 ELSE 300 + 100 * sample_count END");
    let calibration = lab.json("calibrate trial --cpu-hour-price 0.04");
    assert_eq!(
        [&calibration["wall_time"], &calibration["cpu_time"]],
        ["300 + SAMPLE_COUNT * 100", "SAMPLE_COUNT * 3600"]
    );
    let present = &calibration["present"];
    assert_eq!(
        json!([present["over_max_runtime"], present["estimated_cost"], present["cpu_cost"]]),
        json!([4, "55.00", "2.20"])
    );
    assert_eq!(calibration["proposed"]["estimated_cost_formula"], "SAMPLE_COUNT * 0.04");

    let printed = lab.run("calibrate trial --cpu-hour-price 0.04").out;
    let to_paste = &printed[printed.find('{').unwrap()..=printed.rfind('}').unwrap()];
    lab.reconfigure(json!({"trial": {"settings": to_paste.parse::<Value>().unwrap()}}));
    lab.json("check");
    let present = &lab.json("calibrate trial")["present"];
    assert_eq!([&present["over_max_runtime"], &present["under_min_runtime"]], [0, 0]);

    assert_eq!(lab.json("validate trial --input sheet.csv")["typical_runtime"], 1_300);
    assert_has!(lab.run("estimate trial --samples 3").out, "10 min");
    assert_eq!(lab.json("estimate trial --samples 500")["typical_runtime"], json!(null), "no run was near this size");
    assert_eq!(launch(&lab, 5)["typical_runtime"], 800);
}

#[test]
fn only_the_completed_runs_of_that_version_and_preset_count() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"probe": {"versions": [{"name": "2.0"}, {"name": "1.0"}], "presets": {"deep": {}}}}));
    for flags in ["probe@1.0", "probe@1.0", "probe@2.0", "probe --preset deep"] {
        lab.json(&format!("launch {flags} --input sheet.csv"));
    }
    lab.refused(&format!("launch probe --input sheet.csv {}", lab.task_doing("exit 1")));
    let counts = ["probe", "probe@1.0", "probe --preset deep"]
        .map(|of| lab.json(&format!("calibrate {of}"))["run_count"].clone());
    assert_eq!(counts, [3, 2, 1]);
    assert_has!(lab.run("calibrate probe --cpu-hour-price NaN").err, "an amount in dollars");
}
