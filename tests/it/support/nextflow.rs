//! Labs with real Nextflow, and repositories for it to run.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::{Value, json};

use super::{Lab, repo, service};

impl Lab {
    /// The `trial` fixture as a folder, with real Nextflow on `PATH`, and a sheet of the samples A and B.
    pub fn on_nextflow(changes: Value) -> Self {
        let mut lab = Self::of("trial", changes);
        lab.use_real_nextflow();
        lab.write("sheet.csv", "sample\nA\nB\n");
        lab
    }

    pub fn use_real_nextflow(&mut self) {
        self.set("PATH", &format!("{}:{}", service("NEXTFLOW"), std::env::var("PATH").unwrap()));
    }

    /// Puts a shell script on `PATH` in the place of `nextflow`.
    pub fn use_nextflow_standin(&mut self, code: &str) {
        self.write_program("bin/nextflow", &format!("#!/bin/sh\n{code}\n"));
        self.set("PATH", &format!("{}:{}", self.path("bin"), std::env::var("PATH").unwrap()));
    }

    pub fn write_program(&self, path: &str, content: &str) -> String {
        let written = self.write(path, content);
        fs::set_permissions(&written, fs::Permissions::from_mode(0o755)).unwrap();
        written
    }

    /// The flag that makes each task of `trial` run this shell code first, with `$SAMPLE` set.
    pub fn task_doing(&self, code: &str) -> String {
        format!("--param script={}", self.write(&format!("script-{}.sh", fastrand::u32(..)), code))
    }

    /// Runs shell code in the lab's folder, and gives its last line.
    #[track_caller]
    pub fn shell(&self, code: &str) -> String {
        let output = self.program("bash").args(["-ec", code]).output().unwrap();
        assert!(output.status.success(), "{code}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().lines().last().unwrap_or_default().to_owned()
    }

    /// Copies a folder of this project into the git repository `source`, on the branch `main`. Gives the commit.
    pub fn make_repository(&self, folder: &str) -> String {
        self.shell(&format!("cp -r '{}' source && git -C source init -q -b main", repo(folder).display()));
        self.commit()
    }

    pub fn commit(&self) -> String {
        self.shell("cd source && git add -A && git -c user.name=T -c user.email=t@example.org commit -qm change && git rev-parse HEAD")
    }

    /// Makes `trial` come from the repository `source`, with these versions. Gives its first commit, tagged `v1`.
    pub fn trial_from_git(&self, versions: &[&str]) -> String {
        let commit = self.make_repository("tests/fixtures/pipelines/trial");
        self.shell("git -C source tag v1");
        let versions: Vec<_> = versions.iter().map(|name| json!({"name": name})).collect();
        self.reconfigure(json!({"trial": {"url": format!("file://{}", self.path("source")), "versions": versions}}));
        commit
    }

    /// Commits a `trial` whose results say `word`.
    pub fn commit_code_that_says(&self, word: &str) -> String {
        self.write_program("source/bin/which-code", &format!("#!/bin/sh\necho {word}\n"));
        self.commit()
    }

    #[track_caller]
    pub fn result(&self, run: &Value, path: &str) -> String {
        self.run(&format!("runs download {} '{path}' -o -", id_of(run))).exits(0).out
    }

    /// What `trial` printed of its sheet and its launch.
    #[track_caller]
    pub fn seen_by_trial(&self, run: &Value) -> Value {
        let logs = self.json(&format!("runs logs {}", id_of(run)));
        let seen = logs["stdout"].as_str().unwrap().lines().find_map(|line| line.strip_prefix("seen "));
        seen.unwrap_or_else(|| panic!("the pipeline did not start: {logs}")).parse().unwrap()
    }
}

#[track_caller]
pub fn id_of(run: &Value) -> &str {
    run["id"].as_str().unwrap_or_else(|| panic!("not a run: {run}"))
}
