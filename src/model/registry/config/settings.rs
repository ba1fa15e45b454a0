//! A version's limits and price.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Number, Value};
use utoipa::ToSchema;

use crate::model::input_problem::{Problem, Rule};
use crate::model::registry::formula::Counts;
use crate::model::{document, message::msg, money::Cents, registry::formula::Formula, text};

const DEFAULT_INTERVAL_SECONDS: u32 = 30;

#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "an object of settings")]
#[schemars(rename = "Settings")]
pub struct SettingsLayer {
    /// The fewest samples in a launch. Default 1.
    #[schemars(with = "Option<u64>")]
    min_samples: Option<Count<0>>,
    /// The most samples in a launch; 0 or -1, the default, for no limit.
    #[schemars(with = "Option<i64>", range(min = -1))]
    max_samples: Option<Count<-1>>,
    /// Seconds, or a formula of SAMPLE_COUNT. A run that completes sooner carries a warning.
    #[schemars(schema_with = "number_or_formula", default = "Value::default")]
    min_runtime: Option<Amount>,
    /// Seconds, or a formula of SAMPLE_COUNT. A run is canceled when it has run this long.
    #[schemars(schema_with = "number_or_formula", default = "Value::default")]
    max_runtime: Option<Amount>,
    /// Seconds between status checks. Default 30.
    #[schemars(with = "Option<f64>", range(min = 0.05, max = 86_400))]
    status_check_interval: Option<Interval>,
    /// Dollars, as a formula of SAMPLE_COUNT.
    #[schemars(schema_with = "number_or_formula", default = "Value::default")]
    estimated_cost_formula: Option<Amount>,
    /// Whether each run waits until the one before has ended and written its results. Default false.
    one_at_a_time: Option<bool>,
}

fn number_or_formula(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({"type": ["number", "string", "null"]})
}

/// A number, written with or without quotes.
fn number(value: &Value) -> Option<Number> {
    value.as_number().cloned().or_else(|| value.as_str()?.trim().parse().ok())
}

#[derive(Deserialize)]
#[serde(try_from = "Value")]
struct Count<const LEAST: i64>(i64);

impl<const LEAST: i64> TryFrom<Value> for Count<LEAST> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let whole = number(&value).and_then(|n| n.as_f64()).filter(|n| n.fract() == 0.0).map(|n| n as i64);
        whole.filter(|&n| n >= LEAST).map(Self).ok_or(format!("expected a whole number from {LEAST} up, found {value}"))
    }
}

#[derive(Deserialize)]
#[serde(try_from = "Value")]
struct Interval(Number);

impl TryFrom<Value> for Interval {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let seconds = number(&value).filter(|n| n.as_f64().is_some_and(|n| (0.05..=86_400.0).contains(&n)));
        seconds.map(Self).ok_or(format!("expected seconds from 0.05 to 86400, found {value}"))
    }
}

/// A number or a formula, and how it was written.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Value")]
struct Amount {
    written: Value,
    formula: Formula,
}

impl TryFrom<Value> for Amount {
    type Error = String;

    fn try_from(written: Value) -> Result<Self, String> {
        if !written.is_number() && !written.is_string() {
            return Err(format!("expected a number or a formula, found {written}"));
        }
        let source = document::plain(&written);
        let formula =
            Formula::parse(&source).map_err(|cause| format!("bad formula {}: {cause}", text::quoted(&source)))?;
        Ok(Self { written, formula })
    }
}

/// Effective settings, with defaults filled in.
#[derive(Debug, Clone)]
pub struct Settings {
    pub min_samples: u64,
    pub max_samples: Option<u64>,
    min_runtime: Option<Amount>,
    max_runtime: Option<Amount>,
    interval_seconds: Number,
    cost: Option<Amount>,
    pub one_at_a_time: bool,
    /// How many references stand beside the samples that it is asked about.
    references: u64,
}

/// Effective settings, spelled as in `pipelines.json`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = Settings)]
pub struct SettingsView {
    pub min_samples: u64,
    /// -1 for no limit.
    pub max_samples: i64,
    /// Seconds, a formula, or null.
    pub min_runtime: Value,
    /// Seconds, a formula, or null.
    pub max_runtime: Value,
    #[schema(value_type = f64)]
    pub status_check_interval: Number,
    /// A formula, or null.
    pub estimated_cost_formula: Value,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub one_at_a_time: bool,
}

/// The price and runtime limits for a number of samples; null where the operator set none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Estimate {
    pub cost: Option<Cents>,
    /// Seconds.
    pub min_runtime: Option<i64>,
    /// Seconds.
    pub max_runtime: Option<i64>,
}

impl Settings {
    pub(super) fn resolve(layer: SettingsLayer) -> Self {
        Self {
            min_samples: layer.min_samples.map_or(1, |count| count.0.unsigned_abs()),
            max_samples: layer.max_samples.and_then(|count| u64::try_from(count.0).ok()).filter(|most| *most > 0),
            min_runtime: layer.min_runtime,
            max_runtime: layer.max_runtime,
            interval_seconds: layer.status_check_interval.map_or(DEFAULT_INTERVAL_SECONDS.into(), |given| given.0),
            cost: layer.estimated_cost_formula,
            one_at_a_time: layer.one_at_a_time == Some(true),
            references: 0,
        }
    }

    /// The limits and the price for queries, of a launch that also has so many references.
    pub fn beside(&self, references: u64) -> Self {
        if references == 0 {
            return self.clone();
        }
        let left = |limit: u64| limit.saturating_sub(references).max(1);
        Self {
            min_samples: left(self.min_samples),
            max_samples: self.max_samples.map(left),
            references,
            ..self.clone()
        }
    }

    /// The formulas that are set, by the setting's name.
    pub fn formulas(&self) -> impl Iterator<Item = (&'static str, &Formula)> {
        [("estimated_cost_formula", &self.cost), ("min_runtime", &self.min_runtime), ("max_runtime", &self.max_runtime)]
            .into_iter()
            .filter_map(|(name, amount)| Some((name, &amount.as_ref()?.formula)))
    }

    /// Whether a limit or the price would be wrong without the true number of samples.
    pub fn needs_sample_count(&self) -> bool {
        self.min_samples > 1 || self.max_samples.is_some() || self.formulas().any(|(_, f)| f.uses_sample_count())
    }

    pub fn estimate(&self, samples: u64) -> Result<Estimate, Problem> {
        let mut estimate = Estimate::default();
        let counts = Counts { queries: samples, references: self.references };
        let samples = samples + self.references;
        for (name, formula) in self.formulas() {
            let outcome = match name {
                "min_runtime" => formula.seconds(counts).map(|seconds| estimate.min_runtime = Some(seconds)),
                "max_runtime" => formula.seconds(counts).map(|seconds| estimate.max_runtime = Some(seconds)),
                _ => formula.cost(counts).map(|cost| estimate.cost = Some(cost)),
            };
            outcome.map_err(|cause| {
                Problem::new(Rule::Formula, msg!("formula-fails", name, formula = formula.source(), samples, %cause))
            })?;
        }
        Ok(estimate)
    }

    pub fn check_sample_count(&self, samples: u64) -> Option<Problem> {
        match self.max_samples {
            _ if samples < self.min_samples => {
                Some(Problem::new(Rule::MinSamples, msg!("too-few-samples", count = self.min_samples, samples)))
            }
            Some(most) if samples > most => {
                Some(Problem::new(Rule::MaxSamples, msg!("too-many-samples", count = most, samples)))
            }
            _ => None,
        }
    }

    pub fn view(&self) -> SettingsView {
        let written = |amount: &Option<Amount>| amount.as_ref().map_or(Value::Null, |amount| amount.written.clone());
        SettingsView {
            min_samples: self.min_samples,
            max_samples: self.max_samples.and_then(|most| i64::try_from(most).ok()).unwrap_or(-1),
            min_runtime: written(&self.min_runtime),
            max_runtime: written(&self.max_runtime),
            status_check_interval: self.interval_seconds.clone(),
            estimated_cost_formula: written(&self.cost),
            one_at_a_time: self.one_at_a_time,
        }
    }
}
