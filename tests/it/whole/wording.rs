//! The pages' words, in both languages.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
};

use fluent_syntax::ast::Entry;
use regex::Regex;
use serde_json::{Value, json};

use crate::{assert_has, support::*};

/// Each message's key, with the variables of its text.
fn messages(language: &str, file: &str) -> BTreeMap<String, BTreeSet<String>> {
    let source = fs::read_to_string(repo(&format!("src/http/web/locales/{language}/{file}.ftl"))).unwrap();
    let variable = Regex::new(r#"VariableReference \{ id: Identifier \{ name: "(\w+)""#).unwrap();
    let mut messages = BTreeMap::new();
    for entry in fluent_syntax::parser::parse(source.as_str()).unwrap().body {
        let Entry::Message(message) = entry else { continue };
        let variables =
            variable.captures_iter(&format!("{:?}", message.value)).map(|found| found[1].to_owned()).collect();
        assert!(messages.insert(message.id.name.to_owned(), variables).is_none(), "{} stands twice", message.id.name);
    }
    messages
}

/// All the code of the pages, on the server and in the browser.
fn code() -> String {
    let files = walkdir::WalkDir::new(repo("src/http/web")).into_iter().map(|entry| entry.unwrap().into_path());
    let is_code = |path: &std::path::PathBuf| path.extension().is_some_and(|ending| ending == "rs" || ending == "js");
    let own = files.filter(is_code).filter(|path| !path.parent().unwrap().ends_with("vendor"));
    let lines = own.map(|path| fs::read_to_string(path).unwrap()).collect::<String>();
    lines.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

#[test]
fn french_has_every_message_with_the_same_variables() {
    for file in ["pages", "problems"] {
        let [english, french] = ["en", "fr"].map(|language| messages(language, file));
        let differing: Vec<_> =
            english.keys().chain(french.keys()).filter(|key| english.get(*key) != french.get(*key)).collect();
        assert_eq!(differing, [""; 0], "{file}.ftl");
    }
}

#[test]
fn every_key_that_the_code_names_has_a_message_and_none_is_left_over() {
    let code = code();
    let named = |pattern: &str| -> BTreeSet<_> {
        Regex::new(pattern).unwrap().captures_iter(&code).map(|found| found[1].to_owned()).collect()
    };
    let used = named(r#"\bt!?\(\s*"([a-z-]+)""#);
    let families = named(r#"name_of\(\s*"([a-z]+)""#);
    let known = messages("en", "pages");
    assert!(used.len() > 400, "the search for keys has broken");
    assert_eq!(used.iter().filter(|key| !known.contains_key(*key)).collect::<Vec<_>>(), [""; 0]);
    let is_used =
        |key: &&String| used.contains(*key) || key.split_once('-').is_some_and(|(family, _)| families.contains(family));
    assert_eq!(known.keys().filter(|key| !is_used(key)).collect::<Vec<_>>(), [""; 0]);
}

fn reworded(server: &Server, language: &str, messages: &[String]) -> Vec<String> {
    let request =
        server.request("POST", "/wording").header("accept-language", language).json(&json!({"messages": messages}));
    serde_json::from_value(send(request).is(200).json["messages"].clone()).unwrap()
}

/// The messages are provoked, not quoted, so that this fails when a service's wording leaves its translation behind.
#[test]
fn the_common_problems_of_a_launch_come_in_french_and_without_flags() {
    let lab = Lab::local(json!({"max_samples": 6, "estimated_cost_formula": "10"}));
    let token = lab.user("member", "member");
    lab.json("projects create lab --budget 5");
    lab.json("projects add-member lab member");
    for (folder, molecules) in [("data/first", "A"), ("data/second", "B")] {
        lab.mates(&format!("{folder}/A_R#.fastq"), molecules, 3);
        lab.json(&format!("samples import lab {folder}"));
    }
    lab.write("data/empty.fastq", "");
    lab.write("data/text.fastq", "words\n");
    let mut server = lab.serve(&format!("--data-root {}", lab.path("data")));
    server.as_user(&token);
    let row = |sample: &str, first: &str, second: &str| {
        let paths = [first, second].map(|path| (!path.is_empty()).then(|| lab.path(path)));
        json!({"sample": sample, "fastq_1": paths[0], "fastq_2": paths[1]})
    };
    let bad_files = [
        row("a b", "data/absent.fastq", ""),
        row("b", "sheet.csv", ""),
        row("c", "", ""),
        row("d", "data/empty.fastq", ""),
        row("e", "data/text.fastq", ""),
        row("f", "data/first/A_R1.fastq", "data/second/A_R2.fastq"),
        row("g", "data/first/A_R2.fastq", "data/first/A_R1.fastq"),
    ];
    let requests = [
        json!({"rows": bad_files, "params": {"min_length": "many", "min_lenght": 1, "quality_offset": 7}}),
        json!({"rows": bad_files[3..]}),
        json!({"rows": [], "params": {"min_length": -1}}),
        json!({"project": "lab", "update_samples": true}),
        json!({"project": "lab", "samples": ["none"]}),
    ];
    let mut messages = Vec::new();
    for mut request in requests {
        request["pipeline"] = "read-stats".into();
        let report = server.post("runs/validate", request).is(200).json;
        messages.extend(["errors", "warnings"].iter().flat_map(|kind| each(&report[kind], "message")));
    }
    assert!(messages.len() >= 15, "{messages:?}");
    let [english, french] = ["en", "fr-CA"].map(|language| reworded(&server, language, &messages));
    let untranslated: Vec<_> = french.iter().filter(|message| english.contains(message)).collect();
    assert_eq!(untranslated, [""; 0]);
    assert!(messages.iter().any(|message| message.contains("`--")), "one of them must name a flag");
    assert_eq!(english.iter().chain(&french).filter(|message| message.contains("--")).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_common_slips_in_filters_schedules_and_imports_come_wholly_in_french() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "1", "automatable": true}]}}));
    lab.json("projects create lab");
    lab.write(
        "meta.csv",
        "Échantillon,Région,ct\nsouche-1,Côte-Nord,\"35,5\"\nsouche-2,Estrie,#N/A\nsouche_2,Estrie,9,9\n",
    );
    lab.write("rows.csv", "sample,ct\nx,1\nx,2\n");
    lab.write("columns.csv", "sample,ct,ct\nx,1,2\n");
    lab.write("windows.csv", "sample,fastq_1\nx,C:\\reads\\x.fastq\n");
    lab.write("run/SampleSheet.csv", "[Data]\nSample_ID\nA\n");
    lab.mates("run/B_S2_L001_R#_001.fastq", "B", 1);
    let slips = [
        "samples import lab meta.csv",
        "samples import lab rows.csv",
        "samples import lab columns.csv",
        "samples import lab run",
        "samples list lab --where Regoin=x --where Région=côte-nord --where ct<20 --where Région=a,b",
        "validate read-stats --input windows.csv --email nobody",
        "automations add read-stats --project lab --cron @daily --timezone Montréal",
        "automations add read-stats --project lab --cron '0 6'",
        "automations add read-stats --project lab --cron '0 25 * * *'",
        "automations add read-stats --project lab --cron '0 6 31 2 *'",
    ];
    let server = lab.serve("");
    let english = regex::Regex::new(r"\b(the|is|are|has|have|not|no|and|with)\b").unwrap();
    for slip in slips {
        let answer = lab.run(&format!("{slip} --json")).json();
        let lists = ["errors", "warnings"].into_iter().filter(|kind| answer[kind].is_array());
        let messages: Vec<_> = lists.flat_map(|kind| each(&answer[kind], "message")).collect();
        assert!(!messages.is_empty(), "{slip}: {answer}");
        let french = reworded(&server, "fr", &messages);
        assert_eq!(french.iter().filter(|message| english.is_match(message)).collect::<Vec<_>>(), [""; 0], "{slip}");
    }
}

#[test]
fn the_warnings_about_which_reads_are_used_come_in_french() {
    let column = json!({"type": "string", "format": "file-path", "pattern": r"\.fq$"});
    let lab = Lab::with_columns(json!({"properties": {"fastq_1": column, "fastq_2": column}}));
    let raw = illumina("A", 1, 100, 60);
    let lines: Vec<_> = raw.split_inclusive('\n').collect();
    for (sample, subsample) in [("head", &lines[..40]), ("tail", &lines[360..])] {
        lab.write(&format!("first/{sample}_R1.fq"), &raw);
        lab.write(&format!("later/{sample}_R1.fq"), subsample.concat());
    }
    lab.mates("first/single_R#.fq", "B", 1);
    lab.write_reads("later/single_R1.fq", illumina("C", 1, 1, 60));
    lab.mates("first/misfit_R#.fq", "D", 1);
    lab.mates("later/misfit_R#.fq.gz", "E", 1);
    lab.mates("first/one/twice_R#.fq", "F", 1);
    lab.mates("first/two/twice_R#.fq", "G", 1);
    for folder in ["first", "later"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    let server = lab.serve("");
    for (choice, french) in [
        ("head --reads all", "sa copie"),
        ("tail --reads all", "d’une même piste"),
        ("single", "une paire l’emporte"),
        ("misfit", "ne l’accepte pas"),
        ("twice", "plusieurs jeux de lectures"),
    ] {
        let warnings = each(&lab.filled(&format!("probe --sample {choice}"), &[]).1["warnings"], "message");
        assert_has!(reworded(&server, "fr", &warnings).concat(), french);
    }
}

#[test]
fn the_language_is_the_browsers_unless_the_switch_has_chosen() {
    let lab = Lab::local(json!({}));
    let server = lab.serve("");
    let page = |wanted: &str, cookie: &str| {
        send(server.request("GET", "/runs").header("accept-language", wanted).header("cookie", cookie)).text
    };
    assert_has!(page("de, fr-CA;q=0.8, en;q=0.5", ""), r#"<html lang="fr">"#, "Exécutions");
    assert_has!(page("de", ""), r#"<html lang="en">"#);
    let chosen =
        send(server.request("GET", "/language/en").header("referer", format!("{}/runs?state=error", server.url)))
            .is(303);
    assert_eq!(chosen.header("location"), "/runs?state=error");
    assert_has!(page("fr", chosen.header("set-cookie").split(';').next().unwrap()), r#"<html lang="en">"#);
}

#[test]
fn a_request_that_cannot_be_read_is_refused_without_a_parsers_position() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let server = lab.serve("");
    let refusal: Value = send(server.request("PATCH", "projects/lab").json(&json!({"monthly_budget": "eighty"}))).json;
    let said = reworded(&server, "en", &[refusal["detail"].as_str().unwrap().to_owned()]);
    assert_eq!(said, ["`eighty` is not an amount in dollars, such as 250 or 18.50"]);
}
