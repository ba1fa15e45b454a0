//! How long a launch is likely to take, to go by the pipeline's recent runs.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::model::error::Result;
use crate::model::registry::runtime_fit::{self, Curve, Point};
use crate::outside::database::{self, Db};
use crate::outside::{clock::SECOND, database::runs::Timing};

const LEAST_RUNS: usize = 3;
const RUNS_READ: u64 = 500;
const RUNS_FITTED: usize = 100;
/// A busy server then reads the runs once for many launches.
const MEMORY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Fit {
    curve: Curve,
    fewest: f64,
    most: f64,
}

/// By pipeline and preset.
type Fits = HashMap<(String, Option<String>), (Instant, Option<Fit>)>;

#[derive(Default)]
pub struct Runtimes(Mutex<Fits>);

/// A launch without a sheet counts as one sample, as it does for its price.
pub fn point_of(run: &Timing) -> Point {
    Point { samples: run.sample_count.max(1) as f64, seconds: run.runtime.unwrap_or(0) as f64 / SECOND as f64 }
}

impl Runtimes {
    fn fits(&self) -> MutexGuard<'_, Fits> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// In seconds. `None` if too few runs with this operator's preset have completed, or none of about this size.
    pub async fn typical(
        &self,
        db: &impl Db,
        pipeline: &str,
        preset: Option<&str>,
        samples: u64,
    ) -> Result<Option<i64>> {
        let key = (pipeline.to_owned(), preset.map(str::to_owned));
        let recent = self.fits().get(&key).filter(|(made_at, _)| made_at.elapsed() < MEMORY).map(|(_, fit)| *fit);
        let fit = match recent {
            Some(fit) => fit,
            None => {
                let fit = fit(db, pipeline, preset).await?;
                self.fits().insert(key, (Instant::now(), fit));
                fit
            }
        };
        let samples = samples.max(1) as f64;
        let Some(fit) = fit.filter(|fit| (fit.fewest / 2.0..=fit.most * 2.0).contains(&samples)) else {
            return Ok(None);
        };
        Ok(Some(fit.curve.at(samples).ceil() as i64))
    }
}

async fn fit(db: &impl Db, pipeline: &str, preset: Option<&str>) -> Result<Option<Fit>> {
    let runs = database::runs::timings(db, pipeline, RUNS_READ).await?;
    let points: Vec<_> =
        runs.iter().filter(|run| run.preset.as_deref() == preset).take(RUNS_FITTED).map(point_of).collect();
    if points.len() < LEAST_RUNS {
        return Ok(None);
    }
    let (fewest, most) = runtime_fit::range_of(&points);
    Ok(Curve::through(&points).map(|curve| Fit { curve, fewest, most }))
}
