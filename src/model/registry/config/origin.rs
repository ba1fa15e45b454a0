//! Where a pipeline's files come from.

use std::path::{Component, Path, PathBuf};

use super::engine::check_word;
use crate::model::{location, message::msg, names, text};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A git URL, on GitHub or elsewhere. It may hold credentials: show `address` instead.
    Repository(String),
    Folder(PathBuf),
}

impl Origin {
    pub(crate) fn parse(url: &str, config_folder: &Path) -> Result<Self, String> {
        let url = text::trim(url);
        if url.is_empty() || url.starts_with('-') || url.chars().any(char::is_control) {
            return Err("expected a GitHub repository, a git URL or a folder".to_owned());
        }
        if let Some((scheme, _)) = url.split_once("://") {
            if !["https", "http", "ssh", "git", "file"].contains(&scheme) {
                return Err(format!("the scheme {} is not https, http, ssh, git or file", text::quoted(scheme)));
            }
            url::Url::parse(url).map_err(|cause| format!("not a URL: {cause}"))?;
            return Ok(Self::Repository(url.trim_end_matches('/').to_owned()));
        }
        if url.contains("::") {
            return Err("git's transport helpers (`name::address`) are not allowed".to_owned());
        }
        // scp's spelling: `git@host:owner/repo.git`.
        if url.split_once(':').is_some_and(|(host, _)| host.contains('@') && !host.contains('/')) {
            return Ok(Self::Repository(url.to_owned()));
        }
        let folder = resolve(config_folder, url);
        Ok(match url::Url::from_file_path(&folder) {
            Ok(bare) if url.trim_end_matches('/').ends_with(".git") => Self::Repository(bare.into()),
            _ => Self::Folder(folder),
        })
    }

    /// A repository's version name reaches git and the engine's command line; a folder's is a label.
    pub(crate) fn check_version_name(&self, name: &str) -> Result<(), String> {
        names::checked(msg!("the-versions-name"), name).map_err(|problem| problem.message.to_string())?;
        if matches!(self, Self::Folder(_)) {
            return Ok(());
        }
        check_word(name).map_err(|fault| fault.to_string())?;
        if name.contains("..") || name.contains(':') || name.starts_with(['/', '+', '.']) {
            return Err(format!("`{name}` is not a tag, branch or commit"));
        }
        Ok(())
    }

    /// The URL without credentials, or the folder's absolute path.
    pub fn address(&self) -> String {
        match self {
            Self::Repository(url) => location::without_credentials(url),
            Self::Folder(path) => path.display().to_string(),
        }
    }
}

/// Leading `..` steps are taken here, which is sound because `base` holds no links.
fn resolve(base: &Path, relative: &str) -> PathBuf {
    let mut path = base.to_owned();
    let mut steps = Path::new(relative).components().filter(|step| *step != Component::CurDir).peekable();
    while steps.next_if_eq(&Component::ParentDir).is_some() {
        path.pop();
    }
    path.extend(steps);
    path
}
