//! Inputs that go wrong in small ways, and what the user is told to do about them.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn first_message(problems: &Value) -> String {
    each(problems, "message").remove(0)
}

fn with_params(properties: Value) -> Lab {
    Lab::of("probe", json!({"overrides": {"properties": properties}}))
}

#[test]
fn a_broken_pattern_leads_with_what_to_do() {
    let lab = with_params(json!({"memory": {"type": "string", "pattern": r"^\d+\.GB$", "default": "8.GB"}}));
    let message = first_message(&lab.refused("validate probe -i sheet.csv -p memory=lots")["errors"]);
    assert!(message.starts_with("write it like `8.GB`, not `lots`"), "{message}");
}

#[test]
fn a_fault_that_our_joining_of_a_folder_caused_is_said_to_be_that() {
    let path = json!({"type": "string", "format": "file-path", "pattern": r"^\S+\.fa$"});
    let lab = Lab::of(
        "probe",
        json!({"overrides": {"properties": {"fasta": path}}, "samplesheet_schema_overrides": {"items": {"properties": {"fasta": path}}}}),
    );
    lab.write("My Data/a.fa", ">a\n");
    lab.write("My Data/sheet.csv", "sample,fasta\na,a.fa\n");
    assert_has!(
        lab.refused("validate probe -i 'My Data/sheet.csv'")["errors"],
        "`a.fa` is fine, but pipeyard puts its folder in front",
        "the space after",
        "move the file"
    );
    lab.write("plain/b.fa", ">b\n");
    lab.write("My Data/up.csv", "sample,fasta\nb,../plain/b.fa\n");
    assert_has!(
        lab.refused("validate probe -i 'My Data/up.csv'")["errors"],
        "give the file's full path, without `..`: `../plain/b.fa` is fine, but pipeyard puts its folder in front"
    );
    let launch = json!({"pipeline": "probe", "rows": [{"sample": "a"}], "params": {"fasta": "a.fa"}, "base_dir": lab.path("My Data")});
    assert_has!(
        lab.serve("").post("runs/validate", launch).json["errors"],
        "`a.fa` is fine, but pipeyard puts its folder in front"
    );
}

#[test]
fn a_fastq_given_as_a_sheet_is_named_as_such() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.fastq("a.fastq.gz", 2);
    lab.fastq("a.txt", 2);
    std::fs::File::create(lab.path("huge.fq")).unwrap().set_len(200 << 20).unwrap();
    for file in ["a.fastq.gz", "a.txt", "huge.fq"] {
        for command in ["validate read-stats --input", "samples import lab"] {
            assert_has!(lab.refused(&format!("{command} {file}"))["errors"], "this is a FASTQ file");
        }
    }
}

#[test]
fn a_commented_row_is_left_out_with_a_warning() {
    let lab = Lab::local(json!({}));
    lab.write("sheet.csv", "sample,note\na,x\n#b,y\n");
    let report = lab.json("validate probe -i sheet.csv");
    assert_eq!(
        json!([report["sample_count"], report["warnings"][0]["rule"], report["warnings"][0]["line"]]),
        json!([1, "comment", 3])
    );
    lab.write("sheet.csv", "note,sample\n#1,a\n#2,b\n");
    assert_eq!(lab.json("validate probe -i sheet.csv --strict")["sample_count"], 2);

    lab.write("rows.json", r##"[{"sample": "#1"}, {"sample": "b"}]"##);
    let first = lab.json("launch probe -i rows.json");
    assert_eq!(lab.json(&format!("runs retry {}", id_of(&first)))["sample_count"], 2);
}

#[test]
fn a_windows_path_is_named_and_a_tilde_is_home_only_on_the_command_line() {
    let lab = Lab::local(json!({}));
    lab.write("in/sheet.csv", "sample,fastq_1,fastq_2\na,C:\\lab\\a_R1.fq,\\\\nas\\a_R2.fq\n");
    let errors = &lab.refused("validate read-stats -i in/sheet.csv --no-file-checks")["errors"];
    assert_eq!(faults(errors), ["1:fastq_1:path", "1:fastq_2:path"]);
    assert_has!(first_message(errors), "`C:\\lab\\a_R1.fq` is a Windows path");

    let file = lab.fastq("reads/b.fq", 1);
    lab.write("in/sheet.csv", "sample,fastq_1\nb,~/reads/b.fq\n");
    assert_has!(lab.json("validate read-stats -p input=~/in/sheet.csv --print-sheet --strict")["sheet"], file);
    let launch = json!({"pipeline": "read-stats", "base_dir": lab.path(""), "rows": [{"sample": "b", "fastq_1": "~/reads/b.fq"}]});
    assert_has!(lab.serve("").post("runs/validate", launch).json["errors"], "only on the command line");
}

#[test]
fn several_parameters_files_are_laid_over_each_other() {
    let lab = with_params(
        json!({"a": {"type": "integer"}, "b": {"type": "integer"}, "map": {"type": "object", "additionalProperties": true}}),
    );
    lab.json("projects create lab");
    lab.write("base.yaml", "a:\u{a0}1\nb: 1\nmap:\n\u{a0}\u{a0}x: 'one\u{a0}word'\n");
    lab.write("more.json", "{\"b\":\u{a0}2, \"map\": {\"y\": 2}}");
    let files = "--params-file base.yaml --params-file more.json";
    for command in ["validate probe -i sheet.csv", "automations add probe --project lab --cron @daily"] {
        let params = &lab.json(&format!("{command} {files}"))["params"];
        assert_eq!(json!([params["a"], params["b"], params["map"]]), json!([1, 2, {"x": "one\u{a0}word", "y": 2}]));
    }
    lab.write("more.json", "{\n\"b\": \"many\"}");
    let errors = &lab.refused(&format!("validate probe -i sheet.csv {files}"))["errors"];
    assert_eq!(errors[0]["line"], 2);
    assert_has!(errors, "in more.json: expected an integer");
}

#[test]
fn the_parameters_that_a_run_exported_are_accepted_with_one_warning() {
    let lab = with_params(
        json!({"skipQc": {"type": "boolean"}, "mode": {"type": "string", "hidden": true, "default": "copy"}}),
    );
    let mut exported = json!({"outdir": "results", "skipQc": true, "skip-qc": true, "mode": "copy", "email": null, "genomes": {"x": {}},
        "validationSchemaIgnoreParams": "genomes,modules", "validation-lenient-mode": true, "modules": "x"});
    lab.write("params.json", exported.to_string());
    let report = lab.json("validate probe -i sheet.csv --params-file params.json");
    assert_eq!(
        json!([faults(&report["warnings"]), report["params"]["skipQc"], report["params"]["mode"]]),
        json!([["left-out"], true, "copy"])
    );
    assert_has!(
        report["warnings"],
        "`outdir`, `skip-qc`, `genomes`, `validationSchemaIgnoreParams`, `validation-lenient-mode`, `modules`"
    );

    let token = lab.user("ada", "member");
    let server = lab.serve("");
    let as_member =
        format!("--server {} --token {token} validate probe -i sheet.csv --params-file params.json", server.url);
    assert_has!(lab.json(&as_member)["warnings"], "`mode`");
    exported["skipQx"] = true.into();
    exported["mode"] = "move".into();
    lab.write("params.json", exported.to_string());
    assert_eq!(faults(&lab.refused(&as_member)["errors"]), ["mode:hidden", "skipQx:unknown-param"]);
}

#[test]
fn genomes_that_a_user_wrote_are_not_taken_for_a_runs() {
    let lab = Lab::local(json!({}));
    lab.write("params.yaml", "outdir: results\nscript:\ngenomes:\n  ours:\n    fasta: /refs/ours.fa\n");
    let errors = &lab.refused("validate probe -i sheet.csv --params-file params.yaml")["errors"];
    assert_eq!(faults(errors), ["genomes:unknown-param"]);
}

fn with_script(script: &str, changes: Value) -> Lab {
    let lab = Lab::empty();
    lab.write("code/main.nf", script);
    lab.configure(&json!({"script": Lab::entry(&lab.path("code"), changes)}));
    lab
}

#[test]
fn a_params_block_checks_units_and_survives_types_that_we_cannot_read() {
    let block = "include { Sample } from './types'\nparams {\n memory: MemoryUnit = '2 GB'\n time: Duration = '1h'\n \
                 range: Tuple<Integer,Integer>?\n samples: List<Sample>?\n}\n";
    let lab = with_script(block, json!({}));
    assert_eq!(
        faults(&lab.refused("validate script -p memory=banana -p time=banana")["errors"]),
        ["memory:pattern", "time:pattern"]
    );
    lab.json("validate script -p memory=1024 -p 'time=90 min'");
    assert_eq!(lab.json("validate script -p range=[1,2]")["params"]["range"], json!([1, 2]));
    assert_has!(lab.run("check").exits(0).out, "`range` is not checked", "`samples` is not checked");
}

#[test]
fn overrides_can_be_the_whole_schema_of_a_script() {
    let script = "params.depth = 3\nworkflow {}\n";
    assert_has!(with_script(script, json!({})).run("pipelines").out, "unavailable");
    let lab = with_script(
        script,
        json!({"overrides": {"properties": {"depth": {"type": "integer", "minimum": 1}}, "required": ["depth"]}}),
    );
    lab.run("check --strict").exits(0);
    assert_eq!(lab.json("validate script -p depth=4")["params"]["depth"], 4);
    assert_eq!(faults(&lab.refused("validate script -p depth=0")["errors"]), ["depth:minimum"]);
}
