use serde_json::json;

use super::derive;
use crate::model::random_inputs::{damaged, pick, seeds};
use crate::model::registry::schema::ParamsSchema;

#[test]
fn what_cannot_be_read_in_a_params_block_is_named_with_its_line() {
    for (line, cause) in [
        ("x = 3", "expected `name: Type`"),
        ("a: String", "declared twice"),
        ("x: String = 'open", "never closed"),
        ("x: List<Integer> = [1,\n y: Path", "cannot read"),
    ] {
        let fault = derive(&format!("params {{\n  a: Path\n  {line}\n}}\n")).err().unwrap();
        assert!(fault.line == Some(3) && fault.message.to_string().contains(cause), "{line}: {fault}");
    }
}

#[test]
fn memory_and_time_may_be_written_in_each_of_nextflows_ways() {
    let derived = derive("params {\n memory: MemoryUnit\n time: Duration\n}\n").unwrap().unwrap();
    let schema = ParamsSchema::compile(&derived.params).unwrap();
    for (memory, time, faults) in [
        ("8 GB", "90 min", 0),
        ("1.5GB", "1d 12h", 0),
        ("500m", "2.h", 0),
        ("1024", "1:30:00", 0),
        ("banana", "banana", 2),
    ] {
        assert_eq!(schema.violations(&json!({"memory": memory, "time": time})).len(), faults, "{memory}, {time}");
    }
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
        let schema = derive(&(source.clone() + "}")).unwrap().unwrap().params;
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
    let script = include_bytes!("../../../../../tests/fixtures/pipelines/typed/main.nf");
    let faults: Vec<_> =
        seeds(4_000).filter_map(|mut rng| derive(&String::from_utf8_lossy(&damaged(&mut rng, script))).err()).collect();
    assert!(faults.len() > 500 && faults.iter().all(|fault| fault.line.is_some()));
    for endless in [
        "params { a: A }\nrecord A { a: A }".to_owned(),
        format!("params {{ a: {} }}", "List<".repeat(50_000)),
        "\"${".repeat(50_000),
    ] {
        assert!(derive(&endless).is_err());
    }
}
