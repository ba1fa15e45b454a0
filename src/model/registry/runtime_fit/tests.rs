use fastrand::Rng;

use super::*;
use crate::model::registry::formula::Formula;

/// A made-up pipeline on a made-up cluster.
struct World {
    name: &'static str,
    samples: fn(&mut Rng) -> f64,
    seconds: fn(f64) -> f64,
    /// What each run's time is multiplied by.
    luck: fn(&mut Rng) -> f64,
}

fn plates(numbers: &mut Rng) -> f64 {
    numbers.u32(1..=96).into()
}

fn noise(numbers: &mut Rng, spread: f64) -> f64 {
    let normal = (-2.0 * (1.0 - numbers.f64()).ln()).sqrt() * (std::f64::consts::TAU * numbers.f64()).cos();
    (spread * normal).exp()
}

/// One run in twenty waits in a queue, and takes two to ten times as long.
fn with_stalls(numbers: &mut Rng) -> f64 {
    noise(numbers, 0.2) * if numbers.f64() < 0.05 { 2.0 + 8.0 * numbers.f64() } else { 1.0 }
}

const WORLDS: [World; 7] = [
    World { name: "steady", samples: plates, seconds: |n| 300.0 + 40.0 * n, luck: |numbers| noise(numbers, 0.1) },
    World { name: "noisy", samples: plates, seconds: |n| 300.0 + 40.0 * n, luck: |numbers| noise(numbers, 0.7) },
    World { name: "stalls", samples: plates, seconds: |n| 300.0 + 40.0 * n, luck: with_stalls },
    World {
        name: "heavy tail",
        samples: plates,
        seconds: |n| 300.0 + 40.0 * n,
        luck: |numbers| (1.0 - numbers.f64()).powf(-0.5),
    },
    World { name: "all pairs", samples: plates, seconds: |n| 120.0 + n * n, luck: with_stalls },
    World { name: "waves of 16", samples: plates, seconds: |n| 900.0 * (n / 16.0).ceil(), luck: with_stalls },
    World { name: "one at a time", samples: |_| 1.0, seconds: |_| 1_200.0, luck: with_stalls },
];

impl World {
    fn runs(&self, numbers: &mut Rng, count: usize) -> Vec<Point> {
        let mut run = || {
            let samples = (self.samples)(numbers);
            Point { samples, seconds: (self.seconds)(samples) * (self.luck)(numbers) }
        };
        (0..count).map(|_| run()).collect()
    }
}

/// Prints the table of docs/upgrading.md under `--nocapture`.
#[test]
fn the_proposed_limit_cancels_under_one_in_a_hundred_of_the_runs_that_it_has_not_seen() {
    const HISTORIES: usize = 100;
    const UNSEEN: usize = 1_000;
    let mut numbers = Rng::with_seed(2026);
    for world in &WORLDS {
        for size in [LEAST_RUNS, 30, 100, 300] {
            let mut canceled = 0;
            let mut margins = Vec::new();
            for _ in 0..HISTORIES {
                let proposed = runtimes(&world.runs(&mut numbers, size)).unwrap();
                // Through its text, as an operator would paste it.
                let formula = Formula::parse(&proposed.most.formula()).unwrap();
                let limits: Vec<_> = (0..=96).map(|count| formula.seconds(count).unwrap() as f64).collect();
                let unseen = world.runs(&mut numbers, UNSEEN);
                canceled += unseen.iter().filter(|run| run.seconds > limits[run.samples as usize]).count();
                margins.extend(median(unseen.iter().map(|run| limits[run.samples as usize] / run.seconds)));
            }
            let share = canceled as f64 / (HISTORIES * UNSEEN) as f64;
            let margin = median(margins.into_iter()).unwrap();
            println!("{}, {size} runs: cancels {:.2}%, at {margin:.0} times the usual", world.name, share * 100.0);
            assert!(share < 0.01, "{}, {size} runs: {share}", world.name);
            // A limit of a year would cancel nothing too.
            assert!(
                margin < if world.name == "steady" && size >= 100 { 5.0 } else { 40.0 },
                "{}, {size} runs",
                world.name
            );
        }
    }
}

#[test]
fn a_few_stalled_runs_do_not_move_the_typical_time_but_are_paid_for() {
    let mut points: Vec<_> =
        (1..=20).map(|n| Point { samples: n.into(), seconds: 300.0 + 40.0 * f64::from(n) }).collect();
    points[3].seconds *= 30.0;
    assert_eq!(runtimes(&points).unwrap().typical.formula(), "300 + SAMPLE_COUNT * 40");
    let paid: f64 = points.iter().map(|point| average(&points).unwrap().at(point.samples)).sum();
    assert!((paid - points.iter().map(|point| point.seconds).sum::<f64>()).abs() < 1e-6);
    assert!(runtimes(&points[..LEAST_RUNS - 1]).is_none());
}

#[test]
fn runs_of_one_size_give_careful_formulas_for_other_sizes() {
    let proposed = runtimes(&[Point { samples: 8.0, seconds: 1_000.0 }; 50]).unwrap();
    let formulas = [proposed.least, proposed.most].map(Curve::formula);
    assert_eq!(formulas, ["500 * MIN(1, SAMPLE_COUNT / 8)", "6550 * MAX(1, SAMPLE_COUNT / 8)"]);
    assert_eq!(
        priced(average(&[Point { samples: 8.0, seconds: 7_200.0 }; 10]).unwrap(), 0.04).formula(),
        "SAMPLE_COUNT * 0.01"
    );
}
