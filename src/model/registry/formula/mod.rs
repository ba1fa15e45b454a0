//! Cost and runtime formulas, with the results that IRIDA Next's Dentaku gives.
//!
//! evalexpr does the arithmetic. Left to itself it divides integers, evaluates both branches of
//! `if` and accepts `+ 1 2`, so `translate` checks and respells a formula before it gets there.

mod functions;
#[cfg(test)]
mod tests;
mod translate;

use evalexpr::{Node, Operator, Value};
use rust_decimal::{Decimal, RoundingStrategy, prelude::ToPrimitive};

use self::functions::{Scope, exact};
use crate::model::money::Cents;

/// Results from here up are mistakes, and would overflow sums and deadlines.
const TOO_LARGE: f64 = 1e12;

/// The samples of a launch.
#[derive(Debug, Clone, Copy)]
pub struct Counts {
    pub queries: u64,
    pub references: u64,
}

impl From<u64> for Counts {
    fn from(queries: u64) -> Self {
        Self { queries, references: 0 }
    }
}

#[derive(Debug, Clone)]
pub struct Formula {
    source: String,
    tree: Node,
}

impl Formula {
    /// Refuses anything that cannot give a number.
    pub fn parse(source: &str) -> Result<Self, String> {
        let tree = evalexpr::build_operator_tree(&translate::translate(source)?).map_err(|e| e.to_string())?;
        let formula = Self { source: source.to_owned(), tree };
        // Failing at some counts is for `check` to report; failing at all of them is no formula.
        match [1, 2, 3, 10, 97, 1_000]
            .map(Counts::from)
            .into_iter()
            .chain([Counts { queries: 1, references: 1 }])
            .find_map(|counts| formula.number(counts).ok())
        {
            Some(_) => Ok(formula),
            None => formula.number(1.into()).map(|_| formula),
        }
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn uses_sample_count(&self) -> bool {
        self.tree.iter_variable_identifiers().next().is_some()
    }

    /// Dollars, to the cent, half away from zero.
    pub fn cost(&self, counts: impl Into<Counts>) -> Result<Cents, String> {
        let dollars = self.amount(counts.into())?.round_dp_with_strategy(2, RoundingStrategy::MidpointAwayFromZero);
        Ok(Cents((dollars * Decimal::ONE_HUNDRED).to_i64().unwrap_or(i64::MAX)))
    }

    /// Whole seconds, truncated.
    pub fn seconds(&self, counts: impl Into<Counts>) -> Result<i64, String> {
        Ok(self.amount(counts.into())?.trunc().to_i64().unwrap_or(i64::MAX))
    }

    fn amount(&self, counts: Counts) -> Result<Decimal, String> {
        let number = self.number(counts)?;
        if number >= TOO_LARGE {
            return Err(format!("the result, {number:e}, is too large"));
        }
        let amount = exact(number)?.round_dp(9);
        if amount < Decimal::ZERO {
            return Err(format!("the result, {}, is negative", amount.normalize()));
        }
        Ok(amount)
    }

    fn number(&self, counts: Counts) -> Result<f64, String> {
        let scope = Scope::of(counts.queries, counts.references);
        evaluate(&self.tree, &scope)?.as_number().map_err(|error| error.to_string())
    }
}

/// Evaluates only the branches that are needed, and stops at the first value that is not finite.
fn evaluate(node: &Node, scope: &Scope) -> Result<Value, String> {
    let is_true = |node: &Node| Ok::<_, String>(evaluate(node, scope)? == Value::Boolean(true));
    match (node.operator(), node.children()) {
        (Operator::RootNode, [inner]) => evaluate(inner, scope),
        (Operator::And, [left, right]) => Ok((is_true(left)? && is_true(right)?).into()),
        (Operator::Or, [left, right]) => Ok((is_true(left)? || is_true(right)?).into()),
        (Operator::FunctionIdentifier { identifier }, [arguments]) if identifier == "if" => match listed(arguments) {
            [condition, then, otherwise] => evaluate(if is_true(condition)? { then } else { otherwise }, scope),
            _ => Err("IF takes three arguments".to_owned()),
        },
        (_, operands) => {
            let mut step = node.clone();
            for (operand, slot) in operands.iter().zip(step.children_mut()) {
                *slot.operator_mut() = Operator::Const { value: evaluate(operand, scope)? };
                slot.children_mut().clear();
            }
            match step.eval_with_context(scope).map_err(|error| error.to_string())? {
                Value::Float(number) if number.is_finite() => Ok(Value::Float(functions::denoise(number))),
                Value::Float(_) => Err("it divides by zero or has no finite result".to_owned()),
                other => Ok(other),
            }
        }
    }
}

fn listed(arguments: &Node) -> &[Node] {
    match (arguments.operator(), arguments.children()) {
        (Operator::RootNode, [inner]) => listed(inner),
        (_, items) => items,
    }
}
