//! Free-text search, in a project large enough for the trigram index to be used.

use serde_json::json;

use crate::support::*;

/// `S0` to `S5999`. The last few have values of their own, and lie beyond what a search reads before it asks the index.
fn large_project() -> Lab {
    let lab = Lab::of("probe", json!({}));
    let mut sheet = "sample,serovar,note\n".to_owned();
    for number in 0..5_996 {
        sheet += &format!("S{number},{},\n", if number % 1_000 == 500 { "Heidelberg" } else { "Typhi" });
    }
    sheet += "S5996,Heidelberg,50%_[a]*?\nS5997,Typhi,C:\\runs\\Île-Perrot\nS5998,Infantis,Québec\nS5999,Agona,\n";
    for project in ["lab", "other"] {
        lab.json(&format!("projects create {project}"));
    }
    lab.json(&format!("samples import lab {}", lab.write("lab.csv", sheet)));
    lab.json(&format!("samples import other {}", lab.write("other.csv", "sample,serovar\nX,Agona\n")));
    lab
}

fn found(server: &Server, part: &str) -> Vec<String> {
    let request = server.request("GET", "projects/lab/samples").query(&[("q", part)]);
    each(&send(request).is(200).json["items"], "name")
}

#[test]
fn the_index_finds_what_a_scan_would() {
    let lab = large_project();
    let server = lab.serve("");
    let id = server.get("projects/lab/samples/S5998").json["id"].as_str().unwrap().to_owned();
    for (part, expected) in [
        ("AGONA", vec!["S5999"]),
        ("s5997", vec!["S5997"]),
        (&id, vec!["S5998"]),
        ("québ", vec!["S5998"]),
        ("QUÉBEC", vec!["S5998"]),
        ("quèbec", vec!["S5998"]),
        ("île", vec!["S5997"]),
        ("Île-", vec!["S5997"]),
        ("%_[a]*?", vec!["S5996"]),
        (":\\r", vec!["S5997"]),
        ("qü", vec!["S5998"]),
        ("A_ona", vec![]),
        ("Ag*a", vec![]),
        ("S5999 Agona", vec![]),
        ("\"quoted\" OR", vec![]),
    ] {
        assert_eq!(found(&server, part), expected, "{part}");
    }
    let first = server.get("projects/lab/samples?q=heidel&limit=6").json;
    assert_eq!(each(&first["items"], "name"), ["S500", "S1500", "S2500", "S3500", "S4500", "S5500"]);
    let rest = server.get(&format!("projects/lab/samples?q=heidel&cursor={}", first["next_cursor"].as_str().unwrap()));
    assert_eq!(each(&rest.json["items"], "name"), ["S5996"]);
}

#[test]
fn the_index_follows_edits_and_is_built_again_by_a_restore() {
    let lab = large_project();
    let server = lab.serve("");
    let edit = |sample: &str, change| {
        send(server.request("PATCH", &format!("projects/lab/samples/{sample}")).json(&change)).is(200);
    };
    edit("S5999", json!({"name": "renamed", "metadata": {"serovar": null}}));
    edit("S5997", json!({"metadata": {"serovar": "Agona"}}));
    send(server.request("DELETE", "projects/lab/samples/S5998")).is(204);
    server.post("projects/lab/samples", json!({"name": "newcomer"})).is(201);
    lab.json("backup all.gz");
    let restored = Lab::of("probe", json!({}));
    restored.json(&format!("restore {}", lab.path("all.gz")));
    for server in [server, restored.serve("")] {
        for (part, expected) in
            [("agona", vec!["S5997"]), ("named", vec!["renamed"]), ("infantis", vec![]), ("comer", vec!["newcomer"])]
        {
            assert_eq!(found(&server, part), expected, "{part}");
        }
    }
}
