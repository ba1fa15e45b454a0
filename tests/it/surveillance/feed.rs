//! The feed of changes, and `@updated`.

use serde_json::json;

use super::{add_samples, lab_with, table};
use crate::assert_has;

#[test]
fn a_reader_gets_each_change_of_several_writers_once() {
    let lab = lab_with(json!({}));
    let projects = ["lab", "two", "closed"];
    for name in &projects[1..] {
        lab.json(&format!("projects create {name}"));
    }
    let (operator, member) = (lab.user("ana", "operator"), lab.user("lims", "viewer"));
    for name in &projects[..2] {
        lab.json(&format!("projects add-member {name} lims"));
    }
    let (mut writer, mut reader) = (lab.serve(""), lab.serve(""));
    let (writer, reader) = (writer.as_user(&operator), reader.as_user(&member));
    let (mut cursor, mut names) = (String::new(), Vec::new());
    let mut read = || loop {
        let page = reader.get(&format!("changes?limit=3&after={cursor}")).is(200).json;
        names.extend(
            page["items"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|change| change["field"] == "n")
                .map(|change| change["name"].as_str().unwrap().to_owned()),
        );
        cursor = page["next_cursor"].as_str().unwrap().to_owned();
        if page["has_more"] == false {
            break;
        }
    };
    std::thread::scope(|scope| {
        let write = |project| {
            scope.spawn(move || {
                for n in 0..20 {
                    writer
                        .post(
                            &format!("projects/{project}/samples"),
                            json!({"name": format!("{project}{n}"), "metadata": {"n": n, "m": n}}),
                        )
                        .is(201);
                }
            })
        };
        let writers = projects.map(write);
        while !writers.iter().all(|writer| writer.is_finished()) {
            read();
        }
    });
    // As a change whose transaction began before all those, and has committed only now.
    lab.sql("INSERT INTO changes (id, batch, project_id, subject, subject_id, subject_name, at, actor_name, source, has_losses, items) \
  SELECT '0', batch, project_id, subject, subject_id, 'late', at, actor_name, source, has_losses, items FROM changes WHERE subject_name = 'lab0'");
    read();
    assert_eq!(names.pop().unwrap(), "late");
    for project in &projects[..2] {
        let own: Vec<_> =
            names.iter().filter_map(|name| name.strip_prefix(project)?.parse().ok()).collect::<Vec<u32>>();
        assert_eq!(own, Vec::from_iter(0..20));
    }
    assert_eq!(names.len(), 40);
    reader.get("changes?after=nonsense").is(400);
}

#[test]
fn updated_selects_by_the_time_of_the_last_change() {
    let lab = lab_with(json!({}));
    add_samples(&lab, "lab", "sample\nA\nB\n");
    lab.sql("UPDATE samples SET updated_at = 1772445600000 WHERE name = 'A'");
    for (condition, name) in [("=2026-03-02", "A"), (">2026-03-02", "B"), ("<=2026-03", "A"), (">1d", "B")] {
        assert_eq!(table(&lab, &format!("lab --where @updated{condition}")), [name]);
    }
    assert_has!(lab.run("samples list lab --where @updated>soon").exits(1).err, "soon");
}
