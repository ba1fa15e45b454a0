//! Finding the paths inside a value, making them absolute, and having them inspected.

use serde_json::Value;

use super::{PathRule, Property};
use crate::model::location;
use crate::model::{findings::Findings, input_problem::Problem};

pub enum PathFinding {
    Error(Problem),
    Doubt(Problem),
    /// The file is to be given to the pipeline by this other path.
    Staged(String),
}

/// The keyword by which an operator says that a pipeline never lets a shell read a value.
const SHELL_SAFE: &str = "x-shell-safe";

/// What the schema says of the place where a text stands.
#[derive(Clone, Copy)]
pub struct Place {
    pub path: Option<PathRule>,
    pub is_shell_safe: bool,
    /// The schema lists the text as a choice, so it is not the user's own.
    pub is_listed: bool,
}

impl Place {
    pub fn of_path(path: Option<PathRule>) -> Self {
        Self { path, is_shell_safe: false, is_listed: false }
    }
}

impl PathFinding {
    pub fn record(self, findings: &mut Findings, place: impl FnOnce(Problem) -> Problem) {
        match self {
            Self::Error(problem) => findings.errors.push(place(problem)),
            Self::Doubt(problem) => findings.doubt(place(problem)),
            Self::Staged(_) => {}
        }
    }
}

/// The caller's view of the disk.
#[derive(Clone, Copy)]
pub struct Paths<'a> {
    /// Where relative paths start.
    pub base: Option<&'a str>,
    /// Sees all text.
    pub inspect: &'a dyn Fn(&str, Place) -> Option<PathFinding>,
}

impl Paths<'_> {
    /// A key or a column that the schema does not list is the user's text too.
    pub fn inspect_name(&self, name: &str, is_shell_safe: bool) -> Option<PathFinding> {
        (self.inspect)(name, Place { is_shell_safe, ..Place::of_path(None) })
            .filter(|found| matches!(found, PathFinding::Doubt(_)))
    }

    /// Resolves and inspects all text in `value`. `place` holds for all that lies in it.
    /// `~` stands for `home`.
    pub fn visit(
        &self,
        home: Option<&str>,
        value: &mut Value,
        property: Option<&Property>,
        mut place: Place,
        found: &mut dyn FnMut(PathFinding),
    ) {
        place.is_shell_safe |= property.is_some_and(|property| property.is(SHELL_SAFE));
        let keys = value.as_object().into_iter().flat_map(|members| members.keys());
        for key in keys.filter(|key| property.is_none_or(|property| property.child(key).is_none())) {
            self.inspect_name(key, place.is_shell_safe).into_iter().for_each(&mut *found);
        }
        let mut descend = |value: &mut Value, step: &str| {
            let child = property.and_then(|property| property.child(step));
            self.visit(
                home,
                value,
                child,
                Place { path: child.and_then(|child| child.path).or(place.path), ..place },
                found,
            );
        };
        match value {
            Value::Array(items) => {
                for item in items {
                    descend(item, "0");
                }
            }
            Value::Object(members) => {
                for (key, member) in members {
                    descend(member, key);
                }
            }
            Value::String(text) if property.is_some_and(|p| p.choices.iter().any(|(_, choice)| choice == text)) => {
                (self.inspect)(text, Place { is_listed: true, ..place }).into_iter().for_each(found);
            }
            Value::String(text) => {
                if place.path.is_some() && location::is_relative(text) {
                    *text = location::resolve(self.base, &location::with_home(home, text));
                }
                match (self.inspect)(text, place) {
                    Some(PathFinding::Staged(path)) => *text = path,
                    Some(finding) => found(finding),
                    None => {}
                }
            }
            _ => {}
        }
    }
}
