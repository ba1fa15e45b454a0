//! Where pipelines' files come from: GitHub's API, any git server, or a folder.

mod folder;
mod git;
mod github;

use std::{collections::HashMap, path::PathBuf};

pub use github::GitHub;

use crate::{config::Origin, limits};

/// A version name resolved to a commit, with what makes the next look cheap.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Pin {
    pub commit: String,
    pub etag: Option<String>,
    pub moved_to: Option<String>,
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum SourceError {
    /// GitHub's API takes no more requests for now; git still would.
    #[error("GitHub's rate limit is reached")]
    AllowanceSpent,
    /// The source answered, and has no such repository or version.
    #[error("{0}")]
    Missing(String),
    #[error("{0}")]
    Failed(String),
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
            Self::Git(repository) => Ok(Pin { commit: repository.resolve(version).await?, ..Pin::default() }),
            Self::Folder(folder) => folder::check(folder).await.map(|()| Pin::default()),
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
                let on_github = github.repository(url);
                let token = on_github.as_ref().and(github.token());
                (on_github, git::Repository::new(url, token, scratch.clone()))
            });
            git.want(version, held);
        }
        Self { repositories }
    }

    /// The routes to try in turn, moving on when GitHub's allowance is spent.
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
