//! The folders and URL prefixes to which members' paths are confined.

use std::path::{Path, PathBuf};

use url::Url;

use super::Caller;
use crate::model::input_problem::{Problem, Rule};
use crate::model::{location, message::msg};
use crate::outside::{disk, options::Options};

const MOST_GLOB_MATCHES: usize = 100_000;

pub struct DataRoots {
    folders: Vec<PathBuf>,
    prefixes: Vec<Url>,
    shown: String,
}

impl DataRoots {
    /// Reads the disk.
    pub fn new(options: &Options) -> Self {
        let roots = &options.data_root;
        let urls = roots.iter().filter(|root| location::local_path(root).is_none());
        Self {
            folders: roots.iter().filter_map(|root| location::local_path(root)?.canonicalize().ok()).collect(),
            prefixes: urls.filter_map(|root| root.parse().ok()).collect(),
            shown: roots.join(", "),
        }
    }

    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// `None` for an operator, who is not confined.
    pub fn confining(caller: &Caller, options: &Options) -> Option<Self> {
        if caller.is_operator() { None } else { Some(Self::new(options)) }
    }

    /// Checks a value that is known to be a path or URL. With a comma, a pipeline may take it for several.
    pub fn check(&self, path: &str) -> Result<(), Problem> {
        self.check_one(path)?;
        if path.contains(',') { self.check_text(path) } else { Ok(()) }
    }

    fn check_one(&self, path: &str) -> Result<(), Problem> {
        let climbs = path.split(['/', '\\', '{', '}', ',']).any(|segment| segment == "..");
        let allowed = match location::local_path(path) {
            // The pipeline's own folder is public, but not the one that it is launched in.
            _ if location::is_engine_relative(path) => !climbs && !path.contains("launchDir"),
            Some(local) => self.holds_path(&local, climbs),
            None => !climbs && self.holds_url(path),
        };
        let message = || {
            if self.shown.is_empty() {
                msg!("no-data-roots", path)
            } else {
                msg!("outside-data-roots", path, roots = %self.shown)
            }
        };
        if allowed { Ok(()) } else { Err(Problem::new(Rule::DataRoot, message())) }
    }

    /// Checks whatever looks like a path in other text: many schemas do not mark their paths, and
    /// some take several, with commas between or among a tool's options.
    pub fn check_text(&self, text: &str) -> Result<(), Problem> {
        let looks_like_path = |piece: &&str| {
            let rooted = match piece.split_once('/') {
                Some(("", rest)) => !rest.is_empty(),
                Some((home, _)) => home
                    .strip_prefix('~')
                    .is_some_and(|user| !user.contains(' ') && !user.starts_with(|c: char| c.is_ascii_digit())),
                None => false,
            };
            let scheme =
                location::is_url(piece) || piece.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("file:/"));
            rooted
                || scheme
                || location::is_engine_relative(piece)
                || (piece.contains('/') && piece.split('/').any(|segment| segment == ".."))
        };
        let pieces = text.split(',').map(|piece| piece.trim().trim_start_matches('{'));
        // A link within a sentence is no input.
        let words = pieces.clone().flat_map(|piece| piece.split([' ', '\t', '\n', '=', '"', '\'']).skip(1));
        pieces
            .chain(words.filter(|word| !word.starts_with("http")))
            .filter(looks_like_path)
            .try_for_each(|piece| self.check_one(piece))
    }

    /// `real` has no links in it.
    pub fn holds_real(&self, real: &Path) -> bool {
        self.folders.iter().any(|root| real.starts_with(root))
    }

    fn holds_path(&self, path: &Path, climbs: bool) -> bool {
        if !path.is_absolute() {
            return false;
        }
        let under_a_root = |path: &Path| path.canonicalize().is_ok_and(|real| self.holds_real(&real));
        // What does not exist yet is judged by the part that does. A dangling link exists, and fails.
        let Some(existing) = path.ancestors().find(|part| part.symlink_metadata().is_ok()) else {
            return false;
        };
        if existing == path {
            return under_a_root(path);
        }
        let matches = || disk::glob(&path.to_string_lossy()).take(MOST_GLOB_MATCHES).all(|found| under_a_root(&found));
        !climbs && under_a_root(existing) && matches()
    }

    fn holds_url(&self, text: &str) -> bool {
        let lowered = text.to_lowercase();
        if ["%2e", "%2f", "%5c", "\\"].iter().any(|trick| lowered.contains(trick)) {
            return false;
        }
        let Ok(url) = Url::parse(text) else { return false };
        self.prefixes.iter().any(|prefix| {
            let same_server = (url.scheme(), url.authority()) == (prefix.scheme(), prefix.authority());
            let rest = url.path().strip_prefix(prefix.path().trim_end_matches('/'));
            same_server && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        })
    }
}
