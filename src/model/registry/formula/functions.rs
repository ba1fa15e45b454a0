//! The variables and the functions that formulas can use.

use evalexpr::{Context, EvalexprError, EvalexprResult, Value};
use rust_decimal::{Decimal, RoundingStrategy, prelude::ToPrimitive};

pub struct Scope {
    sample_count: Value,
    query_count: Value,
    reference_count: Value,
}

impl Scope {
    pub fn of(queries: u64, references: u64) -> Self {
        let [sample_count, query_count, reference_count] =
            [queries + references, queries, references].map(|count| Value::Float(count as f64));
        Self { sample_count, query_count, reference_count }
    }
}

impl Context for Scope {
    fn get_value(&self, name: &str) -> Option<&Value> {
        Some(match name {
            "query_count" => &self.query_count,
            "reference_count" => &self.reference_count,
            _ => &self.sample_count,
        })
    }

    fn call_function(&self, name: &str, argument: &Value) -> EvalexprResult<Value> {
        let numbers: Vec<f64> = match argument {
            Value::Tuple(values) => values.iter().map(Value::as_number).collect::<Result<_, _>>()?,
            single => vec![single.as_number()?],
        };
        call(name, &numbers).map(Value::Float).map_err(EvalexprError::CustomMessage)
    }

    fn are_builtin_functions_disabled(&self) -> bool {
        true
    }

    fn set_builtin_functions_disabled(&mut self, _disabled: bool) -> EvalexprResult<()> {
        Err(EvalexprError::BuiltinFunctionsCannotBeEnabled)
    }
}

fn call(name: &str, numbers: &[f64]) -> Result<f64, String> {
    let all = numbers.iter().copied();
    match (name, numbers) {
        ("min", _) => Ok(all.fold(f64::INFINITY, f64::min)),
        ("max", _) => Ok(all.fold(f64::NEG_INFINITY, f64::max)),
        ("sum", _) => Ok(all.sum()),
        ("avg", _) => Ok(all.sum::<f64>() / numbers.len() as f64),
        ("abs", [number]) => Ok(number.abs()),
        ("sqrt", [number]) => Ok(number.sqrt()),
        ("log", [number]) => Ok(number.ln()),
        ("log2", [number]) => Ok(number.log2()),
        ("log10", [number]) => Ok(number.log10()),
        ("exp", [number]) => Ok(number.exp()),
        // Ruby's remainder takes the sign of the divisor.
        ("modulo", [number, divisor]) => Ok(number - divisor * denoise(number / divisor).floor()),
        ("round", [number, places @ ..]) => round(*number, places, RoundingStrategy::MidpointAwayFromZero),
        ("roundup", [number, places @ ..]) => round(*number, places, RoundingStrategy::ToPositiveInfinity),
        ("rounddown", [number, places @ ..]) => round(*number, places, RoundingStrategy::ToNegativeInfinity),
        _ => Err(format!("{name} cannot take these arguments")),
    }
}

fn round(number: f64, places: &[f64], strategy: RoundingStrategy) -> Result<f64, String> {
    let scale = 10_f64.powf(places.first().map_or(0.0, |places| places.trunc().clamp(-12.0, 12.0)));
    let whole = exact(number * scale)?.round_dp(9).round_dp_with_strategy(0, strategy);
    Ok(whole.to_f64().unwrap_or(f64::NAN) / scale)
}

/// Drops the last binary digits when they alone keep a number from being a short decimal.
/// A third keeps all its digits, so that three of them still make one.
pub fn denoise(number: f64) -> f64 {
    let short: f64 = format!("{number:.11e}").parse().unwrap_or(number);
    if (short - number).abs() <= number.abs() * 4e-15 { short } else { number }
}

/// The decimal that a float stands for, to 15 digits.
pub fn exact(number: f64) -> Result<Decimal, String> {
    if number.abs() < 1e-12 {
        return Ok(Decimal::ZERO);
    }
    Decimal::from_scientific(&format!("{number:.14e}")).map_err(|_| format!("{number:e} is too large"))
}
