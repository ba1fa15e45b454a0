//! What someone should know first: what needs her, what is running, and what has come in lately.

use crate::model::error::Result;
use crate::model::samples::condition::Conditions;
use crate::outside::clock::{self, DAY};
use crate::outside::database::samples::sample_lists::Filter;
use crate::outside::database::tables::{alert, project, run};
use crate::outside::database::{self, Window, runs::run_index};
use crate::service::runs::finding::{self, Criteria, view::Run};
use crate::service::samples::{listing, projects};
use crate::service::surveillance::alerts;
use crate::service::surveillance::sequencing::{self, SequencingRun};
use crate::service::{access::Caller, context::Context, runs::review};

const MOST_RUNS: usize = 10;

/// The newest of some runs.
#[derive(Default)]
pub struct FewRuns {
    pub newest: Vec<run::Model>,
    pub has_more: bool,
}

/// Lately is within seven days.
#[derive(Default)]
pub struct Digest {
    /// Those that she may approve.
    pub reviews: Vec<Run>,
    pub held: Vec<SequencingRun>,
    /// Those of late that nobody has retried or resumed.
    pub failed: FewRuns,
    /// The projects that she works in, with how many samples have a disputed value.
    pub disputed: Vec<(project::Model, u64)>,
    /// Her alerts that have reported lately, each with its last group.
    pub alerts: Vec<(alert::Model, String)>,
    pub running: FewRuns,
    /// Projects, with how many samples they have got lately.
    pub arrivals: Vec<(project::Model, u64)>,
}

/// Without those that have been retried or resumed.
async fn runs(context: &Context, caller: &Caller, state: &str, since: Option<&str>) -> Result<FewRuns> {
    let criteria = Criteria { state: Some(state.to_owned()), since: since.map(str::to_owned), ..Criteria::default() };
    let filter = criteria.filter(context, caller).await?;
    let (mut newest, mut window) = (Vec::new(), Window::first(100));
    loop {
        let (page, next) = finding::page(context, &filter, &window).await?;
        let repeated = run_index::repeated(context.database.read(), page.iter().map(|run| run.id.as_str())).await?;
        newest.extend(page.into_iter().filter(|run| !repeated.contains(&run.id)));
        if next.is_none() || newest.len() > MOST_RUNS {
            let has_more = newest.len() > MOST_RUNS;
            newest.truncate(MOST_RUNS);
            return Ok(FewRuns { newest, has_more });
        }
        window.cursor = next;
    }
}

pub async fn of(context: &Context, caller: &Caller) -> Result<Digest> {
    let since = clock::now() - 7 * DAY;
    let mut digest = Digest {
        reviews: review::awaiting(context, caller).await?,
        held: sequencing::held(context, caller).await?,
        failed: runs(context, caller, "error", Some("7d")).await?,
        running: runs(context, caller, "active", None).await?,
        ..Digest::default()
    };
    for row in alerts::visible(context.database.read(), caller).await? {
        let last = alerts::messages(context, caller, &row, &Window::first(1)).await?.0.pop();
        if let Some(last) = last.filter(|last| last.at > clock::datetime(since)) {
            digest.alerts.push((row, last.finding.group));
        }
    }
    let conditions = Conditions::Written(vec!["@disputed present".to_owned()]).parse()?;
    let disputed = Filter { conditions, ..Filter::default() };
    for project in projects::visible(context, caller).await? {
        if caller.works_in(Some(&project.id)) {
            let count = listing::count(context, &project.id, &disputed).await?;
            digest.disputed.extend((count > 0).then(|| (project.clone(), count)));
        }
        let count = database::samples::count_since(context.database.read(), &project.id, since).await?;
        digest.arrivals.extend((count > 0).then_some((project, count)));
    }
    Ok(digest)
}
