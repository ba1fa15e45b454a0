//! Finding the paths inside a value, making them absolute, and having them inspected.

use serde_json::Value;

use super::{PathRule, Property};
use crate::model::input_problem::{Findings, Problem};
use crate::model::location;

pub enum PathFinding {
    Error(Problem),
    Warning(Problem),
}

impl PathFinding {
    pub fn record(self, findings: &mut Findings, place: impl FnOnce(Problem) -> Problem) {
        match self {
            Self::Error(problem) => findings.errors.push(place(problem)),
            Self::Warning(problem) => findings.warnings.push(place(problem)),
        }
    }
}

/// The caller's view of the disk.
#[derive(Clone, Copy)]
pub struct Paths<'a> {
    /// Where relative paths start.
    pub base: Option<&'a str>,
    /// Sees all text, with a rule where the schema says that it is a path.
    pub inspect: &'a dyn Fn(&str, Option<PathRule>) -> Option<PathFinding>,
}

impl Paths<'_> {
    /// Resolves and inspects all text in `value`. `rule` applies if `value` is text itself.
    /// `~` stands for `home`.
    pub fn visit(
        &self,
        home: Option<&str>,
        value: &mut Value,
        property: Option<&Property>,
        rule: Option<PathRule>,
        found: &mut dyn FnMut(PathFinding),
    ) {
        let mut descend = |value: &mut Value, step: &str| {
            let child = property.and_then(|property| property.child(step));
            self.visit(home, value, child, child.and_then(|child| child.path).or(rule), found);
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
            // A listed choice is the operator's own text, not the user's path.
            Value::String(text) if property.is_some_and(|p| p.choices.iter().any(|(_, choice)| choice == text)) => {}
            Value::String(text) => {
                if rule.is_some() && location::is_relative(text) {
                    *text = location::resolve(self.base, &location::with_home(home, text));
                }
                if let Some(finding) = (self.inspect)(text, rule) {
                    found(finding);
                }
            }
            _ => {}
        }
    }
}
