//! Parameters: their types, rules and files, and schemas derived from a typed block.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

const VALIDATE: &str = "validate survey --input sheet.csv --param confirm=false";

fn survey() -> Lab {
    let lab = Lab::of("survey", json!({}));
    lab.write("sheet.csv", "isolate\nA\n");
    lab
}

fn given(report: &Value) -> Value {
    let mut params = report["params"].clone();
    params.as_object_mut().unwrap().retain(|name, _| !["input", "outdir", "confirm"].contains(&name.as_str()));
    params
}

#[test]
fn values_take_their_declared_type_where_nothing_is_lost() {
    let lab = survey();
    let report = lab.json(&format!("{VALIDATE} -p threads=12 -p threshold=0.50 -p tag=1.10 -p genome=007 -p trim=false -p bwa=TRUE -p mode= -p kmers=[21,\"33\"]"));
    assert_eq!(
        given(&report),
        json!({"threads": 12, "threshold": 0.5, "tag": "1.10", "genome": "007", "trim": false, "bwa": true, "kmers": [21, 33]})
    );
    assert_eq!(report["params"]["confirm"], false);
}

#[test]
fn every_problem_is_reported_at_once() {
    let lab = survey();
    let report = lab.refused("validate survey -p threads=abc -p kmers=1.5 -p threshold=2 -p tag=tmp1 -p mode=Fast -p thraeds=1 -p old_flag=true -p outdir=/x -p fasta=none.fa -p genome=g -p minimap=false");
    let expected = [
        "confirm:required",
        "fasta:exists",
        "input:required",
        "kmers.0:type",
        "mode:enum",
        "not",
        "old_flag:deprecated",
        "oneOf",
        "outdir:reserved",
        "tag:pattern",
        "thraeds:unknown-param",
        "threads:type",
        "threshold:maximum",
    ];
    assert_eq!(faults(&report["errors"]), expected);
    assert_has!(
        report["errors"],
        "did you mean `threads`",
        "expected an integer, found `abc`",
        "A tag may not begin with tmp.",
        "did you mean `fast`",
        "Use mode.",
        "`genome` with `fasta`"
    );
}

#[test]
fn paths_are_made_absolute_and_looked_for() {
    let lab = survey();
    let (fasta, index) = (lab.write("ref/g.fa", ""), lab.path("ref"));
    lab.write("reads/a_1.fq", "");
    let report = lab.json(&format!("{VALIDATE} -p fasta=./ref/g.fa -p index=ref -p 'extra_reads=reads/*_{{1,2}}.fq' -p 'logo=${{projectDir}}/none.png'"));
    assert_eq!(
        given(&report),
        json!({"fasta": fasta, "index": index, "extra_reads": lab.path("reads/*_{1,2}.fq"), "logo": "${projectDir}/none.png"})
    );
    let wrong = format!("{VALIDATE} -p fasta=ref -p index=ref/g.fa -p extra_reads=reads/*.bam");
    assert_eq!(faults(&lab.refused(&wrong)["errors"]), ["extra_reads:exists", "fasta:format", "index:format"]);
    lab.json(&format!("{wrong} --no-file-checks"));
    lab.json(&format!("{VALIDATE} -p fasta=s3://bucket/none.fa"));
    assert_has!(
        lab.refused(&format!("{VALIDATE} -p index=ref"))["errors"][0]["message"],
        "`fasta` is required when `index` is given"
    );
}

#[test]
fn nested_parameters_come_from_flags_and_files() {
    let lab = survey();
    let panel = lab.write("p.bed", "");
    let yaml = "tag: 1.10\ngenome: ~\nfilter:\n  cells: {min_area: '4', code: 001}\n  extra: {rate: 1e-5, on: True, id: '7'}\npanels:\n  core: [p.bed]\n";
    lab.write(
        "params.yaml",
        format!("\u{feff}{}", yaml.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
    );
    let report = lab
        .json(&format!("{VALIDATE} --params-file params.yaml -p filter.cells.min_area=9 -p filter.extra.deep.er=0.50"));
    let extra = json!({"rate": 1e-5, "on": true, "id": "7", "deep": {"er": 0.5}});
    assert_eq!(
        given(&report),
        json!({"tag": "1.10", "filter": {"cells": {"min_area": 9, "code": "001"}, "extra": extra}, "panels": {"core": [panel]}})
    );

    lab.write(
        "params.json",
        "{\n\"filter\": {\"cells\": {\n\"min_area\": \"big\", \"cod\": 1}},\n\"panels\": {\"core\": [\"none.bed\"]}}",
    );
    let errors = &lab.refused(&format!("{VALIDATE} --params-file params.json"))["errors"];
    assert_eq!(faults(errors), ["filter.cells.cod:unknown-param", "filter.cells.min_area:type", "panels:exists"]);
    assert_eq!(each(errors, "line"), ["3", "4", "3"]);
    lab.write("params.json", "{\"tag\": 1,\n\"tag\": 2}");
    assert_has!(
        lab.run(&format!("{VALIDATE} --params-file params.json")).exits(1).out,
        "line 2: in params.json: duplicate key"
    );
}

#[test]
fn several_sheets_are_each_checked_and_staged() {
    let (mut lab, wes) = (survey(), wes::FakeWes::start());
    lab.set("PIPEYARD_WES_URL", &wes.url);
    let database = lab.write("dbs/k.db", "");
    lab.write("dbs/list.csv", "path;tool\nk.db;kraken\n");
    lab.write("design.json", r#"{"groups": [{"id": 1.10, "size": "3"}, {"id": "NO"}]}"#);
    lab.detach("survey --input sheet.csv -p confirm=true -p databases=dbs/list.csv -p design=design.json");
    let sent = wes.world().jobs[0].fields["workflow_params"].clone();
    assert_eq!(lab.read(sent["databases"].as_str().unwrap()), format!("tool\tpath\nkraken\t{database}\n"));
    assert_eq!(
        lab.read(sent["design"].as_str().unwrap()),
        "\"groups\":\n  - \"id\": \"1.10\"\n    \"size\": 3\n  - \"id\": \"NO\"\n"
    );

    lab.write("dbs/list.csv", "tool,path\nblast,k.db\n");
    lab.write("design.yaml", "groups:\n  - id: a\n  - size: 2\n");
    lab.write("params.yaml", "databases: dbs/list.csv\ndesign: design.yaml");
    let errors = &lab.refused(&format!("{VALIDATE} --params-file params.yaml"))["errors"];
    assert_eq!(faults(errors), ["1:tool:enum", "groups.1.id:required"]);
    assert_eq!(
        (each(errors, "param"), each(errors, "line")),
        (vec!["databases".into(), "design".into()], vec!["2".into(), "3".into()])
    );
}

#[test]
fn input_may_be_a_folder_a_glob_optional_or_absent() {
    let lab = Lab::empty();
    let inputs = [
        ("folder", json!({"input": {"type": "string", "format": "directory-path"}})),
        ("plain", json!({"input": {"type": "string"}})),
        ("absent", json!({})),
    ];
    for (name, properties) in &inputs {
        lab.write(&format!("{name}/nextflow_schema.json"), json!({"properties": properties}).to_string());
    }
    let entry =
        |name: &str| Lab::entry(&lab.path(name), json!({"settings": {"estimated_cost_formula": "SAMPLE_COUNT"}}));
    lab.configure(&inputs.iter().map(|(name, _)| (*name, entry(name))).collect());
    lab.fastq("reads/a.fq", 1);
    let report = lab.json("validate folder --input reads --samples 7");
    assert_eq!((&report["params"]["input"], &report["estimate"]["cost"]), (&json!(lab.path("reads")), &json!("7.00")));
    assert_eq!(lab.json("validate plain --input reads/*.fq")["params"]["input"], lab.path("reads/*.fq"));
    assert_eq!(faults(&lab.json("validate plain")["warnings"]), ["sample_count"]);
    lab.write("table.csv", "\u{feff}sample;x\r\na;1\r\na;2\r\n");
    assert_eq!(lab.run("validate plain --input table.csv --print-sheet").out, "sample,x\na,1\na,2\n");
    assert_eq!(lab.json("validate plain --input table.csv")["sample_count"], 1);
    assert_eq!(faults(&lab.refused("validate absent --input reads")["errors"]), ["input:unknown-param"]);
}

#[test]
fn a_sheet_that_cannot_be_counted_is_no_way_round_the_limits() {
    let lab = Lab::of("probe", json!({"settings": {"max_samples": 5}}));
    assert_eq!(faults(&lab.refused("validate probe --input s3://bucket/sheet.csv")["errors"]), ["sample_count"]);
    assert_eq!(
        faults(&lab.json("validate probe --input s3://bucket/sheet.csv --samples 5")["warnings"]),
        ["input:unchecked"]
    );
    assert_has!(lab.run("validate probe --input none.csv").exits(1).out, "cannot read", "none.csv");
}

#[test]
fn a_typed_params_block_gives_the_schemas() {
    let lab = Lab::of("typed", json!({"overrides": {"properties": {"project": {"default": "ours"}}}}));
    let schema = lab.json("schema typed");
    let properties = &schema["properties"];
    assert_eq!(schema["required"], json!(["samples", "project"]));
    assert_eq!(
        properties["reference"],
        json!({"type": "string", "format": "path", "exists": true, "description": "The reference to align to."})
    );
    assert_eq!(properties["aligner"], json!({"type": "string", "enum": ["BWA", "MINIMAP"], "default": "BWA"}));
    let defaults =
        ["min_depth", "ratio", "title", "kmers", "keep", "cpus"].map(|name| properties[name]["default"].clone());
    assert_eq!(json!(defaults), json!([1000, -0.5, "it's \"ours\" // really", [21, 33], false, null]));
    assert_eq!(lab.json("schema typed --samplesheet")["items"]["required"], json!(["id", "reads"]));
    assert_has!(lab.run("check").exits(0).out, "main.nf, line 22", "`cpus`");

    lab.write("sheet.csv", format!("id,reads,depth\n001,{},x\n", lab.fastq("a.fq", 1)));
    assert_eq!(faults(&lab.refused("validate typed --input sheet.csv")["errors"]), ["1:depth:type"]);
    lab.write("sheet.csv", "id,reads\n001,a.fq\n");
    assert_eq!(keys(&lab.json("validate typed -p samples=sheet.csv")["params"]), ["project", "samples", "keep"]);
}

#[test]
fn a_params_block_that_cannot_be_read_is_the_reason_that_its_version_is_unavailable() {
    let lab = Lab::with_config(json!({"p": Lab::entry("../../own", json!({}))}));
    lab.write("own/main.nf", "params {\n  a: Path\n  x = 3\n}\n");
    assert_has!(lab.json("pipelines")["items"][0]["reason"], "main.nf, line 3", "expected `name: Type`");
}

#[test]
fn text_that_looks_like_json_stays_as_typed() {
    let report = Lab::of("probe", json!({})).json("validate probe -i sheet.csv -p 'label=[1, 2.50]'");
    assert_eq!(report["params"]["label"], "[1, 2.50]");
}

#[test]
fn text_that_looks_like_json_stays_text_in_hidden_and_nested_parameters() {
    let properties = json!({
        "secret": {"type": "string", "hidden": true},
        "outer": {"type": "object", "properties": {"text": {"type": "string"}, "list": {"type": "array"}}},
    });
    let lab = Lab::of("probe", json!({"overrides": {"properties": properties}}));
    let report = lab.json("validate probe -i sheet.csv -p secret=[1] -p outer.text={} -p outer.list=[1]");
    assert_eq!(report["params"]["secret"], "[1]");
    assert_eq!(report["params"]["outer"], json!({"text": "{}", "list": [1]}));
}
