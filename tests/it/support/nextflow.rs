//! Labs with real Nextflow, and repositories for it to run.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::{Value, json};

use super::{Lab, each, repo, service, wait_until};

impl Lab {
    /// The `trial` fixture as a folder, with real Nextflow on `PATH`, and a sheet of the samples A and B.
    pub fn on_nextflow(changes: Value) -> Self {
        let mut lab = Self::of("trial", changes);
        lab.use_real_nextflow();
        lab.write("sheet.csv", "sample\nA\nB\n");
        lab
    }

    pub fn use_real_nextflow(&mut self) {
        self.set("PATH", &format!("{}:{}", service("NEXTFLOW"), self.search_path()));
    }

    /// Puts a shell script on `PATH` in the place of `nextflow`.
    pub fn use_nextflow_standin(&mut self, code: &str) {
        self.write_program("bin/nextflow", &format!("#!/bin/sh\n{code}\n"));
        self.set("PATH", &format!("{}:{}", self.path("bin"), self.search_path()));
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

    pub fn copy_trial_to(&self, folder: &str) {
        self.shell(&format!("cp -r '{}' {folder}", repo("tests/fixtures/pipelines/trial").display()));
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

    /// One file of a run's ZIP.
    #[track_caller]
    pub fn archived(&self, run: &Value, path: &str) -> String {
        self.json(&format!("runs download {} -o run.zip", id_of(run)));
        let mut archive = zip::ZipArchive::new(fs::File::open(self.path("run.zip")).unwrap()).unwrap();
        std::io::read_to_string(archive.by_name(path).unwrap()).unwrap()
    }

    /// Each task as `NAME state`, sorted.
    #[track_caller]
    pub fn tasks(&self, run: &Value) -> Vec<String> {
        let page = self.json(&format!("runs tasks {}", id_of(run)));
        let (names, states) = (each(&page["items"], "name"), each(&page["items"], "state"));
        let mut tasks: Vec<_> = names.iter().zip(states).map(|(name, state)| format!("{name} {state}")).collect();
        tasks.sort();
        tasks
    }

    /// The flag that makes the task of the sample B fail once A's has ended, until the file `mended` exists.
    pub fn b_failing_until_mended(&self) -> String {
        self.task_doing(&format!(
            "cd {0}; echo $SAMPLE >>starts; while [ $SAMPLE = B -a ! -e mended ]; do \
             if grep -qs 'WORK (A).COMPLETED' $OLDPWD/../../../trace-*; then echo 'B is broken' >&2; exit 3; fi; sleep 0.1; done; cd -",
            self.root.display()
        ))
    }

    /// The flag that makes each task wait until the file `go` exists.
    pub fn tasks_waiting_for_go(&self) -> String {
        self.task_doing(&format!(
            "touch {0}/started-$SAMPLE; until [ -e {0}/go ]; do sleep 0.1; done",
            self.root.display()
        ))
    }

    pub fn await_file(&self, path: &str) {
        wait_until(path, || self.root.join(path).exists());
    }

    /// Sends a signal to the Nextflow whose command line holds `word`.
    pub fn signal_nextflow(&self, signal: &str, word: &str) {
        self.shell(&format!("pkill -{signal} -f '^[^ ]*java .*nextflow.cli.Launcher.*{word}'"));
    }

    /// Makes `pipeline` run its tasks on Slurm, as docs/slurm.md says to.
    pub fn send_tasks_to_slurm(&self, pipeline: &str) {
        let manual = self.read(repo("docs/slurm.md"));
        let config = manual.split("```groovy slurm.config\n").nth(1).unwrap().split("```").next().unwrap();
        let engine =
            json!({"parameters": {"-c": self.write("slurm.config", config)}, "env": {"SLURM_CONF": service("SLURM")}});
        self.reconfigure(json!({pipeline: {"engine": engine}}));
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
