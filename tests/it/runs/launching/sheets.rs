//! Sheets and their rules, through the command line and HTTP. The ways of saving one are in `src/model/samples/sheet/tests`.

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::{assert_has, support::*};

const CLEAN: &str = "isolate,lane,site,coverage\n001,1,Québec,30.5\n1.1,2,\"Rivière, aval\",7\n";

fn survey() -> Lab {
    Lab::of("survey", json!({"overrides": {"$defs": {"tuning": {"required": []}}}}))
}

fn report(lab: &Lab, name: &str, content: impl AsRef<[u8]>) -> Value {
    lab.write(name, content);
    lab.run(&format!("validate survey --input {name} --print-sheet --json")).json()
}

#[test]
fn a_sheet_that_is_no_utf8_reads_alike_as_a_file_and_as_an_upload() {
    let workbook = xlsx::workbook(&[&[
        &["isolate", "lane", "site", "coverage"],
        &["=1|000", "=1|General", "Québec", "=30.5|General"],
        &["1.1", "=2|General", "Rivière, aval", "=7|General"],
    ]]);
    let variants: [(&str, Vec<u8>); 3] = [
        ("utf16.csv", format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("cp1252.csv", CLEAN.chars().map(|c| c as u8).collect()),
        ("book-misnamed.csv", workbook),
    ];
    let lab = survey();
    let server = lab.serve("");
    for (name, content) in variants {
        let report = report(&lab, name, &content);
        assert_eq!((&report["sheet"], &report["errors"]), (&json!(CLEAN), &json!([])), "{name}");
        assert_eq!(
            faults(&report["warnings"]),
            ["1:isolate:looks-like-number", "2:isolate:looks-like-number"],
            "{name}"
        );
        let upload = Form::new()
            .text("request", r#"{"pipeline": "survey"}"#)
            .part("input", Part::bytes(content).file_name(name));
        assert_eq!(
            send(server.request("POST", "runs/validate?include=sheet").multipart(upload)).json["sheet"],
            CLEAN,
            "{name} as an upload"
        );
    }
}

#[test]
fn a_damaged_sheet_is_refused_with_its_line_and_cause() {
    let lab = survey();
    lab.write("a.csv", "isolate,site\nA,\"open\nB,x\n");
    let said = lab.run("validate survey --input a.csv").exits(1);
    assert_has!(said.out, "line 2: a cell opens with a quote that is never closed");
}

#[test]
fn a_row_that_may_be_a_sum_or_a_title_is_refused() {
    let lab = survey();
    let errors = |sheet: &str| faults(&report(&lab, "a.csv", sheet)["errors"]);
    assert_eq!(errors("isolate,coverage\nA,1\nB,2\nTotal,3\n"), ["3:summary-row"]);
    assert_eq!(errors("isolate,coverage\nTotal,3\nA,1\n"), [""; 0]);
    assert_has!(report(&lab, "a.csv", "A,x\nisolate,site\nB,y\n")["errors"], "taken for a title, and not read");
    lab.json("projects create lab");
    lab.write("metadata.csv", "sample,reads\nA,1\nTOTAL:,1\n");
    assert_eq!(faults(&lab.refused("samples import lab metadata.csv")["errors"]), ["summary-row"]);
    assert_eq!(lab.json("samples import lab metadata.csv --allow summary-row")["added"], json!(["A", "TOTAL:"]));
    lab.write("metadata.csv", "sample,site,reads\nA,Laval, QC,1\n");
    assert_has!(lab.refused("samples import lab metadata.csv")["errors"], "extra-cells");
    assert_eq!(lab.json("samples show lab A")["metadata"], json!({"reads": "1"}));
}

#[test]
fn rules_across_cells_and_rows_name_line_column_value_and_the_schemas_words() {
    let lab = survey();
    lab.fastq("data/a.fq", 1);
    let sheet = "Title\nisolate,lane,control,site,reads_1,reads_2,barcode\nA,1,,,a.fq,,x\n\nA,1,yes,s,a.fq,b.txt,x\nB C,2,true,,,b.fq,\n,,,s,none.fq,,\n";
    let errors = &report(&lab, "data/sheet.csv", sheet)["errors"];
    let expected = [
        "2:barcode:uniqueEntries",
        "2:control:type",
        "2:lane:unique",
        "2:reads_1:unique",
        "2:reads_2:anyOf",
        "3:isolate:pattern",
        "3:reads_1:dependentRequired",
        "3:site:dependentRequired",
        "4:isolate:required",
        "4:reads_1:exists",
    ];
    assert_eq!(faults(errors), expected);
    let pattern = errors.as_array().unwrap().iter().find(|error| error["rule"] == "pattern").unwrap();
    let message = "An isolate has no spaces. Found `B C`; remove or replace the space after `B`";
    let place = ["message", "param", "row", "line", "column"].map(|member| &pattern[member]);
    assert_eq!(json!(place), json!([message, "input", 3, 6, "isolate"]));
}

#[test]
fn lanes_count_once_and_paths_start_at_the_sheet() {
    let lab = survey();
    let reads = lab.fastq("data/reads/a.fq", 1);
    let sheet = "notes,reads_1,isolate,lane,covrage\nkeep,./reads/a.fq,A,1,3,stray\n,,A,2\n,,B,1\n";
    assert_eq!(faults(&report(&lab, "data/sheet.csv", sheet)["errors"]), ["1:extra-cells", "covrage:unknown-column"]);
    let report = lab.json("validate survey --input data/sheet.csv --print-sheet --allow extra-cells,unknown-column");
    assert_eq!(report["sheet"], format!("isolate,lane,reads_1,notes,covrage\nA,1,{reads},keep,3\nA,2,,,\nB,1,,,\n"));
    assert_eq!(report["sample_count"], 2);
    assert_eq!(faults(&report["warnings"]), ["1:extra-cells", "covrage:unknown-column", "notes:unknown-column"]);
    assert_has!(report["warnings"], "did you mean `coverage`");
    lab.refused("validate survey --input data/sheet.csv --strict --allow extra-cells,unknown-column");
}

#[test]
fn a_missing_column_is_one_problem_and_long_lists_are_capped() {
    let lab = survey();
    let errors = &report(
        &lab,
        "a.csv",
        format!("isolat,lane\n{}", (0..500).map(|row| format!("s{row},x{row}\n")).collect::<String>()),
    )["errors"];
    assert_eq!(errors.as_array().unwrap().len(), 22);
    assert_has!(errors[0]["message"], "the required column `isolate` is missing; is it `isolat`?");
    assert_eq!(errors[21]["omitted"], 480);
}

#[test]
fn a_headerless_sheet_is_a_list_of_values() {
    let lab = Lab::with_config(json!({"p": Lab::entry("../../own", json!({}))}));
    lab.write("own/nextflow_schema.json", r#"{"properties": {"input": {"type": "string", "pattern": "\\.txt$"}}}"#);
    let accession = json!({"type": "string", "pattern": "^SRR"});
    for items in [
        accession.clone(),
        json!({"type": "array", "items": accession}),
        json!({"type": "object", "properties": {"": accession}}),
    ] {
        lab.write("own/assets/schema_input.json", json!({"type": "array", "items": items}).to_string());
        lab.write("ids.csv", "SRR1\r\n\r\n SRR2\r\n");
        assert_eq!(lab.run("validate p --input ids.csv --print-sheet").exits(0).out, "SRR1\nSRR2\n");
        lab.write("ids.yaml", "- SRR1\n- oops\n");
        assert_eq!(faults(&lab.refused("validate p --input ids.yaml")["errors"]), ["2:pattern"]);
    }
}

#[test]
fn a_pattern_that_backtracks_without_end_is_cut_short() {
    let lab = Lab::of(
        "probe",
        json!({"samplesheet_schema_overrides": {"items": {"properties": {"note": {"pattern": "^(?=a)(a|aa|\\1)+$"}}}}}),
    );
    lab.write("sheet.csv", format!("sample,note\nA,aaaa\nB,{}b\n", "a".repeat(80)));
    let errors = &lab.refused("validate probe --input sheet.csv")["errors"];
    assert_eq!(faults(errors), ["2:note:pattern"]);
    assert_has!(errors, "too costly");
}

#[test]
fn a_sheet_without_a_schema_is_cleaned_or_else_passed_on_with_a_warning() {
    let lab = Lab::with_config(json!({"bare": Lab::entry("../../bare", json!({}))}));
    lab.write("bare/nextflow_schema.json", json!({"properties": {"input": {"type": "string"}}}).to_string());
    let reads = lab.fastq("sub/a.fq", 1);
    lab.write("sub/a.csv", "group;reads\nA;a.fq\nB;b.fq\n");
    let report = lab.json("validate bare --input sub/a.csv --print-sheet");
    assert_has!(report["sheet"], format!("group,reads\nA,{reads}\n"));
    assert_eq!(faults(&report["warnings"]), ["2:reads:exists"]);
    let rows = lab.serve("").post("runs/validate", json!({"pipeline": "bare", "rows": [{"group": "A"}]}));
    assert_has!(rows.json["params"]["input"], "samplesheet.csv");

    let tsv = lab.write("sub/a.tsv", format!("A\t{reads}\nB\t/etc/passwd\n"));
    let report = lab.json("validate bare --input sub/a.tsv");
    assert_eq!(
        (&report["params"]["input"], faults(&report["warnings"])),
        (&json!(tsv), vec!["input:unchecked".into()])
    );
    let token = lab.user("member", "member");
    let mut server = lab.serve(&format!("--data-root {}", lab.path("sub")));
    let errors = &server
        .as_user(&token)
        .post("runs/validate", json!({"pipeline": "bare", "params": {"input": tsv}}))
        .json["errors"];
    assert_eq!((faults(errors), &errors[0]["line"]), (vec!["input:data-root".to_owned()], &json!(2)));
}

#[test]
fn a_sheet_that_an_override_names_is_checked_and_counted() {
    let lab = Lab::of("probe", json!({}));
    let default = json!({"input": {"default": lab.path("sheet.csv")}});
    lab.reconfigure(json!({"probe": {"overrides": {"definitions": {"main": {"properties": default}}}}}));
    assert_eq!(lab.json("validate probe")["sample_count"], 2);
    lab.write("sheet.csv", "junk\nx\n");
    assert_eq!(faults(&lab.refused("validate probe")["errors"]), ["sample:required"]);
}
