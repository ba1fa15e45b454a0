//! Text that would run as a command if a pipeline pasted it into a script, as most do with their parameters and names.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::input_problem::{Problem, Rule};
use crate::model::{location, message::msg, text};

/// A `$` at the end may meet a `(` that begins the next value.
static RUNS: LazyLock<Regex> = LazyLock::new(|| text::pattern(r#"[`;|&<>\n\r]|\$([({\['"A-Za-z_]|$)"#));

/// The doubt about `value`, if a shell would act on a part of it.
pub fn risk(value: &str) -> Option<Problem> {
    // Nextflow, and no shell, fills in the start of `${projectDir}/assets`.
    let start = if location::is_engine_relative(value) { value.find("Dir")? } else { 0 };
    let found = RUNS.find(&value[start..])?.as_str();
    let sign = if found.starts_with(['\n', '\r']) { msg!("a-line-break") } else { msg!("the-sign", sign = found) };
    Some(Problem::risk(Rule::Shell, msg!("shell-would-run", value, sign)))
}

/// A file's name with nothing that a shell reads, and with its ending.
pub fn plain_name(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() || "._".contains(c) { c } else { '_' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_shell_acts_on_is_a_risk() {
        let run =
            ["$(id)", "`id`", "a;b", "a|b", "a\nb", "a&b", "a>b", "<(id)", "${x@P}", "$HOME", "a$", "$baseDir/a;b"];
        let stay =
            ["isolate-a", "Lévis (QC)", "O'Brien", "5\" tube", "$5", "a,b", "*_R{1,2}.fq", "${projectDir}/a.png"];
        assert_eq!(run.map(|value| risk(value).is_some()), [true; 12]);
        assert_eq!(stay.map(|value| risk(value).is_some()), [false; 8]);
    }
}
