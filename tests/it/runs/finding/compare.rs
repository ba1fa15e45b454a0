//! Holding two runs against each other.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// A run of `probe` on `sheet`, whose manifest gives this metadata. Gives its id.
fn run_finding(lab: &Lab, flags: &str, sheet: &str, metadata: Value) -> String {
    lab.write("sheet.csv", sheet);
    lab.write("manifest.json", json!({"files": {}, "metadata": {"samples": metadata}}).to_string());
    let script = lab.write("copy.sh", format!("cp {} iridanext.output.json", lab.path("manifest.json")));
    id_of(&lab.json(&format!("launch {flags} --input sheet.csv -p script={script}"))).to_owned()
}

fn two_runs() -> (Lab, String, String) {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"probe": {"versions": [{"name": "1.0"}, {"name": "2.0"}]}}));
    let old = json!({"A": {"st": "11", "coverage": 50.0, "qc": {"status": "PASS"}}, "B": {"st": "=19", "coverage": 30, "gene": "stx2"},
        "gone": {"st": "1"}});
    let new = json!({"A": {"st": "11", "coverage": 50.4, "qc": {"status": "PASS"}}, "B": {"st": "34", "coverage": 31}, "new": {"st": "2"}});
    let a = run_finding(&lab, "probe@1.0 -p depth=5", "sample,note\nA,x\nB,y\ngone,z\n", old);
    let b = run_finding(&lab, "probe@2.0 -p depth=6 -p label=new", "sample,note\nB,changed\nA,x\nnew,z\n", new);
    (lab, a, b)
}

#[test]
fn it_gives_what_differs_in_version_parameters_samples_and_results() {
    let (lab, a, b) = two_runs();
    let comparison = lab.json(&format!("runs compare {a} {b}"));
    assert_eq!(comparison["version"], json!([{"name": "version", "a": "1.0", "b": "2.0"}]));
    assert_eq!(
        comparison["params"],
        json!([{"name": "depth", "a": 5, "b": 6}, {"name": "label", "a": null, "b": "new"}])
    );
    let inputs = json!([{"sample": "B", "column": "note", "a": "y", "b": "changed"}]);
    assert_eq!(
        comparison["samples"],
        json!({"in_both": 2, "only_in_a": ["gone"], "only_in_b": ["new"], "inputs": inputs})
    );
    let differences = json!([
        {"sample": "A", "field": "coverage", "a": 50.0, "b": 50.4},
        {"sample": "B", "field": "st", "a": "=19", "b": "34"},
        {"sample": "B", "field": "coverage", "a": 30, "b": 31},
        {"sample": "B", "field": "gene", "a": "stx2", "b": null},
    ]);
    assert_eq!(comparison["differences"], differences);
    assert_eq!(each(&comparison["fields"], "field"), ["st", "coverage", "qc.status", "gene"]);
    assert_eq!(each(&comparison["fields"], "share"), ["0.5", "0.0", "1.0", "0.0"]);
    assert_has!(lab.run(&format!("runs compare {a} {b}")).out, "version: 1.0 → 2.0", "1 of 2", "4 differences");
}

#[test]
fn numbers_agree_within_a_tolerance_and_csv_keeps_text_as_text() {
    let (lab, a, b) = two_runs();
    let share = |flags: &str| lab.json(&format!("runs compare {a} {b} {flags}"))["fields"][1]["share"].clone();
    assert_eq!(
        ["--tolerance 0.5", "--tolerance 4%", "--tolerance 9 --tolerance coverage=0"].map(share),
        [0.5, 1.0, 0.0]
    );
    assert_has!(lab.json(&format!("runs compare {a} {b} --tolerance covrage=1"))["notes"], "`coverage`");
    assert_has!(lab.refused(&format!("runs compare {a} {b} --tolerance some")), "expected a tolerance");
    let csv = lab.run(&format!("runs compare {a} {b} --tolerance 1 --csv")).exits(0).out;
    assert_eq!(
        csv.trim_start_matches('\u{feff}').lines().collect::<Vec<_>>(),
        ["sample,field,a,b", "B,st,'=19,34", "B,gene,stx2,"]
    );
}

#[test]
fn check_passes_only_if_results_were_compared_and_all_agree() {
    let (lab, a, b) = two_runs();
    let same = id_of(&lab.json(&format!("runs retry {b}"))).to_owned();
    let [bare, other_bare] = [(); 2].map(|()| id_of(&lab.json("launch probe --input sheet.csv")).to_owned());
    for (first, second, code) in [(&b, &same, 0), (&a, &b, 1), (&bare, &other_bare, 1)] {
        lab.run(&format!("runs compare {first} {second} --check")).exits(code);
    }
    let outsider = lab.user("member-a", "member");
    lab.serve("").as_user(&outsider).get(&format!("runs/{a}/compare?with={b}")).is(404);
}

#[test]
fn a_sample_that_was_renamed_between_the_runs_is_still_one_sample() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.fastq("in/A.fastq", 2);
    lab.json("samples import lab in");
    let first = lab.json("launch read-stats --project lab");
    lab.json(r#"samples edit lab A --patch '{"name": "renamed"}'"#);
    let second = lab.json("launch read-stats --project lab");
    let comparison = lab.json(&format!("runs compare {} {} --check", id_of(&first), id_of(&second)));
    assert_eq!(comparison["samples"], json!({"in_both": 1, "only_in_a": [], "only_in_b": [], "inputs": []}));
}
