//! Seeded property tests of the pure parts.

use fastrand::Rng;
use pipeyard::{
    config::Config,
    document,
    formula::Formula,
    merge::merge,
    problem::Findings,
    schema::{ParamsSchema, Paths, SheetSchema, layers, typed},
    sheet::{Checker, Format, Scope},
};
use serde_json::{Value, json};

use crate::support::{repo, xlsx};

fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count).map(Rng::with_seed)
}

fn pick<'a>(rng: &mut Rng, pieces: &[&'a str]) -> &'a str {
    pieces[rng.usize(..pieces.len())]
}

fn soup(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(1..=most)).map(|_| pick(rng, pieces)).collect()
}

fn value(rng: &mut Rng, keys: &[&str], depth: usize) -> Value {
    match rng.u8(..if depth == 0 { 4 } else { 9 }) {
        0 => Value::Null,
        1 => rng.i8(..).into(),
        2 => pick(rng, &["string", "object", "array", "#/$defs/a", "#", "(", "NO", "1.10", "a: b\n- #\u{85}"]).into(),
        3 => rng.bool().into(),
        4 => (0..rng.u8(..3)).map(|_| value(rng, keys, depth - 1)).collect(),
        _ => (0..rng.u8(..5)).map(|_| (pick(rng, keys).to_owned(), value(rng, keys, depth - 1))).collect(),
    }
}

/// Damages some bytes: by cutting, repeating or changing them.
fn damaged(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.u8(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..12));
        let with = [
            Vec::new(),
            bytes[start..end].repeat(2),
            vec![rng.u8(..)],
            pick(rng, &["\"", "{", "}", "\n", "'", "/*", "${", "[", ":", "é"]).into(),
        ];
        bytes.splice(start..end, with[rng.usize(..4)].clone());
    }
    bytes
}

#[test]
fn merging_is_json_merge_patch_with_the_order_kept() {
    fn keeps_order(before: &Value, after: &Value) -> bool {
        let (Some(old), Some(new)) = (before.as_object(), after.as_object()) else { return true };
        let kept: Vec<_> = old.keys().filter(|key| new.contains_key(*key)).collect();
        new.keys().take(kept.len()).eq(kept.iter().copied())
            && kept.iter().all(|key| keeps_order(&old[*key], &new[*key]))
    }
    for mut rng in seeds(3_000) {
        let [target, patch] = [(); 2].map(|()| value(&mut rng, &["a", "b", "c", "d", "e"], 3));
        let (mut ours, mut reference) = (target.clone(), target.clone());
        merge(&mut ours, &patch);
        json_patch::merge(&mut reference, &patch);
        assert_eq!(ours, reference);
        assert!(keeps_order(&target, &ours), "{target} + {patch} = {ours}");
    }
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

#[test]
fn yaml_that_we_write_reads_back_the_same() {
    for mut rng in seeds(2_000) {
        let original = value(&mut rng, &["a", "b c", "", "1"], 4);
        assert_eq!(document::parse_yaml(&document::write_yaml(&original)).unwrap().to_value(), original);
    }
}

fn clean(schema: &SheetSchema, name: &str, bytes: &[u8], extension: &'static str) -> Option<Vec<u8>> {
    let scope = Scope { param: "input", schema, paths: Paths { base: None, inspect: &|_, _| None }, has_lines: true };
    let mut findings = Findings::default();
    let checked = Checker { scope, formats: &[Format { extension }], keep: true }.check(name, bytes, &mut findings);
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
    let config = std::fs::read(repo("config/pipelines/pipelines.json")).unwrap();
    let mut read = 0;
    for mut rng in seeds(1_500) {
        read += sheets
            .iter()
            .filter(|(name, bytes)| clean(&schema, name, &damaged(&mut rng, bytes), "json").is_some())
            .count();
        if let Err(fault) = Config::parse("c.json".as_ref(), "/".as_ref(), &damaged(&mut rng, &config)) {
            assert!(fault.to_string().starts_with("c.json"));
        }
    }
    assert!((500..5_500).contains(&read), "{read}");
}

#[test]
fn formulas_agree_with_exact_arithmetic() {
    /// An expression, and its value as a fraction.
    fn expression(rng: &mut Rng, count: i128, depth: u8) -> (String, i128, i128) {
        if depth == 0 {
            let cents = rng.i128(1..2_000);
            return if rng.bool() {
                ("SAMPLE_COUNT".to_owned(), count, 1)
            } else {
                (format!("{}.{:02}", cents / 100, cents % 100), cents, 100)
            };
        }
        let [(left, a, b), (right, c, d)] = [depth - 1, rng.u8(..depth)].map(|depth| expression(rng, count, depth));
        match rng.u8(..4) {
            0 => (format!("({left} + {right})"), a * d + c * b, b * d),
            1 => (format!("{left} * ({right})"), a * c, b * d),
            2 => (format!("{left} / ({right})"), a * d, b * c),
            _ if a * d > c * b => (format!("MAX({left}, {right})"), a, b),
            _ => (format!("IF({left} > {right}, 0, {right})"), c, d),
        }
    }
    for mut rng in seeds(3_000) {
        let count = rng.u64(1..200);
        let (source, above, below) = expression(&mut rng, count.into(), 2);
        let formula = Formula::parse(&source).unwrap();
        let exact = (((above * 200 + below) / (below * 2)) as i64, (above / below) as i64);
        assert_eq!((formula.cost(count).unwrap().0, formula.seconds(count).unwrap()), exact, "{source} for {count}");
    }
}

#[test]
fn any_text_is_a_formula_or_is_refused() {
    let pieces = [
        "1",
        "0",
        ".5",
        "1e308",
        "SAMPLE_COUNT",
        "(",
        ")",
        "IF(",
        "ROUND(",
        "MAX(",
        ",",
        "+",
        "-",
        "/",
        "^",
        "%",
        ">",
        " AND ",
        "é",
        ";",
    ];
    let accepted = seeds(20_000).filter_map(|mut rng| Formula::parse(&soup(&mut rng, &pieces, 7)).ok());
    let costs: Vec<_> = accepted.filter_map(|formula| formula.cost(3).ok()).collect();
    assert!(costs.len() > 500 && costs.iter().all(|cost| cost.0 >= 0));
}

#[test]
fn a_params_block_gives_back_what_was_declared() {
    let kinds = [
        ("String", "string", "'a // b'", json!("a // b")),
        ("Integer", "integer", "-3", json!(-3)),
        ("Float", "number", "0.25", json!(0.25)),
        ("Path", "string", "\"/a}\"", json!("/a}")),
    ];
    for mut rng in seeds(500) {
        let (mut source, mut expected, mut required) =
            ("def f() { '}' }\nparams {\n".to_owned(), Vec::new(), Vec::new());
        for name in (0..rng.u8(1..6)).map(|index| format!("p{index}")) {
            let ((kind, json_type, literal, default), mode) = (&kinds[rng.usize(..4)], rng.usize(..3));
            source += &format!(
                "{}// About {name}\n{name} :{kind}{}{}",
                pick(&mut rng, &["", "\n", "\t"]),
                ["", "?", &format!(" = {literal}")][mode],
                pick(&mut rng, &["\n", " // }\n", ";\n"])
            );
            expected.push(json!([json_type, format!("About {name}"), (mode == 2).then_some(default)]));
            required.extend((mode == 0).then_some(name));
        }
        let schema = typed::derive(&(source.clone() + "}")).unwrap().unwrap().params;
        let found: Vec<_> = schema["properties"]
            .as_object()
            .unwrap()
            .values()
            .map(|each| json!([each["type"], each["description"], each["default"]]))
            .collect();
        assert_eq!((found, &schema["required"]), (expected, &json!(required)), "{source}");
    }
}

#[test]
fn a_damaged_script_is_read_or_faulted_with_a_line() {
    let script = std::fs::read(repo("tests/fixtures/pipelines/typed/main.nf")).unwrap();
    let faults: Vec<_> = seeds(4_000)
        .filter_map(|mut rng| typed::derive(&String::from_utf8_lossy(&damaged(&mut rng, &script))).err())
        .collect();
    assert!(faults.len() > 500 && faults.iter().all(|fault| fault.line.is_some()));
    for endless in [
        "params { a: A }\nrecord A { a: A }".to_owned(),
        format!("params {{ a: {} }}", "List<".repeat(50_000)),
        "\"${".repeat(50_000),
    ] {
        assert!(typed::derive(&endless).is_err());
    }
}
