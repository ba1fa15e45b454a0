use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sea_orm::ConnectionTrait;
use serde_json::{Value, json};

use super::{RUNTIME, Server, repo, wes::FakeWes};

/// Nothing listens on the discard port, so a stray request fails at once and never leaves this host.
const NOWHERE: &str = "http://127.0.0.1:9";

/// A folder with a `pipelines.json`, in which the real binary runs.
pub struct Lab {
    _folder: tempfile::TempDir,
    pub root: PathBuf,
    pub env: Vec<(String, String)>,
}

/// What a command printed, and how it ended.
#[derive(Debug)]
pub struct Said {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Said {
    #[track_caller]
    pub fn json(&self) -> Value {
        self.out.parse().unwrap_or_else(|_| panic!("stdout is not one JSON value: {self:?}"))
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }
}

/// Problems in short: `row:column:rule` in a sheet, else `param:rule`.
pub fn faults(problems: &Value) -> Vec<String> {
    let short = |problem: &Value| {
        let in_sheet = problem.get("row").or(problem.get("column")).is_some();
        let place = if in_sheet { vec!["row", "column", "rule"] } else { vec!["param", "rule"] };
        place.into_iter().filter_map(|key| problem.get(key)).map(super::plain).collect::<Vec<_>>().join(":")
    };
    let mut all: Vec<_> =
        problems.as_array().unwrap_or_else(|| panic!("not a list: {problems}")).iter().map(short).collect();
    all.sort();
    all
}

/// The URL of an empty database on the server at `url`.
pub fn new_postgres_database(url: &str) -> String {
    new_postgres_database_with(url, "")
}

/// `settings` follows the name in `CREATE DATABASE`.
pub fn new_postgres_database_with(url: &str, settings: &str) -> String {
    let name = format!("test_{}", uuid::Uuid::now_v7().simple());
    RUNTIME.block_on(async {
        let server = sea_orm::Database::connect(format!("{url}/postgres")).await.unwrap();
        server.execute_unprepared(&format!("CREATE DATABASE {name} {settings}")).await.unwrap();
        server.close().await.unwrap();
    });
    format!("{url}/{name}")
}

impl Lab {
    /// With `TEST_DATABASE` set, every lab gets a database of its own on that PostgreSQL server.
    pub fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut lab = Self { root: folder.path().canonicalize().unwrap(), _folder: folder, env: Vec::new() };
        lab.set("PIPEYARD_GITHUB_API_URL", NOWHERE);
        lab.set("GIT_ALLOW_PROTOCOL", "file").send_github_git_to("file:///nonexistent");
        if let Ok(url) = std::env::var("TEST_DATABASE") {
            lab.set("PIPEYARD_DATABASE_URL", &new_postgres_database(&url));
        }
        lab
    }

    pub fn with_config(config: Value) -> Self {
        let lab = Self::empty();
        lab.configure(&config);
        lab
    }

    /// An entry for a pipeline in `tests/fixtures/pipelines`, or at any URL, with `changes` merged in.
    pub fn entry(source: &str, changes: Value) -> Value {
        let url = if source.contains('/') {
            source.to_owned()
        } else {
            repo("tests/fixtures/pipelines").join(source).display().to_string()
        };
        let mut entry = json!({"url": url, "name": "A pipeline", "description": "For tests", "settings": {"status_check_interval": 0.1},
            "versions": [{"name": "1.0", "automatable": true}]});
        for (key, change) in changes.as_object().unwrap() {
            if key == "settings" { json_patch::merge(&mut entry[key], change) } else { entry[key] = change.clone() }
        }
        entry
    }

    /// One fixture, registered under its own name.
    pub fn of(fixture: &str, changes: Value) -> Self {
        let lab = Self::with_config(json!({fixture: Self::entry(fixture, changes)}));
        lab.write("sheet.csv", "sample\nS1\nS2\n");
        lab
    }

    /// `probe` on the local engine, and the bundled `read-stats`.
    pub fn local(settings: Value) -> Self {
        let script = |file: &str| json!({"engine": {"name": "script", "workflow": file}, "settings": settings});
        let read_stats = repo("examples/read-stats").display().to_string();
        let lab = Self::with_config(
            json!({"probe": Self::entry("probe", script("probe.sh")), "read-stats": Self::entry(&read_stats, script("read-stats.sh"))}),
        );
        lab.write("sheet.csv", "sample\nS1\nS2\n");
        lab
    }

    /// `probe` on a stand-in WES server, with short waits.
    pub fn on_wes(changes: Value) -> (Self, FakeWes) {
        let (mut lab, wes) = (Self::of("probe", changes), FakeWes::start());
        lab.set("PIPEYARD_WES_URL", &wes.url).set("PIPEYARD_WES_TIMEOUT", "2").set("PIPEYARD_LEASE_SECONDS", "2");
        (lab, wes)
    }

    pub fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.env.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The `PATH` that the lab's programs get.
    pub fn search_path(&self) -> String {
        let set = self.env.iter().rfind(|(name, _)| name == "PATH");
        set.map_or_else(|| std::env::var("PATH").unwrap(), |(_, path)| path.clone())
    }

    pub fn send_github_git_to(&mut self, url: &str) {
        self.set("GIT_CONFIG_COUNT", "2");
        self.set("GIT_CONFIG_KEY_0", &format!("url.{url}/.insteadOf")).set("GIT_CONFIG_VALUE_0", "https://github.com/");
        self.set("GIT_CONFIG_KEY_1", "url.file:///nonexistent/.insteadOf").set("GIT_CONFIG_VALUE_1", "https://");
    }

    pub fn configure(&self, config: &Value) {
        self.write("config/pipelines/pipelines.json", format!("{config:#}"));
    }

    /// Changes the config as a JSON merge patch.
    pub fn reconfigure(&self, patch: Value) {
        let mut config = self.read("config/pipelines/pipelines.json").parse().unwrap();
        json_patch::merge(&mut config, &patch);
        self.configure(&config);
    }

    /// Writes `site/targets.json`, and names it to the lab's programs.
    pub fn use_targets(&mut self, targets: Value) {
        self.write("site/targets.json", format!("{targets:#}"));
        self.set("PIPEYARD_TARGETS", "site/targets.json");
    }

    pub fn path(&self, path: &str) -> String {
        self.root.join(path).display().to_string()
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) -> String {
        fs::create_dir_all(self.root.join(path).with_file_name("")).unwrap();
        fs::write(self.root.join(path), content).unwrap();
        self.path(path)
    }

    pub fn read(&self, path: impl AsRef<Path>) -> String {
        fs::read_to_string(self.root.join(&path)).unwrap_or_else(|cause| panic!("{}: {cause}", path.as_ref().display()))
    }

    /// A program in the lab's folder, with nothing of the developer's environment but `PATH`.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.root)
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("HOME", &self.root);
        command.envs(self.env.iter().cloned()).stdin(Stdio::null());
        command
    }

    /// `line` is split at spaces, except between single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_pipeyard"));
        for (index, piece) in line.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(piece)
            } else {
                command.args(piece.split_whitespace())
            };
        }
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Said {
        let output = self.command(line).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!err.contains("panicked") && output.status.code().is_some(), "`{line}` crashed: {err}");
        Said { code: output.status.code().unwrap(), out, err }
    }

    /// The JSON of a command that must succeed.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.run(&format!("--json {line}")).exits(0).json()
    }

    /// The JSON of a command that must end with status 1.
    #[track_caller]
    pub fn refused(&self, line: &str) -> Value {
        self.run(&format!("--json {line}")).exits(1).json()
    }

    /// Launches without waiting, and gives the run's id.
    #[track_caller]
    pub fn detach(&self, arguments: &str) -> String {
        self.json(&format!("launch --detach {arguments}"))["id"].as_str().unwrap().to_owned()
    }

    pub fn serve(&self, arguments: &str) -> Server {
        Server::start(self.command(&format!("serve --listen 127.0.0.1:0 {arguments}")))
    }

    /// Runs SQL on the lab's database, and gives the rows. Only for states that no command can bring about.
    pub fn sql(&self, statement: &str) -> Vec<sea_orm::QueryResult> {
        let url = match self.env.iter().rfind(|(name, _)| name == "PIPEYARD_DATABASE_URL") {
            Some((_, url)) => url.clone(),
            None => format!("sqlite://{}", self.path(".pipeyard/pipeyard.db")),
        };
        RUNTIME.block_on(async {
            let database = sea_orm::Database::connect(url).await.unwrap();
            let statement = sea_orm::Statement::from_string(database.get_database_backend(), statement);
            let rows = database.query_all_raw(statement).await.unwrap();
            database.close().await.unwrap();
            rows
        })
    }

    /// Has the database refuse every `operation` on `table` with the words "told to refuse", until `allow_statements`.
    pub fn refuse_statements(&self, operation: &str, table: &str) {
        let trigger = format!("CREATE TRIGGER refusal BEFORE {operation} ON {table} FOR EACH ROW");
        if self.is_on_postgres() {
            self.sql(
                "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''told to refuse''; END'",
            );
            self.sql(&format!("{trigger} EXECUTE FUNCTION refuse()"));
        } else {
            self.sql(&format!("{trigger} BEGIN SELECT RAISE(FAIL, 'told to refuse'); END"));
        }
    }

    pub fn allow_statements(&self) {
        self.sql(if self.is_on_postgres() { "DROP FUNCTION refuse CASCADE" } else { "DROP TRIGGER refusal" });
    }

    /// From now on the lab's programs use another database of the same kind, which nothing has been stored in.
    pub fn change_database(&mut self) {
        let url = match std::env::var("TEST_DATABASE") {
            Ok(server) => new_postgres_database(&server),
            Err(_) => format!("sqlite:{}", self.path(&format!("{}.db", fastrand::u64(..)))),
        };
        self.set("PIPEYARD_DATABASE_URL", &url);
    }

    pub fn is_on_postgres(&self) -> bool {
        self.env.iter().any(|(name, url)| name == "PIPEYARD_DATABASE_URL" && url.starts_with("postgres"))
    }

    /// Makes every schedule due, as if no server had run for a day.
    pub fn miss_a_day(&self) {
        let yesterday = chrono::Utc::now().timestamp_millis() - 86_400_000;
        // Another's lease, long run out, so that a pass that is under way cannot put its own time back.
        let lease = fastrand::u32(..);
        self.sql(&format!("UPDATE automations SET next_fire_at = {yesterday}, wake_at = 0, lease = {lease}"));
    }

    /// Adds a user, and gives a token of theirs.
    pub fn user(&self, name: &str, role: &str) -> String {
        self.json(&format!("users add {name} --role {role}"));
        self.json(&format!("tokens create {name}"))["token"].as_str().unwrap().to_owned()
    }

    /// A FASTQ file with `reads` reads of `ACGG`, each base of quality 40.
    pub fn fastq(&self, path: &str, reads: usize) -> String {
        let content = "@r\nACGG\n+\nIIII\n".repeat(reads);
        self.write(path, if path.ends_with(".gz") { super::gzip(content) } else { content.into_bytes() })
    }
}
