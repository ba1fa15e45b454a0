//! What the disk, and the caller's data roots, say about a path.

use super::trust::{Supplier, Trust};
use crate::{
    model::{
        input_problem::{Problem, Rule},
        location,
        schema::{PathFinding, PathKind, PathRule},
        text,
    },
    outside::disk,
    service::access::DataRoots,
};

pub struct Inspector {
    pub roots: DataRoots,
    pub trust: Trust,
    pub file_checks: bool,
}

impl Inspector {
    /// The roots that the launcher's own sheets must lie under; `None` for an operator.
    pub fn launchers_roots(&self) -> Option<&DataRoots> {
        if self.trust.launcher_is_operator { None } else { Some(&self.roots) }
    }

    /// Roots come first, so that a member cannot learn what exists outside them.
    pub fn inspect(&self, value: &str, rule: Option<PathRule>, supplier: Supplier) -> Option<PathFinding> {
        if self.trust.confines(value, supplier)
            && let Err(mut outside) = self.confine(value, rule.is_some())
        {
            if self.trust.launcher_is_operator {
                outside.message += ", and a member may have supplied it";
            }
            return Some(PathFinding::Error(outside));
        }
        self.look(value, rule?)
    }

    fn confine(&self, value: &str, is_path: bool) -> Result<(), Problem> {
        if is_path { self.roots.check(value) } else { self.roots.check_text(value) }
    }

    pub fn look(&self, value: &str, rule: PathRule) -> Option<PathFinding> {
        if !self.file_checks || location::is_engine_relative(value) {
            return None;
        }
        let path = location::local_path(value)?;
        let shown = text::quoted(value);
        let missing = |message: String| {
            // Without `exists` the path may be one that the pipeline creates, or sees on another host.
            let problem = Problem::new(Rule::Exists, message);
            Some(if rule.exists == Some(true) { PathFinding::Error(problem) } else { PathFinding::Warning(problem) })
        };
        let error = |rule: Rule, message: String| Some(PathFinding::Error(Problem::new(rule, message)));
        if path.is_relative() {
            return missing(format!("{shown} is a relative path, with no folder to start from; give the full path"));
        }
        match (path.metadata(), rule.kind) {
            (Ok(_), _) if rule.exists == Some(false) => {
                error(Rule::Exists, format!("expected a path that does not exist yet, but {shown} does"))
            }
            (Ok(found), PathKind::File) if found.is_dir() => {
                error(Rule::Format, format!("expected a file, but {shown} is a folder"))
            }
            (Ok(found), PathKind::Folder) if !found.is_dir() => {
                error(Rule::Format, format!("expected a folder, but {shown} is a file"))
            }
            (Ok(_), _) => None,
            (Err(_), _) if rule.exists == Some(false) => None,
            (Err(_), _) if value.contains(['*', '?', '{', '[']) => disk::glob(&path.to_string_lossy())
                .next()
                .map_or_else(|| missing(format!("no file matches {shown}")), |_| None),
            (Err(cause), _) if cause.kind() == std::io::ErrorKind::NotFound => {
                missing(format!("{shown} does not exist"))
            }
            (Err(cause), _) => missing(format!("cannot look at {shown}: {cause}")),
        }
    }
}
