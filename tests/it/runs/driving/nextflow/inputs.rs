//! What was typed arrives.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// The changes that make `trial` take sheets whose names match `pattern`.
fn taking(pattern: Value) -> Value {
    json!({"overrides": {"properties": {"input": {"pattern": pattern}}}})
}

fn rows_with(notes: &[&str]) -> Value {
    notes.iter().enumerate().map(|(index, note)| json!({"sample": format!("S{index}"), "note": note})).collect()
}

fn check(pattern: Value, notes: &[&str]) -> Value {
    let lab = Lab::of("trial", taking(pattern));
    lab.write("rows.json", rows_with(notes).to_string());
    lab.run("validate trial --input rows.json --print-sheet --json").json()
}

fn staged_as(report: &Value) -> &str {
    report["params"]["input"].as_str().unwrap().rsplit('.').next().unwrap()
}

#[test]
#[ignore = "needs Nextflow"]
fn nextflow_reads_every_staged_cell_back_unchanged() {
    let cases = [
        (r"\.csv$", vec!["5\" tube", "a, b", "ends with \"", "back\\slash", "it's", "Québec\t漢"]),
        (r"\.(csv|tsv)$", vec!["5\" tube, cracked", "a\tb"]),
        (r"\.(csv|json)$", vec!["two\nlines", "\"quoted\", too", "2611"]),
    ];
    for (pattern, notes) in cases {
        let lab = Lab::on_nextflow(taking(pattern.into()));
        lab.write("rows.json", rows_with(&notes).to_string());
        assert_eq!(lab.seen_by_trial(&lab.json("launch trial --input rows.json"))["rows"], rows_with(&notes));
    }
}

#[test]
fn a_cell_that_no_format_of_the_pipeline_can_hold_is_refused_by_name() {
    let report = check(r"\.csv$".into(), &["5\" tube", "two\nlines", "5\" tube, cracked", "\"quoted\" first"]);
    assert_eq!(
        faults(&report["errors"]),
        ["2:note:unreadable-cell", "3:note:unreadable-cell", "4:note:unreadable-cell"]
    );
    assert_has!(
        report["errors"],
        "holds a line break",
        "both a comma and a double quote",
        "begins with a double quote"
    );

    let lab = Lab::of("trial", json!({}));
    lab.write("sheet.csv", "sample,\"a\nb\"\nS1,x\n");
    assert_has!(lab.json("validate trial --input sheet.csv --print-sheet")["sheet"], "sample,a b\n");
}

#[test]
fn a_name_that_csv_would_turn_into_a_number_goes_as_json_where_the_pipeline_lists_it() {
    let listed = json!(r"\.(csv|tsv|yaml|json)$");
    assert_eq!(staged_as(&check(listed.clone(), &["S2611"])), "csv");
    for name in ["2611", "true", "null"] {
        let report = check(listed.clone(), &[name]);
        assert_eq!((staged_as(&report), &report["warnings"]), ("json", &json!([])));
        assert_eq!(report["sheet"].as_str().unwrap().parse::<Value>().unwrap(), rows_with(&[name]));
    }
    for pattern in [json!(r"\.csv$"), json!(r"^\S+$"), Value::Null] {
        let report = check(pattern, &["2611"]);
        assert_eq!(staged_as(&report), "csv");
        assert_eq!(faults(&report["warnings"]), ["1:note:looks-like-number"]);
    }
}

fn own_pipeline(files: &[(&str, &str)], changes: Value) -> (Lab, wes::FakeWes) {
    let (lab, wes) = Lab::on_wes(json!({}));
    lab.configure(&json!({"p": Lab::entry("../../own", changes)}));
    for (name, content) in files {
        lab.write(&format!("own/{name}"), content);
    }
    lab.write("sheet.csv", "id,depth\n001,7\n");
    (lab, wes)
}

#[test]
fn a_list_of_records_goes_inline() {
    let script = "params {\n samples: List<Sample>\n}\nrecord Sample {\n id: String\n depth: Integer\n}\n";
    let (lab, wes) = own_pipeline(&[("main.nf", script)], json!({}));
    let rows = json!([{"id": "001", "depth": 7}]);
    assert_eq!(lab.json("validate p --input sheet.csv")["params"], json!({"samples": rows}));

    let id = lab.detach("p --input sheet.csv");
    let sent = wes.world().jobs[0].fields.clone();
    assert_eq!(sent["workflow_params"]["samples"], rows);

    assert_has!(sent["workflow_engine_parameters"]["-output-dir"], id);
}

#[test]
fn a_typed_script_is_sent_nothing_that_its_block_does_not_declare() {
    let script = ("main.nf", "params {\n depth: Integer = 1\n}\n");
    let added = json!({"overrides": {"properties": {"site": {"default": "ours"}, "outdir": {"type": "string"}}}});
    let (lab, _) = own_pipeline(&[script], added);
    let report = lab.json("validate p -p depth=3");
    assert_eq!(
        (&report["params"], faults(&report["warnings"])),
        (&json!({"depth": 3}), vec!["site:unknown-param".into()])
    );
    assert_eq!(faults(&lab.refused("validate p -p site=mine")["errors"]), ["site:unknown-param"]);

    let schema = json!({"$schema": "https://json-schema.org/draft/2020-12/schema", "properties": {"depth": {"type": "integer"}}}).to_string();
    let (lab, _) = own_pipeline(&[script, ("nextflow_schema.json", &schema)], json!({}));
    assert_eq!(keys(&lab.json("validate p -p depth=3")["params"]), ["depth"]);
    lab.write("own/main.nf", "params.depth = 1\n");
    assert_eq!(keys(&lab.json("validate p -p depth=3")["params"]), ["depth", "outdir"]);
}

#[test]
fn without_a_sheet_schema_a_cell_that_needs_quotes_is_refused() {
    let schema = json!({"properties": {"input": {"type": "string"}}}).to_string();
    let (lab, _) = own_pipeline(&[("nextflow_schema.json", &schema)], json!({}));
    lab.write("sheet.csv", "sample,note\nA,\"a, b\"\n");
    assert_eq!(faults(&lab.refused("validate p --input sheet.csv")["errors"]), ["1:note:quoted-cell"]);
    assert_eq!(check(r"\.csv$".into(), &["a, b"])["warnings"], json!([]));
}

/// Nextflow 24.10 has no `params` block, so a script asks its classes for sizes and durations directly.
#[test]
#[ignore = "needs Nextflow"]
fn sizes_and_durations_pass_our_check_exactly_if_nextflow_can_read_them() {
    let sizes = ["8 GB", "8GB", "8.GB", "1.5 GB", "1.5 gB", "500m", "2 K", "7 B", "1024", "1 ZB"];
    let bad_sizes = ["banana", "GB", "8 GiB", "8 gb", "1.5.GB", "1.5", " 2 GB", "-1 GB", "1,5 GB", "8 GB 5 MB", "1e3"];
    let times = ["90 min", "1d 12h", "1h30m", "2.h", "1.5h", "1:30:00", "3 days", "20 ms", "1 second", "2h "];
    let bad_times = ["banana", "h", "500", " 2h", "1 week", "1:30", "-2h", "2 H", "1.5", "2 hrs", "1h 30", "5 mins"];
    let (sizes, times) = ([&sizes[..], &bad_sizes].concat(), [&times[..], &bad_times].concat());
    let cases = json!({"memory": sizes, "time": times});
    let (mut lab, _) = own_pipeline(&[("main.nf", "params {\n memory: MemoryUnit?\n time: Duration?\n}\n")], json!({}));
    lab.write("cases.json", cases.to_string());
    lab.write(
        "ask.nf",
        "def reads(make) { try { make(); true } catch (Exception refusal) { false } }\n\
         workflow { println groovy.json.JsonOutput.toJson([\n\
         memory: params.memory.collect { text -> reads { nextflow.util.MemoryUnit.of(text) } },\n\
         time: params.time.collect { text -> reads { nextflow.util.Duration.of(text) } }]) }\n",
    );
    lab.use_real_nextflow();
    let verdicts: Value = lab.shell("nextflow -q run ask.nf -params-file cases.json").parse().unwrap();
    let mut disagreements = Vec::new();
    for param in ["memory", "time"] {
        for (text, is_read) in cases[param].as_array().unwrap().iter().zip(verdicts[param].as_array().unwrap()) {
            lab.write("one.json", json!({param: text}).to_string());
            if *is_read != (lab.run("validate p --params-file one.json").code == 0) {
                disagreements.push(format!("{param} {text}: Nextflow says {is_read}"));
            }
        }
    }
    assert_eq!(disagreements, [""; 0]);
}

#[test]
fn what_a_typed_script_cannot_be_given_is_said_beforehand() {
    let typed = |declared: &str, release: Value| {
        let schema =
            json!({"$schema": "https://json-schema.org/draft/2020-12/schema", "properties": {"outdir": {}, "x": {}}});
        let script = format!("params {{\n outdir: Path\n x: {declared}\n}}\nenum Tool {{ BWA, MINIMAP }}\n");
        own_pipeline(
            &[("main.nf", &script), ("nextflow_schema.json", &schema.to_string())],
            json!({"engine": {"version": release}}),
        )
    };
    for declared in ["Channel<String>?", "Value<String>", "Tool", "VersionNumber"] {
        assert_has!(typed(declared, Value::Null).0.run("check").exits(1).out, "`x` has the type");
    }
    for declared in ["Tool = Tool.BWA", "Duration?", "MemoryUnit?", "Set<String>?"] {
        let (lab, _wes) = typed(declared, json!("25.10.0"));
        assert_has!(lab.run("check").out, "cannot be given it");
        assert_eq!(faults(&lab.refused("validate p -p x=2h")["errors"]), ["x:type"]);
    }
    typed("Duration?", json!("26.04.0")).0.json("validate p -p x=2h");

    let (lab, wes) = typed("Boolean", json!("25.10.0"));
    lab.detach("p");
    let sent = wes.world().jobs[0].fields["workflow_params"].clone();
    assert!(sent["x"] == false && std::path::Path::new(sent["outdir"].as_str().unwrap()).is_dir());
    lab.run("check").exits(0);
    assert_has!(lab.run("check --storage-url s3://results/lab").exits(1).out, "`outdir` has the type `Path`");
}

#[test]
#[ignore = "needs Nextflow"]
fn a_sample_that_nf_schema_would_refuse_as_a_number_turns_its_lenient_mode_on_beside_the_operators_config() {
    let mut lab = Lab::local(json!({}));
    lab.use_real_nextflow();
    let draft = "https://json-schema.org/draft/2020-12/schema";
    let input = json!({"type": "string", "schema": "assets/schema_input.json", "pattern": r"\.csv$"});
    lab.write("own/nextflow_schema.json", json!({"$schema": draft, "properties": {"input": input}}).to_string());
    let rows = json!({"$schema": draft, "type": "array", "items": {"type": "object", "properties": {"sample": {"type": "string"}}}});
    lab.write("own/assets/schema_input.json", rows.to_string());
    let seen = r#""${params.site} ${nextflow.Global.session.config.navigate('validation.lenientMode')}""#;
    lab.write("own/main.nf", format!("workflow {{ file('seen').text = {seen} }}"));
    let site = lab.write("site.config", "params.site = 'north'");
    lab.configure(&json!({"p": Lab::entry("../../own", json!({"engine": {"parameters": {"-c": site}}}))}));
    for (sample, expected) in [("2611", "north true"), ("S1", "north null")] {
        lab.write("sheet.csv", format!("sample\n{sample}\n"));
        let run = lab.json("launch p --input sheet.csv");
        assert_eq!((each(&run["outputs"], "path"), &*lab.result(&run, "seen")), (vec!["seen".to_owned()], expected));
    }
}
