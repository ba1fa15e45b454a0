//! Sheets as people save them, and their rules.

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
fn every_way_of_saving_a_sheet_reads_as_the_clean_one() {
    let semicolons = "isolate;lane;site;coverage\n001;1;Québec;30,5\n1.1;2;Rivière, aval;7\n";
    let tabs = "isolate\tlane\tsite\tcoverage\n001\t1\tQuébec\t30.5\n1.1\t2\tRivière, aval\t7";
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let workbook = xlsx::workbook(&[
        &[&["Read me first"]],
        &[
            &["Survey"],
            &[],
            &["", "Isolate", "lane", "site", "coverage"],
            &["", "=1|000", "=1|General", "Québec", "=30.500000000000004|General"],
            &["", "=1.1000000000000001|General", "=2|General", " Rivière, aval", "=7|General"],
        ],
    ]);
    let variants: Vec<(&str, Vec<u8>)> = vec![
        ("bom-crlf.csv", format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into()),
        ("cr.csv", CLEAN.replace('\n', "\r").into()),
        ("utf16.csv", utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes)),
        ("unmarked-utf16.txt", utf16(CLEAN, u16::to_be_bytes)),
        ("cp1252.csv", semicolons.chars().map(|c| c as u8).collect()),
        ("commas.tsv", CLEAN.into()),
("quoted-title.csv", format!("\"Flu\" run 12\n{CLEAN}").into()),
("prose-title.csv", format!("Run 12, Smith lab, March\n{CLEAN}").into()),
("dashed-title.csv", format!("- Run 12 -\n{CLEAN}").into()),
("dos.csv", format!("{CLEAN};;;\n\x1a").into()),
("fenced.csv", format!("```csv\n{CLEAN}```\n").into()),
        ("sep.csv", format!("sep=;\n{semicolons}").into()),
        ("blanks.csv", "\n,,,,\nisolate,lane,site,coverage,\n\n001,1,Québec,30.5,\n , ,,,\n1.1,2,\"Rivière, aval\",7,\n,,,,\n".into()),
        ("title.csv", format!("Survey, 2026; final\n\n{semicolons}").into()),
        ("padded-title.csv", format!("Survey,,,\nExported on,Monday,,\n{CLEAN}").into()),
        ("case.csv", " Site , ISOLATE ,Coverage,lane\n Québec\u{a0}, =\"001\" , 30.5,01\n \"Rivière, aval\" ,1.1,7,2.0\n".into()),
        ("rows.json", r#"[{"isolate": "001", "lane": 1, "site": "Québec", "coverage": 30.5}, {"Isolate": 1.1, "lane": "2", "site": "Rivière, aval", "coverage": 7}]"#.into()),
        ("rows.yaml", "- {isolate: 001, lane: 1, site: Québec, coverage: 30.5}\n- isolate: 1.1\n  lane: 2\n  site: Rivière, aval\n  coverage: 7\n".into()),
        ("book.xlsx", workbook.clone()),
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
fn what_is_ambiguous_or_damaged_is_refused_with_its_cause() {
    let lab = survey();
    let aliases = (1..12).fold("- &a0 [x, x]\n".to_owned(), |yaml, level| {
        format!("{yaml}- &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9))
    });
    let cases: Vec<(&str, Vec<u8>, &str)> = vec![
        ("a.csv", "isolate,site\nA,\"open\nB,x\n".into(), "line 2: a cell opens with a quote that is never closed"),
        (
            "a.csv",
            "isolate,site\nA,\"5 pipe\nB,\"6 pipe\n".into(),
            "line 2: a cell opens with a quote that closes before",
        ),
        ("a.csv", "isolate,site,Site\nA,1,2\n".into(), "line 1, column site: `site` heads both column 2 and column 3"),
        ("a.csv", "isolate,site\nA,x\nisolate,site\nB,y\n".into(), "line 3: this row repeats the header"),
        ("a.csv", "isolate,site\nA,x\nSite,Isolate\ny,B\n".into(), "line 3: this row repeats the header"),
        ("a.csv", "isolate\nA\nisolate\nB\n".into(), "line 3: this row repeats the header"),
        ("a.csv", "A,a.fq.gz,\nisolate,reads_1,reads_2\nB,,\n".into(), "line 1: this row stands above the header"),
        (
            "a.xlsx",
            xlsx::workbook(&[&[&["isolate", "site"], &["A", "=A2"]]]),
            "line 2: the formula in column 2 has no stored result",
        ),
        ("a.csv", "A,1,x\nisolate,lane,site\nB,2,y\n".into(), "line 1: this row stands above the header"),
        ("a.csv", "isolate;coverage\nA;1.234\nB;2,5\n".into(), "`1.234` could be thousands or a fraction"),
        ("a.csv", "isolate;lane\nA;1,000\n".into(), "expected an integer, found `1,000`"),
        ("a.csv", b"isolate,site\nA,Qu\xc3\xa9bec\nB,Qu\xe9bec\n".into(), "line 3: the file mixes UTF-8"),
        ("a.csv", b"isolate,site\nA,\xcc\xee\xf1\xea\xe2\xe0\n".into(), "line 2: the file is not UTF-8"),
        ("a.csv", b"isolate,site\nA,N\xe9e \xc3\xa0 Laval\n".into(), "line 2: the file mixes UTF-8"),
        ("a.csv", gzip("isolate\nA\n"), "gzipped"),
        ("a.csv", "".into(), "the file is empty"),
        ("a.csv", format!("isolate{}\nA\n", ",x".repeat(2_000)).into(), "more than 2000 columns"),
        ("a.json", "[{\"isolate\": \"A\"},\n{\"isolate\": \"B\",}]".into(), "line 2: not valid JSON"),
        ("a.json", format!("{}{}", "[".repeat(100), "]".repeat(100)).into(), "nested more than 64"),
        ("a.json", format!("{}{}", "[".repeat(100_000), "]".repeat(100_000)).into(), "nested more than 64"),
        ("a.yaml", "- ".repeat(100_000).into(), "nested more than 64"),
        ("a.yaml", aliases.into(), "aliases expand"),
        ("a.yaml", "- isolate: A\n---\n- isolate: B\n".into(), "a second YAML document"),
        ("a.xlsx", xlsx::workbook(&[&[&["isolate"], &["#N/A"]]]), "line 2: the cell in column 1 holds the error #N/A"),
        ("a.xlsx", xlsx::workbook(&[&[&["isolate", "coverage"], &["A", "=0.5|0%"]]]), "expected a number, found `50%`"),
        ("a.xlsx", b"PK\x03\x04 cut short".into(), "cannot read the file as an XLSX workbook"),
    ];
    for (name, content, cause) in cases {
        lab.write(name, content);
        assert_has!(lab.run(&format!("validate survey --input {name}")).exits(1).out, cause);
    }
}

#[test]
fn a_row_that_may_be_a_sum_or_a_title_is_remarked_on() {
    let lab = survey();
    let warnings = |sheet: &str| faults(&report(&lab, "a.csv", sheet)["warnings"]);
    assert_eq!(warnings("isolate,coverage\nA,1\nB,2\nTotal,3\n"), ["3:summary-row"]);
    assert_eq!(warnings("isolate,coverage\nTotal,3\nA,1\n"), [""; 0]);
    assert_has!(report(&lab, "a.csv", "A,x\nisolate,site\nB,y\n")["warnings"], "taken for a title, and not read");
    lab.json("projects create lab");
    lab.write("metadata.csv", "sample,reads\nA,1\nTOTAL:,1\n");
    assert_has!(lab.json("samples import lab metadata.csv")["warnings"], "summary-row");
}

#[test]
fn a_workbook_that_unpacks_too_far_is_refused() {
    let mut book = xlsx::workbook(&[&[&["isolate"], &["A"]]]);
    let entry = book.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    book[entry + 24..entry + 28].copy_from_slice(&(600_u32 << 20).to_le_bytes());
    assert_has!(report(&survey(), "a.xlsx", book)["errors"], "unpacks to more than 128 MiB");
}

#[test]
fn xlsx_dates_and_whole_numbers_read_as_they_were_shown() {
    let book = xlsx::workbook(&[&[
        &["isolate", "collected"],
        &["=2611|General", "=45322|locale-date"],
        &["=123456789012345|General", "=45322|dd/mm/yyyy"],
        &["C", "=45322.5|locale-date"],
    ]]);
    assert_eq!(
        report(&survey(), "a.xlsx", book)["sheet"],
        "isolate,collected\n2611,2024-01-31\n123456789012345,31/01/2024\nC,2024-01-31 12:00:00\n"
    );
    let book = xlsx::workbook(&[&[
        &["isolate", "site", "lane"],
        &["=7|S000", "north", "=1|0 ng"],
        &["=123456|00-0000", "^", "=2|General"],
        &["=12345|S000", "", "=2|General"],
    ]]);
    assert_eq!(
        report(&survey(), "a.xlsx", book)["sheet"],
        "isolate,lane,site\nS007,1,north\n12-3456,2,north\nS12345,2,\n"
    );
    let twice: &[&[&str]] = &[&["isolate"], &["A"]];
    assert_has!(
        report(&survey(), "a.xlsx", xlsx::workbook(&[twice, twice]))["warnings"],
        "`Sheet2` also looks like a samplesheet"
    );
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
    assert_eq!(
        *pattern,
        json!({"rule": "pattern", "message": message, "param": "input", "row": 3, "line": 6, "column": "isolate"})
    );
}

#[test]
fn lanes_count_once_and_paths_start_at_the_sheet() {
    let lab = survey();
    let reads = lab.fastq("data/reads/a.fq", 1);
    let report = report(
        &lab,
        "data/sheet.csv",
        "notes,reads_1,isolate,lane,covrage\nkeep,./reads/a.fq,A,1,3,stray\n,,A,2\n,,B,1\n",
    );
    assert_eq!(report["sheet"], format!("isolate,lane,reads_1,notes,covrage\nA,1,{reads},keep,3\nA,2,,,\nB,1,,,\n"));
    assert_eq!(report["sample_count"], 2);
    assert_eq!(faults(&report["warnings"]), ["1:extra-cells", "covrage:unknown-column", "notes:unknown-column"]);
    assert_has!(report["warnings"], "did you mean `coverage`");
    lab.refused("validate survey --input data/sheet.csv --strict");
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
fn a_million_rows_are_the_most() {
    use pipeyard::sheet::{Content, Expected, read};
    let rows = |count: usize| {
        let text = format!("sample\n{}", "a\n".repeat(count));
        let expected = Expected { columns: &["sample"], headerless: false, document: false };
        let Ok(Content::Table(table)) = read("a.csv", text.as_bytes(), expected, &mut Default::default()) else {
            panic!("not a table")
        };
        table.for_each_row(&mut |_, _| Ok(())).map_err(|problem| problem.message)
    };
    assert_eq!((rows(1_000_000), rows(1_000_001)), (Ok(()), Err("the sheet has more than 1000000 rows".to_owned())));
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
