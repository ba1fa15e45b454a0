//! Checkouts for runs on this host: one for each commit of a version, which never moves to another.
//!
//! Each lies in a folder that Nextflow takes for its `NXF_ASSETS`, already at the revision that it is asked for. So it
//! pulls and switches nothing, and still knows the commit.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{collections::HashMap, io, time::Duration};

use super::SourceError;
use super::remote::{FETCH_WAIT, Place, Remote, SHORT_WAIT};
use crate::model::{location, message::msg, text};

/// A checkout is made under this name, and renamed once it is whole.
const UNFINISHED: &str = "fetching-";
/// An unfinished checkout of this age was left by a process that died.
const ABANDONED_AFTER: Duration = Duration::from_secs(86_400);
const TURN_WAIT: Duration = Duration::from_secs(3);
/// The files must be the commit's own bytes, whatever the user's git is set to do.
const PLAIN_FILES: [&str; 4] = ["-c", "core.autocrlf=false", "-c", "core.hooksPath=/dev/null"];

pub struct Checkout {
    /// For `NXF_ASSETS`.
    pub assets: PathBuf,
    /// For `nextflow run`.
    pub url: String,
    /// For `-r`: the version's name where git allows that for a branch, else the commit.
    pub revision: String,
}

pub struct Checkouts {
    root: PathBuf,
    /// Runs that start together wait for one fetch.
    turns: Mutex<HashMap<PathBuf, Arc<tokio::sync::Mutex<()>>>>,
}

fn on_disk(path: &Path, cause: io::Error) -> SourceError {
    SourceError::Failed(format!("cannot write {}: {cause}", path.display()))
}

/// Where Nextflow looks for a `file:` repository within its assets.
fn tree_in(assets: &Path, address: &str) -> PathBuf {
    let name = location::file_name(address).trim_end_matches(".git");
    let plain: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).take(100).collect();
    assets.join("local").join(if plain.is_empty() { "pipeline" } else { &plain })
}

/// Not percent-encoded, since Nextflow does not decode it.
fn url_of(tree: &Path) -> String {
    format!("file://{}", tree.display())
}

impl Checkouts {
    pub fn new(root: PathBuf) -> Self {
        Self { root, turns: Mutex::default() }
    }

    /// The folder that holds this commit of this version, or would.
    pub fn folder(&self, address: &str, version: &str, commit: &str) -> PathBuf {
        self.root.join(format!("{commit}-{}", &text::digest([address, version])[..8]))
    }

    /// The files of that commit, if we hold them.
    pub fn held_tree(&self, address: &str, version: &str, commit: &str) -> Option<PathBuf> {
        Some(tree_in(&self.folder(address, version, commit), address)).filter(|tree| tree.is_dir())
    }

    /// The checkout, fetched first if this is its first use.
    pub async fn open(&self, remote: &Remote, version: &str, commit: &str) -> Result<Checkout, SourceError> {
        let address = remote.address();
        let assets = self.folder(&address, version, commit);
        let tree = tree_in(&assets, &address);
        let turn = self.turns.lock().unwrap_or_else(PoisonError::into_inner).entry(assets.clone()).or_default().clone();
        // A slow fetch must not keep all the runs that wait for it in the places of those that could start.
        let _turn = tokio::time::timeout(TURN_WAIT, turn.lock())
            .await
            .map_err(|_| SourceError::Failed("another run is fetching it".to_owned()))?;
        if assets.exists() {
            undo_edits(remote, &tree, commit).await.map_err(|cause| {
                SourceError::Failed(format!("{} is damaged, and must be removed: {cause}", assets.display()))
            })?;
        } else {
            self.create(remote, version, commit, &assets).await?;
        }
        let head = tokio::fs::read_to_string(tree.join(".git/HEAD")).await.map_err(|cause| on_disk(&tree, cause))?;
        let revision = head.trim().strip_prefix("ref: refs/heads/").unwrap_or(commit).to_owned();
        Ok(Checkout { url: url_of(&tree), assets, revision })
    }

    async fn create(&self, remote: &Remote, version: &str, commit: &str, assets: &Path) -> Result<(), SourceError> {
        let unwritable = |cause| on_disk(&self.root, cause);
        tokio::fs::create_dir_all(&self.root).await.map_err(unwritable)?;
        let unfinished = tempfile::Builder::new().prefix(UNFINISHED).tempdir_in(&self.root).map_err(unwritable)?;
        // Unlike the temporary folder, one within it can be read by a cluster's nodes and a container's user.
        let draft = unfinished.path().join("assets");
        let tree = tree_in(&draft, &remote.address());
        tokio::fs::create_dir_all(&tree).await.map_err(unwritable)?;
        fetch_commit(remote, &tree, commit).await?;
        check_out(remote, &tree, version, commit).await?;
        // Nextflow asks the origin whether there is news. This one is always there, and has none.
        let origin = url_of(&tree_in(assets, &remote.address()));
        remote.git(Place::WorkTree(&tree), &["config", "remote.origin.url", &origin], SHORT_WAIT).await?;
        match tokio::fs::rename(&draft, assets).await {
            // Another process was first, with the same files.
            Err(_) if assets.exists() => Ok(()),
            renamed => renamed.map_err(unwritable),
        }
    }

    /// The folders of all checkouts, and of fetches that were abandoned.
    pub fn folders(&self) -> io::Result<Vec<PathBuf>> {
        let mut folders = Vec::new();
        if !self.root.exists() {
            return Ok(folders);
        }
        for entry in std::fs::read_dir(&self.root)? {
            let entry = entry?;
            let is_recent = || Some(entry.metadata().ok()?.modified().ok()?.elapsed().ok()? < ABANDONED_AFTER);
            let is_being_fetched =
                entry.file_name().to_string_lossy().starts_with(UNFINISHED) && is_recent().unwrap_or(true);
            if !is_being_fetched {
                folders.push(entry.path());
            }
        }
        Ok(folders)
    }

    /// Renames it first, so that half a checkout is never taken for a whole one.
    pub async fn remove(&self, folder: &Path) -> io::Result<()> {
        let aside = self.root.join(format!("removing-{}", uuid::Uuid::now_v7()));
        tokio::fs::rename(folder, &aside).await?;
        tokio::fs::remove_dir_all(aside).await
    }
}

async fn fetch_commit(remote: &Remote, tree: &Path, commit: &str) -> Result<(), SourceError> {
    let place = Place::WorkTree(tree);
    remote.git(place, &["init", "--quiet", "--template="], SHORT_WAIT).await?;
    let fetch = ["fetch", "--quiet", "--no-tags", "--no-write-fetch-head"];
    let only_the_commit = [&fetch[..], &["--depth=1", "--", &remote.url, commit]].concat();
    if remote.git(place, &only_the_commit, FETCH_WAIT).await.is_ok() {
        return Ok(());
    }
    // Not every server hands out a commit by its id, or can do a shallow fetch.
    let everything = ["--", &remote.url, "+refs/heads/*:refs/fetched/heads/*", "+refs/tags/*:refs/fetched/tags/*"];
    remote.git(place, &[&fetch[..], &everything].concat(), FETCH_WAIT).await?;
    match remote.commit_in(place, commit).await {
        Some(_) => Ok(()),
        None => Err(SourceError::Missing(msg!("commit-gone", source = %remote.address(), commit))),
    }
}

/// Runs a git command that writes or compares the tree's files.
async fn git_on_files(
    remote: &Remote,
    tree: &Path,
    arguments: &[&str],
    wait: Duration,
) -> Result<Vec<u8>, SourceError> {
    remote.git(Place::WorkTree(tree), &[&PLAIN_FILES[..], arguments].concat(), wait).await
}

async fn check_out(remote: &Remote, tree: &Path, version: &str, commit: &str) -> Result<(), SourceError> {
    let git = async |arguments: &[&str]| git_on_files(remote, tree, arguments, FETCH_WAIT).await;
    git(&["checkout", "--quiet", "--detach", commit]).await?;
    // The branch gives `workflow.revision` the version's name. Git refuses a few names, which cost only that.
    if !commit.starts_with(version) {
        drop(git(&["checkout", "--quiet", "-b", version]).await);
    }
    if tree.join(".gitmodules").exists() {
        // A submodule's URL may be relative to the repository's.
        git(&["config", "remote.origin.url", &remote.address()]).await?;
        git(&["submodule", "--quiet", "update", "--init", "--recursive"]).await?;
    }
    Ok(())
}

/// A pipeline can write into its own folder. What one run changed there must not become the next run's code.
async fn undo_edits(remote: &Remote, tree: &Path, commit: &str) -> Result<(), SourceError> {
    let git = async |arguments: &[&str]| git_on_files(remote, tree, arguments, SHORT_WAIT).await;
    if !git(&["--no-optional-locks", "diff", "--name-only", commit, "--"]).await?.is_empty() {
        git(&["reset", "--quiet", "--hard", "--recurse-submodules", commit]).await?;
    }
    // Only here does Nextflow use a file that nothing names. Elsewhere a new file may be a live run's result.
    git(&["clean", "--quiet", "-ffdx", "--exclude=__pycache__", "--", "bin", "lib", "templates"]).await?;
    Ok(())
}
