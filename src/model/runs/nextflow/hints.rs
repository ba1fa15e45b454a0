//! What to do about the common causes of a failure.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::text::pattern;

struct Cause {
    /// What the logs say, in any case.
    signs: &'static str,
    /// Exit codes that mean it where the logs say nothing.
    exit_codes: &'static [i64],
    hint: &'static str,
}

/// The first that fits is given, so a cause stands before those that it can bring about.
const OF_ANY_PROGRAM: [Cause; 6] = [
    Cause {
        signs: "no space left on device|disk quota exceeded",
        exit_codes: &[],
        hint: "A disk is full, or its quota is used up. Free some space where the work folder and the results lie.",
    },
    Cause {
        signs: "exceeded running time limit|due to time limit|TERM_RUNLIMIT|walltime \\d+ exceeded",
        exit_codes: &[140],
        hint: "It reached its time limit. The operator can raise the process's `time` in Nextflow's configuration.",
    },
    Cause {
        signs: "out of memory|OutOfMemory|MemoryError|oom[-_ ]kill|cannot allocate (memory|vector)|bad_alloc|exceeds? available memory|TERM_MEMLIMIT",
        exit_codes: &[137],
        hint: "It seems to have run out of memory. The operator can change the process's `memory` in Nextflow's configuration.",
    },
    Cause {
        signs: "command 'ps' required by nextflow",
        exit_codes: &[],
        hint: "The task's container lacks the command `ps`, which Nextflow needs to measure it. Add it to the image, or set `-with-trace` to false under `engine.parameters`.",
    },
    Cause {
        signs: "pull access denied|manifest (for .* not found|unknown)|failed to pull \\w+ image|cannot connect to the docker daemon|(docker|podman|singularity|apptainer)'?: (command not found|no such file)",
        exit_codes: &[125],
        hint: "A container is missing, or could not be started. Check that the profile's container engine is installed, and that it can pull the image.",
    },
    Cause {
        signs: "command not found|: not found$",
        exit_codes: &[127],
        hint: "A command is missing. Most pipelines bring their tools in containers, which need a profile: see `--nextflow-profile`.",
    },
];

/// What stops Nextflow before, or apart from, any task.
const OF_NEXTFLOW: [Cause; 3] = [
    Cause {
        signs: "^unknown configuration profile",
        exit_codes: &[],
        hint: "The pipeline has no such profile. Correct `-profile` under `engine.parameters`, or `--nextflow-profile`.",
    },
    Cause {
        signs: "config parsing failed|nextflow version .* does not match",
        exit_codes: &[],
        hint: "This release of Nextflow cannot run the pipeline. Name one that can in `engine.version`.",
    },
    Cause {
        signs: "validation of pipeline parameters failed|invalid input values have been detected|^(error ~ )?parameter `",
        exit_codes: &[],
        hint: REFUSED_PARAMETER,
    },
];

const REFUSED_PARAMETER: &str =
    "The pipeline refused a parameter, or the samplesheet. Its message says which; correct that and launch again.";
/// A pipeline's own check has its own words. It is taken for one if a line both names a parameter and complains.
static NAMES_A_PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\bparam(eter)?s?\b|(^|[\s'`])--[a-z]"));
static COMPLAINS: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)\b(must|invalid|required|missing|unknown|not|cannot|please|specify|error)\b"));

const KILLED: &str =
    "The engine itself was killed, perhaps for want of memory. Jobs that it had given to a scheduler may outlive it.";

fn compiled(causes: &'static [Cause]) -> Vec<(Regex, &'static Cause)> {
    causes.iter().map(|cause| (pattern(&format!("(?im){}", cause.signs)), cause)).collect()
}

static PROGRAM_SIGNS: LazyLock<Vec<(Regex, &Cause)>> = LazyLock::new(|| compiled(&OF_ANY_PROGRAM));
static NEXTFLOW_SIGNS: LazyLock<Vec<(Regex, &Cause)>> = LazyLock::new(|| compiled(&OF_NEXTFLOW));

fn shown_in(text: &str, causes: &[(Regex, &'static Cause)]) -> Option<&'static str> {
    causes.iter().find(|(signs, _)| signs.is_match(text)).map(|(_, cause)| cause.hint)
}

fn meant_by(exit_code: Option<i64>) -> Option<&'static str> {
    let exit_code = exit_code?;
    OF_ANY_PROGRAM.iter().find(|cause| cause.exit_codes.contains(&exit_code)).map(|cause| cause.hint)
}

pub fn for_task(said: &str, exit_code: Option<i64>) -> Option<String> {
    shown_in(said, &PROGRAM_SIGNS).or_else(|| meant_by(exit_code)).map(str::to_owned)
}

/// A run may have weathered a full disk or a lack of memory long before its end, so only its last lines count for those.
pub fn for_run(logs: &str, last_lines: &str, exit_code: Option<i64>) -> Option<String> {
    let by_exit_code = if exit_code == Some(137) { Some(KILLED) } else { meant_by(exit_code) };
    let hint = shown_in(last_lines, &PROGRAM_SIGNS).or_else(|| shown_in(logs, &NEXTFLOW_SIGNS)).or(by_exit_code);
    let refuses =
        |line: &str| !line.starts_with("WARN") && NAMES_A_PARAMETER.is_match(line) && COMPLAINS.is_match(line);
    match hint {
        Some(hint) => Some(hint.to_owned()),
        None if last_lines.lines().any(refuses) => Some(REFUSED_PARAMETER.to_owned()),
        None => None,
    }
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
            assert!(for_task(said, Some(exit_code)).is_some_and(|hint| hint.contains(words)), "{said} {exit_code}");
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
            ("ERROR ~ Config parsing failed", 1, "engine.version"),
            ("", 137, "itself was killed"),
        ];
        for (log, exit_code, words) in cases {
            assert!(for_run(log, log, Some(exit_code)).is_some_and(|hint| hint.contains(words)), "{log}");
        }
        assert_eq!(for_run("out of memory\nlater", "later", Some(1)), None);
        assert_eq!(for_run("", "WARN: missing --x\n  --depth: 3\nERROR ~ No such variable: x", Some(1)), None);
    }
}
