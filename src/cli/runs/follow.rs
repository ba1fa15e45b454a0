//! Following a run, and describing it.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::tasks;
use crate::cli::client::Client;
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::http::api::Page;
use crate::model::{document, links, message::Message, text};
use crate::service::runs::driving::tasks::{ProcessCounts, TaskPage};
use crate::service::runs::finding::view::{Run, RunEvent};
use crate::service::{context::Context, runs::State};

const OUTPUTS_SHOWN: usize = 30;
const SAMPLES_SHOWN: usize = 20;
/// While the run goes on; more would not fit a terminal.
const BARS_SHOWN: usize = 15;

/// Ctrl-C and SIGTERM, from the moment that there is a run to lose sight of.
pub struct Interrupt([Signal; 2]);

impl Interrupt {
    pub fn listen() -> Result<Self, Failure> {
        let listen = |kind| signal(kind).map_err(|cause| Failure::usage(format!("cannot listen for signals: {cause}")));
        Ok(Self([listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?]))
    }

    async fn received(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    }
}

async fn how_to_go_on(client: &Client, id: &str) -> Result<String, Failure> {
    let is_kept = client.keep(&[id.to_owned()]).await?;
    let unattended =
        (!is_kept).then_some("\nIts results are collected only while `pipeyard serve` or such a command runs.");
    Ok(format!(
        "The run goes on. With the same options:\n  follow it:  pipeyard runs follow {id}\n  cancel it:  pipeyard runs cancel {id}{}",
        unattended.unwrap_or_default()
    ))
}

/// Sees the run to its engine, if no server will, and leaves it there.
pub async fn hand_over(client: &Client, id: &str, output: Output) -> Outcome {
    client.catch_up(id).await?;
    let run: Run = client.get(&links::run(id)).await?;
    let way_on = how_to_go_on(client, id).await?;
    output.show(&run, |run| {
        let mut lines = output::facts([
            ("State", Some(run.state.as_str().to_owned())),
            ("Waiting", run.waiting.as_ref().map(Message::to_string)),
            ("Reason", run.message.as_ref().map(Message::to_string)),
        ]);
        lines.extend(output::problem_lines(run.errors.get(1..).unwrap_or_default(), &run.warnings));
        if !run.state.has_ended() {
            lines.push(way_on);
        }
        lines
    })?;
    Failure::unless(!matches!(run.state, State::Error | State::Canceled))
}

/// Follows a run to its end. Exit status 1 unless it completes.
pub async fn follow(client: &Client, id: &str, mut interrupt: Interrupt, output: Output) -> Outcome {
    let spinner = ProgressBar::new_spinner().with_style(
        ProgressStyle::with_template("{spinner} {msg}").unwrap_or_else(|_| ProgressStyle::default_spinner()),
    );
    spinner.enable_steady_tick(Duration::from_millis(120));
    let mut watcher = Watcher { client, id, output, spinner: &spinner, events_shown: 0, last: None, waiting: None };
    let mut driving = std::pin::pin!(drive(client, id));
    let watched = tokio::select! {
        ended = watcher.until_end() => Some(ended),
        () = &mut driving => None,
        () = interrupt.received() => None,
    };
    spinner.finish_and_clear();
    if matches!(watched, Some(Ok(_))) {
        client.dismiss_keeper();
    } else if let Ok(way_on) = how_to_go_on(client, id).await {
        output::aside(format!("\n{way_on}"));
    }
    // A submission under way is seen through, and notifications go out; another Ctrl-C ends even that.
    if let Some(context) = client.context() {
        context.shutdown.cancel();
        tokio::select! { () = driving => {}, () = interrupt.received() => {} }
    }
    let Some(run) = watched.transpose()? else {
        if output.json
            && let Some(run) = &watcher.last
        {
            output.document(run)?;
        }
        return Err(Failure::Status(1));
    };
    for bar in tasks::bars(&processes(client, &run).await) {
        output.progress(bar);
    }
    output.show(&run, outcome)?;
    if output.json
        && let Some(message) = &run.message
    {
        output::aside(message);
    }
    Failure::unless(run.state == State::Completed && run.not_done == 0)
}

/// The bars are a nicety, so a server that cannot give them is no failure.
async fn processes(client: &Client, run: &Run) -> Vec<ProcessCounts> {
    let Some(link) = run.links.get("tasks") else { return Vec::new() };
    client.get::<TaskPage>(&format!("{link}?limit=1")).await.map(|page| page.processes).unwrap_or_default()
}

/// Drives the run until shutdown, when there is no server to do it.
async fn drive(client: &Client, id: &str) {
    let Some(context) = client.context() else { return std::future::pending().await };
    let mut alarm = context.alarm();
    loop {
        // The watcher meets the same outage, and reports it.
        drop(client.catch_up(id).await);
        if !alarm.wait(20, 100).await {
            return drop(client.catch_up(id).await);
        }
    }
}

struct Watcher<'a> {
    client: &'a Client,
    id: &'a str,
    output: Output,
    spinner: &'a ProgressBar,
    events_shown: usize,
    last: Option<Run>,
    waiting: Option<Message>,
}

impl Watcher<'_> {
    async fn until_end(&mut self) -> Result<Run, Failure> {
        let mut alarm = self.client.context().map(Context::alarm);
        loop {
            let waiting = match self.look().await {
                Ok(run) if run.state.has_ended() => return Ok(run),
                Ok(run) => run.waiting,
                // The run is stored, so an outage is worth waiting out.
                Err(Failure::Problem(problem)) if problem.status >= 500 && self.last.is_some() => Some(problem.detail),
                Err(failure) => return Err(failure),
            };
            // A count, such as that of the bytes read, changes each second. The spinner shows it, and a log is spared.
            let words = |why: &Option<Message>| why.as_ref().map(|why| why.to_string().replace(char::is_numeric, ""));
            if words(&waiting) != words(&self.waiting)
                && let Some(why) = &waiting
            {
                self.say(format!("{:10}waiting     {}", "", text::one_line(&why.to_string())));
            }
            self.waiting = waiting;
            match &mut alarm {
                // This process does the work, and so hears of each change at once.
                Some(alarm) => {
                    alarm.wait(20, 250).await;
                }
                None => tokio::time::sleep(Duration::from_millis(300)).await,
            }
        }
    }

    fn say(&self, line: String) {
        self.spinner.suspend(|| self.output.progress(line));
    }

    async fn look(&mut self) -> Result<Run, Failure> {
        let run: Run = self.client.get(&links::run(self.id)).await?;
        if self.last.as_ref().is_none_or(|last| last.state != run.state) {
            let events: Page<RunEvent> = self.client.get(&run.links["events"]).await?;
            for event in events.items.iter().skip(self.events_shown) {
                self.say(event_line(event));
            }
            self.events_shown = events.items.len();
        }
        let mut status = run.state.as_str().to_owned();
        if let Some(start) = run.started_at {
            let elapsed = (chrono::Utc::now() - start).num_seconds().max(0);
            status += &format!(" for {}", output::duration(elapsed));
            if let Some(most) = run.estimate.max_runtime {
                status += &format!(" of at most {}", output::duration(most));
            }
        }
        status.extend(
            run.waiting.as_ref().map(|why| format!(", {}", text::shorten(&text::one_line(&why.to_string()), 100))),
        );
        let mut lines = vec![status];
        if !self.spinner.is_hidden() {
            lines.extend(live_bars(&processes(self.client, &run).await));
        }
        self.spinner.set_message(lines.join("\n"));
        Ok(self.last.insert(run).clone())
    }
}

/// Where there are too many processes, those that have ended well give way, the earliest first.
fn live_bars(processes: &[ProcessCounts]) -> Vec<String> {
    let mut shown = Vec::new();
    let mut to_hide = processes.len().saturating_sub(BARS_SHOWN);
    for counts in processes {
        if to_hide > 0 && counts.done() == counts.total() {
            to_hide -= 1;
        } else if shown.len() < BARS_SHOWN {
            shown.push(counts);
        }
    }
    let hidden = processes.len() - shown.len();
    let mut lines = tasks::bars(shown);
    if hidden > 0 {
        lines.push(format!("  and {hidden} more"));
    }
    lines
}

pub fn event_line(event: &RunEvent) -> String {
    format!(
        "{}  {:<12}{}",
        event.at.with_timezone(&chrono::Local).format("%H:%M:%S"),
        event.state,
        text::one_line(&event.reason.to_string())
    )
}

/// What came of a run: its warnings, its results, or why it has none.
pub fn outcome(run: &Run) -> Vec<String> {
    let mut lines = output::problem_lines(run.errors.get(1..).unwrap_or_default(), &run.warnings);
    lines.extend(
        run.message
            .as_ref()
            .map(|message| format!("\n{}: {message}", if run.state == State::Error { "Failed" } else { "Canceled" })),
    );
    lines.extend(output::how_to_allow(&run.errors));
    lines.extend(advice(run));
    let (samples, _) = run.first_metadata(SAMPLES_SHOWN);
    for (index, (sample, fields)) in samples.iter().enumerate() {
        if index == 0 {
            lines.push("\nResults by sample:".to_owned());
        }
        let fields: Vec<_> = fields
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| format!("{key}={}", document::plain(value)))
            .collect();
        lines.push(format!("  {}", text::one_line(&text::shorten(&format!("{sample}: {}", fields.join("  ")), 300))));
    }
    if let Some(first) = run.outputs.first() {
        let place = match first.location.strip_suffix(&first.path) {
            Some(folder) if first.href.is_some() => format!(" in {folder}"),
            _ => String::new(),
        };
        lines.push(format!("\n{}{place}:", text::count(run.output_count as usize, "result file")));
        let others = run.outputs.iter().map(|file| &file.path).filter(|path| !run.reports.contains(path));
        let paths = run.reports.iter().chain(others).take(OUTPUTS_SHOWN);
        lines.extend(paths.map(|path| format!("  {}", text::one_line(path))));
        if run.output_count > OUTPUTS_SHOWN as i64 {
            lines.push("  …".to_owned());
        }
        lines.push(format!("Download them with: pipeyard runs download {}", run.id));
    } else if run.state == State::Completed {
        lines.push("The run left no result files.".to_owned());
    }
    lines
}

/// What to do about a failed run.
fn advice(run: &Run) -> Vec<String> {
    let Some(failure) = &run.failure else { return Vec::new() };
    let resume = failure.process.as_ref().map(|_| format!("once that is mended, pipeyard runs resume {}", run.id));
    let mut lines = output::facts([
        ("Sample", failure.sample.clone()),
        ("Hint", failure.hint.as_ref().map(Message::to_string)),
        ("Next", resume),
    ]);
    if !lines.is_empty() {
        lines.insert(0, String::new());
    }
    lines
}
