//! The services' messages in the pages' words: in the reader's language, and without flags or an engine's state names.
//!
//! The services speak English to programs and terminals alike, and their messages are stored with runs. So a message is
//! recognised by its text, which `locales/en/problems.ftl` gives. One that is not recognised stays as it is.

use std::sync::{LazyLock, OnceLock};

use axum::Json;
use fluent_bundle::FluentValue;
use fluent_syntax::ast::{Entry, Expression, InlineExpression, Pattern, PatternElement};
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::words::{self, Language};
use crate::{
    http::common::extract::Body,
    model::{input_problem::Problem, text},
};

const LONGEST: usize = 4_000;
const DEEPEST: usize = 5;

struct Template {
    key: &'static str,
    /// The longest of its fixed parts. Only a message that has it is worth the regex.
    landmark: &'static str,
    source: String,
    regex: OnceLock<Regex>,
}

static TEMPLATES: LazyLock<Vec<Template>> = LazyLock::new(|| {
    let resource = fluent_syntax::parser::parse(Language::English.problems()).unwrap_or_else(|(readable, _)| readable);
    let mut templates = Vec::new();
    for entry in &resource.body {
        let Entry::Message(message) = entry else { continue };
        let mut said: Vec<_> = message.attributes.iter().map(|attribute| &attribute.value).collect();
        if said.is_empty() {
            said.extend(&message.value);
        }
        templates.extend(said.into_iter().map(|pattern| Template::of(message.id.name, pattern)));
    }
    templates
});

impl Template {
    fn of(key: &'static str, pattern: &Pattern<&'static str>) -> Self {
        let mut source = "(?s)^".to_owned();
        let mut landmark = "";
        for element in &pattern.elements {
            match element {
                PatternElement::TextElement { value } => {
                    source += &regex::escape(value);
                    landmark = std::cmp::max_by_key(landmark, value, |part| part.len());
                }
                PatternElement::Placeable {
                    expression: Expression::Inline(InlineExpression::VariableReference { id }),
                } => {
                    let is_quoted = source.matches('`').count() % 2 == 1;
                    let shape = match id.name {
                        name if name.starts_with("count") || name.starts_with("amount") => "-?[0-9.]+",
                        _ if is_quoted => "[^\\x60]*",
                        _ => ".+?",
                    };
                    source += &format!("(?<{}>{shape})", id.name);
                }
                PatternElement::Placeable { .. } => {}
            }
        }
        Self { key, landmark, source: source + "$", regex: OnceLock::new() }
    }

    fn apply(&self, message: &str, depth: usize) -> Option<String> {
        if !message.contains(self.landmark) {
            return None;
        }
        let regex = self.regex.get_or_init(|| text::pattern(&self.source));
        let found = regex.captures(message)?;
        let mut values = Vec::new();
        for name in regex.capture_names().flatten() {
            let part = &found[name];
            let value: FluentValue<'_> = match name {
                _ if name.starts_with("said") => reword_at(part, depth + 1).into(),
                _ if name.starts_with("count") => part.parse::<f64>().ok()?.into(),
                _ if name.starts_with("amount") => words::money(part.parse().ok()?).into(),
                _ if name.starts_with("size") => words::size(part.parse::<bytesize::ByteSize>().ok()?.as_u64()).into(),
                _ => part.into(),
            };
            values.push((name, value));
        }
        Some(words::say(self.key, values))
    }
}

fn reword_at(message: &str, depth: usize) -> String {
    if depth > DEEPEST || message.len() > LONGEST {
        return message.to_owned();
    }
    TEMPLATES.iter().find_map(|template| template.apply(message, depth)).unwrap_or_else(|| message.to_owned())
}

pub fn reword(message: &str) -> String {
    reword_at(message, 0)
}

/// With its parameter or column. A line or a row means nothing once the file is out of sight.
pub fn describe(problem: &Problem) -> String {
    match problem.column.as_ref().or(problem.param.as_ref()) {
        Some(place) => words::t!("placed", place = place, message = reword(&problem.message)),
        None => reword(&problem.message),
    }
}

#[derive(Serialize, Deserialize)]
pub struct Messages {
    messages: Vec<String>,
}

/// The scripts get their messages from the API, which has one wording for all.
pub async fn for_scripts(Body(said): Body<Messages>) -> Json<Messages> {
    const MOST: usize = 1_000;
    Json(Messages { messages: said.messages.iter().take(MOST).map(|message| reword(message)).collect() })
}
