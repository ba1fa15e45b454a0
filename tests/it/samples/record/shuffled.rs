//! Seeded stories of imports, renames, edits, launches, retries and deletions, in which runs end at any time.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::desk::Desk;
use crate::support::*;

const SAMPLES: usize = 3;
const STEPS: usize = 36;
const FIELDS: [&str; 5] = ["qc", "st", "amr.0", "amr.1", "mlst.scheme"];

#[derive(Default)]
struct Sample {
    id: String,
    name: String,
    /// The folders of the reads that it has.
    sequencings: Vec<String>,
    /// The change that has deleted it.
    deletion: Option<String>,
}

struct Run {
    id: String,
    /// As its sheet names them.
    samples: Vec<String>,
    results: Value,
    has_ended: bool,
    is_deleted: bool,
}

struct Story {
    desk: Desk,
    /// What people do, and what runs report. Nothing that it draws depends on when a run has ended.
    acts: Rng,
    samples: Vec<Sample>,
    runs: Vec<Run>,
}

impl Story {
    fn tell(seed: u64, endings: &mut Rng) -> Self {
        let mut story = Self { desk: Desk::new(), acts: Rng::with_seed(seed), samples: Vec::new(), runs: Vec::new() };
        for number in 0..SAMPLES {
            let (name, folder) = (format!("S{number}"), format!("in/first{number}"));
            story.desk.sequence(&folder, &name);
            let id = id_of(&story.desk.sample(&name)).to_owned();
            story.samples.push(Sample { id, name, sequencings: vec![folder], deletion: None });
        }
        for step in 0..STEPS {
            story.act(step);
            if !story.runs.is_empty() && endings.u8(..3) == 0 {
                story.end(endings.usize(..story.runs.len()));
            }
        }
        let mut rest: Vec<_> = (0..story.runs.len()).collect();
        endings.shuffle(&mut rest);
        rest.into_iter().for_each(|run| story.end(run));
        story
    }

    fn act(&mut self, step: usize) {
        let [one, other] = [(); 2].map(|()| self.acts.usize(..SAMPLES));
        let (kind, field) = (self.acts.u8(..14), FIELDS[self.acts.usize(..FIELDS.len())]);
        let earlier = self.acts.usize(..self.runs.len().max(1));
        let has_earlier = self.runs.get(earlier).is_some_and(|run| !run.is_deleted);
        let (id, name) = (self.samples[one].id.clone(), self.samples[one].name.clone());
        let server = &self.desk.server;
        if let Some(change) = self.samples[one].deletion.take() {
            assert_eq!(server.post(&format!("history/{change}/undo"), json!({})).is(200).json["left"], json!([]));
        }
        let is_other_there = one != other && self.samples[other].deletion.is_none();
        match kind {
            0 | 1 => {
                let folder = format!("in/step{step}");
                self.desk.sequence(&folder, &name);
                self.samples[one].sequencings.push(folder);
            }
            2 => assert_eq!(self.desk.import("in")["change"], Value::Null),
            3 if self.samples[one].sequencings.len() > 1 => {
                let folder = self.desk.lab.path(&self.samples[one].sequencings.pop().unwrap());
                let mut files = each(&self.desk.sample(&id)["files"], "location");
                files.retain(|file| file.starts_with(&format!("{folder}/")));
                self.desk.edit(&id, json!({"remove_files": files}));
            }
            4 if is_other_there => {
                self.desk.swap_names(&name, &self.samples[other].name);
                self.samples[one].name = std::mem::replace(&mut self.samples[other].name, name);
            }
            5 | 6 => {
                self.desk.edit(&id, json!({"metadata": {field: format!("by hand {step}")}}));
                if kind == 6 {
                    self.desk.edit(&id, json!({"metadata": {field: null}}));
                }
            }
            7 => {
                send(server.request("DELETE", &format!("projects/lab/samples/{id}"))).is(204);
                self.samples[one].deletion = Some(id_of(&self.desk.history(&format!("sample={id}"))[0]).to_owned());
            }
            8 if has_earlier => {
                self.end(earlier);
                self.add_run(self.desk.retry(&self.runs[earlier].id), self.runs[earlier].samples.clone());
            }
            9 if has_earlier => {
                self.end(earlier);
                send(self.desk.server.request("DELETE", &format!("runs/{}", self.runs[earlier].id))).is(200);
                self.runs[earlier].is_deleted = true;
            }
            _ => {
                let names: Vec<_> =
                    [name].into_iter().chain(is_other_there.then(|| self.samples[other].name.clone())).collect();
                self.add_run(self.desk.launch("typer", &names.iter().map(String::as_str).collect::<Vec<_>>()), names);
            }
        }
    }

    fn add_run(&mut self, id: String, samples: Vec<String>) {
        let value = format!("run {}", self.runs.len());
        let shapes = [
            ("qc", [json!(value), Value::Null, json!(value)]),
            ("st", [json!(value), json!(""), json!([value])]),
            ("amr", [json!([value, value]), json!([value]), json!([])]),
            ("mlst", [json!({"scheme": value}), json!({"allele": value}), Value::Null]),
        ];
        let mut results = json!({});
        for sample in &samples {
            let chosen = shapes
                .iter()
                .filter_map(|(key, values)| Some((key.to_string(), values.get(self.acts.usize(..4))?.clone())));
            results[sample] = chosen.collect::<Map<_, _>>().into();
        }
        self.runs.push(Run { id, samples, results, has_ended: false, is_deleted: false });
    }

    fn end(&mut self, run: usize) {
        let run = &mut self.runs[run];
        if !std::mem::replace(&mut run.has_ended, true) {
            assert_eq!(self.desk.end(&run.id, run.results.clone())["state"], "completed");
        }
    }

    /// Each sample that is there, in words that do not depend on ids or on the lab's folder.
    fn outcome(&self) -> String {
        let describe = |sample: &Sample| {
            let shown = self.desk.sample(&sample.id);
            let writers: Vec<_> =
                keys(&shown["metadata"]).into_iter().map(|key| &shown["provenance"][key]["run"]).collect();
            let files = self.desk.files(&sample.id);
            json!([
                shown["name"],
                shown["metadata"],
                writers,
                files,
                self.desk.runs_of_files(&sample.id),
                self.desk.stale(&sample.id),
                shown["disputed"]
            ])
            .to_string()
        };
        let text: Vec<_> = self.samples.iter().filter(|sample| sample.deletion.is_none()).map(describe).collect();
        self.runs
            .iter()
            .enumerate()
            .fold(text.join("\n"), |text, (number, run)| text.replace(&run.id, &format!("#{number}")))
    }
}

/// By id, each sample's name, fields and files.
type Tables = BTreeMap<String, (Value, BTreeMap<String, Value>, BTreeSet<String>)>;

fn stored(desk: &Desk) -> Tables {
    let tables = |sample: &Value| {
        let fields = serde_json::from_value(sample["metadata"].clone()).unwrap();
        (
            id_of(sample).to_owned(),
            (sample["name"].clone(), fields, each(&sample["files"], "location").into_iter().collect()),
        )
    };
    desk.server.get("projects/lab/samples").json["items"].as_array().unwrap().iter().map(tables).collect()
}

/// Each change must also begin with what the one before it has left.
fn replayed(desk: &Desk) -> Tables {
    let mut tables = Tables::new();
    for change in desk.history("").iter().rev().filter(|change| change["applied"] == true) {
        let (Some(id), field) = (change["sample"].as_str(), change["field"].as_str().unwrap()) else { continue };
        let (old, new) = (&change["old"], &change["new"]);
        let (name, fields, files) = tables.entry(id.to_owned()).or_default();
        match field {
            "@sample" | "@name" => assert_eq!(std::mem::replace(name, new.clone()), *old),
            "@file" => {
                assert!(old.as_str().is_none_or(|old| files.remove(old)));
                files.extend(new.as_str().map(str::to_owned));
            }
            _ => assert_eq!(fields.insert(field.to_owned(), new.clone()).unwrap_or_default(), *old),
        }
        fields.retain(|_, value| !value.is_null());
        tables.retain(|_, (name, ..)| !name.is_null());
    }
    tables
}

fn check_story(seed: u64) {
    let mut endings = Rng::with_seed(!seed);
    let [one, other] = [(); 2].map(|()| {
        let story = Story::tell(seed, &mut endings);
        assert!(story.runs.len() > 5, "the seed {seed} tells too little");
        assert_eq!(replayed(&story.desk), stored(&story.desk), "seed {seed}");
        let export = |query: &str| story.desk.server.get(&format!("projects/lab/export{query}")).is(200).text;
        assert_eq!(export("?as_of=2999-01"), export(""), "seed {seed}");
        story.outcome()
    });
    assert_eq!(one, other, "seed {seed}");
}

/// `STORIES=100` tells more of them.
#[test]
fn the_history_gives_the_tables_and_the_order_in_which_runs_end_changes_nothing() {
    let stories = std::env::var("STORIES").map_or(3, |count| count.parse().unwrap());
    (1..=stories).for_each(check_story);
}
