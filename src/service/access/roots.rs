//! Confining members' paths to the data roots, and to what no other project holds. Every check blocks.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::Caller;
use super::claims::{Claims, Grant, Standing};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::runs::shell;
use crate::model::{limits, location, message::msg};
use crate::outside::disk;
use crate::service::context::Context;

const MOST_GLOB_MATCHES: usize = 100_000;
const WORD_BREAKS: [char; 6] = [' ', '\t', '\n', '=', '"', '\''];

/// How much of a folder a check stands for.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Itself,
    AllInIt,
}

/// Which names the files in a folder may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Names {
    Any,
    /// None that a shell would act on.
    Plain,
}

pub struct DataRoots {
    context: Context,
    grant: Grant,
    /// Most launches never need them.
    claims: OnceLock<Result<Claims>>,
    /// A check that the database has kept from an answer refuses its path.
    failure: OnceLock<Error>,
}

impl DataRoots {
    pub fn of(context: &Context, caller: &Caller, project: Option<&str>) -> Self {
        Self::granting(context, Grant::of(context, caller, project))
    }

    pub fn granting(context: &Context, grant: Grant) -> Self {
        Self { context: context.clone(), grant, claims: OnceLock::new(), failure: OnceLock::new() }
    }

    /// `None` for an operator, who is not confined.
    pub fn confining(context: &Context, caller: &Caller) -> Option<Self> {
        if caller.is_operator() { None } else { Some(Self::of(context, caller, None)) }
    }

    pub fn grant(&self) -> &Grant {
        &self.grant
    }

    /// Fails if some path was refused only because the database did not answer.
    pub fn could_tell(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn claims(&self) -> Result<&Claims> {
        self.claims.get_or_init(|| Claims::of(&self.context, &self.grant)).as_ref().map_err(Clone::clone)
    }

    pub fn folders(&self) -> Result<Vec<PathBuf>> {
        Ok(self.claims()?.folders().map(Path::to_owned).collect())
    }

    /// Checks a value that is known to be a path or URL.
    pub fn check(&self, path: &str) -> Result<(), Problem> {
        self.check_one(path, Reach::AllInIt)?;
        if path.contains(',') { self.check_text(path) } else { self.check_within(path) }
    }

    /// Checks the further paths that a pipeline may find in one, as in `a,/b`. Its beginning is taken as it is.
    pub fn check_within(&self, path: &str) -> Result<(), Problem> {
        path.find([',', '{'])
            .into_iter()
            .chain(path.find(WORD_BREAKS))
            .min()
            .map_or(Ok(()), |at| self.check_text(&path[at..]))
    }

    /// For whoever only looks into a folder, and checks each thing that it finds there.
    pub fn check_to_list(&self, path: &str) -> Result<(), Problem> {
        self.check_one(path, Reach::Itself)
    }

    /// A folder that a sample holds may lie outside the roots, but another project's files may have come into it.
    pub fn check_held_folder(&self, path: &str) -> Result<(), Problem> {
        let is_anothers =
            Path::new(path).is_dir() && matches!(self.standing(path, Reach::AllInIt), Ok(Standing::Anothers));
        if is_anothers { self.check_one(path, Reach::AllInIt) } else { Ok(()) }
    }

    /// Checks the links and the names that a folder or a glob leads to, where members may have made some.
    pub fn check_inside(&self, path: &str, names: Names) -> Result<(), Problem> {
        let Some(path) = location::local_path(path).filter(|path| path.is_absolute()) else { return Ok(()) };
        let check_name = |found: &Path| {
            let risk = found
                .file_name()
                .filter(|_| names == Names::Plain)
                .and_then(|name| shell::risk(&name.to_string_lossy()));
            risk.map_or(Ok(()), Err)
        };
        let mut named = vec![path.clone()];
        if !path.exists() {
            named = disk::glob(&path.to_string_lossy()).into_iter().flatten().take(MOST_GLOB_MATCHES).collect();
            named.iter().try_for_each(|found| check_name(found))?;
        }
        for folder in named.iter().filter(|path| path.is_dir() && self.check_to_list(&path.to_string_lossy()).is_ok()) {
            let entries = walkdir::WalkDir::new(folder).follow_links(true).into_iter().flatten();
            for (entry, count) in entries.zip(1..) {
                if count > limits::FOLDER_ENTRIES {
                    let what = msg!("too-many-entries", most = limits::FOLDER_ENTRIES);
                    return Err(Problem::new(Rule::Limit, msg!("placed", place = %folder.display(), what)));
                }
                if entry.depth() > 0 {
                    check_name(entry.path())?;
                }
                if entry.path_is_symlink() {
                    self.check_one(&entry.path().to_string_lossy(), Reach::AllInIt)?;
                }
            }
        }
        Ok(())
    }

    fn check_one(&self, path: &str, reach: Reach) -> Result<(), Problem> {
        let refusal = self.standing(path, reach).and_then(|standing| {
            let roots: Vec<_> = self.claims()?.roots.iter().map(|(_, written)| written.as_str()).collect();
            Ok(match standing {
                Standing::Hers => None,
                Standing::Anothers => Some(msg!("anothers-file", path)),
                Standing::Outside if roots.is_empty() => Some(msg!("no-data-roots", path)),
                Standing::Outside => Some(msg!("outside-data-roots", path, roots = %roots.join(", "))),
            })
        });
        let refusal = refusal.unwrap_or_else(|error| Some(self.failure.get_or_init(|| error).message()));
        refusal.map_or(Ok(()), |message| Err(Problem::new(Rule::DataRoot, message)))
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
            let scheme = location::is_url(piece) || location::is_file_url(piece);
            rooted
                || scheme
                || location::is_engine_relative(piece)
                || (piece.contains('/') && piece.split('/').any(|segment| segment == ".."))
        };
        let pieces = text.split(',').map(|piece| piece.trim().trim_start_matches('{'));
        // A link within a sentence is no input.
        let words = pieces.clone().flat_map(|piece| piece.split(WORD_BREAKS).skip(1));
        // A comma within braces parts no paths.
        let with_braces = text.split(WORD_BREAKS).filter(|word| word.contains('{') && !word.starts_with("http"));
        pieces
            .chain(with_braces)
            .chain(words.filter(|word| !word.starts_with("http")))
            .filter(looks_like_path)
            .try_for_each(|piece| self.check_one(piece, Reach::AllInIt))
    }

    fn standing(&self, path: &str, reach: Reach) -> Result<Standing> {
        let climbs = path.split(['/', '\\', '{', '}', ',']).any(|segment| segment == "..");
        match location::local_path(path) {
            // The pipeline's own folder is public, but not the one that it is launched in.
            _ if location::is_engine_relative(path) && !climbs && !path.contains("launchDir") => Ok(Standing::Hers),
            Some(local) if local.is_absolute() => self.standing_of_path(&local, climbs, reach),
            None if !climbs => self.standing_of_url(path),
            _ => Ok(Standing::Outside),
        }
    }

    fn standing_of_existing(&self, path: &Path, reach: Reach) -> Result<Standing> {
        // A dangling link exists, and fails.
        let Ok(real) = path.canonicalize() else { return Ok(Standing::Outside) };
        let below = (reach == Reach::AllInIt && real.is_dir()).then(|| real.join("").display().to_string());
        self.claims()?.standing(&self.context, &real.to_string_lossy(), below.as_deref())
    }

    /// What does not exist yet is judged by the part that does, and a glob by what it matches too.
    fn standing_of_path(&self, path: &Path, climbs: bool, reach: Reach) -> Result<Standing> {
        let existing = path.ancestors().find(|part| part.symlink_metadata().is_ok()).unwrap_or(path);
        if existing == path {
            return self.standing_of_existing(path, reach);
        }
        let mut standing = if climbs { Standing::Outside } else { self.standing_of_existing(existing, Reach::Itself)? };
        // What cannot be looked at in full is not let through.
        let Some(matches) = disk::glob(&path.to_string_lossy()) else { return Ok(Standing::Outside) };
        for (found, count) in matches.zip(1..) {
            if standing != Standing::Hers {
                break;
            }
            standing =
                if count > MOST_GLOB_MATCHES { Standing::Outside } else { self.standing_of_existing(&found, reach)? };
        }
        Ok(standing)
    }

    /// Nothing says whether a URL is a file or a folder, so it stands for all that lies below it or that it may match.
    fn standing_of_url(&self, url: &str) -> Result<Standing> {
        let lowered = url.to_lowercase();
        if ["%2e", "%2f", "%5c", "\\"].iter().any(|trick| lowered.contains(trick)) || url::Url::parse(url).is_err() {
            return Ok(Standing::Outside);
        }
        let real = location::plain_url(url);
        // In a bucket's address, `?` is a glob's sign and begins no query.
        let is_cut_at_a_sign = url.contains('?') && !lowered.starts_with("http");
        let below = match real.split_once(location::GLOB_SIGNS) {
            Some((start, _)) => start.to_owned(),
            None if is_cut_at_a_sign => real.clone(),
            None => format!("{real}/"),
        };
        self.claims()?.standing(&self.context, &real, Some(&below))
    }
}
