//! Running `git` against one repository's URL, with its credentials and without a terminal.

use std::{path::Path, process::Stdio, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use tokio::process::Command;

use super::{GitHub, SourceError};
use crate::{model::location, outside::secrets};

/// For a listing, and for work on this disk.
pub const SHORT_WAIT: Duration = Duration::from_secs(30);
pub const FETCH_WAIT: Duration = Duration::from_secs(600);

/// Where git works. It is always told, so that it never finds a repository around our data folder.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    Bare(&'a Path),
    WorkTree(&'a Path),
}

pub struct Remote {
    /// It may hold credentials: show `address` instead.
    pub(super) url: String,
    token: Option<String>,
}

impl Remote {
    /// GitHub's token goes only to the repositories that its API serves.
    pub fn new(url: &str, github: &GitHub) -> Self {
        secrets::remember_in_url(url);
        let token = if github.serves(url) && url.starts_with("https://") { github.token() } else { None };
        Self { url: url.to_owned(), token: token.map(str::to_owned) }
    }

    /// Git uses whatever credentials this host has for it.
    pub fn without_token(url: &str) -> Self {
        Self { url: url.to_owned(), token: None }
    }

    pub fn address(&self) -> String {
        location::without_credentials(&self.url)
    }

    /// What the command printed.
    pub(super) async fn git(
        &self,
        place: Place<'_>,
        arguments: &[&str],
        wait: Duration,
    ) -> Result<Vec<u8>, SourceError> {
        match run(self.command(place, self.token.as_deref()), arguments, wait).await {
            // GitHub refuses a bad token even for a public repository, and git then wants to ask for a user's name.
            Err(cause) if self.token.is_some() && cause.to_string().contains("could not read Username") => {
                run(self.command(place, None), arguments, wait).await
            }
            outcome => outcome,
        }
    }

    /// The full id of the commit that `name` stands for, if `place` holds it.
    pub(super) async fn commit_in(&self, place: Place<'_>, name: &str) -> Option<String> {
        let output =
            self.git(place, &["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")], SHORT_WAIT).await;
        Some(String::from_utf8_lossy(&output.ok()?).trim().to_owned())
    }

    /// A file as the commit has it, whatever has become of it in the checkout at `tree`.
    pub async fn committed_file(&self, tree: &Path, commit: &str, path: &str) -> Option<Vec<u8>> {
        self.git(Place::WorkTree(tree), &["cat-file", "blob", &format!("{commit}:{path}")], SHORT_WAIT).await.ok()
    }

    fn command(&self, place: Place<'_>, token: Option<&str>) -> Command {
        let mut command = Command::new("git");
        command.stdin(Stdio::null()).kill_on_drop(true).env("GIT_TERMINAL_PROMPT", "0").env_remove("GIT_INDEX_FILE");
        if std::env::var_os("GIT_ALLOW_PROTOCOL").is_none() {
            command.env("GIT_ALLOW_PROTOCOL", "https:http:ssh:git:file");
        }
        match place {
            Place::Bare(folder) => command.current_dir(folder).env("GIT_DIR", folder).env_remove("GIT_WORK_TREE"),
            Place::WorkTree(folder) => {
                command.current_dir(folder).env("GIT_DIR", folder.join(".git")).env("GIT_WORK_TREE", folder)
            }
        };
        if let Some(token) = token {
            // Through the environment, since anyone on the host can read a command line.
            let header = format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("x-access-token:{token}")));
            // For the whole host, since a submodule may be private too.
            let host =
                url::Url::parse(&self.url).map_or_else(|_| self.address(), |url| url.origin().ascii_serialization());
            let setting = format!("--config-env=http.{host}.extraHeader=PIPEYARD_GIT_HEADER");
            command.env("PIPEYARD_GIT_HEADER", header).arg(setting);
        }
        command
    }
}

async fn run(mut command: Command, arguments: &[&str], wait: Duration) -> Result<Vec<u8>, SourceError> {
    let failed = |cause: &str| SourceError::Failed(format!("git: {}", secrets::redact(cause)));
    let output = tokio::time::timeout(wait, command.args(arguments).output()).await;
    let output =
        output.map_err(|_| failed("no answer in time"))?.map_err(|cause| failed(&format!("cannot run it: {cause}")))?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        return Err(failed(stderr.lines().find(|line| line.starts_with("fatal")).unwrap_or(stderr.trim())));
    }
    Ok(output.stdout)
}
