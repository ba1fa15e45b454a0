//! The order of values and names, and what counts as equal. Both databases must agree.

use serde_json::json;

use crate::{assert_has, support::*};

fn with_table() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let sheet = "sample,place,address,code,time\n\
                 S10,Zenon,1.10,1.10,2026-01-02T23:30-06:00\n\
                 S2,Île-aux-Grues,1.1.2,1.1.2,2026-01-03T01:00+09:00\n\
                 S1,yukon,1.1,1.1,2026-01-02T20:00:00Z\n\
                 Étang,Abc,1.2,1.2,2026-01-03\n";
    lab.json(&format!("samples import lab {}", lab.write("sheet.csv", sheet)));
    lab
}

/// A page at a time, so that the cursors are tried too.
fn names(lab: &Lab, flags: &str) -> String {
    let (mut names, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = lab.json(&format!("samples list lab {flags} --limit 3 {cursor}"));
        names.extend(each(&page["items"], "name"));
        let Some(next) = page["next_cursor"].as_str() else { return names.join(" ") };
        cursor = format!("--cursor '{next}'");
    }
}

#[test]
fn text_addresses_and_times_sort_and_compare_as_people_mean_them() {
    let lab = with_table();
    for (flags, expected) in [
        ("--sort @name", "Étang S1 S2 S10"),
        ("--sort -@name", "S10 S2 S1 Étang"),
        ("--name S", "S1 S2 S10"),
        ("--sort place", "Étang S2 S1 S10"),
        ("--sort address", "S1 S2 Étang S10"),
        ("--sort time", "S2 S1 Étang S10"),
        ("--where place~ILE-A", "S2"),
        ("--where place~âb", "Étang"),
        ("--search grues", "S2"),
        ("--search ETANG", "Étang"),
        ("--where address=1.1", "S1"),
        ("--where address>1.2", "S10"),
        ("--where 'address under 1.1'", "S2 S1"),
        ("--where 'code under 1.1'", "S2 S1"),
        ("--where 'code under 1'", "S10 S2 S1 Étang"),
        ("--where time=2026-01-02T16:00Z", "S2"),
        ("--where time=2026-01-02", "S10 S1"),
        ("--where time!=2026-01-02 --sort time", "S2 Étang"),
        ("--where time>=2026-01-03 --sort time", "S2 Étang"),
    ] {
        assert_eq!(names(&lab, flags), expected, "{flags}");
    }
    assert_has!(lab.json("samples list lab --where code=1.1")["warnings"], "addresses such as `1.1.2`");
}

#[test]
fn an_earlier_releases_names_are_composed_unless_that_would_join_two_samples() {
    let lab = with_table();
    for (old, name) in [("S1", "Que\u{301}bec"), ("S2", "E\u{301}tang")] {
        lab.sql(&format!("UPDATE samples SET name = '{name}', name_rank = NULL WHERE name = '{old}'"));
    }
    assert_eq!(names(&lab, "--sort @name"), "Étang E\u{301}tang Québec S10");
}
