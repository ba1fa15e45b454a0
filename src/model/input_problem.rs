//! What is wrong with someone's input, and where.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::model::limits;
use crate::model::message::{self, Arg, Message, msg};
use crate::model::money::Cents;
pub use crate::model::rule::Rule;

/// One fault or warning in a launch, a sheet or an import.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    /// A JSON Schema keyword such as `pattern`, or one of our own rules such as `max_samples`.
    pub rule: String,
    #[serde(flatten, with = "message::with_id")]
    #[schema(value_type = message::with_id::Identified, inline)]
    pub message: Message,
    pub param: Option<String>,
    /// Counted from 1, without the header and blank rows.
    pub row: Option<usize>,
    /// The line in the file.
    pub line: Option<usize>,
    pub column: Option<String>,
    /// How many more problems of this kind were left out.
    pub omitted: Option<usize>,
    /// Their rows, where only a page's grid needs them. They are never stored.
    #[serde(skip)]
    pub omitted_rows: Vec<usize>,
    /// Whether a launch is refused for it only until `allow` names its rule.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allowable: bool,
}

impl Problem {
    pub fn new(rule: impl Into<String>, message: Message) -> Self {
        let rule = rule.into();
        Self {
            rule,
            message,
            param: None,
            row: None,
            line: None,
            column: None,
            omitted: None,
            omitted_rows: Vec::new(),
            allowable: false,
        }
    }

    /// A doubt that may well end in a wrong result, a loss or a leak. Its rule is one of `Rule::ALLOWABLE`.
    pub fn risk(rule: Rule, message: Message) -> Self {
        Self::new(rule, message).risky_if(true)
    }

    pub fn risky_if(self, is_risky: bool) -> Self {
        Self { allowable: is_risky, ..self }
    }

    /// The same fault, where `place` is.
    pub fn at(self, place: Self) -> Self {
        Self { rule: self.rule, message: self.message, allowable: self.allowable, ..place }
    }

    /// One that nobody is shown, as when it only stops a reader early.
    pub fn blank() -> Self {
        Self::new("", Message::verbatim(""))
    }

    pub fn param(self, param: impl Into<String>) -> Self {
        Self { param: Some(param.into()), ..self }
    }

    pub fn row(self, row: usize) -> Self {
        Self { row: Some(row), ..self }
    }

    pub fn line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn column(self, column: impl Into<String>) -> Self {
        Self { column: Some(column.into()), ..self }
    }

    /// For where only a message is kept, such as an automation's history.
    pub fn with_rule(&self) -> Message {
        msg!("with-rule", what = self.message, rule = self.rule)
    }

    /// The message, behind its parameter, line and column.
    pub fn with_place(&self) -> Message {
        let position = self.line.map(|line| msg!("at-line", line)).or(self.row.map(|row| msg!("at-row", row)));
        let column = self.column.as_ref().map(|column| msg!("at-column", column));
        let place: Vec<_> =
            [self.param.as_ref().map(Message::verbatim), position, column].into_iter().flatten().collect();
        if place.is_empty() {
            self.message.clone()
        } else {
            msg!("placed", place = Arg::list(place), what = self.message)
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_place().fmt(f)
    }
}

/// A list that keeps the first problems of each kind and counts the rest.
#[derive(Debug, Default)]
pub struct ProblemList {
    kept: Vec<Problem>,
    kinds: IndexMap<Kind, Tally>,
    beyond_all_kinds: usize,
    /// The parameter whose faulty rows are all remembered, however long the list grows.
    sheet: Option<String>,
    faulty_rows: IndexMap<usize, Message>,
}

/// A problem's rule, parameter and column, and whether it is allowable.
type Kind = (String, Option<String>, Option<String>, bool);

#[derive(Debug, Default)]
struct Tally {
    kept: usize,
    omitted: usize,
    rows: Vec<usize>,
}

impl ProblemList {
    pub(crate) fn remember_rows_of(&mut self, param: &str) {
        self.sheet = Some(param.to_owned());
    }

    /// The first message for each row of that parameter's sheet.
    pub(crate) fn faulty_rows(&self) -> &IndexMap<usize, Message> {
        &self.faulty_rows
    }

    pub fn push(&mut self, problem: Problem) {
        if self.sheet.is_some()
            && self.sheet == problem.param
            && let Some(row) = problem.row
        {
            self.faulty_rows.entry(row).or_insert_with(|| problem.with_rule());
        }
        let full = self.kept.len() >= limits::PROBLEMS;
        let kind = (problem.rule.clone(), problem.param.clone(), problem.column.clone(), problem.allowable);
        if full && !self.kinds.contains_key(&kind) {
            self.beyond_all_kinds += 1;
            return;
        }
        let tally = self.kinds.entry(kind).or_default();
        if full || tally.kept >= limits::PROBLEMS_OF_A_KIND {
            tally.omitted += 1;
            tally.rows.extend(problem.row.filter(|_| tally.omitted <= limits::MARKED_ROWS));
        } else {
            tally.kept += 1;
            self.kept.push(problem);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// The kept problems, then one line for each kind that was cut short.
    pub fn finish(self) -> Vec<Problem> {
        let mut problems = self.kept;
        for ((rule, param, column, allowable), Tally { omitted, rows, .. }) in self.kinds {
            if omitted > 0 {
                let summary = Problem::new(rule.clone(), msg!("more-of-rule", omitted, rule));
                problems.push(Problem {
                    param,
                    column,
                    allowable,
                    omitted: Some(omitted),
                    omitted_rows: rows,
                    ..summary
                });
            }
        }
        if self.beyond_all_kinds > 0 {
            let summary = Problem::new(Rule::More, msg!("more-problems", count = self.beyond_all_kinds));
            problems.push(Problem { omitted: Some(self.beyond_all_kinds), ..summary });
        }
        problems
    }
}

impl Extend<Problem> for ProblemList {
    fn extend<I: IntoIterator<Item = Problem>>(&mut self, problems: I) {
        for problem in problems {
            self.push(problem);
        }
    }
}

/// People type this into a form. serde's errors are text, so the message travels in its stored form.
pub fn typed_dollars<'de, D: serde::Deserializer<'de>>(given: D) -> Result<Option<Option<Cents>>, D::Error> {
    let read =
        |value: String| value.parse().map_err(|_| serde::de::Error::custom(msg!("not-dollars", value).to_column()));
    Option::deserialize(given)?.map(read).transpose().map(Some)
}
