//! Any git server, through the `git` command: one listing, and one shallow fetch of what moved.

use std::{collections::HashMap, path::PathBuf, process::Stdio, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use tempfile::TempDir;
use tokio::{
    process::Command,
    sync::{Mutex, OnceCell},
};

use super::{SourceError, too_large};
use crate::{limits, location, secrets};

const LIST_TIMEOUT: Duration = Duration::from_secs(30);
const FETCH_TIMEOUT: Duration = Duration::from_secs(600);

pub struct Repository {
    url: String,
    token: Option<String>,
    scratch: PathBuf,
    /// Version names, each with the commit that we hold.
    wanted: Vec<(String, Option<String>)>,
    /// Full ref names and their commits.
    listing: OnceCell<Result<HashMap<String, String>, SourceError>>,
    /// A bare clone that lasts for one sync: what we need of it goes to the database.
    clone: OnceCell<Result<TempDir, SourceError>>,
    /// git allows one shallow fetch into a clone at a time.
    fetching: Mutex<()>,
}

fn is_commit_prefix(name: &str) -> bool {
    (7..=64).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

impl Repository {
    pub fn new(url: &str, token: Option<&str>, scratch: PathBuf) -> Self {
        secrets::remember_in_url(url);
        Self {
            url: url.to_owned(),
            token: token.map(str::to_owned),
            scratch,
            wanted: Vec::new(),
            listing: OnceCell::new(),
            clone: OnceCell::new(),
            fetching: Mutex::new(()),
        }
    }

    pub fn want(&mut self, version: &str, held: Option<&str>) {
        self.wanted.push((version.to_owned(), held.map(str::to_owned)));
    }

    pub async fn resolve(&self, version: &str) -> Result<String, SourceError> {
        let missing = || {
            SourceError::Missing(format!(
                "{} has no tag, branch or commit `{version}`",
                location::without_credentials(&self.url)
            ))
        };
        if let Some((_, commit)) = self.listed(version).await? {
            return Ok(commit.to_owned());
        }
        if !is_commit_prefix(version) {
            return Err(missing());
        }
        let mut held = self.wanted.iter().filter_map(|(_, held)| held.as_ref());
        if let Some(commit) = held.find(|commit| commit.starts_with(version)) {
            return Ok(commit.clone());
        }
        let clone = self.clone_with(version, version).await?;
        self.commit_in(clone, version).await.ok_or_else(missing)
    }

    pub async fn read(&self, version: &str, commit: &str, path: &str) -> Result<Option<Vec<u8>>, SourceError> {
        let clone = self.clone_with(version, commit).await?;
        // One line: mode, kind, object and size.
        let entry = self
            .git(Some(clone), &["--literal-pathspecs", "ls-tree", "--long", commit, "--", path], LIST_TIMEOUT)
            .await?;
        let entry = String::from_utf8_lossy(&entry);
        match entry.split_whitespace().collect::<Vec<_>>()[..] {
            [_, "blob", _, size, ..] if size.parse().is_ok_and(|size: usize| size > limits::SCHEMA_BYTES) => {
                Err(too_large(path))
            }
            [_, "blob", object, ..] => {
                self.git(Some(clone), &["cat-file", "blob", object], LIST_TIMEOUT).await.map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The ref that a version's name stands for, and its commit. A tag beats a branch, as in git.
    async fn listed(&self, version: &str) -> Result<Option<(&str, &str)>, SourceError> {
        let list = || async {
            let output = self.git(None, &["ls-remote", "--heads", "--tags", "--", &self.url], LIST_TIMEOUT).await?;
            // An annotated tag is followed by `NAME^{}`, its commit, which replaces it here.
            let output = String::from_utf8_lossy(&output);
            let refs = output.lines().filter_map(|line| line.split_once('\t'));
            Ok(refs.map(|(commit, name)| (name.trim_end_matches("^{}").to_owned(), commit.to_owned())).collect())
        };
        let listing = self.listing.get_or_init(list).await.as_ref().map_err(SourceError::clone)?;
        let found = ["refs/tags/", "refs/heads/", "refs/", ""]
            .into_iter()
            .find_map(|kind| listing.get_key_value(&format!("{kind}{version}")));
        Ok(found.map(|(name, commit)| (name.as_str(), commit.as_str())))
    }

    /// The clone, with `commit` in it.
    async fn clone_with(&self, version: &str, commit: &str) -> Result<&TempDir, SourceError> {
        let clone = self.clone.get_or_init(|| self.fetch_what_moved()).await.as_ref().map_err(SourceError::clone)?;
        let _turn = self.fetching.lock().await;
        if self.commit_in(clone, commit).await.is_none() {
            let wanted = self.listed(version).await?.map_or(commit, |(name, _)| name);
            // Not every server hands out a commit by its id, and none by a part of it.
            if self.fetch(clone, "--depth=1", &[wanted]).await.is_err() {
                let deepen = if clone.path().join("shallow").exists() { "--unshallow" } else { "--force" };
                self.fetch(clone, deepen, &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"]).await?;
            }
        }
        Ok(clone)
    }

    async fn fetch_what_moved(&self) -> Result<TempDir, SourceError> {
        let clone = tempfile::Builder::new().prefix("git-").tempdir_in(&self.scratch);
        let clone = clone.map_err(|cause| {
            SourceError::Failed(format!("cannot make a folder in {}: {cause}", self.scratch.display()))
        })?;
        self.git(Some(&clone), &["init", "--quiet", "--bare"], LIST_TIMEOUT).await?;
        let mut moved = Vec::new();
        for (version, held) in &self.wanted {
            moved.extend(
                self.listed(version).await?.filter(|(_, commit)| held.as_deref() != Some(commit)).map(|(name, _)| name),
            );
        }
        // A server of plain files cannot do a shallow fetch.
        if !moved.is_empty() && self.fetch(&clone, "--depth=1", &moved).await.is_err() {
            self.fetch(&clone, "--force", &moved).await?;
        }
        Ok(clone)
    }

    async fn fetch(&self, clone: &TempDir, option: &str, refs: &[&str]) -> Result<Vec<u8>, SourceError> {
        self.git(
            Some(clone),
            &[&["fetch", "--quiet", "--no-tags", option, "--", &self.url], refs].concat(),
            FETCH_TIMEOUT,
        )
        .await
    }

    async fn commit_in(&self, clone: &TempDir, name: &str) -> Option<String> {
        let output = self
            .git(Some(clone), &["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")], LIST_TIMEOUT)
            .await;
        Some(String::from_utf8_lossy(&output.ok()?).trim().to_owned())
    }

    async fn git(
        &self,
        clone: Option<&TempDir>,
        arguments: &[&str],
        timeout: Duration,
    ) -> Result<Vec<u8>, SourceError> {
        let mut command = Command::new("git");
        command.current_dir(&self.scratch).stdin(Stdio::null()).kill_on_drop(true);
        command.env("GIT_TERMINAL_PROMPT", "0").env("GIT_ALLOW_PROTOCOL", "https:http:ssh:git:file");
        command.env_remove("GIT_WORK_TREE").env("GIT_DIR", clone.map_or(self.scratch.as_path(), TempDir::path));
        if let Some(token) = self.token.as_ref().filter(|_| self.url.starts_with("https://")) {
            // Through the environment, since anyone on the host can read a command line.
            let header = format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("x-access-token:{token}")));
            let setting = format!(
                "--config-env=http.{}.extraHeader=PIPEYARD_GIT_HEADER",
                location::without_credentials(&self.url)
            );
            command.env("PIPEYARD_GIT_HEADER", header).arg(setting);
        }
        let failed = |cause: &str| SourceError::Failed(format!("git: {}", secrets::redact(cause)));
        let output = tokio::time::timeout(timeout, command.args(arguments).output()).await;
        let output = output
            .map_err(|_| failed("no answer in time"))?
            .map_err(|cause| failed(&format!("cannot run it: {cause}")))?;
        if !output.status.success() {
            let stderr = String::from_utf8_lossy(&output.stderr);
            return Err(failed(stderr.lines().find(|line| line.starts_with("fatal")).unwrap_or(stderr.trim())));
        }
        Ok(output.stdout)
    }
}
