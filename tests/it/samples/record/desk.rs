//! A project, and pipelines whose runs end when a test says so, with the results that it gives.

use serde_json::{Value, json};

use crate::support::*;

/// `typer` takes reads. `judge` takes the file `*.stats.json` and the field `note`. The project is `lab`.
pub struct Desk {
    pub lab: Lab,
    pub server: Server,
    /// The parameter that every launch needs.
    pub script: String,
}

impl Desk {
    pub fn new() -> Self {
        Self::in_lab(Lab::with_config(
            json!({"typer": Self::typer("probe"), "judge": Self::pipeline("probe", json!({}))}),
        ))
    }

    fn pipeline(source: &str, columns: Value) -> Value {
        let engine = json!({"name": "script", "workflow": "probe.sh"});
        Lab::entry(
            source,
            json!({"engine": engine, "samplesheet_schema_overrides": {"items": {"properties": columns}}}),
        )
    }

    pub fn typer(source: &str) -> Value {
        Self::pipeline(
            source,
            json!({"fastq_1": fastq_column(), "fastq_2": fastq_column(), "stats": null, "note": null}),
        )
    }

    pub fn in_lab(lab: Lab) -> Self {
        let end = format!("{}/$(basename $(dirname $PWD))", lab.path("ends"));
        // A run that a test has left open ends with the test's folder.
        let wait = format!("until [ -e {end} ]; do [ -d {} ] || exit 1; sleep 0.05; done", lab.path(""));
        let script = lab.write("run.sh", format!("{wait}\ncp -r {end}/. .\n[ ! -e fail ]\n"));
        lab.json("projects create lab");
        Self { server: lab.serve(""), script, lab }
    }

    /// Writes and imports a pair of reads, which differ from those of any other folder or sample.
    pub fn sequence(&self, folder: &str, sample: &str) -> Value {
        self.lab.mates(&format!("{folder}/{sample}_R#.fastq"), &format!("{folder}{sample}"), 2);
        self.import(folder)
    }

    pub fn import(&self, path: &str) -> Value {
        self.server.post("projects/lab/import", json!({"path": self.lab.path(path)})).is(200).json
    }

    pub fn request(&self, pipeline: &str, samples: &[&str]) -> Value {
        json!({"pipeline": pipeline, "project": "lab", "samples": samples, "update_samples": true, "params": {"script": self.script}})
    }

    pub fn launch(&self, pipeline: &str, samples: &[&str]) -> String {
        id_of(&self.server.post("runs", self.request(pipeline, samples)).is(201).json).to_owned()
    }

    pub fn retry(&self, run: &str) -> String {
        id_of(&self.server.post(&format!("runs/{run}/retry"), json!({})).is(201).json).to_owned()
    }

    /// Lets the run end with these files, and gives it once it has.
    pub fn end_with_files(&self, run: &str, files: &[(String, String)]) -> Value {
        std::fs::create_dir_all(self.lab.path("ends/draft")).unwrap();
        for (name, content) in files {
            self.lab.write(&format!("ends/draft/{name}"), content);
        }
        std::fs::rename(self.lab.path("ends/draft"), self.lab.path(&format!("ends/{run}"))).unwrap();
        self.server.run_where(run, |run| !run["ended_at"].is_null())
    }

    /// `metadata` is by sample. Each of those samples also gets the file `SAMPLE.stats.json`.
    pub fn end(&self, run: &str, metadata: Value) -> Value {
        let stats = |sample: &str| format!("{sample}.stats.json");
        let listed: serde_json::Map<_, _> =
            keys(&metadata).into_iter().map(|sample| (sample.to_owned(), json!([{"path": stats(sample)}]))).collect();
        let mut files: Vec<_> = keys(&metadata).into_iter().map(|sample| (stats(sample), run.to_owned())).collect();
        let manifest = json!({"files": {"samples": listed}, "metadata": {"samples": metadata}});
        files.push(("iridanext.output.json".to_owned(), manifest.to_string()));
        self.end_with_files(run, &files)
    }

    pub fn fail(&self, run: &str) -> Value {
        self.end_with_files(run, &[("fail".to_owned(), String::new())])
    }

    /// A whole run on the sample `A`.
    pub fn run_on_a(&self, pipeline: &str, fields: Value) -> String {
        let run = self.launch(pipeline, &["A"]);
        self.end(&run, json!({"A": fields}));
        run
    }

    pub fn sample(&self, sample: &str) -> Value {
        self.server.get(&format!("projects/lab/samples/{sample}")).is(200).json
    }

    pub fn metadata(&self, sample: &str) -> Value {
        self.sample(sample)["metadata"].take()
    }

    /// Without the lab's folder. A run's file stands as that run's id.
    pub fn files(&self, sample: &str) -> Vec<String> {
        let shown = |file: &Value| match file["run"].as_str() {
            Some(run) => run.to_owned(),
            None => file["location"].as_str().unwrap().replace(&self.lab.path(""), ""),
        };
        self.sample(sample)["files"].as_array().unwrap().iter().map(shown).collect()
    }

    /// The runs whose files the sample has, but for those that are superseded.
    pub fn runs_of_files(&self, sample: &str) -> Vec<String> {
        let mut files = self.sample(sample)["files"].take();
        files.as_array_mut().unwrap().retain(|file| file["run"].is_string() && file["superseded"].is_null());
        each(&files, "run")
    }

    /// Each as `field cause`, in order.
    pub fn stale(&self, sample: &str) -> Vec<String> {
        let stale = &self.sample(sample)["stale"];
        let mut all: Vec<_> = each(stale, "field")
            .iter()
            .zip(each(stale, "cause"))
            .map(|(field, cause)| format!("{field} {cause}"))
            .collect();
        all.sort();
        all
    }

    #[track_caller]
    pub fn edit(&self, sample: &str, change: Value) -> Value {
        send(self.server.request("PATCH", &format!("projects/lab/samples/{sample}")).json(&change)).is(200).json
    }

    /// Takes the pair in `folder` off the sample `A`, and gives what names that in the history.
    pub fn take_off(&self, folder: &str) -> String {
        self.lab
            .json(&format!("samples edit lab A --remove-file {folder}/A_R1.fastq --remove-file {folder}/A_R2.fastq"));
        self.last_batch()
    }

    pub fn last_batch(&self) -> String {
        self.history("")[0]["batch"].as_str().unwrap().to_owned()
    }

    /// A launch of `typer` whose sheet gives the sample `A` the pair in `folder`.
    pub fn request_on(&self, folder: &str) -> Value {
        let [fastq_1, fastq_2] = [1, 2].map(|read| self.lab.path(&format!("{folder}/A_R{read}.fastq")));
        let rows = json!([{"sample": "A", "fastq_1": fastq_1, "fastq_2": fastq_2}]);
        json!({"pipeline": "typer", "project": "lab", "rows": rows, "update_samples": true, "params": {"script": self.script}})
    }

    pub fn swap_names(&self, one: &str, other: &str) {
        for (old, new) in [(one, "aside"), (other, one), ("aside", other)] {
            self.edit(old, json!({"name": new}));
        }
    }

    pub fn history(&self, query: &str) -> Vec<Value> {
        self.server.get(&format!("projects/lab/history?limit=1000&{query}")).is(200).json["items"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// Each sample that a backfill would launch, as `name reason`.
    pub fn backfill(&self, arguments: &str) -> (Vec<String>, Value) {
        let offer = self.lab.json(&format!("backfill {arguments} --project lab -p script={} --dry-run", self.script));
        let (names, reasons) = (each(&offer["samples"], "name"), each(&offer["samples"], "reason"));
        (names.iter().zip(reasons).map(|(name, reason)| format!("{name} {reason}")).collect(), offer)
    }

    /// Gives its id.
    pub fn automate(&self, arguments: &str) -> String {
        id_of(&self.lab.json(&format!("automations add {arguments} --project lab -p script={}", self.script)))
            .to_owned()
    }

    /// The ids of the pipeline's runs, the oldest first, once there are so many.
    pub fn await_runs(&self, pipeline: &str, count: usize) -> Vec<String> {
        let runs = wait_for("the runs", || {
            Some(self.server.runs(&format!("pipeline={pipeline}"))).filter(|runs| runs.len() >= count)
        });
        runs.iter().rev().map(|run| id_of(run).to_owned()).collect()
    }

    pub fn await_note(&self, automation: &str, words: &str) {
        wait_until(words, || self.server.get(&format!("automations/{automation}/history")).text.contains(words));
    }
}
