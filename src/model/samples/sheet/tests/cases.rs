//! Sheets as people save them, held against the schema of the `survey` fixture.

use std::io::Read;

use flate2::{Compression, read::GzEncoder};

use super::xlsx;
use crate::model::registry::schema::{Paths, SheetSchema};
use crate::model::samples::sheet::{Checker, Content, Expected, Extras, Format, Reader, Scope, read};
use crate::model::{findings::Findings, input_problem::Problem};

const SCHEMA: &str = include_str!("../../../../../tests/fixtures/pipelines/survey/assets/schema_input.json");
const CLEAN: &str = "isolate,lane,site,coverage\n001,1,Québec,30.5\n1.1,2,\"Rivière, aval\",7\n";

struct Outcome {
    sheet: String,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
}

/// As a launch on Nextflow checks a file.
fn check(name: &str, content: &[u8]) -> Outcome {
    let schema = &SheetSchema::compile(&SCHEMA.parse().unwrap()).unwrap();
    let scope = Scope { param: "input", schema, paths: Paths { base: None, inspect: &|_, _| None }, has_lines: true };
    let checker = Checker { scope, formats: &[Format { extension: "csv" }, Format { extension: "tsv" }], keep: true };
    let reader = Reader::Nextflow { formats_are_listed: true };
    let extras = Extras { reader, home: None, has_comments: true, on_row: None };
    let mut findings = Findings::default();
    let clean = checker.check(extras, name, content, &mut findings).map(|checked| checked.clean);
    let (errors, warnings) = findings.finish();
    Outcome { sheet: String::from_utf8(clean.unwrap_or_default()).unwrap(), errors, warnings }
}

#[track_caller]
fn assert_says(problems: &[Problem], words: &str) {
    assert!(problems.iter().any(|problem| problem.to_string().contains(words)), "expected {words:?} in {problems:?}");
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
        ("utf16-be.txt", utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes)),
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
    for (name, content) in variants {
        let outcome = check(name, &content);
        assert_eq!((outcome.sheet.as_str(), outcome.errors), (CLEAN, Vec::new()), "{name}");
        let warnings: Vec<_> = outcome
            .warnings
            .iter()
            .map(|warning| (warning.row, warning.column.as_deref(), warning.rule.as_str()))
            .collect();
        assert_eq!(warnings, [1, 2].map(|row| (Some(row), Some("isolate"), "looks-like-number")), "{name}");
    }
}

#[test]
fn what_is_ambiguous_or_damaged_is_refused_with_its_cause() {
    let aliases = (1..12).fold("- &a0 [x, x]\n".to_owned(), |yaml, level| {
        format!("{yaml}- &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9))
    });
    let mut gzipped = Vec::new();
    GzEncoder::new(&b"isolate\nA\n"[..], Compression::fast()).read_to_end(&mut gzipped).unwrap();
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
        (
            "a.csv",
            b"isolate,site\nA,Qu\xc3\xa9bec\nB,Qu\xe9bec\n".into(),
            "line 3: the file begins as UTF-8 but breaks it here",
        ),
        ("a.csv", b"i\0s\0o\0l\0a\0t\0e\0\n\0".into(), "UTF-16 without its mark"),
        (
            "a.csv",
            b"isolate,site\nA,N\xe9e \xc3\xa0 Laval\n".into(),
            "line 2: the file begins as UTF-8 but breaks it here",
        ),
        ("a.csv", gzipped, "gzipped"),
        ("a.csv", "".into(), "the file is empty"),
        ("a.csv", format!("isolate{}\nA\n", ",x".repeat(2_000)).into(), "more than 2000 columns"),
        ("a.json", "[{\"isolate\": \"A\"},\n{\"isolate\": \"B\",}]".into(), "line 2: not valid JSON"),
        ("a.json", format!("{}{}", "[".repeat(100), "]".repeat(100)).into(), "nested more than 64"),
        ("a.json", format!("{}{}", "[".repeat(100_000), "]".repeat(100_000)).into(), "nested more than 64"),
        ("a.yaml", "- ".repeat(100_000).into(), "nested more than 64"),
        ("a.yaml", aliases.into(), "aliases expand"),
        ("a.yaml", "- isolate: A\n---\n- isolate: B\n".into(), "a second YAML document"),
        ("a.xlsx", xlsx::workbook(&[&[&["isolate"], &["#N/A"]]]), "#N/A"),
        ("a.xlsx", xlsx::workbook(&[&[&["isolate", "coverage"], &["A", "=0.5|0%"]]]), "expected a number, found `50%`"),
        ("a.xlsx", b"PK\x03\x04 cut short".into(), "cannot read the file as an XLSX workbook"),
    ];
    for (name, content, cause) in cases {
        assert_says(&check(name, &content).errors, cause);
    }
}

#[test]
fn a_workbook_that_unpacks_too_far_is_refused() {
    let mut book = xlsx::workbook(&[&[&["isolate"], &["A"]]]);
    let entry = book.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    book[entry + 24..entry + 28].copy_from_slice(&(600_u32 << 20).to_le_bytes());
    assert_says(&check("a.xlsx", &book).errors, "unpacks to more than 128 MiB");
}

#[test]
fn xlsx_dates_are_dates_and_whole_numbers_are_whole() {
    let book = xlsx::workbook(&[&[
        &["isolate", "collected"],
        &["=2611|General", "=45322|locale-date"],
        &["=123456789012345|General", "=45322|dd/mm/yyyy"],
        &["C", "=45322.5|locale-date"],
    ]]);
    assert_eq!(
        check("a.xlsx", &book).sheet,
        "isolate,collected\n2611,2024-01-31\n123456789012345,2024-01-31\nC,2024-01-31 12:00:00\n"
    );
    let book = xlsx::workbook(&[&[
        &["isolate", "site", "lane"],
        &["=7|S000", "north", "=1|0 ng"],
        &["=123456|00-0000", "^", "=2|General"],
        &["=12345|S000", "", "=2|General"],
    ]]);
    assert_eq!(check("a.xlsx", &book).sheet, "isolate,lane,site\nS007,1,north\n12-3456,2,north\nS12345,2,\n");
    let twice: &[&[&str]] = &[&["isolate"], &["A"]];
    assert_says(&check("a.xlsx", &xlsx::workbook(&[twice, twice])).errors, "`Sheet2` also looks like a samplesheet");
}

#[test]
fn a_million_rows_are_the_most() {
    let rows = |count: usize| {
        let text = format!("sample\n{}", "a\n".repeat(count));
        let expected = Expected { columns: &["sample"], headerless: false, document: false };
        let Ok(Content::Table(table)) = read("a.csv", text.as_bytes(), expected, &mut Default::default()) else {
            panic!("not a table")
        };
        table.for_each_row(&mut |_, _| Ok(())).map_err(|problem| problem.message)
    };
    assert_eq!(
        (rows(1_000_000), rows(1_000_001).map_err(|why| why.to_string())),
        (Ok(()), Err("the sheet has more than 1000000 rows".to_owned()))
    );
}
