//! What `.nextflow.log`, and the script that starts a task, say of images, environments and plugins.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::text::pattern;

static FETCHING: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" - (?:Pulling \w+ image|Creating env using \w+:) (.+) \[cache (.+)\]$"));
static FETCHED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" (?:pull complete image|create complete env)=(.+) path=(.+)$"));
static FOUND: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" found local \w+ for (?:image|environment)=(.+); path=(.+)$"));
static PLUGIN: LazyLock<Regex> = LazyLock::new(|| pattern(r" - Start plugin '([^']+)'"));
static TASK: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" - \[([0-9a-f]{2}/[0-9a-f]{6})\] (?:Submitted|Cached) process > (\S+)"));
static CONTAINER: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^### container: '(.+)'$"));
static CONDA: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^ *# conda environment\n.*activate (.+)$"));
static DAEMON: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^\s*(?:sudo )?(docker|podman) run "));

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    Fetching,
    Fetched,
    /// It was in the cache already.
    Found,
}

#[derive(Debug, PartialEq)]
pub enum Line<'a> {
    /// An image or an environment, and its place in the cache.
    Cached {
        source: &'a str,
        path: &'a str,
        stage: Stage,
    },
    Plugin(&'a str),
    Task {
        hash: &'a str,
        process: &'a str,
    },
}

fn two_parts<'a>(pattern: &Regex, line: &'a str) -> Option<[&'a str; 2]> {
    Some(pattern.captures(line)?.extract().1)
}

fn one_part<'a>(pattern: &Regex, text: &'a str) -> Option<&'a str> {
    Some(pattern.captures(text)?.get(1)?.as_str())
}

pub fn read_line(line: &str) -> Option<Line<'_>> {
    if let Some([hash, process]) = two_parts(&TASK, line) {
        return Some(Line::Task { hash, process });
    }
    for (pattern, stage) in [(&FETCHING, Stage::Fetching), (&FETCHED, Stage::Fetched), (&FOUND, Stage::Found)] {
        if let Some([source, path]) = two_parts(pattern, line) {
            return Some(Line::Cached { source, path, stage });
        }
    }
    one_part(&PLUGIN, line).map(Line::Plugin)
}

/// What a task's `.command.run` has it run in.
pub struct Surroundings<'a> {
    /// An image's name, or its file.
    pub container: Option<&'a str>,
    /// The program that keeps the image, if it is no file.
    pub daemon: Option<&'a str>,
    pub conda: Option<&'a str>,
}

pub fn surroundings(script: &str) -> Surroundings<'_> {
    Surroundings {
        container: one_part(&CONTAINER, script),
        daemon: one_part(&DAEMON, script),
        conda: one_part(&CONDA, script),
    }
}
