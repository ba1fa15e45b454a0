//! Rules that a person has let pass, because she knows better.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, msg};
use crate::model::text;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Allowance {
    pub rule: String,
    /// The name of whoever allowed it.
    pub by: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Allowed(Vec<Allowance>);

impl Allowed {
    /// These, and `rules` in the name of `by`. A rule that nobody can allow is refused.
    pub fn and(mut self, rules: &[String], by: &str) -> Result<Self, Problem> {
        let known = Rule::ALLOWABLE.map(Rule::as_str);
        for rule in rules {
            if !known.contains(&rule.as_str()) {
                let what = msg!("not-allowable", rule, known = Arg::names(known));
                return Err(Problem::new(Rule::Allow, what.did_you_mean(text::nearest(rule, known))));
            }
            self.0.retain(|earlier| earlier.rule != *rule);
            self.0.push(Allowance { rule: rule.clone(), by: by.to_owned() });
        }
        Ok(self)
    }

    pub fn without(mut self, rule: Rule) -> Self {
        self.0.retain(|allowance| allowance.rule != rule);
        self
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.has_named(rule.as_str())
    }

    pub fn has_named(&self, rule: &str) -> bool {
        self.0.iter().any(|allowance| allowance.rule == rule)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Allowance> {
        self.0.iter()
    }

    /// Whether a doubt stops what is being checked.
    pub fn is_stopped_by(&self, doubt: &Problem) -> bool {
        doubt.allowable && !self.has_named(&doubt.rule)
    }
}
