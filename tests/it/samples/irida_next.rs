//! Moving in from IRIDA Next.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::xlsx::zip;
use crate::{assert_has, support::*};

/// Each sample's project, number and name. Its files have names that tell neither mates nor samples.
type Listed<'a> = &'a [(&'a str, u32, &'a str)];

pub const SIX: Listed = &[
    ("North", 1, "S1"),
    ("North", 2, "S2"),
    ("North", 3, "S3"),
    ("South", 4, "S1"),
    ("South", 5, "s2"),
    ("South", 6, "S 6"),
];

fn puid(kind: &str, of: impl ToString) -> String {
    format!("INXT_{kind}_{:A>10}", of.to_string().to_uppercase())
}

pub fn export(samples: Listed) -> Vec<(String, String)> {
    let (mut files, mut projects) = (Vec::new(), Vec::new());
    for group in samples.chunk_by(|one, other| one.0 == other.0) {
        let (project, mut children) = (puid("PRJ", group[0].0), Vec::new());
        for (_, number, name) in group {
            let (sample, attachment) = (puid("SAM", number), puid("ATT", number));
            let mates = [("b.fastq", "forward", 1), ("a.fastq", "reverse", 2)].map(|(file, direction, read)| {
                files.push((format!("{project}/{sample}/{attachment}/{file}"), illumina(&number.to_string(), read, 2, 4)));
                json!({"name": file, "type": "file", "metadata": {"format": "fastq", "direction": direction, "type": "pe"}})
            });
            children.push(
                json!({"name": sample, "irida-next-name": name, "children": [{"name": attachment, "children": mates}]}),
            );
        }
        projects.push(json!({"name": project, "irida-next-name": group[0].0, "children": children}));
    }
    files.push(("manifest.json".to_owned(), json!({"type": "Samples Export", "children": projects}).to_string()));
    files
}

pub fn packed(lab: &Lab, name: &str, files: &[(String, String)]) -> String {
    lab.write(name, zip(&Vec::from_iter(files.iter().map(|(path, content)| (path.as_str(), content.as_bytes())))))
}

fn unpacked(lab: &Lab, folder: &str, files: &[(String, String)]) -> String {
    files.iter().for_each(|(path, content)| drop(lab.write(&format!("{folder}/{path}"), content)));
    lab.path(folder)
}

fn line_list(lab: &Lab, rows: &[(u32, &str, &str)]) -> String {
    let row = |(number, name, value): &(u32, &str, &str)| {
        format!("{},{name},{},{value}\n", puid("SAM", number), puid("PRJ", "North"))
    };
    lab.write(
        "list.csv",
        format!("SAMPLE PUID,SAMPLE NAME,PROJECT PUID,SEROVAR\n{}", String::from_iter(rows.iter().map(row))),
    )
}

fn lab() -> Lab {
    let text = json!({"type": "string"});

    Lab::with_columns(json!({"properties": {
        "sample_name": text, "serovar": text, "fastq_1": fastq_column(), "fastq_2": fastq_column()
    }}))
}

/// For each project, how many samples and files were added.
fn added(report: &Value) -> Value {
    assert_eq!(report["is_complete"], true, "{report}");
    let projects = report["projects"].as_array().unwrap().iter();
    projects.map(|each| json!([each["name"], each["samples"]["added"], each["files"]["added"]])).collect()
}

#[test]
fn an_export_of_six_samples_makes_six_in_their_projects_packed_or_not() {
    for store in [packed, unpacked] {
        let lab = lab();
        let (path, list) =
            (store(&lab, "export", &export(SIX)), line_list(&lab, &[(1, "S1", "Typhi"), (7, "bare", "007")]));
        let import = format!("import irida-next {path} --line-list {list}");
        let expected = json!([["North", 4, 6], ["South", 3, 6]]);
        assert_eq!(added(&lab.json(&format!("{import} --dry-run"))), expected);
        assert_eq!(each(&lab.json("projects list")["items"], "name"), ["lab"]);
        assert_eq!(added(&lab.json(&import)), expected);
        assert_eq!(added(&lab.json(&import)), json!([["North", 0, 0], ["South", 0, 0]]));

        let (project, sample) = (puid("PRJ", "North"), puid("SAM", 1));
        assert_eq!(lab.json(&format!("samples show {project} {sample}"))["name"], "S1");
        assert_eq!(each(&lab.json(&format!("samples search {sample}"))["items"], "name"), ["S1"]);
        assert_eq!(lab.json("samples show North bare")["metadata"]["serovar"], "007");
        let result = json!({"files": {"global": [], "samples": {}}, "metadata": {"samples": {&sample: {"st": 2}}}});
        let script = lab.write("s.sh", format!("echo '{result}' >iridanext.output.json"));
        let run =
            lab.json(&format!("launch probe --project North --sample {sample} --update-samples -p script={script}"));
        let sheet = lab.serve("").get(&format!("runs/{}/sheet", id_of(&run))).is(200).text;
        let row = &archive::table(sheet.as_bytes())[0];
        assert_eq!([&row["sample"], &row["sample_name"], &row["serovar"]], [&sample, "S1", "Typhi"]);
        assert_eq!(lab.read(row["fastq_1"].as_str().unwrap()), illumina("1", 1, 2, 4));
        assert_eq!(lab.read(row["fastq_2"].as_str().unwrap()), illumina("1", 2, 2, 4));
        assert_eq!(lab.json("samples show North S1")["metadata"]["st"], 2);
    }
}

#[test]
fn a_later_export_adds_only_what_is_new_and_undoes_nothing_that_was_done_here() {
    let lab = lab();
    let list = line_list(&lab, &[(1, "S1", "Typhi")]);
    lab.json(&format!("import irida-next {} --line-list {list}", packed(&lab, "first.zip", &export(&SIX[..3]))));
    lab.json(r#"samples edit North S1 --patch {"name":"Renamed","metadata":{"serovar":"Agona"}}"#);
    lab.json("samples move North S2 --to lab");
    lab.json("samples withdraw North S3 --reason consent --erase");
    lab.json("projects edit North --name Nord");
    lab.json("samples add Nord S9");

    let later = unpacked(&lab, "later", &export(&[&SIX[..3], &[("North", 9, "S9")]].concat()));
    let report = lab.json(&format!("import irida-next {later} --line-list {list}"));
    assert_eq!(added(&report), json!([["Nord", 1, 2]]));
    assert_eq!(
        json!([report["projects"][0]["samples"]["left_out"], report["projects"][0]["values_kept"]]),
        json!([2, 1])
    );
    let names = each(&lab.json("samples list Nord --sort @name")["items"], "name");
    assert_eq!(names, ["Renamed", "S9", &format!("S9_{}", puid("SAM", 9))]);
    let serovar = || lab.json("samples show Nord Renamed")["metadata"]["serovar"].clone();
    assert_eq!(serovar(), "Agona");
    lab.json(&format!("import irida-next --line-list {list} --overwrite"));
    assert_eq!(serovar(), "Typhi");
}

#[test]
fn an_import_that_was_cut_off_or_lacked_a_file_is_finished_by_repeating_it() {
    let (lab, files) = (lab(), export(SIX));
    let path = packed(&lab, "export.zip", &files[1..]);
    lab.refuse_statements("INSERT", "sample_files");
    assert_has!(lab.run(&format!("import irida-next {path}")).err, "told to refuse");
    lab.allow_statements();
    assert_has!(lab.run(&format!("import irida-next {path}")).exits(1).out, "5 of 6", "missing files: 1", "b.fastq");
    packed(&lab, "export.zip", &files);
    assert_eq!(added(&lab.json(&format!("import irida-next {path}"))), json!([["North", 0, 1], ["South", 0, 0]]));
    let mut contents =
        Vec::from_iter(each(&lab.json("samples show North S1")["files"], "location").iter().map(|path| lab.read(path)));
    contents.sort();
    assert_eq!(contents, [1, 2].map(|read| illumina("1", read, 2, 4)));
}

#[test]
fn no_path_in_an_export_leads_outside_its_folder() {
    let lab = lab();
    for (old, new) in
        [("b.fastq", "../../../../../../escaped"), (&puid("ATT", 1), ".."), (&puid("PRJ", "North"), "/tmp")]
    {
        let files =
            export(&SIX[..1]).into_iter().map(|(path, content)| (path.replace(old, new), content.replace(old, new)));
        let refusal = lab.refused(&format!("import irida-next {}", packed(&lab, "bad.zip", &Vec::from_iter(files))));
        assert_has!(refusal["errors"][0]["message"], "bad.zip", new);
    }
    let mut files = export(&SIX[..1]);
    files.push((format!("../../../../../../../..{}", lab.path("escaped")), "x".to_owned()));
    lab.json(&format!("import irida-next {}", packed(&lab, "extra.zip", &files)));
    assert!(!Path::new(&lab.path("escaped")).exists());
}

#[test]
fn an_ordinary_import_does_not_misread_an_export() {
    let (lab, files) = (lab(), export(SIX));
    let folder = unpacked(&lab, "all/export", &files);
    let inner = format!("{folder}/{}", puid("PRJ", "North"));
    let list = line_list(&lab, &[(1, "S1", "Typhi")]);
    for path in [folder, inner, lab.path("all"), packed(&lab, "export.zip", &files), list] {
        let said = lab.run(&format!("samples import lab {path}"));
        assert_has!(format!("{said:?}"), "import irida-next");
        assert_eq!(lab.json("samples list lab")["items"], json!([]), "{path}");
    }
}

#[test]
fn a_member_imports_from_her_data_roots_into_projects_that_are_hers() {
    let lab = lab();
    lab.json("users add operator --role operator");
    let [ana, ben] = ["ana", "ben"].map(|name| lab.user(name, "member"));
    let [inside, outside] = ["data/export.zip", "export.zip"].map(|name| packed(&lab, name, &export(SIX)));
    let mut server = lab.serve(&format!("--data-root {}", lab.path("data")));
    let mut import =
        |token: &str, path: &str| server.as_user(token).post("imports/irida-next", json!({"exports": [path]})).status;
    assert_eq!([import(&ana, &outside), import(&ana, &inside), import(&ben, &inside)], [422, 200, 403]);
    assert_eq!(lab.json("projects show South")["members"], json!(["ana"]));
}

#[test]
fn a_sample_is_known_by_its_puid_in_whichever_project_an_export_has_it() {
    let lab = lab();
    let folder = unpacked(&lab, "export", &export(&SIX[3..]));
    let list = line_list(&lab, &[(4, "S1", "Typhi"), (5, "s2", "Agona")]);
    let import = format!("import irida-next {folder} --line-list {list}");
    assert_eq!(added(&lab.json(&import)), json!([["South", 3, 6]]));
    lab.json("samples merge South s2 --into S1 --prefer S1");
    lab.json(&format!("{import} --overwrite"));
    assert_eq!(lab.json("samples show South S1")["metadata"]["serovar"], "Typhi");

    lab.json("samples withdraw South 'S 6' --reason consent --erase");
    let transferred = packed(&lab, "later.zip", &export(&[("North", 6, "S 6")]));
    assert_eq!(added(&lab.json(&format!("import irida-next {transferred}"))), json!([["North", 0, 0]]));

    std::fs::remove_dir_all(folder).unwrap();
    let again = lab.run(&format!("import irida-next {}", packed(&lab, "export.zip", &export(&SIX[3..]))));
    assert_has!(again.exits(1).out, "missing files: 4");
}
