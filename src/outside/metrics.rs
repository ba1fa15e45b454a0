//! What `/metrics` reports.

use prometheus_client::{
    metrics::counter::Counter, metrics::family::Family, metrics::gauge::Gauge, metrics::histogram::Histogram,
    registry::Registry,
};

/// One label's name and value.
type Label = [(&'static str, &'static str); 1];
/// The target's name, and any other label.
type TargetLabels = Vec<(&'static str, String)>;

const OPERATIONS: [&str; 5] = ["submit", "search", "status", "cancel", "report"];

const LATENESS_BUCKETS: [f64; 13] = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0];

pub struct Metrics {
    registry: Registry,
    pub runs: Family<Label, Gauge>,
    poll_lateness: Histogram,
    engine_errors: Family<Label, Counter>,
    target_runs: Family<TargetLabels, Gauge>,
    target_poll_lateness: Family<TargetLabels, Histogram, fn() -> Histogram>,
    target_errors: Family<TargetLabels, Counter>,
    pub syncs: Family<Label, Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("pipeyard"),
            runs: Family::default(),
            poll_lateness: Histogram::new(LATENESS_BUCKETS),
            engine_errors: Family::default(),
            target_runs: Family::default(),
            target_poll_lateness: Family::new_with_constructor(|| Histogram::new(LATENESS_BUCKETS)),
            target_errors: Family::default(),
            syncs: Family::default(),
        };
        let Self { registry, runs, poll_lateness, engine_errors, syncs, .. } = &mut metrics;
        registry.register("runs", "Runs in the database, by state", runs.clone());
        registry.register(
            "poll_lateness_seconds",
            "From when a status check was due until its answer",
            poll_lateness.clone(),
        );
        registry.register("wes_errors", "Requests to the engine that failed, by operation", engine_errors.clone());
        registry.register("sync_results", "Versions synced, by resulting status", syncs.clone());
        // Series that exist from the start make rates and alerts work from the first failure.
        for operation in OPERATIONS {
            engine_errors.get_or_create(&[("operation", operation)]).get();
        }
        for status in ["ready", "stale", "unavailable"] {
            syncs.get_or_create(&[("status", status)]).get();
        }
        let Self { registry, target_runs, target_poll_lateness, target_errors, .. } = &mut metrics;
        registry.register("target_active_runs", "Runs that have not ended, by target and state", target_runs.clone());
        registry.register(
            "target_poll_lateness_seconds",
            "The lateness of status checks, by target",
            target_poll_lateness.clone(),
        );
        registry.register("target_errors", "Requests that failed, by target and operation", target_errors.clone());
        metrics
    }
}

fn of_target(target: &str, other: Option<(&'static str, &str)>) -> TargetLabels {
    [("target", target)].into_iter().chain(other).map(|(name, value)| (name, value.to_owned())).collect()
}

impl Metrics {
    /// Makes the target's series exist from the start.
    pub fn add_target(&self, target: &str) {
        for operation in OPERATIONS {
            self.target_errors.get_or_create(&of_target(target, Some(("operation", operation)))).get();
        }
        drop(self.target_poll_lateness.get_or_create(&of_target(target, None)));
    }

    pub fn count_engine_error(&self, target: &str, operation: &'static str) {
        self.engine_errors.get_or_create(&[("operation", operation)]).inc();
        self.target_errors.get_or_create(&of_target(target, Some(("operation", operation)))).inc();
    }

    pub fn observe_poll_lateness(&self, target: &str, seconds: f64) {
        self.poll_lateness.observe(seconds);
        self.target_poll_lateness.get_or_create(&of_target(target, None)).observe(seconds);
    }

    pub fn set_active_runs(&self, target: &str, state: &str, count: i64) {
        self.target_runs.get_or_create(&of_target(target, Some(("state", state)))).set(count);
    }

    /// The OpenMetrics text format, which Prometheus reads.
    pub fn render(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).expect("writing to a string cannot fail");
        text
    }
}
