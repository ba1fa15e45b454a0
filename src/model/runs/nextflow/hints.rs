//! What to do about the common causes of a failure.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::message::{Message, msg};
use crate::model::text::pattern;

struct Cause {
    /// What the logs say, in any case.
    signs: &'static str,
    /// Exit codes that mean it where the logs say nothing.
    exit_codes: &'static [i64],
    hint: fn() -> Message,
}

/// The first that fits is given, so a cause stands before those that it can bring about.
const OF_ANY_PROGRAM: [Cause; 6] = [
    Cause { signs: "no space left on device|disk quota exceeded", exit_codes: &[], hint: || msg!("hint-disk") },
    Cause {
        signs: "exceeded running time limit|due to time limit|TERM_RUNLIMIT|walltime \\d+ exceeded",
        exit_codes: &[140],
        hint: || msg!("hint-time"),
    },
    Cause {
        signs: "out of memory|OutOfMemory|MemoryError|oom[-_ ]kill|cannot allocate (memory|vector)|bad_alloc|exceeds? available memory|TERM_MEMLIMIT",
        exit_codes: &[137],
        hint: || msg!("hint-memory"),
    },
    Cause { signs: "command 'ps' required by nextflow", exit_codes: &[], hint: || msg!("hint-no-ps") },
    Cause {
        signs: "pull access denied|manifest (for .* not found|unknown)|failed to pull \\w+ image|cannot connect to the docker daemon|(docker|podman|singularity|apptainer)'?: (command not found|no such file)",
        exit_codes: &[125],
        hint: || msg!("hint-container"),
    },
    Cause { signs: "command not found|: not found$", exit_codes: &[127], hint: || msg!("hint-command") },
];

/// What stops Nextflow before, or apart from, any task.
const OF_NEXTFLOW: [Cause; 5] = [
    Cause { signs: "repository may be corrupted", exit_codes: &[], hint: || msg!("hint-moved-tag") },
    Cause { signs: "^unknown configuration profile", exit_codes: &[], hint: || msg!("hint-profile") },
    Cause { signs: "script compilation failed|config parsing failed", exit_codes: &[], hint: || msg!("hint-parser") },
    Cause { signs: "nextflow version .* does not match", exit_codes: &[], hint: || msg!("hint-release") },
    Cause {
        signs: "validation of pipeline parameters failed|invalid input values have been detected|^(error ~ )?parameter `",
        exit_codes: &[],
        hint: || msg!("hint-parameter"),
    },
];

/// A pipeline's own check has its own words. It is taken for one if a line both names a parameter and complains.
static NAMES_A_PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\bparam(eter)?s?\b|(^|[\s'`])--[a-z]"));
static COMPLAINS: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)\b(must|invalid|required|missing|unknown|not|cannot|please|specify|error)\b"));

fn compiled(causes: &'static [Cause]) -> Vec<(Regex, &'static Cause)> {
    causes.iter().map(|cause| (pattern(&format!("(?im){}", cause.signs)), cause)).collect()
}

static PROGRAM_SIGNS: LazyLock<Vec<(Regex, &Cause)>> = LazyLock::new(|| compiled(&OF_ANY_PROGRAM));
static NEXTFLOW_SIGNS: LazyLock<Vec<(Regex, &Cause)>> = LazyLock::new(|| compiled(&OF_NEXTFLOW));

fn shown_in(text: &str, causes: &[(Regex, &'static Cause)]) -> Option<Message> {
    causes.iter().find(|(signs, _)| signs.is_match(text)).map(|(_, cause)| (cause.hint)())
}

fn meant_by(exit_code: Option<i64>) -> Option<Message> {
    let exit_code = exit_code?;
    OF_ANY_PROGRAM.iter().find(|cause| cause.exit_codes.contains(&exit_code)).map(|cause| (cause.hint)())
}

pub fn for_task(said: &str, exit_code: Option<i64>) -> Option<Message> {
    shown_in(said, &PROGRAM_SIGNS).or_else(|| meant_by(exit_code))
}

/// A run may have weathered a full disk or a lack of memory long before its end, so only its last lines count for those.
pub fn for_run(logs: &str, last_lines: &str, exit_code: Option<i64>) -> Option<Message> {
    let by_exit_code = if exit_code == Some(137) { Some(msg!("hint-killed")) } else { meant_by(exit_code) };
    // The parser quotes the lines at fault, and those may say anything.
    let hint = shown_in(logs, &NEXTFLOW_SIGNS).filter(|hint| *hint == msg!("hint-parser"));
    let hint = hint
        .or_else(|| shown_in(last_lines, &PROGRAM_SIGNS))
        .or_else(|| shown_in(logs, &NEXTFLOW_SIGNS))
        .or(by_exit_code);
    let refuses =
        |line: &str| !line.starts_with("WARN") && NAMES_A_PARAMETER.is_match(line) && COMPLAINS.is_match(line);
    hint.or_else(|| last_lines.lines().any(refuses).then(|| msg!("hint-parameter")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_gets_the_hint_for_what_it_said_or_else_for_its_exit_code() {
        let cases = [
            ("java.lang.OutOfMemoryError: Java heap space", 1, "out of memory"),
            ("", 137, "out of memory"),
            ("slurmstepd: error: JOB 4 CANCELLED DUE TO TIME LIMIT", 137, "time limit"),
            ("", 140, "time limit"),
            ("cp: error writing 'a': No space left on device", 1, "disk is full"),
            (".command.sh: line 2: fastqc: command not found", 127, "command is missing"),
            (".command.run: line 9: docker: command not found", 127, "container is missing"),
            ("Failed to pull singularity image", 255, "container is missing"),
            ("Command 'ps' required by nextflow to collect task metrics cannot be found", 1, "-with-trace"),
        ];
        for (said, exit_code, words) in cases {
            assert!(
                for_task(said, Some(exit_code)).is_some_and(|hint| hint.to_string().contains(words)),
                "{said} {exit_code}"
            );
        }
        assert_eq!(for_task("Unable to find image 'x' locally\nKeyError: 'st'", Some(1)), None);
    }

    #[test]
    fn a_run_gets_the_hint_for_what_nextflow_refused() {
        let cases = [
            ("Unknown configuration profile: 'dokcer'", 1, "no such profile"),
            ("ERROR ~ Validation of pipeline parameters failed!", 1, "refused a parameter"),
            ("ERROR ~ Please give --fasta", 1, "refused a parameter"),
            ("Parameter `x` was specified on the command line", 1, "refused a parameter"),
            ("The parameter depth must be 100 at most", 1, "refused a parameter"),
            ("ERROR ~ Config parsing failed", 1, "NXF_SYNTAX_PARSER=v1"),
            ("  3 | error 'params.x: not found'\nERROR ~ Script compilation failed", 1, "NXF_SYNTAX_PARSER=v1"),
            ("Nextflow version 24.10.0 does not match", 1, "engine.version"),
            ("", 137, "itself was killed"),
        ];
        for (log, exit_code, words) in cases {
            assert!(for_run(log, log, Some(exit_code)).is_some_and(|hint| hint.to_string().contains(words)), "{log}");
        }
        assert_eq!(for_run("out of memory\nlater", "later", Some(1)), None);
        assert_eq!(for_run("", "WARN: missing --x\n  --depth: 3\nERROR ~ No such variable: x", Some(1)), None);
    }
}
