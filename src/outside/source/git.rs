//! Any git server, through the `git` command: one listing, and one shallow fetch of what moved.

use std::path::{Path, PathBuf};
use std::{collections::HashMap, time::Duration};

use tempfile::TempDir;
use tokio::sync::{Mutex, OnceCell};

use super::remote::{FETCH_WAIT, Place, Remote, SHORT_WAIT};
use super::{Pin, SourceError, too_large};
use crate::model::{limits, location, message::msg};

const LINK_MODE: &str = "120000";
const MOST_LINKS: usize = 8;

struct Blob {
    object: String,
    size: usize,
    is_link: bool,
}

pub struct Repository {
    remote: Remote,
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
    pub fn new(remote: Remote, scratch: PathBuf) -> Self {
        Self {
            remote,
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

    pub async fn resolve(&self, version: &str) -> Result<Pin, SourceError> {
        let (commit, is_branch) = match self.listed(version).await? {
            Some((name, commit)) => (commit.to_owned(), name.starts_with("refs/heads/")),
            None => (self.resolve_commit(version).await?, false),
        };
        Ok(Pin { commit, is_branch: Some(is_branch), ..Pin::default() })
    }

    async fn resolve_commit(&self, version: &str) -> Result<String, SourceError> {
        let missing = || SourceError::Missing(msg!("no-revision", source = %self.remote.address(), version));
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

    /// Follows links within the repository, as a checkout would.
    pub async fn read(&self, version: &str, commit: &str, path: &str) -> Result<Option<Vec<u8>>, SourceError> {
        let clone = self.clone_with(version, commit).await?;
        let mut current = path.to_owned();
        for _ in 0..MOST_LINKS {
            let Some((found, blob)) = self.nearest_blob(clone, commit, &current).await? else { return Ok(None) };
            let rest = &current[found.len()..];
            if !blob.is_link && !rest.is_empty() {
                return Ok(None);
            }
            if blob.size > limits::SCHEMA_BYTES {
                return Err(too_large(path));
            }
            let content = self.git(Some(clone), &["cat-file", "blob", &blob.object], SHORT_WAIT).await?;
            if !blob.is_link {
                return Ok(Some(content));
            }
            let target = Path::new(found).with_file_name("").join(&*String::from_utf8_lossy(&content));
            current = location::inside(&format!("{}{rest}", target.display()))
                .ok_or_else(|| SourceError::Failed(format!("{path} is a link that leads out of the repository")))?;
        }
        Err(SourceError::Failed(format!("{path} is a link that leads in a circle")))
    }

    /// The file or link at `path`, or else at the nearest place above it where the commit has anything; and that place.
    async fn nearest_blob<'p>(
        &self,
        clone: &TempDir,
        commit: &str,
        path: &'p str,
    ) -> Result<Option<(&'p str, Blob)>, SourceError> {
        let above = path.rmatch_indices('/').map(|(at, _)| &path[..at]);
        let places: Vec<_> = [path].into_iter().chain(above).collect();
        for place in places {
            let arguments = ["--literal-pathspecs", "ls-tree", "--long", commit, "--", place];
            let entry = self.git(Some(clone), &arguments, SHORT_WAIT).await?;
            match String::from_utf8_lossy(&entry).split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                [mode, "blob", object, size, ..] => {
                    let size = size.parse().unwrap_or(usize::MAX);
                    return Ok(Some((place, Blob { object: object.to_owned(), size, is_link: mode == LINK_MODE })));
                }
                _ => break,
            }
        }
        Ok(None)
    }

    pub async fn tags(&self) -> Result<Vec<String>, SourceError> {
        Ok(self.listing().await?.keys().filter_map(|name| name.strip_prefix("refs/tags/")).map(str::to_owned).collect())
    }

    async fn listing(&self) -> Result<&HashMap<String, String>, SourceError> {
        let list = || async {
            let output =
                self.git(None, &["ls-remote", "--heads", "--tags", "--", &self.remote.url], SHORT_WAIT).await?;
            // An annotated tag is followed by `NAME^{}`, its commit, which replaces it here.
            let output = String::from_utf8_lossy(&output);
            let refs = output.lines().filter_map(|line| line.split_once('\t'));
            Ok(refs.map(|(commit, name)| (name.trim_end_matches("^{}").to_owned(), commit.to_owned())).collect())
        };
        self.listing.get_or_init(list).await.as_ref().map_err(SourceError::clone)
    }

    /// The ref that a version's name stands for, and its commit. A tag beats a branch, as in git.
    async fn listed(&self, version: &str) -> Result<Option<(&str, &str)>, SourceError> {
        let listing = self.listing().await?;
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
        self.git(Some(&clone), &["init", "--quiet", "--bare"], SHORT_WAIT).await?;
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
            &[&["fetch", "--quiet", "--no-tags", option, "--", &self.remote.url], refs].concat(),
            FETCH_WAIT,
        )
        .await
    }

    async fn commit_in(&self, clone: &TempDir, name: &str) -> Option<String> {
        self.remote.commit_in(Place::Bare(clone.path()), name).await
    }

    async fn git(&self, clone: Option<&TempDir>, arguments: &[&str], wait: Duration) -> Result<Vec<u8>, SourceError> {
        self.remote.git(Place::Bare(clone.map_or(self.scratch.as_path(), TempDir::path)), arguments, wait).await
    }
}
