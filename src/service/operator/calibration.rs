//! Limits and a price that fit a pipeline's completed runs, and how its present ones have fared.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::money::Cents;
use crate::model::registry::config::{Settings, SettingsView};
use crate::model::registry::runtime_fit::{self, Curve, LEAST_RUNS, Point};
use crate::outside::database::runs::run_lists::{self, Filter};
use crate::outside::database::runs::{Timing, tasks};
use crate::outside::database::{self, Db, Window};
use crate::service::context::{Context, runtimes};
use crate::service::runs::{Progress, State};
use crate::service::{registry::Version, runs::driving::tasks::Activity};

const RUNS_READ: u64 = 10_000;
const RUNS_FITTED: usize = 2_000;
const HIGHEST_PRICE: f64 = 1e6;

#[derive(Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CalibrationRequest {
    /// Whether to learn from the runs of every version of the pipeline, and not of this one alone.
    pub all_versions: Option<bool>,
    /// Learn from the runs with this preset of the operator's. Default: those with none.
    pub preset: Option<String>,
    /// Dollars for an hour of one CPU.
    pub cpu_hour_price: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Calibration {
    pub pipeline: String,
    /// The version whose present formulas are judged.
    pub version: String,
    /// How many completed runs there are to learn from, up to the newest 2,000. Resumes are left out.
    pub run_count: usize,
    /// If false, nothing is fitted or proposed.
    pub has_enough_runs: bool,
    /// The usual seconds of wall time and of CPU time, as formulas.
    pub wall_time: Option<String>,
    pub cpu_time: Option<String>,
    pub present: Present,
    /// To paste into `settings`.
    pub proposed: Option<Proposed>,
    /// What to know before you do.
    #[schema(value_type = Vec<String>)]
    pub notes: Vec<Message>,
    pub runs: Vec<Measured>,
}

/// How the formulas that are set would have done on these runs. Null where a formula is not set.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Present {
    pub settings: SettingsView,
    pub over_max_runtime: Option<usize>,
    pub under_min_runtime: Option<usize>,
    /// How many times its runtime the middle run was allowed.
    pub max_runtime_margin: Option<f64>,
    /// How many runs were canceled at their limit since the oldest of these. They are not among them.
    pub canceled_at_limit: usize,
    /// The price of the runs that have CPU times, and what those times cost at `cpu_hour_price`.
    pub estimated_cost: Option<Cents>,
    pub cpu_cost: Option<Cents>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Proposed {
    pub min_runtime: String,
    pub max_runtime: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_cost_formula: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Measured {
    pub id: String,
    pub sample_count: i64,
    pub seconds: f64,
    pub cpu_seconds: Option<f64>,
}

impl Measured {
    fn samples(&self) -> u64 {
        self.sample_count.max(1).unsigned_abs()
    }
}

pub async fn calibrate(context: &Context, version: &Version, request: CalibrationRequest) -> Result<Calibration> {
    let db = context.database.read();
    let declaration = &version.declaration;
    let price = request.cpu_hour_price;
    if price.is_some_and(|price| !(0.0..=HIGHEST_PRICE).contains(&price)) {
        return Err(Error::Malformed(msg!("bad-cpu-price")));
    }
    let setup = version.setup(request.preset.as_deref())?;
    let is_wanted = |of: &str, preset: &Option<String>| {
        *preset == request.preset && (request.all_versions == Some(true) || of == declaration.version)
    };
    let mut timings = database::runs::timings(db, &declaration.id, RUNS_READ).await?;
    timings.retain(|run| is_wanted(&run.version, &run.preset));
    timings.truncate(RUNS_FITTED);
    let runs = measure(db, &timings).await?;
    let oldest = timings.last().map_or("", |run| &run.id);
    let canceled_at_limit = count_canceled_at_limit(db, &declaration.id, oldest, is_wanted).await?;

    let wall: Vec<_> = timings.iter().map(runtimes::point_of).collect();
    let cpu: Vec<_> = runs
        .iter()
        .filter_map(|run| Some(Point { samples: run.samples() as f64, seconds: run.cpu_seconds? }))
        .collect();
    let notes = notes(&wall, cpu.len(), price, canceled_at_limit);
    let (limits, cpu_time) =
        tokio::task::spawn_blocking(move || (runtime_fit::runtimes(&wall), runtime_fit::average(&cpu))).await?;
    Ok(Calibration {
        pipeline: declaration.id.clone(),
        version: declaration.version.clone(),
        run_count: runs.len(),
        has_enough_runs: limits.is_some(),
        wall_time: limits.map(|limits| limits.typical.formula()),
        cpu_time: cpu_time.map(Curve::formula),
        present: Present { canceled_at_limit, ..judge(&setup.settings, &runs, price) },
        proposed: limits.map(|limits| Proposed {
            min_runtime: limits.least.formula(),
            max_runtime: limits.most.formula(),
            estimated_cost_formula: cpu_time
                .zip(price)
                .map(|(curve, price)| runtime_fit::priced(curve, price).formula()),
        }),
        notes,
        runs,
    })
}

async fn measure(db: &impl Db, timings: &[Timing]) -> Result<Vec<Measured>> {
    /// A run's activity lists all its processes.
    const READ_AT_ONCE: usize = 200;
    let mut cpu_seconds = HashMap::new();
    for runs in timings.chunks(READ_AT_ONCE) {
        for row in tasks::activities(db, &runs.iter().map(|run| run.id.as_str()).collect::<Vec<_>>()).await? {
            cpu_seconds.insert(row.run_id, Activity::decode(Some(&row.activity))?.usage().cpu_seconds);
        }
    }
    let measured = |run: &Timing| Measured {
        id: run.id.clone(),
        sample_count: run.sample_count,
        seconds: runtimes::point_of(run).seconds,
        cpu_seconds: cpu_seconds.get(&run.id).copied().flatten(),
    };
    Ok(timings.iter().map(measured).collect())
}

async fn count_canceled_at_limit(
    db: &impl Db,
    pipeline: &str,
    since_id: &str,
    is_wanted: impl Fn(&str, &Option<String>) -> bool,
) -> Result<usize> {
    let filter = Filter {
        pipeline: Some(pipeline.to_owned()),
        states: vec![State::Canceled.as_str().to_owned()],
        ..Filter::default()
    };
    let mut count = 0;
    for run in run_lists::page(db, &filter, &Window::first(1_000)).await?.0 {
        count += usize::from(
            run.id.as_str() > since_id && is_wanted(&run.version, &run.preset) && Progress::of(&run)?.has_timed_out(),
        );
    }
    Ok(count)
}

fn judge(settings: &Settings, runs: &[Measured], price: Option<f64>) -> Present {
    let estimates: Vec<_> =
        runs.iter().map(|run| (run, settings.estimate(run.samples()).unwrap_or_default())).collect();
    let limits = || estimates.iter().filter_map(|(run, estimate)| Some((run.seconds, estimate.max_runtime? as f64)));
    let floors = || estimates.iter().filter_map(|(run, estimate)| Some((run.seconds, estimate.min_runtime? as f64)));
    let costs: Vec<_> =
        estimates.iter().filter_map(|(run, estimate)| Some((run.cpu_seconds?, estimate.cost))).collect();
    let cpu_hours = costs.iter().map(|(seconds, _)| seconds).sum::<f64>() / 3_600.0;
    let view = settings.view();
    Present {
        over_max_runtime: (!view.max_runtime.is_null())
            .then(|| limits().filter(|(seconds, limit)| seconds > limit).count()),
        under_min_runtime: (!view.min_runtime.is_null())
            .then(|| floors().filter(|(seconds, floor)| seconds < floor).count()),
        max_runtime_margin: runtime_fit::median(limits().map(|(seconds, limit)| limit / seconds.max(0.001))),
        canceled_at_limit: 0,
        estimated_cost: costs.iter().filter_map(|(_, cost)| *cost).reduce(|a, b| Cents(a.0.saturating_add(b.0))),
        cpu_cost: price.map(|price| Cents((cpu_hours * price * 100.0).round() as i64)),
        settings: view,
    }
}

fn notes(wall: &[Point], with_cpu_times: usize, price: Option<f64>, canceled_at_limit: usize) -> Vec<Message> {
    if wall.len() < LEAST_RUNS {
        return vec![msg!("calibration-too-few", count = wall.len(), least = LEAST_RUNS)];
    }
    let (fewest, most) = runtime_fit::range_of(wall);
    let (fewest, most) = (fewest as u64, most as u64);
    let sizes = if fewest == most { msg!("n-samples", count = most) } else { msg!("calibration-sizes", fewest, most) };
    let mut notes = vec![msg!("calibration-range", sizes)];
    notes.extend((canceled_at_limit > 0).then(|| msg!("calibration-canceled", count = canceled_at_limit)));
    if with_cpu_times < LEAST_RUNS {
        notes.push(msg!("calibration-no-cpu", count = with_cpu_times, least = LEAST_RUNS));
    } else if price.is_none() {
        notes.push(msg!("calibration-no-price"));
    }
    notes
}
