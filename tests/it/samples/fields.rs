//! Fields with types, their names, and views.

use serde_json::json;

use crate::{assert_has, support::*};

fn lab_with(rows: &str) -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json(&format!("samples import lab {}", lab.write("first.csv", rows)));
    lab
}

/// Without the column of ids.
fn exported(lab: &Lab, arguments: &str) -> Vec<String> {
    let text = lab.run(&format!("samples export lab {arguments}")).exits(0).out;
    text.lines().map(|row| row.split_once(',').unwrap().1.to_owned()).collect()
}

#[test]
fn edits_and_imports_are_checked_against_a_fields_type() {
    let lab = lab_with("sample,note\nA,x\n");
    for (field, definition, fitting, unfit) in [
        ("collected", "--type date", "2026-03", "31/31/2026"),
        ("sampled", "--type date", "2024-02-29", "2026-02-29"),
        ("ct", "--type number", "21.5", "high"),
        ("cluster", "--type address", "1.10.2", "1..2"),
        ("source", "--choices food,human", "food", "Fod"),
    ] {
        lab.json(&format!("projects fields lab {field} {definition}"));
        lab.json(&format!("samples edit lab A --set {field}={fitting}"));
        let rows = lab.write("rows.csv", format!("sample,{field}\nB,{fitting}\nC,{unfit}\n"));
        for command in [format!("edit lab A --set {field}={unfit}"), format!("import lab {rows}")] {
            let refusal = lab.refused(&format!("samples {command}"));
            assert_eq!(refusal["errors"][0]["rule"], "field-type", "{refusal}");
            assert_has!(refusal["errors"][0].to_string(), field, unfit);
        }
    }
    assert_eq!(exported(&lab, "--columns ct"), ["sample_name,ct", "A,21.5"]);

    lab.json("projects fields lab note --required --description 'Who took it'");
    for command in ["add lab B", r#"edit lab A --patch {"metadata":{"note":null}}"#] {
        assert_has!(lab.refused(&format!("samples {command}")).to_string(), "note", "required");
    }
    lab.mates("in/D_R#.fastq", "D", 1);
    assert_eq!(lab.json("samples import lab in")["added"], json!(["D"]));
}

#[test]
fn giving_a_field_a_type_first_shows_the_values_that_do_not_fit() {
    let lab = lab_with("sample,ct,town\nA,21,Hull\nB,undetermined,Laval\n");
    assert_eq!(each(&lab.json("projects fields lab ct --type number --dry-run")["misfits"], "sample"), ["B"]);
    assert_has!(lab.run("projects fields lab ct --type number").err, "undetermined", "--yes");
    lab.json("samples edit lab A --set ct=none");
    assert_eq!(lab.json("projects fields lab ct --type number --yes")["misfit_count"], 2);
    lab.json("samples edit lab B --set town=Alma");
    assert_eq!(exported(&lab, "--columns ct --sort @name")[1..], ["A,none", "B,undetermined"]);

    lab.json("projects create other");
    lab.json("projects fields other --copy-from lab");
    assert_has!(lab.refused("samples add other Z --set ct=high").to_string(), "field-type");
    lab.json("projects fields other ct --remove");
    lab.json("samples add other Z --set ct=high");
}

#[test]
fn a_runs_value_that_does_not_fit_is_kept_in_the_history_as_not_applied() {
    let lab = lab_with("sample,ct\nA,21\n");
    lab.json("projects fields lab depth --type number");
    let result =
        json!({"files": {"global": [], "samples": {}}, "metadata": {"samples": {"A": {"depth": "n/a", "st": 7}}}});
    let script = lab.write("s.sh", format!("echo '{result}' >iridanext.output.json"));
    let run = lab.json(&format!("launch probe --project lab --update-samples --param script={script}"));
    assert_has!(run["warnings"].to_string(), "depth");
    assert_eq!(exported(&lab, "--columns st")[1], "A,7");
    assert_eq!(lab.json("samples show lab A")["metadata"].get("depth"), None);
    let kept = &lab.json("history --project lab --field depth")["items"][0];
    assert_eq!(json!([kept["new"], kept["applied"]]), json!(["n/a", false]), "{kept}");
}

#[test]
fn a_renamed_field_keeps_its_origin_and_gets_what_runs_report_under_its_old_name() {
    let lab = lab_with("sample,town\nA,Hull\n");
    lab.mates("in/A_R#.fastq", "A", 1);
    lab.json("samples import lab in");
    let run = lab.json("launch read-stats --project lab --update-samples");
    lab.json("projects views lab deep --columns reads --where reads>1 --sort -reads");
    assert_has!(lab.refused("projects fields lab reads --rename Town")["detail"], "Town");
    assert_eq!(lab.json("projects fields lab reads --rename count --dry-run")["renamed"], 1);
    lab.json("automations add probe --project lab --on-files --where reads>1 --name deep-only");
    assert_has!(lab.run("projects fields lab reads --rename count").err, "deep-only");

    lab.json("projects fields lab reads --rename count --yes");
    assert_eq!(exported(&lab, "--view deep"), ["sample_name,count", "A,2"]);
    assert_has!(lab.json("samples trace lab A count").to_string(), id_of(&run));
    lab.mates("later/A_R#.fastq", "A2", 3);
    lab.json("samples import lab later");
    lab.json("launch read-stats --project lab --update-samples");
    assert_eq!(exported(&lab, "--view deep")[1], "A,6");
    lab.json(&format!("samples import lab {}", lab.write("old.csv", "sample,reads\nA,7\n")));
    assert_eq!(exported(&lab, "--view deep")[1], "A,7");
    assert_eq!(lab.json("samples show lab A")["metadata"].get("reads"), None);
}

#[test]
fn a_view_gives_just_its_columns_and_rows() {
    let lab = lab_with("sample,town,ct,patient\nA,Hull,21,Roy\nB,Laval,35,Gagnon\nC,Alma,9,Roy\n");
    lab.json("projects views lab 'strong ones' --columns ct,town --where ct<30 --sort ct");
    assert_eq!(exported(&lab, "--view 'strong ones'"), ["sample_name,ct,town", "C,9,Alma", "A,21,Hull"]);
    assert_eq!(exported(&lab, "--view 'strong ones' --where town=Hull --columns town")[1..], ["A,Hull"]);
    assert_has!(lab.refused("samples export lab --view 'strong one'")["detail"], "strong ones");
    let server = lab.serve("");
    let spelled = server.get("/projects/lab?view=strong%20ones").is(303);
    let page = server.get(&format!("/projects/lab{}", spelled.header("location"))).is(200).text;
    assert!(page.contains("Alma") && !page.contains("Laval"));
    lab.json("projects views lab 'strong ones' --remove");
    assert_eq!(lab.json("projects views lab")["views"], json!([]));
}
