//! The commands that the README and the docs show, run as a reader would run them.

use std::sync::atomic::{AtomicU16, Ordering};
use std::{fs, net::TcpListener, ops::RangeInclusive, os::unix::fs::symlink};

use crate::support::{wes::FakeWes, *};

/// Commands that build or test the project, which `.ci/run` and `scripts/bench` are; Docker's; and Sapporo's, which
/// `scripts/with-services` gives.
const NOT_RUN_HERE: [&str; 8] =
    ["cargo install", "pip install", "cargo test", ".ci/run", "scripts/", "docker ", "UPDATE_EXPECT", "sapporo --"];

/// `serve` goes to the background, as if into another terminal, and takes the place of the last one.
const PRELUDE: &str = r#"
set -euo pipefail
stop() { [[ -z ${server:-} ]] || { kill $server; wait $server; }; }
trap stop EXIT
cargo() { [[ "$1 $2" == "run --" ]] && pipeyard "${@:3}"; }
pipeyard() {
  [[ $1 == serve ]] || { command pipeyard "$@"; return; }
  stop
  "$(type -P pipeyard)" "$@" & server=$!
  until (exec 3<>"/dev/tcp/${PIPEYARD_LISTEN/://}") 2>/dev/null; do kill -0 $server; sleep 0.1; done
}
"#;

/// A page starts its server later. A port that the kernel had chosen could by then be another test's, so this one lies
/// below those.
fn unused_address() -> String {
    static NEXT_PORT: AtomicU16 = AtomicU16::new(21_000);
    loop {
        let address = format!("127.0.0.1:{}", NEXT_PORT.fetch_add(1, Ordering::Relaxed));
        if TcpListener::bind(&address).is_ok() {
            return address;
        }
    }
}

/// Runs a page's `sh` blocks in order, in a new installation. A block that is labelled with a file's name is that file.
fn follow(page: &str, mut lab: Lab, stand_ins: &[(&str, String)]) -> String {
    let address = unused_address();
    let wes = FakeWes::start();
    let text = fs::read_to_string(repo(page)).unwrap();
    let text = text.replace("127.0.0.1:8080", &address).replace("https://wes.example.org/ga4gh/wes/v1", &wes.url);
    let text = stand_ins.iter().fold(text, |text, (shown, real)| text.replace(shown, real));
    lab.run("init").exits(0);
    fs::create_dir(lab.path("bin")).unwrap();
    symlink(env!("CARGO_BIN_EXE_pipeyard"), lab.path("bin/pipeyard")).unwrap();
    let path = format!("{}:{}", lab.path("bin"), lab.search_path());
    lab.set("PATH", &path).set("PIPEYARD_LISTEN", &address);

    let mut script = PRELUDE.to_owned();
    for (label, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        match label.split_once(' ') {
            Some((_, file)) => {
                lab.write(file, block);
            }
            None if label == "sh" => {
                let runs_here = |line: &&str| !NOT_RUN_HERE.iter().any(|other| line.contains(other));
                script.extend(block.lines().filter(runs_here).flat_map(|line| [line, "\n"]));
            }
            None => {}
        }
    }
    let output = lab.program("bash").args(["-xc", &script]).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{page}: {}{printed}", String::from_utf8_lossy(&output.stderr));
    printed
}

fn pages() -> impl Iterator<Item = String> {
    fs::read_dir(repo("docs")).unwrap().filter_map(|entry| {
        Some(format!("docs/{}", entry.unwrap().file_name().to_str().filter(|name| name.ends_with(".md"))?))
    })
}

/// `printed` must hold the lines of the page's `text` blocks of these numbers.
fn assert_prints_blocks(printed: &str, page: &str, numbers: RangeInclusive<usize>) {
    let text = fs::read_to_string(repo(page)).unwrap();
    for number in numbers {
        let shown = text.split("```text\n").nth(number).unwrap().split("```").next().unwrap();
        for line in shown.lines().filter(|line| *line != "…") {
            crate::assert_has!(printed, line);
        }
    }
}

fn readme_prints_block(number: usize, lab: Lab, stand_ins: &[(&str, String)]) {
    assert_prints_blocks(&follow("README.md", lab, stand_ins), "README.md", number..=number);
}

#[test]
fn the_readmes_commands_work_and_print_what_it_shows() {
    readme_prints_block(1, Lab::empty(), &[("launch read-qc", "validate read-qc".to_owned())]);
}

#[test]
#[ignore = "needs Nextflow"]
fn the_readmes_nextflow_example_prints_what_it_shows() {
    let mut lab = Lab::empty();
    lab.use_real_nextflow();
    readme_prints_block(2, lab, &[]);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn the_docs_commands_work() {
    for page in pages().filter(|page| page != SURVEILLANCE && page != IRIDA_NEXT) {
        let mut lab = Lab::empty();
        lab.set("PIPEYARD_GITHUB_API_URL", &service("GITHUB")).set("SLURM_CONF", &service("SLURM"));
        lab.use_real_nextflow();
        let database = ("postgres://pipeyard@db.example.org/pipeyard", new_postgres_database(&service("POSTGRES")));
        let cluster = ("https://hpc.example.org/ga4gh/wes/v1", service("SAPPORO_WITH_OUR_SCRIPT"));
        let printed = follow(&page, lab, &[database, cluster]);
        if page == "docs/upgrading.md" {
            assert_prints_blocks(&printed, &page, 1..=2);
        }
    }
}

const IRIDA_NEXT: &str = "docs/irida-next.md";

#[test]
#[ignore = "needs Nextflow"]
fn a_lab_comes_from_irida_next_to_a_first_automated_run() {
    let mut lab = Lab::empty();
    lab.use_real_nextflow();
    let wait = ("sleep ", "((SECONDS < 200)); sleep ".to_owned());
    assert_prints_blocks(&follow(IRIDA_NEXT, lab, &[wait]), IRIDA_NEXT, 1..=2);
}

const SURVEILLANCE: &str = "docs/surveillance.md";

#[test]
#[ignore = "needs Nextflow"]
fn two_run_folders_go_through_controls_and_reviews_to_one_alert() {
    let mut lab = Lab::empty();
    lab.use_real_nextflow();
    let kill = ("pkill -KILL -f 'pipeyard serve'", "kill -KILL $server; wait $server || true; server=".to_owned());
    // What the page waits for must come in the end.
    let wait = ("sleep ", "((SECONDS < 400)); sleep ".to_owned());
    let end = ("pipeyard samples count", "pipeyard runs list | sed 's/^/run: /'; pipeyard samples count".to_owned());
    let printed = follow(SURVEILLANCE, lab, &[kill, wait, end]);
    assert_prints_blocks(&printed, SURVEILLANCE, 1..=2);
    assert_eq!(printed.matches("the group").count(), 1, "{printed}");
    let rows = printed.split("sample_id,").last().unwrap().lines().map(|row| row.split(',').collect::<Vec<_>>());
    let mut addresses: Vec<_> = rows.filter(|cells| cells[1].starts_with('L')).map(|cells| cells[2]).collect();
    addresses.sort_unstable();
    assert_eq!(addresses, ["1.1.1", "1.1.2", "1.1.3", "2.1.1"], "{printed}");
    let runs: Vec<_> = printed.lines().filter(|line| line.starts_with("run: ")).skip(1).collect();
    assert!(runs.iter().all(|run| run.contains("completed")), "{printed}");
    assert_eq!(runs.iter().filter(|run| run.contains("read-qc@")).count(), 6, "{printed}");
}

#[test]
fn links_between_pages_lead_somewhere() {
    let link = regex::Regex::new(r"\]\(([^)#:]*)(?:#([^)]*))?\)").unwrap();
    for page in pages().chain(["README.md".to_owned(), "CONTRIBUTING.md".to_owned()]) {
        for found in link.captures_iter(&fs::read_to_string(repo(&page)).unwrap()) {
            let target = if found[1].is_empty() { repo(&page) } else { repo(&page).with_file_name(&found[1]) };
            assert!(target.exists(), "{page}: {}", &found[0]);
            if let Some(anchor) = found.get(2) {
                let heading = format!("# {}\n", anchor.as_str().replace('-', " "));
                assert!(fs::read_to_string(target).unwrap().to_lowercase().contains(&heading), "{page}: {}", &found[0]);
            }
        }
    }
}

#[test]
fn the_api_page_explains_every_rule() {
    let page = fs::read_to_string(repo("docs/api.md")).unwrap();
    let source = fs::read_to_string(repo("src/model/rule.rs")).unwrap();
    let rules: Vec<_> = source.lines().filter_map(|line| line.split_once(" = \"")?.1.strip_suffix("\",")).collect();
    assert!(rules.len() > 80, "the search for rules has broken");
    for rule in rules {
        crate::assert_has!(page, format!("| `{rule}` |"));
    }
}
