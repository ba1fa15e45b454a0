//! Metadata: one field whatever its spelling, sheets as people save them, and filters.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn with_project() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab
}

fn import(lab: &Lab, sheet: &str) -> Value {
    lab.write("meta.csv", sheet);
    lab.json("samples import lab meta.csv")
}

fn metadata(lab: &Lab, sample: &str) -> Value {
    lab.json(&format!("samples show lab {sample}"))["metadata"].clone()
}

fn names(lab: &Lab, arguments: &str) -> String {
    each(&lab.json(&format!("samples list lab {arguments}"))["items"], "name").join(" ")
}

/// The arguments that make `probe` report these results.
fn reporting(lab: &Lab, samples: Value) -> String {
    let manifest = json!({"metadata": {"samples": samples}});
    format!(
        "probe --project lab -p script={}",
        lab.write("report.sh", format!("echo '{manifest}' >iridanext.output.json"))
    )
}

#[test]
fn a_field_is_one_whatever_its_case_and_a_blank_result_clears_it() {
    let lab = with_project();
    import(&lab, "sample,note,région\na,old,MB\n");
    lab.json(&format!("launch {} --update-samples", reporting(&lab, json!({"a": {"st": 7, "qc": "PASS"}}))));
    import(&lab, "sample,RÉGION\na,ON\nb,SK\n");
    assert_eq!((names(&lab, "--where Région=MB"), names(&lab, "--where Région=ON")), (String::new(), "a".to_owned()));
    lab.json(&format!(
        "launch {} --update-samples",
        reporting(&lab, json!({"a": {" Note ": "new", "ST": null, "qc": " ", "none": null}}))
    ));
    assert_eq!(
        [metadata(&lab, "a"), metadata(&lab, "b")],
        [json!({"note": "new", "région": "ON"}), json!({"région": "SK"})]
    );
    assert_eq!(lab.json("samples show lab a")["provenance"]["note"]["previous"], "old");
    assert_eq!(lab.filled("probe --sample a --column note=NOTE", &["note"]).0, ["new"]);
    assert_eq!(names(&lab, "--search pass"), "");
    lab.write("both.csv", "sample,st,ST\na,1,2\n");
    assert_eq!(faults(&lab.refused("samples import lab both.csv")["errors"]), ["ST:duplicate-column"]);
}

#[test]
fn spellings_that_an_earlier_release_stored_become_one_field_and_nothing_is_lost() {
    let lab = with_project();
    import(&lab, "sample,serovar\na,imported\nb,kept\nc,\n");
    lab.sql("UPDATE sample_fields SET rank = NULL, updated_at = 1000");
    lab.sql("DELETE FROM field_names");
    for (sample, key, value, at) in
        [("a", "Serovar", "typed", 3000), ("a", "SEROVAR ", "between", 2000), ("c", "Serovar", "alone", 3000)]
    {
        lab.sql(&format!(
            "INSERT INTO sample_fields (sample_id, key, project_id, value, term, previous, updated_at) \
             SELECT id, '{key}', project_id, '\"{value}\"', '{value}', '\"before {value}\"', {at} FROM samples WHERE name = '{sample}'"
        ));
    }
    let values = ["a", "b", "c"].map(|name| metadata(&lab, name));
    assert_eq!(values, ["typed", "kept", "alone"].map(|value| json!({"serovar": value})));
    let history = &lab.json("samples show lab a")["provenance"]["serovar"];
    assert_eq!(history["previous"], "between");
    assert_eq!(each(&history["merged"], "value"), ["imported", "between", "typed"]);
    assert_eq!(history["merged"][2]["previous"], "before typed");
    assert_eq!(names(&lab, "--where SEROVAR!=kept"), "a c");
    assert_eq!(names(&lab, "--where 'serovar missing'"), "");
}

#[test]
fn a_metadata_sheet_has_the_tolerance_and_the_warnings_of_a_samplesheet() {
    let lab = with_project();
    let report =
        import(&lab, "sample;mapped;ct;note\na;91,5;#DIV/0!;x, y\n#b;1;2;\nc;1.234;;\"two\nlines\"\nd;;;\nd;;;\n");
    assert_eq!(report["added"], json!(["a", "c", "d"]));
    assert_eq!(metadata(&lab, "a"), json!({"mapped": "91.5", "note": "x, y"}));
    assert_eq!(
        faults(&report["warnings"]),
        ["comment", "ct:cell", "duplicate-row", "mapped:ambiguous-number", "note:line-break"]
    );
    lab.write("pasted.csv", "sample,ct\na,1\nsample,ct\nb,2\n");
    assert_has!(lab.refused("samples import lab pasted.csv")["errors"], "repeats the header");
}

#[test]
fn damaged_ids_and_near_matches_are_warned_of() {
    let lab = with_project();
    import(&lab, "sample\n00123\nisolate-a\n");
    let report = import(&lab, "sample\n123\nIsolate_A\nisolate-b\n2.61E+11\n2-Sep\n");
    assert_eq!(faults(&report["warnings"]), ["damaged-id", "damaged-id", "similar-name", "similar-name"]);
    assert_has!(report["warnings"], "`123` nearly matches `00123`", "`Isolate_A` nearly matches `isolate-a`");
}

#[test]
fn a_dry_run_shows_what_would_change_and_stores_nothing() {
    let lab = with_project();
    import(&lab, "sample,province\na,MB\nsame,ON\n");
    lab.json("automations add read-stats --project lab --on-files");
    lab.write("next.csv", "sample,Province\na,SK\nsame,ON\nnew,BC\n");
    lab.mates("r/a_R#.fq", "A", 1);
    let before = lab.json("samples list lab");
    assert_has!(
        lab.run("samples import lab next.csv --dry-run").out,
        "would be added: new",
        "a: province from `MB` to `SK`",
        "Nothing was stored"
    );
    assert_eq!(lab.json("samples import lab r --dry-run")["changes"][0]["files"].as_array().unwrap().len(), 2);
    assert_eq!(
        (lab.json("samples list lab"), &lab.json("automations list")["items"][0]["pending"]),
        (before, &json!(0))
    );

    let many: Vec<_> = (0..400).map(|number| format!("plate7-well{number}")).collect();
    lab.write("many.csv", format!("sample\n{}\n", many.join("\n")));
    assert_has!(lab.run("samples import lab many.csv").out, many[0], many[399]);
}

fn with_results() -> Lab {
    let lab = with_project();
    let genes = format!("{} blaKPC", "gene ".repeat(100));
    import(
        &lab,
        &format!(
            "sample,qc,n50,collected,amr\na,PASS,9000,2026-01-31,\nb,FAIL,31000,2026-02-01,{genes}\nc,PASS,120000,,\nd,,NA,2025-12-01,\n"
        ),
    );
    lab
}

#[test]
fn every_operator_filters_lists_exports_and_launches_alike() {
    let lab = with_results();
    for (conditions, expected) in [
        (vec!["qc!=PASS"], "b"),
        (vec!["n50>30000"], "b c"),
        (vec!["n50 <= 31000", "QC=PASS"], "a"),
        (vec!["n50>=9000.0", "n50<1e5"], "a b"),
        (vec!["collected<2026-02"], "a d"),
        (vec!["qc in FAIL,PASS", "collected present"], "a b"),
        (vec!["qc missing"], "d"),
        (vec!["amr~BLAkpc"], "b"),
    ] {
        let arguments: String = conditions.iter().map(|condition| format!(" --where '{condition}'")).collect();
        assert_eq!(names(&lab, &arguments), expected, "{arguments}");
        assert_eq!(lab.filled(&format!("probe {arguments}"), &["sample"]).0.join(" "), expected, "{arguments}");
        assert_eq!(
            lab.run(&format!("samples export lab {arguments}")).out.lines().count(),
            1 + expected.split(' ').count()
        );
    }
    assert_has!(lab.run("samples list lab --where n50").exits(1).err, "FIELD=VALUE");

    let server = lab.serve("");
    for conditions in [json!({"qc": "FAIL"}), json!(["n50>30000", "qc!=PASS"])] {
        assert_eq!(
            server.post("runs/validate", json!({"pipeline": "probe", "project": "lab", "where": conditions})).json["sample_count"],
            1
        );
    }
    let page = send(http_client().get(format!("{}/projects/lab?where=n50>30000;+qc=PASS", server.url))).text;
    assert!(page.contains(">c</a>") && !page.contains(">b</a>"), "{page}");
}

#[test]
fn days_are_compared_with_or_without_their_dashes() {
    let lab = with_project();
    import(&lab, "sample,collected\na,20261031\nb,20261102\nc,2026-11-02\nd,2026-12-01\ne,46000\n");
    for (condition, expected) in [
        ("=2026-11-02", "b c"),
        ("=20261102", "b c"),
        ("=2026-11", "b c"),
        (">2026-10-31", "b c d"),
        ("<=2026-11", "a b c"),
        (">20261102", "d"),
        ("!=2026-11-02", "a d e"),
    ] {
        assert_eq!(names(&lab, &format!("--where collected{condition}")), expected, "{condition}");
    }
    assert_has!(
        lab.json("samples list lab --where collected<2026-11")["warnings"],
        "such as `46000` cannot be compared"
    );
}

#[test]
fn a_field_that_no_sample_has_is_named_with_the_nearest() {
    let lab = with_results();
    let hint = "the field `colected`; did you mean `collected`?";
    for (command, status) in
        [("samples list lab", 0), ("samples export lab", 0), ("automations add probe --project lab --cron @daily", 1)]
    {
        assert_has!(lab.run(&format!("{command} --where colected>2026")).exits(status).err, hint);
    }
    assert_has!(lab.json("samples list lab --sort colected")["warnings"], hint);
    assert_has!(lab.refused("validate probe --project lab --where colected>2026")["errors"], hint);
}

#[test]
fn samples_sort_by_any_field_with_those_that_lack_it_last() {
    let lab = with_results();
    let orders =
        ["n50", "-N50", "-collected", "-@name", "qc --where n50>0"].map(|sort| names(&lab, &format!("--sort {sort}")));
    assert_eq!(orders, ["a b c d", "d c b a", "b a d c", "d c b a", "b a c"]);
}

/// With many samples the database takes other paths than with few. Each must give what the plain rule gives.
#[test]
fn pages_of_a_large_project_hold_every_match_once_and_in_order() {
    const COUNT: usize = 2_400;
    let lab = with_project();
    let depth = |n: usize| if n.is_multiple_of(7) { None } else { Some(n * 37 % 101) };
    let row = |n: usize| {
        let depth = depth(n).map(|depth| depth.to_string()).unwrap_or_default();
        format!("s{n:04},{depth},{},{}\n", ["ON", "MB"][n % 2], ["Typhi", "", ""][n % 3])
    };
    import(&lab, &format!("sample,depth,province,serovar\n{}", (0..COUNT).map(row).collect::<String>()));
    let server = lab.serve("");
    let cases: [(&str, &dyn Fn(usize) -> bool); 12] = [
        ("", &|_| true),
        ("where=province=MB", &|n| n % 2 == 1),
        ("where=depth>20", &|n| depth(n) > Some(20)),
        ("where=depth>95", &|n| depth(n) > Some(95)),
        ("where=depth!=50&where=province=ON", &|n| n % 2 == 0 && depth(n).is_some_and(|depth| depth != 50)),
        ("where=province in ON,MB&where=depth missing", &|n| depth(n).is_none()),
        ("where=province~b", &|n| n % 2 == 1),
        ("where=province missing", &|_| false),
        ("where=serovar missing", &|n| n % 3 != 0),
        ("where=serovar missing&where=depth missing", &|n| n % 3 != 0 && depth(n).is_none()),
        ("where=serovar missing&where=province=MB", &|n| n % 3 != 0 && n % 2 == 1),
        ("where=depth missing&where=province=MB", &|n| depth(n).is_none() && n % 2 == 1),
    ];
    for (filter, holds) in cases {
        for sort in ["", "depth", "-depth", "-@created"] {
            let mut found: Vec<usize> = Vec::new();
            let mut cursor = Some(String::new());
            while let Some(after) = cursor {
                let page = server
                    .get(&format!("projects/lab/samples?{filter}&sort={sort}&limit=700&cursor={after}"))
                    .is(200)
                    .json;
                found.extend(each(&page["items"], "name").iter().map(|name| name[1..].parse::<usize>().unwrap()));
                cursor = page["next_cursor"].as_str().map(str::to_owned);
            }
            let mut expected: Vec<_> = (0..COUNT).filter(|n| holds(*n)).collect();
            match sort {
                "" => found.sort_unstable(),
                "depth" => expected.sort_by_key(|n| (depth(*n).is_none(), depth(*n))),
                "-depth" => expected.sort_by_key(|n| std::cmp::Reverse(depth(*n).map(|depth| (depth, *n)))),
                _ => expected.reverse(),
            }
            assert!(
                found == expected,
                "{filter}, sorted by {sort}: {} found, {} expected",
                found.len(),
                expected.len()
            );
        }
    }
}

#[test]
fn what_a_sample_lacks_is_known_after_every_kind_of_change() {
    let lab = with_project();
    let lacking = |lab: &Lab| names(lab, "--where 'serovar missing'");
    import(&lab, "sample,serovar,st\na,Typhi,1\nb,,2\nc,Agona,\n");
    lab.json("samples add lab d");
    assert_eq!(lacking(&lab), "b d");
    lab.json(r#"samples edit lab b --patch '{"metadata": {"Serovar": "Agona"}}'"#);
    lab.json(r#"samples edit lab c --patch '{"metadata": {"serovar": null}}'"#);
    lab.json(r#"samples edit lab a --patch '{"metadata": {"serovar": ""}}'"#);
    assert_eq!(lacking(&lab), "a c d");
    for results in [json!({"b": {"serovar": "Dublin"}}), json!({"b": {"serovar": null}, "d": {"serovar": "Typhi"}})] {
        lab.json(&format!("launch {} --update-samples", reporting(&lab, results)));
    }
    assert_eq!(lacking(&lab), "a b c");

    lab.json("backup all.gz");
    let restored = Lab::local(json!({}));
    restored.json(&format!("restore {}", lab.path("all.gz")));
    assert_eq!(lacking(&restored), "a b c");
    // As the migration leaves it.
    lab.sql("DELETE FROM sample_field_sets");
    assert_eq!(lacking(&lab), "a b c");
}

/// Stands for a sample that moves to another set of fields between two statements, where no list of sets has it.
#[test]
fn an_export_or_a_launch_looks_at_each_sample_for_what_it_lacks() {
    let lab = with_project();
    import(&lab, "sample,serovar\na,Typhi\nb,\nc,\n");
    lab.sql("DELETE FROM sample_field_sets WHERE sample_id IN (SELECT id FROM samples WHERE name = 'c')");
    assert_eq!(lab.filled("probe --where 'serovar missing'", &["sample"]).0, ["b", "c"]);
    assert_eq!(lab.run("samples export lab --where 'serovar missing'").exits(0).out.lines().count(), 3);
}

#[test]
fn a_chain_is_gated_on_the_results_of_the_run_before() {
    for writes_back in ["--update-samples", ""] {
        let lab = with_project();
        for name in ["a", "b", "c"] {
            lab.mates(&format!("r/{name}_R#.fq"), name, 1);
        }
        lab.json("samples import lab r");
        let added = lab.json(
            "automations add read-stats --project lab --name gate --after probe --where qc_status=PASS --where n50>30000",
        );
        assert_eq!(added["conditions"], json!(["qc_status=PASS", "n50>30000"]));
        let results = json!({"a": {"QC_status": "PASS", "n50": 120_000}, "b": {"qc_status": "PASS", "n50": 9_000}, "c": {"qc_status": "FAIL", "n50": 50_000}});
        lab.json(&format!("launch {} {writes_back}", reporting(&lab, results)));
        let server = lab.serve("");
        let runs =
            wait_for("the chained run", || Some(server.runs("pipeline=read-stats")).filter(|runs| !runs.is_empty()));
        assert_eq!(each(&json!(runs), "name"), ["read-stats on a"]);
        assert_has!(lab.run("automations history gate").out, "b: it does not match the filter `n50>30000`");
    }
}

#[test]
fn a_slip_in_a_filter_is_warned_of_and_a_sound_one_is_not() {
    let lab = with_project();
    import(&lab, "sample,qc,n50,collected\na,PASS,45000,2026-11-02\nb,FAIL,\"45,000\",2025\nc,PASS,NA,\n");
    let warnings = |condition: &str| lab.json(&format!("samples list lab --where '{condition}'"))["warnings"].clone();
    for (condition, words) in [
        ("qc!=FAIL,WARN", "not in A,B"),
        ("qc==PASS", "the signs are"),
        ("qc!=fail", "did you mean `FAIL`"),
        ("qc in (PASS,FAIL)", "no brackets"),
        ("qc=PASS and n50>3", "each condition on its own"),
        ("n50>30000", "`45,000` cannot be compared"),
        ("collected<2026-01-01", "`2025` cannot be compared"),
    ] {
        assert_has!(warnings(condition), words);
    }
    for condition in ["qc!=WARN", "qc not in FAIL,WARN", "collected>=2025", "n50 present"] {
        assert_eq!(warnings(condition), Value::Null, "{condition}");
    }
    assert_eq!(faults(&lab.refused("validate probe --project lab --strict --where qc!=fail")["errors"]), ["condition"]);
    assert_has!(lab.json("validate probe --project lab --sample a b --where qc=PASS")["warnings"], "`b` is named, but");
}

#[test]
fn doubtful_names_are_warned_of_however_they_come() {
    let lab = with_project();
    import(&lab, "sample\n00123\n");
    lab.write("next.csv", "sample\n123\nabc-1\nABC_1\n");
    let warnings = &lab.json("samples import lab next.csv --dry-run")["warnings"];
    assert_has!(warnings, "`123` nearly matches `00123`", "`ABC_1` nearly matches `abc-1`");
    assert_eq!(faults(&lab.json("samples add lab 0123")["warnings"]), ["similar-name"]);
    assert_eq!(faults(&lab.json("samples add lab 2.61E+11")["warnings"]), ["damaged-id"]);
    assert_has!(import(&lab, "id,name\nS1,Salmonella\n")["warnings"], "the column `name` names the samples");
}

#[test]
fn values_are_stored_as_they_were_meant() {
    let lab = with_project();
    let report = import(&lab, "sample_name;sample_id;reads;freezer;reference\na;LIMS7;1,234;-80C;NC_003197.fasta\n");
    assert_eq!(faults(&report["warnings"]), ["reads:ambiguous-number"]);
    let stored = json!({"freezer": "-80C", "reads": "1.234", "reference": "NC_003197.fasta", "sample_id": "LIMS7"});
    assert_eq!(metadata(&lab, "a"), stored);
    lab.write("export.csv", lab.run("samples export lab").exits(0).out);
    lab.json("projects create other");
    lab.json("samples import other export.csv");
    assert_eq!(lab.json("samples show other a")["metadata"], stored);
    lab.write("nested.json", r#"[{"sample": "a", "z": {"A": 1, "a": 2}}]"#);
    assert_eq!(faults(&lab.refused("samples import lab nested.json")["errors"]), ["z.a:duplicate-column"]);
}

#[test]
fn whoever_edits_a_value_that_has_changed_is_told_by_whom() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json("samples add lab A --set host=cow");
    let edit = |seen: &str| {
        format!("samples edit lab A --patch {}", json!({"metadata": {"host": "pig"}, "expect": {"host": seen}}))
    };
    assert_has!(lab.refused(&edit("hen"))["errors"][0].to_string(), "changed-meanwhile", "operator", "cow");
    lab.json(&edit("cow"));
}
