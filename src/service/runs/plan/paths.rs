//! What the disk, and the caller's data roots, say about a path.

use std::collections::HashSet;
use std::{cell::RefCell, collections::HashMap, rc::Rc};

use indexmap::IndexMap;
use indexmap::IndexSet;

use super::trust::{Supplier, Trust};
use crate::model::input_problem::{Problem, Rule};
use crate::model::location;
use crate::model::message::{Message, msg};
use crate::model::registry::schema::Place;
use crate::model::registry::schema::{PathFinding, PathKind, PathRule};
use crate::model::runs::shell;
use crate::outside::disk;
use crate::outside::disk::Sighting;
use crate::service::runs::inputs::MembersPaths;
use crate::service::{access::DataRoots, samples::fill::Join};

pub struct Inspector {
    pub roots: DataRoots,
    pub trust: Trust,
    pub file_checks: bool,
    /// Whether the engine takes `[`, `{`, `*` and `?` in a path for a glob.
    pub reads_globs: bool,
    /// Whether the launcher's sheets may have been filled from the project: by the web form, or for an earlier run.
    pub may_be_filled: bool,
    /// What `~` stands for.
    pub home: Option<String>,
    /// The cells that an earlier check of the same launch has passed.
    pub passed: HashSet<String>,
    pub joins: Joins,
    /// What must be examined again as the run starts: the paths that members may have given, and the project's files.
    confined: RefCell<IndexSet<String>>,
    held: RefCell<IndexSet<String>>,
    /// The texts with a shell's signs that are an operator's. A retry can no longer tell who wrote them.
    pub operators_texts: RefCell<IndexSet<String>>,
}

/// The files that the launch's sheets may name although they do not exist yet.
pub struct Joins {
    pub folder: String,
    /// By their paths below the folder.
    known: RefCell<HashMap<String, Rc<Join>>>,
    used: RefCell<IndexMap<String, Rc<Join>>>,
}

impl Joins {
    pub fn under(folder: String) -> Self {
        Self { folder, known: RefCell::default(), used: RefCell::default() }
    }

    pub fn allow(&self, joins: impl IntoIterator<Item = Join>) {
        self.known.borrow_mut().extend(joins.into_iter().map(|join| (join.path.clone(), Rc::new(join))));
    }

    fn path_of<'v>(&self, value: &'v str) -> Option<&'v str> {
        value.strip_prefix(&self.folder)?.strip_prefix('/')
    }

    fn get(&self, value: &str) -> Option<Rc<Join>> {
        self.known.borrow().get(self.path_of(value)?).cloned()
    }

    /// Gives the path by which the pipeline gets it.
    fn add(&self, join: Join) -> String {
        let location = format!("{}/{}", self.folder, join.path);
        let join = Rc::new(join);
        self.known.borrow_mut().insert(join.path.clone(), join.clone());
        self.used.borrow_mut().insert(join.path.clone(), join);
        location
    }

    /// Those that have been inspected.
    pub fn used(&self) -> Vec<Join> {
        self.used.borrow().values().map(|join| Join::clone(join)).collect()
    }
}

impl Inspector {
    /// `joined_folder` is where the plan says that joined files lie.
    pub fn new(roots: DataRoots, trust: Trust, joined_folder: String) -> Self {
        let joins = Joins::under(joined_folder);
        Self {
            roots,
            trust,
            joins,
            file_checks: true,
            reads_globs: false,
            may_be_filled: false,
            operators_texts: RefCell::default(),
            home: None,
            passed: HashSet::new(),
            confined: RefCell::default(),
            held: RefCell::default(),
        }
    }

    pub fn members_paths(&self) -> Option<MembersPaths> {
        let confined = Vec::from_iter(self.confined.take());
        let held: Vec<_> = self.held.take().into_iter().map(|file| (disk::real_path(&file), file)).collect();
        (!confined.is_empty() || !held.is_empty()).then(|| MembersPaths {
            grant: self.roots.grant().clone(),
            confined,
            held,
        })
    }

    /// The roots that the supplier's sheets must lie under; `None` for an operator.
    pub fn roots_for(&self, supplier: Supplier) -> Option<&DataRoots> {
        let is_operators =
            supplier == Supplier::Config || (supplier == Supplier::Launcher && self.trust.launcher_is_operator);
        if is_operators { None } else { Some(&self.roots) }
    }

    pub fn inspect(&self, value: &str, place: Place, supplier: Supplier) -> Option<PathFinding> {
        self.inspect_as(value, place, supplier, supplier)
    }

    /// An operator's sheet that was filled from the project may hold a member's text too.
    pub fn inspect_cell(&self, value: &str, place: Place, supplier: Supplier) -> Option<PathFinding> {
        let is_operators = supplier == Supplier::Launcher && self.trust.launcher_is_operator;
        self.inspect_as(
            value,
            place,
            supplier,
            if is_operators && self.may_be_filled { Supplier::Samples } else { supplier },
        )
    }

    fn inspect_as(&self, value: &str, place: Place, supplier: Supplier, author: Supplier) -> Option<PathFinding> {
        if self.passed.contains(value) {
            return None;
        }
        if place.is_listed {
            return self.misread_as_glob(value, place);
        }
        if self.joins.path_of(value).is_some() {
            return self.inspect_join(value, supplier);
        }
        let finding = self.inspect_path(value, place.path, supplier);
        if matches!(finding, Some(PathFinding::Error(_))) {
            return finding;
        }
        let on_disk = || location::local_path(value).filter(|path| place.path.is_some() && path.is_absolute());
        let staged = || PathFinding::Staged(self.joins.add(Join::renamed(&Sighting::of(value))));
        if let Some(doubt) = self.misread_as_glob(value, place) {
            return Some(if on_disk().is_some_and(|path| path.is_file()) { staged() } else { doubt });
        }
        if place.is_shell_safe {
            return finding;
        }
        let Some(risk) = shell::risk(value) else { return finding };
        if !self.trust.may_be_a_members(value, author) || self.operators_texts.borrow().contains(value) {
            self.operators_texts.borrow_mut().insert(value.to_owned());
            return finding;
        }
        Some(if on_disk().is_some_and(|path| path.is_file()) { staged() } else { PathFinding::Doubt(risk) })
    }

    /// A folder or a listed choice cannot be staged under another name.
    pub fn misread_as_glob(&self, value: &str, place: Place) -> Option<PathFinding> {
        let may_be = self.reads_globs && place.path.is_some() && location::may_be_pattern(value);
        location::local_path(value).filter(|path| may_be && path.is_absolute() && path.exists())?;
        Some(PathFinding::Doubt(Problem::risk(Rule::Shell, msg!("read-as-glob", path = value))))
    }

    /// Roots come first, so that a member cannot learn what exists outside them.
    fn inspect_path(&self, value: &str, rule: Option<PathRule>, supplier: Supplier) -> Option<PathFinding> {
        if rule.is_some()
            && let Some(fault) = location::why_unusable(value)
        {
            return Some(PathFinding::Error(fault));
        }
        let is_confined = self.trust.confines(value, supplier);
        // A file of the project may lie anywhere, but a member may have named it.
        let checked = match is_confined {
            true => self.confine(value, rule.is_some()),
            false if self.trust.may_be_a_members(value, supplier) => self.roots.check_within(value),
            false => Ok(()),
        };
        if let Err(mut outside) = checked {
            if self.trust.launcher_is_operator {
                outside.message = msg!("member-may-have-supplied", what = outside.message);
            }
            return Some(PathFinding::Error(outside));
        }
        if value.contains('/') && self.trust.may_be_a_members(value, supplier) {
            let paths = if is_confined { &self.confined } else { &self.held };
            paths.borrow_mut().insert(value.to_owned());
        }
        self.look(value, rule?)
    }

    /// A joined file is as good as its parts.
    fn inspect_join(&self, value: &str, supplier: Supplier) -> Option<PathFinding> {
        let error = |message: Message| Some(PathFinding::Error(Problem::new(Rule::Lanes, message)));
        let Some(join) = self.joins.get(value) else {
            return error(msg!("lanes-gone", file = location::file_name(value)));
        };
        if let Some(remote) = join.parts.iter().find(|part| location::local_path(part).is_none()) {
            return error(msg!("lanes-remote", file = remote));
        }
        self.joins.used.borrow_mut().insert(join.path.clone(), join.clone());
        let must_exist = PathRule { kind: PathKind::File, exists: Some(true) };
        join.parts.iter().find_map(|part| self.inspect_path(part, Some(must_exist), supplier))
    }

    /// The files that a path stands for: itself, or the parts that will be joined.
    pub fn files_behind(&self, value: &str) -> Vec<String> {
        self.joins.get(value).map_or_else(|| vec![value.to_owned()], |join| join.parts.clone())
    }

    pub fn may_read(&self, path: &str, supplier: Supplier) -> bool {
        !location::is_relative(path) && (!self.trust.confines(path, supplier) || self.roots.check(path).is_ok())
    }

    fn confine(&self, value: &str, is_path: bool) -> Result<(), Problem> {
        if is_path { self.roots.check(value) } else { self.roots.check_text(value) }
    }

    pub fn look(&self, value: &str, rule: PathRule) -> Option<PathFinding> {
        if !self.file_checks || location::is_engine_relative(value) {
            return None;
        }
        let path = location::local_path(value)?;

        let missing = |message: Message| {
            // Without `exists` the path may be one that the pipeline creates, or sees on another host.
            let problem = Problem::new(Rule::Exists, message);
            Some(if rule.exists == Some(true) { PathFinding::Error(problem) } else { PathFinding::Doubt(problem) })
        };
        let error = |rule: Rule, message: Message| Some(PathFinding::Error(Problem::new(rule, message)));
        if path.is_relative() {
            return missing(msg!("relative-path", path = value));
        }
        match (path.metadata(), rule.kind) {
            (Ok(_), _) if rule.exists == Some(false) => error(Rule::Exists, msg!("path-exists", path = value)),
            (Ok(found), PathKind::File) if found.is_dir() => error(Rule::Format, msg!("is-a-folder", path = value)),
            (Ok(found), PathKind::Folder) if !found.is_dir() => error(Rule::Format, msg!("is-a-file", path = value)),
            (Ok(_), _) => None,
            (Err(_), _) if rule.exists == Some(false) => None,
            (Err(_), _) if location::may_be_pattern(value) => disk::glob(&path.to_string_lossy())?
                .next()
                .map_or_else(|| missing(msg!("no-file-matches", path = value)), |_| None),
            (Err(cause), _) if cause.kind() == std::io::ErrorKind::NotFound => {
                missing(msg!("path-missing", path = value))
            }
            (Err(cause), _) => missing(msg!("cannot-look-at", path = value, cause)),
        }
    }
}
