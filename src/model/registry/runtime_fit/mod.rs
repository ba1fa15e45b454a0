//! How a run's time grows with its samples, learnt from completed runs, and the limits that follow from it.

#[cfg(test)]
mod tests;

/// With fewer runs, even a wide margin says little about the next hundred.
pub const LEAST_RUNS: usize = 10;
/// A run is seen to end at the next status check, so no limit is shorter than this.
const SHORTEST_LIMIT: f64 = 60.0;

/// One run's samples, and the seconds that it took.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub samples: f64,
    pub seconds: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Curve {
    Line {
        base: f64,
        each: f64,
    },
    /// For runs that were all of one size. Larger ones get more in proportion, as if nothing ran side by side.
    LevelThenRising {
        level: f64,
        samples: f64,
    },
    /// The same where too little is the safer guess. Smaller ones get less in proportion.
    RisingThenLevel {
        level: f64,
        samples: f64,
    },
}

/// The value that `share` of the others lie below. `values` is not empty.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let position = ((values.len() as f64 * share) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(position, f64::total_cmp).1
}

pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let values: Vec<_> = values.collect();
    (!values.is_empty()).then(|| quantile(values, 0.5))
}

/// The fewest and the most samples.
pub fn range_of(points: &[Point]) -> (f64, f64) {
    let counts = || points.iter().map(|point| point.samples);
    (counts().fold(f64::INFINITY, f64::min), counts().fold(0.0, f64::max))
}

/// Three digits of a number, by `round`.
fn rounded(number: f64, round: fn(f64) -> f64) -> f64 {
    if number < 1e-9 {
        return 0.0;
    }
    let exponent = number.log10().floor() as i32 - 2;
    // Through its text, so that 0.123 does not come out as 0.12300000000000001.
    format!("{}e{exponent}", round(number / 10_f64.powi(exponent))).parse().unwrap_or(number)
}

impl Curve {
    /// Theil and Sen's line: the median of the slopes between all pairs, which a few stalled runs do not move.
    pub fn through(points: &[Point]) -> Option<Self> {
        let (fewest, most) = range_of(points);
        if most < 2.0 * fewest {
            let samples = median(points.iter().map(|point| point.samples))?;
            return Some(Self::LevelThenRising { level: median(points.iter().map(|point| point.seconds))?, samples });
        }
        let mut slopes = Vec::new();
        for (position, a) in points.iter().enumerate() {
            for b in points[..position].iter().filter(|b| b.samples != a.samples) {
                slopes.push((a.seconds - b.seconds) / (a.samples - b.samples));
            }
        }
        let each = median(slopes.into_iter())?.max(0.0);
        let base = median(points.iter().map(|point| point.seconds - each * point.samples))?;
        if base < 0.0 {
            return Some(Self::Line {
                base: 0.0,
                each: median(points.iter().map(|point| point.seconds / point.samples))?,
            });
        }
        Some(Self::Line { base, each })
    }

    pub fn at(self, count: f64) -> f64 {
        match self {
            Self::Line { base, each } => base + each * count,
            Self::LevelThenRising { level, samples } => level * f64::max(1.0, count / samples),
            Self::RisingThenLevel { level, samples } => level * f64::min(1.0, count / samples),
        }
    }

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Line { base, each } => Self::Line { base: change(base), each: change(each) },
            Self::LevelThenRising { level, samples } => Self::LevelThenRising { level: change(level), samples },
            Self::RisingThenLevel { level, samples } => Self::RisingThenLevel { level: change(level), samples },
        }
    }

    /// As `pipelines.json` takes it.
    pub fn formula(self) -> String {
        match self.map(|number| rounded(number, f64::round)) {
            Self::Line { base, each: 0.0 } => base.to_string(),
            Self::Line { base: 0.0, each } => format!("SAMPLE_COUNT * {each}"),
            Self::Line { base, each } => format!("{base} + SAMPLE_COUNT * {each}"),
            Self::LevelThenRising { level, samples: 1.0 } => format!("SAMPLE_COUNT * {level}"),
            Self::RisingThenLevel { level, samples: 1.0 } => level.to_string(),
            Self::LevelThenRising { level, samples } => format!("{level} * MAX(1, SAMPLE_COUNT / {samples})"),
            Self::RisingThenLevel { level, samples } => format!("{level} * MIN(1, SAMPLE_COUNT / {samples})"),
        }
    }

    /// How many times this curve each run took.
    fn ratios(self, points: &[Point]) -> Vec<f64> {
        points.iter().map(|point| point.seconds / self.at(point.samples).max(0.001)).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Runtimes {
    pub typical: Curve,
    pub least: Curve,
    pub most: Curve,
}

/// `None` if there are too few runs.
pub fn runtimes(points: &[Point]) -> Option<Runtimes> {
    if points.len() < LEAST_RUNS {
        return None;
    }
    let typical = Curve::through(points)?;
    // Beyond 500 runs the very slowest are left out, so that one that hung for a week does not set the limit.
    let slowest = quantile(typical.ratios(points), 0.998);
    // A short history has not yet met the stall that one run in a hundred meets, so its margin is wider.
    let margin = f64::max(1.5 * slowest, 2.0 + 250.0 / (points.len() as f64 + 5.0));
    let most = match typical.map(|number| rounded(number * margin, f64::ceil)) {
        Curve::Line { base, each } => Curve::Line { base: base.max(SHORTEST_LIMIT), each },
        level => level.map(|level| level.max(SHORTEST_LIMIT)),
    };
    let half_the_quickest = quantile(typical.ratios(points), 0.01) / 2.0;
    let least = match typical.map(|number| rounded(number * half_the_quickest, f64::floor)) {
        Curve::LevelThenRising { level, samples } => Curve::RisingThenLevel { level, samples },
        line => line,
    };
    Some(Runtimes { typical, least, most })
}

/// The curve whose sum over these runs is theirs. A budget pays for the outliers too.
pub fn average(points: &[Point]) -> Option<Curve> {
    if points.len() < LEAST_RUNS {
        return None;
    }
    let shape = match Curve::through(points)? {
        line @ Curve::Line { .. } if line.at(1.0) > 0.0 => line,
        _ => Curve::Line { base: 0.0, each: 1.0 },
    };
    let scale = points.iter().map(|point| point.seconds).sum::<f64>()
        / points.iter().map(|point| shape.at(point.samples)).sum::<f64>();
    Some(shape.map(|number| number * scale))
}

/// Dollars, from a curve of CPU seconds.
pub fn priced(cpu_seconds: Curve, price_of_hour: f64) -> Curve {
    cpu_seconds.map(|seconds| seconds / 3_600.0 * price_of_hour)
}
