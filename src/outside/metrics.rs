//! What `/metrics` reports.

use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram},
    registry::Registry,
};

/// One label's name and value.
type Label = [(&'static str, &'static str); 1];

const LATENESS_BUCKETS: [f64; 13] = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0];

pub struct Metrics {
    registry: Registry,
    pub runs: Family<Label, Gauge>,
    pub poll_lateness: Histogram,
    pub engine_errors: Family<Label, Counter>,
    pub syncs: Family<Label, Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("pipeyard"),
            runs: Family::default(),
            poll_lateness: Histogram::new(LATENESS_BUCKETS),
            engine_errors: Family::default(),
            syncs: Family::default(),
        };
        let Self { registry, runs, poll_lateness, engine_errors, syncs } = &mut metrics;
        registry.register("runs", "Runs in the database, by state", runs.clone());
        registry.register(
            "poll_lateness_seconds",
            "From when a status check was due until its answer",
            poll_lateness.clone(),
        );
        registry.register("wes_errors", "Requests to the engine that failed, by operation", engine_errors.clone());
        registry.register("sync_results", "Versions synced, by resulting status", syncs.clone());
        // Series that exist from the start make rates and alerts work from the first failure.
        for operation in ["submit", "search", "status", "cancel", "report"] {
            engine_errors.get_or_create(&[("operation", operation)]).get();
        }
        for status in ["ready", "stale", "unavailable"] {
            syncs.get_or_create(&[("status", status)]).get();
        }
        metrics
    }
}

impl Metrics {
    pub fn count_engine_error(&self, operation: &'static str) {
        self.engine_errors.get_or_create(&[("operation", operation)]).inc();
    }

    /// The OpenMetrics text format, which Prometheus reads.
    pub fn render(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).expect("writing to a string cannot fail");
        text
    }
}
