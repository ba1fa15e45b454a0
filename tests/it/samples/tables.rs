//! Tables of metadata as people and platforms write them, and our exports on their way back.

use serde_json::{Value, json};

use crate::support::xlsx::workbook;
use crate::{assert_has, support::*};

fn with_project() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab
}

/// Each sample's metadata, by its name.
fn table(lab: &Lab, project: &str) -> Value {
    let page = lab.json(&format!("samples list {project}"));
    page["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|sample| (sample["name"].as_str().unwrap().to_owned(), sample["metadata"].clone()))
        .collect()
}

#[test]
fn a_column_is_read_as_a_whole_and_a_header_without_its_marks() {
    let lab = Lab::local(json!({}));
    lab.write("here.fasta", ">x\n");
    let cases = [
        (
            "sample,day\na,05/06/2026\nb,25.6.2026 14:30\nc,NA",
            json!({"a": {"day": "2026-06-05"}, "b": {"day": "2026-06-25 14:30:00"}, "c": {"day": "NA"}}),
        ),
        ("sample,day\na,5/6/2026\nb,6/25/2026", json!({"a": {"day": "2026-05-06"}, "b": {"day": "2026-06-25"}})),
        ("sample,day\na,06/06/2026\nb,2026-06-XX", json!({"a": {"day": "2026-06-06"}, "b": {"day": "2026-06-XX"}})),
        (
            "sample;H;ct\na;1,5;20,5\nb;1,2,7;<0,5\nc;;1.020,5",
            json!({"a": {"H": "1,5", "ct": "20.5"}, "b": {"H": "1,2,7", "ct": "<0,5"}, "c": {"ct": "1020.5"}}),
        ),
        (
            "sample\tward\tbed\na\t\"\t\"\nb\t\"East\" wing\t\"\nc\t\"x, y\"\t\"7",
            json!({"a": {"ward": "\"", "bed": "\""}, "b": {"ward": "\"East\" wing", "bed": "\""}, "c": {"ward": "x, y", "bed": "\"7"}}),
        ),
        ("sample,\"Volume\n(µL)\"\na,3", json!({"a": {"Volume (µL)": "3"}})),
        ("# A template.\n*sample_name\t*host\tnote\na\tcow\t", json!({"a": {"host": "cow"}})),
        ("#SampleID\t# contigs\n#q2:types\tnumeric\na\t7", json!({"a": {"# contigs": "7"}})),
        (
            "submitter,covv_virus_name,covv_host\nSubmitter,Virus name,Host\nana,hCoV-19/x/1,Human",
            json!({"hCoV-19/x/1": {"submitter": "ana", "covv_host": "Human"}}),
        ),
        (
            "Database Identifiers,,Host Information\nspecimen collector sample ID,case ID,host age\na,c1,40",
            json!({"a": {"case ID": "c1", "host age": "40"}}),
        ),
        (
            "Checklist\tERC000028\tA checklist\ntax_id\tsample_alias\tdepth\thost\n#units\t\tm\t\n562\ta\t2\t",
            json!({"a": {"tax_id": "562", "depth": "2"}}),
        ),
        ("#Organism group\tStrain\nE.coli\ta", json!({"a": {"#Organism group": "E.coli"}})),
        ("sample;H\na;4,12\nb;1, 4, 12", json!({"a": {"H": "4,12"}, "b": {"H": "1, 4, 12"}})),
        ("Run,Sample,SampleName\nSRR1,SRS1,a", json!({"a": {"Run": "SRR1", "Sample": "SRS1"}})),
        ("strain,host\nSample A,host unknown", json!({"Sample A": {"host": "host unknown"}})),
        (
            "sample,file\na,here.fasta\nb,ftp.example.org/b.fastq.gz",
            json!({"a": {"file": lab.path("here.fasta")}, "b": {"file": "ftp.example.org/b.fastq.gz"}}),
        ),
    ];
    for (n, (sheet, expected)) in cases.into_iter().enumerate() {
        lab.json(&format!("projects create p{n}"));
        lab.json(&format!("samples import p{n} {}", lab.write("sheet.txt", sheet)));
        assert_eq!(table(&lab, &format!("p{n}")), expected, "{sheet}");
    }
}

#[test]
fn a_number_that_stays_text_is_warned_of_once_for_its_column() {
    let lab = with_project();
    lab.write("sheet.tsv", "sample\tct\treads\tH\na\t21,5\t1,234.5\t1,5\nb\t22,5\t1,234,567\t1,2,7\n");
    let report = lab.json("samples import lab sheet.tsv");
    assert_eq!(faults(&report["warnings"]), ["ct:ambiguous-number", "reads:ambiguous-number"]);
    assert_eq!(table(&lab, "lab")["a"], json!({"ct": "21,5", "reads": "1,234.5", "H": "1,5"}));
}

#[test]
fn what_a_sheet_leaves_open_is_asked_for() {
    let lab = with_project();
    let refusal = |sheet: &str, flags: &str| {
        lab.refused(&format!("samples import lab {} {flags}", lab.write("sheet.csv", sheet)))["errors"].clone()
    };
    assert_has!(refusal("id,isolate\n1,a", ""), "--name-column", "`isolate`", "`id`");
    assert_has!(refusal("host,Lab No.,Tube ID,Accession\ncow,1,2,3", ""), "`Tube ID`", "`Accession`");
    assert_has!(refusal("sample,site,ct\na,\",1\nb,\",2", ""), "syntax");
    assert_has!(refusal("sample,day\na,25/06/2026\nb,06/25/2026", ""), "date-order", "in line 2 has the day first");
    assert_has!(refusal("sample,day\na,25/06/2026", "--date-order mdy"), "no date in the order");
    let errors = refusal("sample,day\na,06/06/2026\nb,05/06/2026\nc,07/06/2026", "");
    assert_eq!(
        (errors.as_array().unwrap().len(), &errors[0]["line"], &errors[0]["column"]),
        (1, &json!(3), &json!("day"))
    );
    assert_eq!(table(&lab, "lab"), json!({}));
    for (order, day) in [("mdy", "2026-05-06"), ("text", "05/06/2026"), ("dmy", "2026-06-05")] {
        lab.json(&format!("samples import lab sheet.csv --date-order {order}"));
        assert_eq!(table(&lab, "lab")["b"]["day"], day);
    }
}

#[test]
fn a_workbooks_dates_and_percentages_keep_their_meaning_and_an_error_costs_one_cell() {
    let lab = with_project();
    lab.write(
        "book.xlsx",
        workbook(&[&[&["sample", "day", "share", "ct"], &["a", "=46115|dd/mm/yyyy", "=0.095|0%", "#DIV/0!"]]]),
    );
    let report = lab.json("samples import lab book.xlsx");
    assert_eq!(
        (faults(&report["warnings"]), table(&lab, "lab")),
        (vec!["ct:cell".to_owned()], json!({"a": {"day": "2026-04-03", "share": "9.5"}}))
    );
}

#[test]
fn a_name_is_the_same_in_both_unicode_forms() {
    let lab = with_project();
    lab.mates("reads/Que\u{301}bec-7_R#.fq", "A", 1);
    lab.json("samples import lab reads");
    lab.json(&format!("samples import lab {}", lab.write("sheet.csv", "sample,région\nQuébec-7,nord")));
    lab.json("samples edit lab Que\u{301}bec-7 --set re\u{301}gion=sud");
    assert_eq!(table(&lab, "lab"), json!({"Québec-7": {"région": "sud"}}));
}

#[test]
fn an_export_opens_rightly_and_imports_unchanged() {
    let lab = with_project();
    let values = [
        "Île",
        "+",
        "-",
        "+/-",
        "=1+1",
        "007",
        "1.10",
        "2.5",
        "261000000123",
        "2026-04-03",
        "03/04/2026",
        "4,12",
        "9.5%",
        "a\"b\nc",
    ];
    let metadata: Value = values.iter().enumerate().map(|(n, value)| (format!("f{n:02}"), json!(value))).collect();
    let server = lab.serve("");
    server.post("projects/lab/samples", json!({"name": "001", "metadata": metadata})).is(201);
    drop(server);
    for file in ["out.csv", "out.xlsx"] {
        lab.json(&format!("samples export lab -o {file}"));
        assert_eq!(lab.json(&format!("samples import lab {file}"))["unchanged"], 1, "{file}");
    }
    let csv = lab.read("out.csv");
    assert!(csv.starts_with("\u{feff}sample_id,") && csv.contains(",001,Île,+,-,+/-,'=1+1,007,"), "{csv}");
    let cells = lab.shell("unzip -p out.xlsx xl/worksheets/sheet1.xml | tr -d '\\n'");
    assert_has!(cells, "<t>007</t>", "<t>=1+1</t>", "<v>2.5</v>", "<v>46115</v>");

    lab.write("saved.csv", csv.replace(",007,1.10,2.5,261000000123,", ",7,1.1,2.6,2.61E+11,"));
    assert_eq!(
        faults(&lab.json("samples import lab saved.csv")["warnings"])
            .iter()
            .filter(|fault| fault.ends_with("damaged-id"))
            .count(),
        3
    );
    let held = &table(&lab, "lab")["001"];
    assert_eq!([&held["f05"], &held["f06"], &held["f07"], &held["f08"]], ["007", "1.10", "2.6", "261000000123"]);
}

#[test]
fn a_launchs_sheet_gets_the_same_care() {
    let file = json!({"type": "string", "format": "file-path"});
    let lab = Lab::with_columns(
        json!({"properties": {"sex": {"type": "string"}, "lane": {"type": "string"}, "tube": {"type": "integer"}, "assembly": file, "reference": file}}),
    );
    lab.write("x.fasta", ">x\n");
    let found = |sheet: &str| {
        let report: Value =
            lab.run(&format!("--json validate probe --input {}", lab.write("sheet.csv", sheet))).out.parse().unwrap();
        [faults(&report["errors"]), faults(&report["warnings"])].map(|faults| faults.join(" "))
    };
    assert_eq!(found("sample,sex,lane\na,F,1\nb,M,1\na,,2\na,M,3"), ["4:sex:rows-differ", ""]);
    assert_eq!(found("sample,assembly\na,x.fasta\nb,x.fasta"), ["1:assembly:shared-file 2:assembly:shared-file", ""]);
    assert_eq!(found("sample,reference\na,x.fasta\nb,x.fasta"), ["", ""]);
    assert_eq!(
        found("sample,tube\nSample name,Tube\n2-Sep,7\nb,007\nc,12E3"),
        ["2:tube:changed-value 3:tube:changed-value", "1:sample:damaged-id input:comment"]
    );

    lab.reconfigure(json!({"probe": {"overrides": {"properties": {"db_version": {"type": "number"}}}}}));
    lab.write("sheet.csv", "sample\na\n");
    assert_has!(lab.refused("validate probe --input sheet.csv -p db_version=1.10")["errors"], "as the number 1.1");
    lab.json("validate probe --input sheet.csv -p db_version=1.10 --allow changed-value");
}

#[test]
fn a_first_row_without_a_name_or_with_files_is_no_row_of_labels() {
    let lab = Lab::local(json!({}));
    lab.fastq("a.fastq", 1);
    lab.write("nameless.csv", "sample,sample_name,fastq_1\n,Sample name,fastq file\nS2,,a.fastq\n");
    assert!(
        faults(&lab.refused("validate read-stats -i nameless.csv")["errors"]).contains(&"1:sample:required".to_owned())
    );
    lab.write("plain.csv", "sample,fastq_1\nisolate,a.fastq\n");
    assert_eq!(lab.json("validate read-stats -i plain.csv")["sample_count"], 1);
}

#[test]
#[ignore = "needs the corpus"]
fn each_table_in_the_corpus_gives_its_right_result() {
    let lab = Lab::local(json!({}));
    for (n, (file, field, expected)) in [
        ("formatted-cells.xlsx", "collected", "A1=2026-04-03 A2=2026-03-04"),
        ("one-error-cell.xlsx", "ratio", "A1=1.8 A2="),
        ("ditto-marks.tsv", "ct", "A1=21.5 A2=30.1 A3=18.2"),
        ("quoted-word.tsv", "lab", "A1=\"North\" Institute A2=Central"),
        ("day-first.csv", "collected", "A1=2026-04-03 A2=2026-04-13"),
        ("antigens.csv", "O_antigen", "A1=4,12 A2=1,4,12"),
        ("second-header.csv", "none", "A1= A2="),
        ("starred-header.tsv", "organism", "A1=Salmonella enterica"),
        ("wrapped-header.csv", "Conc. (ng/µL)", "A1=12.5"),
    ]
    .into_iter()
    .enumerate()
    {
        lab.json(&format!("projects create p{n}"));
        lab.json(&format!("samples import p{n} {}/cases/inputs/{file}", service("SHARED")));
        let page = lab.json(&format!("samples list p{n} --sort @name"));
        let pair = |sample: &serde_json::Value| {
            format!("{}={}", sample["name"].as_str().unwrap(), sample["metadata"][field].as_str().unwrap_or_default())
        };
        assert_eq!(Vec::from_iter(page["items"].as_array().unwrap().iter().map(pair)).join(" "), expected, "{file}");
    }
}
