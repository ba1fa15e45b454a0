use serde_json::{Value, json};

use super::xlsx;
use crate::model::findings::Findings;
use crate::model::random_inputs::{damaged, pick, seeds, soup, value};
use crate::model::registry::schema::{ParamsSchema, Paths, SheetSchema, layers};
use crate::model::samples::sheet::{Checker, Extras, Format, Reader, Scope};

fn clean(schema: &SheetSchema, name: &str, bytes: &[u8], extension: &'static str) -> Option<Vec<u8>> {
    let scope = Scope { param: "input", schema, paths: Paths { base: None, inspect: &|_, _| None }, has_lines: true };
    let mut findings = Findings::default();
    let checked = Checker { scope, formats: &[Format { extension }], keep: true }.check(
        Extras { reader: Reader::Standard, home: None, has_comments: false, on_row: None },
        name,
        bytes,
        &mut findings,
    );
    assert!(checked.is_some() || !findings.errors.is_empty(), "a sheet was dropped without a word");
    checked.map(|checked| checked.clean)
}

fn text_columns() -> SheetSchema {
    let text = json!({"type": "string"});
    SheetSchema::compile(
        &json!({"type": "array", "items": {"properties": {"sample": text, "site": text, "note": text}}}),
    )
    .unwrap()
}

#[test]
fn a_sheet_survives_any_chain_of_formats() {
    let schema = text_columns();
    let pieces =
        ["a", "é", "001", "1.10", ",", ";", "\t", "\"", "\n", " ", "'", "#", "- ", "null", "true", "\\", "漢", "|"];
    for mut rng in seeds(500) {
        let rows: Value = (0..rng.u8(1..5))
            .map(|_| {
                ["sample", "site", "note"]
                    .map(|column| (column, format!("{}z", soup(&mut rng, &pieces, 4).trim_start())))
                    .into_iter()
                    .collect::<Value>()
            })
            .collect();
        let (mut name, mut bytes) = ("rows.json".to_owned(), rows.to_string().into_bytes());
        for extension in [(); 3].map(|()| pick(&mut rng, &["csv", "tsv", "yaml", "json"])).into_iter().chain(["json"]) {
            bytes = clean(&schema, &name, &bytes, extension).unwrap_or_else(|| panic!("{rows} as {name}"));
            name = format!("rows.{extension}");
        }
        assert_eq!(serde_json::from_slice::<Value>(&bytes).unwrap(), rows);
    }
}

#[test]
fn no_damaged_file_causes_a_panic() {
    let (schema, book) = (text_columns(), xlsx::workbook(&[&[&["sample", "site"], &["=1|000", "=45322|dd/mm/yyyy"]]]));
    let sheets: [(&str, &[u8]); 4] = [
        ("a.csv", b"sep=;\r\nsample;site\r\n\"a\";b\r\n"),
        ("a.json", br#"[{"sample": "a", "site": [1, {}]}]"#),
        ("a.yaml", b"- &a {sample: a}\n- <<: *a\n  site: |\n    b\n"),
        ("a.xlsx", &book),
    ];
    let mut read = 0;
    for mut rng in seeds(1_500) {
        read += sheets
            .iter()
            .filter(|(name, bytes)| clean(&schema, name, &damaged(&mut rng, bytes), "json").is_some())
            .count();
    }
    assert!((500..5_500).contains(&read), "{read}");
}

#[test]
fn any_json_compiles_as_a_schema_or_is_refused() {
    let keys = [
        "type",
        "properties",
        "items",
        "$ref",
        "$defs",
        "definitions",
        "allOf",
        "anyOf",
        "enum",
        "required",
        "pattern",
        "dependentRequired",
        "unique",
        "a",
        "",
    ];
    let mut compiled = 0;
    for mut rng in seeds(3_000) {
        let mut schema = value(&mut rng, &keys, 4);
        layers::apply(&mut schema, &value(&mut rng, &keys, 3));
        compiled += usize::from(
            ParamsSchema::compile(&schema).map(|params| params.violations(&value(&mut rng, &keys, 2))).is_ok(),
        );
        drop(SheetSchema::compile(&schema).map(|sheet| clean(&sheet, "a.csv", b"a,type\n1,x\n", "json")));
    }
    assert!((300..2_900).contains(&compiled), "{compiled}");
}
