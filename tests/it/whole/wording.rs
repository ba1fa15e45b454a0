//! Messages and the pages' words, in both languages.

use std::collections::{BTreeMap, BTreeSet};
use std::{fs, path::PathBuf};

use fluent_syntax::ast::Entry;
use regex::Regex;
use serde_json::{Value, json};

use crate::{assert_has, support::*};

type Names = BTreeSet<String>;

/// The arguments that a text uses, for each of its wordings.
#[derive(Debug)]
struct Uses {
    plain: Names,
    /// Those of `.page`, or else the same.
    on_pages: Names,
    other_texts: Names,
}

fn files_in(folder: &str, endings: &[&str]) -> Vec<PathBuf> {
    let files = walkdir::WalkDir::new(repo(folder)).into_iter().map(|entry| entry.unwrap().into_path());
    let own = files.filter(|path| !path.parent().unwrap().ends_with("vendor"));
    own.filter(|path| path.extension().is_some_and(|ending| endings.iter().any(|wanted| ending == *wanted))).collect()
}

/// The texts of one language by id: either the pages' own, or the messages.
fn texts(language: &str, of_pages: bool) -> BTreeMap<String, Uses> {
    let files = files_in(&format!("src/locales/{language}"), &["ftl"]);
    let wanted = files.iter().filter(|file| file.ends_with("pages.ftl") == of_pages || file.ends_with("amounts.ftl"));
    let source: String = wanted.map(|file| fs::read_to_string(file).unwrap()).collect();
    let mut written = BTreeMap::new();
    for entry in fluent_syntax::parser::parse(source.as_str()).unwrap().body {
        let Entry::Message(message) = entry else { continue };
        let plain = format!("{:?}", message.value);
        let on_pages = message.attributes.first().map_or(plain.clone(), |page| format!("{page:?}"));
        assert!(written.insert(message.id.name, [plain, on_pages]).is_none(), "{} stands twice", message.id.name);
    }
    let reference = Regex::new(r#"(Variable|Message)Reference \{ id: Identifier \{ name: "([\w-]+)""#).unwrap();
    let named = |kind: &str, pattern: &str| -> Names {
        reference.captures_iter(pattern).filter(|found| &found[1] == kind).map(|found| found[2].to_owned()).collect()
    };
    let arguments = |pattern: &str| -> Names {
        let of_others = named("Message", pattern).into_iter().flat_map(|id| named("Variable", &written[&*id][0]));
        of_others.chain(named("Variable", pattern)).collect()
    };
    let uses = |[plain, on_pages]: &[String; 2]| Uses {
        plain: arguments(plain),
        on_pages: arguments(on_pages),
        other_texts: named("Message", &format!("{plain}{on_pages}")),
    };
    written.iter().map(|(id, wordings)| (id.to_string(), uses(wordings))).collect()
}

#[test]
fn french_has_every_text_with_the_arguments_that_the_english_pages_show() {
    for of_pages in [true, false] {
        let [english, french] = ["en", "fr"].map(|language| texts(language, of_pages));
        let shown = |texts: &BTreeMap<String, Uses>, id: &str| texts.get(id).map(|uses| uses.on_pages.clone());
        let differing: Vec<_> =
            english.keys().chain(french.keys()).filter(|id| shown(&english, id) != shown(&french, id)).collect();
        assert_eq!(differing, [""; 0]);
    }
}

/// The id and the arguments' names of each `msg!`.
#[derive(Default)]
struct Calls(Vec<(String, Names)>);

impl Calls {
    /// By tokens, since a call may stand inside another macro.
    fn find_in(&mut self, tokens: proc_macro2::TokenStream) {
        use proc_macro2::TokenTree::{Group, Ident, Literal};

        let tokens: Vec<_> = tokens.into_iter().collect();
        for (position, token) in tokens.iter().enumerate() {
            let Group(group) = token else { continue };
            let inner: Vec<_> = group.stream().into_iter().collect();
            if let (Some(Ident(name)), Some(Literal(id))) =
                (position.checked_sub(2).map(|at| &tokens[at]), inner.first())
                && name == "msg"
            {
                let arguments = inner.split(|token| token.to_string() == ",").skip(1);
                let names = arguments.filter_map(|argument| argument.iter().find(|token| matches!(token, Ident(_))));
                self.0.push((id.to_string().replace('"', ""), names.map(ToString::to_string).collect()));
            }
            self.find_in(group.stream());
        }
    }
}

#[test]
fn every_message_that_the_code_makes_has_a_text_with_just_its_arguments_and_none_is_left_over() {
    let mut calls = Calls::default();
    for file in files_in("src", &["rs"]) {
        calls.find_in(fs::read_to_string(file).unwrap().parse().unwrap());
    }
    let known = texts("en", false);
    assert!(calls.0.len() > 500, "the search for messages has broken");
    for (id, arguments) in &calls.0 {
        let uses = known.get(id).unwrap_or_else(|| panic!("{id} has no text"));
        assert!(uses.plain == *arguments && uses.on_pages.is_subset(arguments), "{id} gets {arguments:?}: {uses:?}");
    }
    let amounts = fs::read_to_string(repo("src/locales/en/amounts.ftl")).unwrap();
    let is_used = |id: &&String| {
        calls.0.iter().any(|(called, _)| called == *id)
            || known.values().any(|uses| uses.other_texts.contains(*id))
            || amounts.contains(&format!("{id} ="))
    };
    assert_eq!(known.keys().filter(|id| !is_used(id)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_key_that_the_pages_name_has_a_text_and_none_is_left_over() {
    let lines: String =
        files_in("src/http/web", &["rs", "js"]).iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let code: String = lines.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let named = |pattern: &str| -> Names {
        Regex::new(pattern).unwrap().captures_iter(&code).map(|found| found[1].to_owned()).collect()
    };
    let used = named(r#"\bt!?\(\s*"([a-z-]+)""#);
    let families = named(r#"(?:name_of\(\s*"|\bt\(`)([a-z]+)"#);
    let known = texts("en", true);
    assert!(used.len() > 400, "the search for keys has broken");
    assert_eq!(used.iter().filter(|key| !known.contains_key(*key)).collect::<Vec<_>>(), [""; 0]);
    let is_used =
        |key: &&String| used.contains(*key) || key.split_once('-').is_some_and(|(family, _)| families.contains(family));
    assert_eq!(known.keys().filter(|key| !is_used(key)).collect::<Vec<_>>(), [""; 0]);
}

/// The answer that a page's script gets.
fn asked_in(language: &str, server: &Server, method: &str, path: &str, body: &Value) -> Value {
    send(server.request(method, path).header("pipeyard-page", "true").header("accept-language", language).json(body))
        .json
}

fn messages_of(answer: &Value) -> Vec<String> {
    let lists = ["errors", "warnings"].into_iter().filter(|kind| answer[kind].is_array());
    lists.flat_map(|kind| each(&answer[kind], "message")).collect()
}

#[track_caller]
fn assert_wholly_french(messages: &[String]) {
    let english = Regex::new(r"\b(the|is|are|has|have|not|no|and|with)\b|--").unwrap();
    assert!(!messages.is_empty());
    assert_eq!(messages.iter().filter(|message| english.is_match(message)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_problem_has_its_id_and_typed_arguments_and_programs_get_english_whatever_they_accept() {
    let lab = Lab::local(json!({"estimated_cost_formula": "1200"}));
    lab.json("projects create lab --budget 5");
    let server = lab.serve("");
    let request = json!({"pipeline": "read-stats", "project": "lab", "rows": [], "params": {"min_lenght": 1}});
    let report = send(server.request("POST", "runs/validate").header("accept-language", "fr").json(&request)).json;
    let of_rule = |rule: &str| report["errors"].as_array().unwrap().iter().find(|error| error["rule"] == rule).unwrap();
    assert_eq!(
        *of_rule("unknown-param"),
        json!({
            "rule": "unknown-param",
            "message": "the pipeline has no parameter `min_lenght`; did you mean `min_length`?",
            "message_id": "did-you-mean",
            "args": {"what": {"message_id": "unknown-parameter", "args": {"name": "min_lenght"}}, "near": "min_length"},
            "param": "min_lenght",
        })
    );
    assert_eq!(of_rule("budget")["args"]["cost"], json!({"dollars": "1200.00"}));
    assert_has!(of_rule("budget")["message"].to_string(), "$1200.00");
    assert_has!(
        messages_of(&asked_in("fr", &server, "POST", "runs/validate", &request)).concat(),
        "1\u{a0}200,00\u{a0}$"
    );

    let missing = server.get("projects/none").is(404).json;
    assert_eq!((&missing["message_id"], &missing["args"]), (&json!("no-project"), &json!({"name": "none"})));
}

#[test]
fn what_is_stored_with_runs_and_histories_is_read_in_the_readers_language() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "1", "automatable": true}]}}));
    lab.json("projects create lab");
    let automation = lab.json("automations add read-stats --project lab --cron @yearly --name yearly");
    lab.json("automations pause yearly");
    lab.write("lost.csv", "sample,fastq_1\nlost,/none/lost.fastq\n");
    let run = lab.run("launch read-stats --input lost.csv --no-file-checks --json").exits(1).json();
    assert_has!(run["message"].to_string(), "the pipeline failed (EXECUTOR_ERROR), with exit code 1, after these last");

    let server = lab.serve("");
    let in_french = |path: String| asked_in("fr", &server, "GET", &path, &Value::Null);
    let [run, automation] = [&run, &automation].map(|each| each["id"].as_str().unwrap());
    assert_eq!(in_french(format!("runs/{run}"))["message"], "le pipeline a échoué, avec le code de sortie 1");
    assert_wholly_french(&each(&in_french(format!("runs/{run}/events"))["items"], "reason"));
    assert_eq!(in_french(format!("automations/{automation}"))["paused"], "mise en pause par operator");
    assert_wholly_french(&each(&in_french(format!("automations/{automation}/history"))["items"], "message"));
    let page = send(server.request("GET", &format!("/runs/{run}")).header("accept-language", "fr")).text;
    assert_has!(page, "Le pipeline a échoué", "lancée par operator");
}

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
    let (mut of_programs, mut english, mut french) = (Vec::new(), Vec::new(), Vec::new());
    for mut request in requests {
        request["pipeline"] = "read-stats".into();
        of_programs.extend(messages_of(&server.post("runs/validate", request.clone()).is(200).json));
        english.extend(messages_of(&asked_in("en", &server, "POST", "runs/validate", &request)));
        french.extend(messages_of(&asked_in("fr-CA", &server, "POST", "runs/validate", &request)));
    }
    assert!(french.len() >= 15, "{french:?}");
    assert_eq!(french.iter().filter(|message| english.contains(message)).collect::<Vec<_>>(), [""; 0]);
    assert!(of_programs.iter().any(|message| message.contains("`--")), "one of them must name a flag");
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
    lab.write("run/SampleSheet.csv", "[Data]\nSample_ID\nA\n");
    lab.mates("run/B_S2_L001_R#_001.fastq", "B", 1);
    let import = |path: &str| ("POST", "projects/lab/import", json!({"path": lab.path(path)}));
    let schedule = |cron: &str, timezone: &str| {
        let trigger = json!({"type": "schedule", "cron": cron, "timezone": timezone});
        ("POST", "automations", json!({"pipeline": "read-stats", "project": "lab", "trigger": trigger}))
    };
    let rows = json!([{"sample": "x", "fastq_1": "C:\\reads\\x.fastq"}]);
    let slips = [
        import("meta.csv"),
        import("rows.csv"),
        import("columns.csv"),
        import("run"),
        ("GET", "projects/lab/samples?where=Regoin=x&where=Région=côte-nord&where=ct<20&where=Région=a,b", Value::Null),
        ("POST", "runs/validate", json!({"pipeline": "read-stats", "rows": rows, "notify": {"emails": ["nobody"]}})),
        schedule("@daily", "Montréal"),
        schedule("0 6", "UTC"),
        schedule("0 25 * * *", "UTC"),
        schedule("0 6 31 2 *", "UTC"),
    ];
    let server = lab.serve("");
    for (method, path, body) in slips {
        let answer = asked_in("fr", &server, method, path, &body);
        assert!(answer["errors"][0]["rule"] != "request" && !messages_of(&answer).is_empty(), "{path}: {answer}");
        assert_wholly_french(&messages_of(&answer));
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
    for (sample, reads, french) in [
        ("head", Some("all"), "sa copie"),
        ("tail", Some("all"), "d’une même piste"),
        ("single", None, "une paire l’emporte"),
        ("misfit", None, "ne l’accepte pas"),
        ("twice", None, "plusieurs jeux de lectures"),
    ] {
        let request = json!({"pipeline": "probe", "project": "lab", "samples": [sample], "reads": reads});
        assert_has!(messages_of(&asked_in("fr", &server, "POST", "runs/validate", &request)).concat(), french);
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
    let said = |language| asked_in(language, &server, "PATCH", "projects/lab", &json!({"monthly_budget": "eighty"}));
    assert_eq!(said("en")["detail"], "`eighty` is not an amount in dollars, such as 250 or 18.50");
    assert_wholly_french(&messages_of(&said("fr")));
}
