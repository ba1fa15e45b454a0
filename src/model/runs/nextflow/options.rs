//! Options of `nextflow run`.

use indexmap::IndexMap;

/// Names and values, in order. An option that stands alone has an empty value.
pub type Options = IndexMap<String, String>;

/// The names under which pipelines take their output folder. We set it; nobody else does.
pub const OUTDIR_PARAMS: [&str; 2] = ["outdir", "out_dir"];

/// Besides these, every `-with-…` and `-without-…` option is on whenever it is named.
const SWITCHES: [&str; 11] = [
    "-E",
    "-bg",
    "-disable-jobs-cancellation",
    "-dump-channels",
    "-dump-hashes",
    "-latest",
    "-offline",
    "-preview",
    "-resume",
    "-stub",
    "-stub-run",
];

fn is_switch(name: &str) -> bool {
    SWITCHES.contains(&name) || name.starts_with("-with-") || name.starts_with("-without-")
}

/// Whether the operator has set the option to `false`.
pub fn is_turned_off(given: &Options, name: &str) -> bool {
    given.get(name).is_some_and(|value| value.eq_ignore_ascii_case("false"))
}

/// The operator's options as Nextflow must get them. It would take `-stub false` for `-stub`, and
/// `-with-docker true` for an image named `true`.
pub fn as_meant(given: &Options) -> Options {
    let mut meant = Options::new();
    for (name, value) in given {
        let is_off = is_turned_off(given, name);
        if (is_switch(name) && is_off) || (name == "-profile" && (is_off || value.is_empty())) {
            continue;
        }
        let stands_alone = is_switch(name) && value.eq_ignore_ascii_case("true");
        meant.insert(name.clone(), if stands_alone { String::new() } else { value.clone() });
    }
    meant
}

/// Those of a run's options that `nextflow inspect` knows, and the one that makes it pull the images.
pub fn for_inspect(of_run: &Options) -> Options {
    let is_known =
        |name: &str| ["-profile", "-c", "-config", "-r", "-revision"].contains(&name) || name.starts_with("--");
    let known = of_run.iter().filter(|(name, _)| is_known(name)).map(|(name, value)| (name.clone(), value.clone()));
    known.chain([("-concretize".to_owned(), String::new())]).collect()
}

/// What a run's `-with-docker` and its like mean, as a config. `nextflow inspect` has no such options.
pub fn containers_config(of_run: &Options) -> Option<String> {
    const ENGINES: [&str; 4] = ["apptainer", "singularity", "docker", "podman"];
    let (chosen, image) = ENGINES.iter().find_map(|name| Some((name, of_run.get(&format!("-with-{name}"))?)))?;
    let mut lines = Vec::from(ENGINES.map(|name| format!("{name}.enabled = {}", name == *chosen)));
    if !image.is_empty() {
        lines.push(format!("process.container = '{}'", image.replace('\\', r"\\").replace('\'', r"\'")));
    }
    Some(lines.join("\n"))
}

/// Options that stand in one line. They go to Nextflow as the same words.
pub fn from_words(line: &str) -> Options {
    let mut options = Options::new();
    for word in line.split_whitespace() {
        let is_value = !word.starts_with('-') || word.parse::<f64>().is_ok();
        match options.last_mut() {
            Some((name, value)) if is_value && name.starts_with('-') && value.is_empty() => *value = word.to_owned(),
            _ => drop(options.insert(word.to_owned(), String::new())),
        }
    }
    options
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_options_gives_the_same_words() {
        let line = "--min -1 --max -1 -stub -profile a,b";
        let options = from_words(line);
        let words = options.iter().flat_map(|(name, value)| [name.as_str(), value]).filter(|word| !word.is_empty());
        assert_eq!(Vec::from_iter(words).join(" "), line);
    }

    #[test]
    fn a_switch_is_named_or_left_out_and_other_options_keep_their_value() {
        let cases = [
            ("-stub", "false", None),
            ("-stub-run", "False", None),
            ("-stub", "true", Some("")),
            ("-resume", "", Some("")),
            ("-with-docker", "false", None),
            ("-with-docker", "true", Some("")),
            ("-with-docker", "ubuntu:24.04", Some("ubuntu:24.04")),
            ("-profile", "", None),
            ("-profile", "false", None),
            ("-cache", "false", Some("false")),
            ("-process.scratch", "false", Some("false")),
            ("--skip_qc", "false", Some("false")),
        ];
        for (name, value, expected) in cases {
            let meant = as_meant(&[(name.to_owned(), value.to_owned())].into());
            assert_eq!(meant.get(name).map(String::as_str), expected, "{name} {value}");
        }
    }
}
