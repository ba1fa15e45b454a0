//! Whatever deletes many things says first what would go, and needs a yes.

use serde_json::json;

use crate::{assert_has, support::*};

#[test]
fn a_project_that_holds_anything_goes_only_after_a_yes() {
    let lab = Lab::local(json!({}));
    for name in ["lab", "empty"] {
        lab.json(&format!("projects create {name}"));
    }
    lab.json("samples add lab a");
    assert_has!(lab.run("projects delete lab").exits(1).err, "1 sample", "--yes", "[confirm]");
    let server = lab.serve("");
    assert_eq!(faults(&send(server.request("DELETE", "projects/lab")).is(422).json["errors"]), ["confirm"]);
    let typing = |answer: &str| {
        let command = format!("{} projects delete lab", env!("CARGO_BIN_EXE_pipeyard"));
        lab.shell(&format!("echo {answer} | script --quiet --command '{command}' /dev/null | tr -d '\\r\\n'"))
    };
    assert_has!(typing("y"), "1 sample", "nothing was changed");
    assert_has!(typing("yes"), "Removed the project");
    lab.json("projects delete empty");
    assert_eq!(server.get("projects").json["items"], json!([]));
}

#[test]
fn so_do_several_runs_and_the_work_folders_of_old_ones() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json("prune --older-than-days 0");
    let [first, second] =
        ["one", "two"].map(|name| id_of(&lab.json(&format!("launch probe -i sheet.csv --name {name}"))).to_owned());
    for (command, what) in [
        ("prune --older-than-days 0".to_owned(), "of 2 runs"),
        (format!("runs delete {first} {second}"), "2 runs for good (two, one)"),
    ] {
        assert_has!(lab.run(&command).exits(1).err, what, "--yes");
        assert_has!(lab.run(&format!("{command} --yes")).exits(0).err, what);
    }
    assert_eq!(lab.json("runs list")["items"], json!([]));
}
