//! Where pipelines' files come from: GitHub's API, any git server, or a folder.

mod checkout;
pub mod folder;
mod git;
mod github;
mod remote;

use std::{collections::HashMap, path::PathBuf};

pub use checkout::{Checkout, Checkouts};
pub use github::GitHub;
pub use remote::Remote;

use crate::model::message::{Message, msg};
use crate::model::{limits, registry::config::Origin};

/// A version name resolved to a commit, with what makes the next look cheap.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Pin {
    pub commit: String,
    pub etag: Option<String>,
    pub moved_to: Option<String>,
    /// `None` where the source does not say, as GitHub's API does not.
    pub is_branch: Option<bool>,
    /// Whether the name has been seen to stand for another commit.
    pub has_moved: bool,
}

fn is_release(version: &str) -> bool {
    version.trim_start_matches('v').chars().all(|c| c.is_ascii_digit() || c == '.')
}

impl Pin {
    /// Whether `version` may come to name another commit. Where that is not known, only a release's number is taken
    /// for a tag: asking GitHub would cost a request for each version, and pulling a tag needlessly does no harm.
    pub fn may_move(&self, version: &str) -> bool {
        self.is_branch.unwrap_or(!is_release(version) && !self.commit.starts_with(version))
    }

    /// A checkout that knows a tag never asks for it again.
    pub fn is_moved_tag(&self, version: &str) -> bool {
        self.has_moved && !self.may_move(version)
    }
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum SourceError {
    /// GitHub's API does not answer, or takes no more requests for now. git may still work.
    #[error("{0}")]
    OutOfReach(String),
    /// The source answered, and has no such repository or version.
    #[error("{0}")]
    Missing(Message),
    #[error("{0}")]
    Failed(String),
}

impl SourceError {
    /// What went wrong on the way to a source is told in the words of git, GitHub or the system.
    pub fn message(&self) -> Message {
        match self {
            Self::Missing(what) => what.clone(),
            Self::OutOfReach(cause) | Self::Failed(cause) => msg!("source-unreadable", %cause),
        }
    }
}

fn too_large(path: &str) -> SourceError {
    SourceError::Failed(format!("{path} is larger than {}", limits::in_mib(limits::SCHEMA_BYTES)))
}

/// One way to reach a pipeline's files.
#[derive(Clone, Copy)]
pub enum Route<'a> {
    GitHub(&'a github::Repository<'a>),
    Git(&'a git::Repository),
    Folder(&'a std::path::Path),
}

impl Route<'_> {
    /// A folder has no commits: its pin's commit is empty.
    pub async fn resolve(self, version: &str, held: Option<&Pin>) -> Result<Pin, SourceError> {
        match self {
            Self::GitHub(repository) => repository.resolve(version, held).await,
            Self::Git(repository) => repository.resolve(version).await,
            Self::Folder(folder) => folder::check(folder).await.map(|()| Pin::default()),
        }
    }

    /// The tags that may be releases, in no order.
    pub async fn release_tags(self) -> Result<Vec<String>, SourceError> {
        match self {
            Self::GitHub(repository) => repository.release_tags().await,
            Self::Git(repository) => repository.tags().await,
            Self::Folder(_) => Ok(Vec::new()),
        }
    }

    /// `None` if the commit has no such file.
    pub async fn read(self, version: &str, pin: &Pin, path: &str) -> Result<Option<Vec<u8>>, SourceError> {
        match self {
            Self::GitHub(repository) => repository.read(pin, path).await,
            Self::Git(repository) => repository.read(version, &pin.commit, path).await,
            Self::Folder(folder) => folder::read(folder, path).await,
        }
    }
}

/// Tries `work` by each route in turn, moving on from one that cannot be used just now.
pub async fn by_first_route<'a, T, Work: Future<Output = Result<T, SourceError>>>(
    routes: Vec<Route<'a>>,
    work: impl Fn(Route<'a>) -> Work,
) -> Result<T, SourceError> {
    let mut obstacle = None;
    for route in routes {
        match (work(route).await, &obstacle) {
            (Err(SourceError::OutOfReach(cause)), _) => obstacle = Some(cause),
            (Err(SourceError::Failed(cause)), Some(first)) => {
                return Err(SourceError::Failed(format!("{first}; {cause}")));
            }
            (outcome, _) => return outcome,
        }
    }
    Err(SourceError::OutOfReach(obstacle.unwrap_or_default()))
}

/// One pass over some versions. Versions of one repository share its git listing and fetch.
pub struct Session<'a> {
    repositories: HashMap<&'a str, (Option<github::Repository<'a>>, git::Repository)>,
}

impl<'a> Session<'a> {
    /// `wanted` gives each version's origin and name, and the commit that we hold of it.
    pub fn new(
        github: &'a GitHub,
        scratch: PathBuf,
        wanted: impl Iterator<Item = (&'a Origin, &'a str, Option<&'a str>)>,
    ) -> Self {
        let mut repositories = HashMap::new();
        for (origin, version, held) in wanted {
            let Origin::Repository(url) = origin else { continue };
            let (_, git) = repositories.entry(url.as_str()).or_insert_with(|| {
                (github.repository(url), git::Repository::new(Remote::new(url, github), scratch.clone()))
            });
            git.want(version, held);
        }
        Self { repositories }
    }

    /// The routes to a version, the cheapest first.
    pub fn routes(&'a self, origin: &'a Origin) -> Vec<Route<'a>> {
        match origin {
            Origin::Folder(folder) => vec![Route::Folder(folder)],
            Origin::Repository(url) => {
                let routes = self.repositories.get(url.as_str()).into_iter();
                routes.flat_map(|(github, git)| github.iter().map(Route::GitHub).chain([Route::Git(git)])).collect()
            }
        }
    }
}
