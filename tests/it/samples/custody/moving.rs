//! Samples that go to another project, or are shared with one.

use serde_json::json;

use super::{locations, names, slow_launch, two_projects, value};
use crate::{assert_has, support::*};

#[test]
fn a_moved_sample_keeps_its_id_history_and_runs_and_does_not_come_back() {
    let lab = two_projects();
    let run = lab.json("launch read-stats --project x --update-samples");
    let before = lab.json("samples show x A");
    assert_eq!(lab.json("samples move x --where town=Laval --to y --dry-run")["samples"], json!(["A"]));
    assert_eq!(names(&lab, "x"), ["A", "B"]);

    lab.json("samples move x A --to y");
    let after = lab.json("samples show y A");
    for member in ["id", "metadata", "files"] {
        assert_eq!(after[member], before[member], "{member}");
    }
    assert_has!(lab.json("history --project y --sample A").to_string(), "Laval", id_of(&run));
    assert_has!(lab.json("samples trace y A reads").to_string(), id_of(&run), "A_R1.fastq");
    assert_eq!(names(&lab, "y --where '@stale present'"), [""; 0]);
    for source in ["in", "towns.csv"] {
        assert_has!(lab.json(&format!("samples import x {source}"))["skipped"].to_string(), "moved");
    }
    assert_eq!([names(&lab, "x"), names(&lab, "y")], [["B"], ["A"]]);

    lab.json("samples add y B");
    assert_has!(lab.refused("samples move x B --to y")["detail"], "B");
    lab.json("samples move y A --to x");
    assert_eq!(lab.json("samples import x in")["skipped"], json!([]));
    assert_eq!(lab.json("samples show x A")["files"], before["files"]);
}

#[test]
fn uploads_go_with_their_sample_and_outlive_its_first_project() {
    let lab = two_projects();
    lab.mates("sent/C_R#.fastq", "C", 3);
    lab.json("samples upload x sent");
    lab.json("samples move x C --to y");
    lab.json("samples upload x sent");
    assert_eq!(names(&lab, "x"), ["A", "B"]);
    lab.json("projects delete x --yes");
    let contents: Vec<_> = locations(&lab, "y C").iter().map(|path| lab.read(path)).collect();
    assert_eq!(contents, [lab.read("sent/C_R1.fastq"), lab.read("sent/C_R2.fastq")]);
    lab.json("launch read-stats --project y --update-samples");
    assert_eq!(value(&lab, "y C", "reads"), 6);
}

#[test]
fn a_run_under_way_writes_to_a_moved_sample_only_if_its_launcher_may_write_there() {
    for (role, written) in [("member", json!("yes")), ("viewer", json!(null))] {
        let lab = two_projects();
        lab.json("users add operator --role operator");
        let token = lab.user("ana", "member");
        lab.json("projects add-member x ana");
        lab.json(&format!("projects add-member y ana --role {role}"));
        let mut server = lab.serve(&format!("--data-root {}", lab.path("")));
        let run = server.as_user(&token).post("runs", slow_launch(&lab, "x")).is(201).json;
        server.run_in(id_of(&run), "running");
        lab.json("samples move x A --to y");
        lab.write("go", "");
        let run = server.run_in(id_of(&run), "completed");
        assert_eq!(value(&lab, "y A", "done"), written);
        assert_eq!(run["warnings"] == json!([]), role == "member", "{run}");
        assert_eq!(names(&lab, "x"), ["B"]);
    }
}

#[test]
fn a_shared_sample_is_read_and_launched_in_the_other_project_and_edited_at_home() {
    let lab = two_projects();
    lab.json("users add operator --role operator");
    let token = lab.user("guest", "member");
    lab.json("projects add-member y guest");
    lab.json("samples add y Z");
    lab.json("samples share x A --with y");
    assert_eq!(lab.json("samples share x A --with y")["count"], 0);
    lab.json("samples edit x A --set town=Gatineau");
    assert_eq!(names(&lab, "y"), ["A", "Z"]);
    assert_eq!(names(&lab, "y --where town=Gatineau"), ["A"]);

    let mut server = lab.serve(&format!("--data-root {}", lab.path("")));
    server.as_user(&token);
    assert_eq!(server.get("projects/y/samples/A").is(200).json["id"], lab.json("samples show x A")["id"]);
    server.get("/projects/y/samples/A").is(200);
    server.get("projects/y/samples/B").is(404);
    assert_eq!(server.get("projects/y/download/summary").is(200).json["file_count"], 2);
    for method in ["PATCH", "DELETE"] {
        let status = send(server.request(method, "projects/y/samples/A").json(&json!({"name": "mine"}))).status;
        assert!((400..500).contains(&status), "{method}: {status}");
    }
    lab.write("go", "");
    let run = server.post("runs", slow_launch(&lab, "y")).is(201).json;
    server.run_in(id_of(&run), "completed");
    assert_eq!(value(&lab, "x A", "done"), json!(null));
    lab.json("projects add-member x guest");
    let limited = lab.json("tokens create guest --project y --role member");
    let run = server.as_user(limited["token"].as_str().unwrap()).post("runs", slow_launch(&lab, "y")).is(201).json;
    server.run_in(id_of(&run), "completed");
    assert_eq!(value(&lab, "x A", "done"), json!(null));
    server.as_user(&token);
    let run = server.post("runs", slow_launch(&lab, "y")).is(201).json;
    server.run_in(id_of(&run), "completed");
    assert_eq!(value(&lab, "x A", "done"), "yes");

    lab.json("samples share x A --with y --stop");
    assert_eq!(names(&lab, "y"), ["Z"]);
    lab.json("samples share x B --with y");
    lab.json("samples withdraw x B --reason consent");
    assert_eq!(names(&lab, "y"), ["Z"]);
}

#[test]
fn shared_samples_take_their_places_on_every_page_of_a_sorted_list() {
    let lab = two_projects();
    lab.json(&format!("samples import y {}", lab.write("own.csv", "sample,town\nAA,Alma\nC,Joliette\nD,\n")));
    lab.json("samples share x A B --with y");
    let server = lab.serve("");
    for (sort, expected) in [("@name", "A AA B C D"), ("town", "AA B C A D"), ("-town", "A C B AA D")] {
        let (mut seen, mut next) = (Vec::new(), json!(format!("projects/y/samples?limit=2&sort={sort}")));
        while let Some(address) = next.as_str() {
            let page = server.get(address).is(200).json;
            seen.extend(each(&page["items"], "name"));
            next = page["next_cursor"]
                .as_str()
                .map(|cursor| format!("projects/y/samples?limit=2&sort={sort}&cursor={cursor}"))
                .into();
        }
        assert_eq!(seen.join(" "), expected);
    }
}
