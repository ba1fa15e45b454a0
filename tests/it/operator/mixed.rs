//! Uploads, launches, deletions, prunes, backups, restores, kills and changes of rights, in a seeded order.
//!
//! `TEST_STEPS` makes it longer, and `TEST_SEED` chooses another order.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::tus::{self, tus};
use crate::support::*;

const USERS: [&str; 2] = ["ana", "ben"];
const PROJECTS: [&str; 2] = ["flu", "tb"];

struct World {
    server: Server,
    lab: Lab,
    random: fastrand::Rng,
    operator: String,
    tokens: BTreeMap<&'static str, String>,
    /// Each is a user and a project of hers.
    rights: BTreeSet<(&'static str, &'static str)>,
    rights_in_backup: Option<BTreeSet<(&'static str, &'static str)>>,
    /// What had gone, rightly, before a restore brought back something that names it.
    gone_before_restore: BTreeSet<String>,
    files_seen: BTreeSet<String>,
    made: usize,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut lab = Lab::local(json!({}));
        let root = lab.root.display().to_string();
        let code = format!("pwd >>{root}/starts; while [ -e {root}/hold ]; do sleep 0.05; done; echo A >a.fasta");
        let script =
            json!({"definitions": {"main": {"properties": {"script": {"default": lab.write("run.sh", code)}}}}});
        lab.reconfigure(json!({"probe": {"overrides": script}}));
        lab.set("PIPEYARD_LEASE_SECONDS", "2").write("starts", "");
        let operator = lab.user("olga", "operator");
        let tokens = USERS.map(|name| (name, lab.user(name, "member"))).into();
        let rights = BTreeSet::from_iter(USERS.into_iter().zip(PROJECTS));
        for (user, project) in &rights {
            lab.json(&format!("projects create {project} --max-active-runs 1"));
            lab.json(&format!("projects add-member {project} {user}"));
        }
        let mut server = lab.serve("");
        server.as_user(&operator);
        let (gone_before_restore, files_seen) = Default::default();
        let random = fastrand::Rng::with_seed(seed);
        Self {
            server,
            lab,
            random,
            operator,
            tokens,
            rights,
            rights_in_backup: None,
            gone_before_restore,
            files_seen,
            made: 0,
        }
    }

    fn items(&self, path: &str) -> Vec<Value> {
        self.server.get(&format!("{path}?limit=1000")).is(200).json["items"].as_array().unwrap().clone()
    }

    fn runs(&self, project: &str) -> Vec<Value> {
        let ids = each(&self.server.runs(&format!("project={project}")).into(), "id");
        ids.iter().map(|id| self.server.get(&format!("runs/{id}")).json).collect()
    }

    /// The project's uploads and results that are there.
    fn files(&self, project: &str) -> Vec<String> {
        let mut files = each(&self.items(&format!("projects/{project}/uploads")).into(), "location");
        let completed = self.server.runs(&format!("project={project}&state=completed"));
        files.extend(
            completed.iter().map(|run| self.lab.path(&format!(".pipeyard/storage/runs/{}/output/a.fasta", id_of(run)))),
        );
        files.retain(|file| Path::new(file).exists());
        files
    }

    fn as_user<T>(&mut self, user: &str, act: impl FnOnce(&Server) -> T) -> T {
        let outcome = act(self.server.as_user(&self.tokens[user]));
        self.server.as_user(&self.operator);
        outcome
    }

    fn restart(&mut self, while_down: impl FnOnce(&mut Self)) {
        self.server.signal(rustix::process::Signal::KILL);
        self.server.exit_code();
        while_down(self);
        self.server = self.lab.serve("");
        self.server.as_user(&self.operator);
    }

    fn set_right(&mut self, user: &'static str, project: &'static str, has_it: bool) {
        send(self.server.request(if has_it { "PUT" } else { "DELETE" }, &format!("projects/{project}/members/{user}")))
            .is(204);
        if has_it {
            self.rights.insert((user, project))
        } else {
            self.rights.remove(&(user, project))
        };
    }

    /// Gives the name of what it has done.
    fn step(&mut self) -> &'static str {
        let project = self.random.choice(PROJECTS).unwrap();
        let members = Vec::from_iter(self.rights.iter().filter(|right| right.1 == project).map(|right| right.0));
        let (member, file) = (self.random.choice(members), self.random.choice(self.files(project)));
        self.made += 1;
        let name = format!("S{}", self.made);
        match (self.random.usize(..20), member, file) {
            (0..=2, Some(user), _) => {
                let path = format!("{name}{}", self.random.choice([".fastq", " \"x\".txt"]).unwrap());
                self.as_user(user, |server| tus::upload(server, project, &path, &illumina(&name, 1, 2, 20)));
                "upload"
            }
            (3..=6, Some(user), Some(file)) => {
                let launch = json!({"pipeline": "probe", "project": project, "rows": [{"sample": name}], "params": {"reference": file}});
                self.as_user(user, |server| server.post("runs", launch).is(201));
                "launch"
            }
            (7 | 8, _, Some(file)) => {
                let folder = file.rsplit_once('/').unwrap().0;
                let named = self
                    .random
                    .choice([&file, &format!("file://{file}"), &format!("{folder}/*.fasta")])
                    .unwrap()
                    .clone();
                let sample = json!({"name": name, "metadata": {"named": named, "needs": file.trim_start_matches('/')}});
                self.server.post(&format!("projects/{project}/samples"), sample).is(201);
                "name in a field"
            }
            (9, ..) => self.delete_one(&format!("projects/{project}/samples"), "delete a sample"),
            (10 | 11, ..) => self.delete_one(&format!("projects/{project}/uploads"), "delete an upload"),
            (12, ..) => self.delete_one("runs", "delete a run"),
            (13, ..) => {
                self.lab.json("prune --older-than-days 0 --yes");
                "prune"
            }
            (14 | 15, ..) if self.rights_in_backup.is_some() && self.random.bool() => {
                self.restart(Self::restore);
                "restore"
            }
            (14 | 15, ..) => {
                self.lab.json("backup backup.gz");
                self.rights_in_backup = Some(self.rights.clone());
                "backup"
            }
            (16, ..) => {
                self.restart(|_| {});
                "kill"
            }
            (17, ..) => {
                self.lab.shell("if [ -e hold ]; then rm hold; else touch hold; fi");
                "hold or release the runs"
            }
            _ => {
                let user = self.random.choice(USERS).unwrap();
                self.set_right(user, project, !self.rights.contains(&(user, project)));
                "change a right"
            }
        }
    }

    fn delete_one(&mut self, list: &str, name: &'static str) -> &'static str {
        let Some(item) = self.random.choice(self.items(list)) else { return "nothing" };
        let reply = send(tus(&self.server, "DELETE", item["links"]["self"].as_str().unwrap()));
        assert!([200, 204, 409].contains(&reply.status), "{reply:?}");
        if reply.status == 409 { "refuse a deletion" } else { name }
    }

    fn restore(&mut self) {
        self.lab.change_database();
        self.lab.json("restore backup.gz");
        self.rights = self.rights_in_backup.clone().unwrap();
        self.gone_before_restore = self.files_seen.iter().filter(|file| !Path::new(file).exists()).cloned().collect();
    }

    fn check(&mut self, history: &[&str]) {
        let starts = self.lab.read("starts");
        assert_eq!(
            starts.lines().count(),
            BTreeSet::from_iter(starts.lines()).len(),
            "a run has started twice: {history:?}"
        );
        for project in PROJECTS {
            self.files_seen.extend(self.files(project));
            let (samples, runs) = (self.items(&format!("projects/{project}/samples")), self.runs(project));
            let mut in_use: Vec<_> = samples.iter().flat_map(|sample| each(&sample["files"], "location")).collect();
            in_use.extend(
                samples.iter().filter_map(|sample| Some(format!("/{}", sample["metadata"]["needs"].as_str()?))),
            );
            let active = runs.iter().filter(|run| run["ended_at"].is_null());
            in_use.extend(active.map(|run| run["params"]["reference"].as_str().unwrap().to_owned()));
            for file in in_use {
                assert!(
                    Path::new(&file).exists() || self.gone_before_restore.contains(&file),
                    "{file} is gone: {history:?}"
                );
            }
            self.check_readers(project, runs.first(), history);
        }
    }

    fn check_readers(&mut self, project: &'static str, run: Option<&Value>, history: &[&str]) {
        let mut addresses = ["samples", "uploads", "history"].map(|part| format!("projects/{project}/{part}")).to_vec();
        addresses.extend(run.iter().flat_map(|run| ["", "/outputs"].map(|part| format!("runs/{}{part}", id_of(run)))));
        let file = self.files(project).pop();
        for user in USERS {
            let is_hers = self.rights.contains(&(user, project));
            for address in &addresses {
                let status = self.as_user(user, |server| server.get(address).status);
                assert_eq!(status, if is_hers { 200 } else { 404 }, "{user} reads {address}: {history:?}");
            }
            let Some(file) = &file else { continue };
            let launch = json!({"pipeline": "probe", "rows": [{"sample": "S"}], "params": {"reference": file}});
            let report = self.as_user(user, |server| server.post("runs/validate", launch).json);
            assert_eq!(report["valid"] == true, is_hers, "{user} names {file}: {report} {history:?}");
        }
    }

    /// Whatever has happened, each run comes to an end.
    fn finish(&mut self) {
        self.lab.shell("rm -f hold");
        for (user, project) in USERS.into_iter().flat_map(|user| PROJECTS.map(|project| (user, project))) {
            self.set_right(user, project, true);
        }
        wait_until("every run to end", || self.server.runs("state=active").is_empty());
    }
}

#[test]
fn no_file_in_use_is_gone_no_run_starts_twice_and_nobody_reads_what_is_not_hers() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (seed, steps) = (setting("TEST_SEED", 28), setting("TEST_STEPS", 70));
    let mut world = World::new(seed);
    let mut history = Vec::new();
    for _ in 0..steps {
        history.push(world.step());

        world.check(&history);
    }
    world.finish();
    world.check(&history);
    for step in ["upload", "launch", "prune", "backup", "restore", "kill", "change a right"] {
        assert!(history.contains(&step), "the seed {seed} leaves out `{step}`: {history:?}");
    }
}
