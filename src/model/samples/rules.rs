//! What a project demands of its sequencing runs, and of the runs that write to its samples.

use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::condition::Condition;
use super::field;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::{limits, text};

const MOST_OF_EACH: usize = 50;

/// Stored as JSON: new fields need a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Rules {
    /// Each is a glob for names and a condition that those samples must meet, as in `NTC*:reads<1000`.
    pub controls: Vec<String>,
    /// The pipelines that held samples may go through, since they measure the controls.
    pub measured_by: Vec<String>,
    /// Whether every run's results are held for a review.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub require_review: bool,
    /// If there are any, only these may write back. Each is `PIPELINE@VERSION`, or that and `:PRESET`.
    pub approved: Vec<String>,
    /// The fields that the role `line-list` sees.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub line_list: Vec<String>,
}

#[derive(Clone)]
pub struct Control {
    pub names: glob::Pattern,
    pub condition: Condition,
}

impl Control {
    pub fn parse(written: &str) -> Result<Self, Problem> {
        let fault = || Problem::new(Rule::Control, msg!("bad-control", value = written));
        let (names, condition) =
            written.split_once(':').filter(|(names, _)| !names.trim().is_empty()).ok_or_else(fault)?;
        Ok(Self {
            names: glob::Pattern::new(names.trim()).map_err(|_| fault())?,
            condition: Condition::parse(condition)?,
        })
    }

    /// `run` is the id of the sample's sequencing run, which a later run's control has added to its name.
    pub fn is_named(&self, name: &str, run: &str) -> bool {
        let bare = name.strip_suffix(&of_later_run("", run)).unwrap_or(name);
        self.names.matches_with(bare, glob::MatchOptions { case_sensitive: false, ..glob::MatchOptions::new() })
    }
}

/// The name of a control, where an earlier run's has the plain one.
pub fn of_later_run(name: &str, run: &str) -> String {
    format!("{name}_{run}")
}

/// Whether any lab would take it for a control's name.
pub fn is_usual_control(name: &str) -> bool {
    static USUAL: LazyLock<Regex> = LazyLock::new(|| {
        text::pattern(r"(?i)^(?:ntc|ptc|blank|(?:neg|pos)(?:ative|itive)?(?:[_ -]?(?:control|ctrl))?)[_-]?[0-9]?$")
    });
    USUAL.is_match(name)
}

impl Rules {
    pub fn parsed_controls(&self) -> Result<Vec<Control>, Problem> {
        self.controls.iter().map(|written| Control::parse(written)).collect()
    }

    pub fn check(&self) -> Result<(), Problem> {
        let lists = [&self.controls, &self.measured_by, &self.approved];
        field::check_names(&self.line_list)?;
        if lists.iter().any(|list| {
            list.len() > MOST_OF_EACH
                || list.iter().any(|text| text.len() > limits::REASON_CHARS || text.contains('\0'))
        }) {
            return Err(Problem::new(Rule::Limit, msg!("too-many-rules", most = MOST_OF_EACH)));
        }
        if !self.parsed_controls()?.is_empty() && self.measured_by.is_empty() {
            return Err(Problem::new(Rule::Control, msg!("controls-need-pipeline")));
        }
        match self.approved.iter().find(|written| !written.contains('@')) {
            Some(value) => Err(Problem::new(Rule::NotApproved, msg!("bad-approval", value))),
            None => Ok(()),
        }
    }

    pub fn approves(&self, pipeline: &str, version: &str, preset: Option<&str>) -> bool {
        let preset = preset.map(|name| format!(":{name}")).unwrap_or_default();
        self.approved.is_empty() || self.approved.contains(&format!("{pipeline}@{version}{preset}"))
    }

    pub fn names_preset(&self, pipeline: &str, preset: &str) -> bool {
        self.approved
            .iter()
            .any(|each| each.starts_with(&format!("{pipeline}@")) && each.ends_with(&format!(":{preset}")))
    }
}
