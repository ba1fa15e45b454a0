//! `GET /files`.

use std::os::unix::fs::symlink;

use serde_json::json;

use crate::support::*;

#[test]
fn a_member_browses_the_data_roots_and_learns_nothing_of_what_lies_outside() {
    let lab = Lab::local(json!({}));
    for path in ["data/b.fastq", "data/a.fastq", "data/.hidden", "data/run/c.fastq", "secret/key"] {
        lab.write(path, "12345");
    }
    symlink(lab.path("secret"), lab.path("data/door")).unwrap();
    let [member, operator] = ["member", "operator"].map(|role| lab.user(role, role));
    let mut server = lab.serve(&format!("--data-root {}", lab.path("data")));
    let browse = |server: &Server, path: &str, more: &str| server.get(&format!("files?path={}{more}", lab.path(path)));

    assert_eq!(each(&server.as_user(&member).get("files").is(200).json["items"], "path"), [lab.path("data")]);
    let root = browse(&server, "data", "").is(200).json;
    assert_eq!(each(&root["items"], "name"), ["run", "a.fastq", "b.fastq"]);
    assert_eq!((&root["parent"], &root["items"][1]["size"]), (&json!(null), &json!(5)));
    assert_eq!(browse(&server, "data/run", "").json["parent"], lab.path("data"));
    assert_eq!(each(&browse(&server, "data", "&q=B.F").json["items"], "name"), ["b.fastq"]);
    let cursor = browse(&server, "data", "&limit=2").json["next_cursor"].clone();
    assert_eq!(
        each(&browse(&server, "data", &format!("&cursor={}", cursor.as_str().unwrap())).json["items"], "name"),
        ["b.fastq"]
    );

    for outside in ["secret", "data/door", "data/../secret", "absent"] {
        assert_eq!(faults(&browse(&server, outside, "").is(422).json["errors"]), ["data-root"], "{outside}");
    }
    browse(&server, "data/absent", "").is(404);
    assert_eq!(each(&browse(server.as_user(&operator), "secret", "").is(200).json["items"], "name"), ["key"]);
}
