//! Whether two runs' values for a field agree.

use rust_decimal::{Decimal, prelude::ToPrimitive};
use serde_json::Value;

use crate::model::input_problem::{Problem, Rule};
use crate::model::{document, message::msg, samples::field, text};

#[derive(Debug, Clone, Copy)]
enum Margin {
    Absolute(Decimal),
    /// A share of the first value.
    Percent(Decimal),
}

impl Margin {
    /// As decimals, since to a float 0.4 is more than 0.1 above 0.3.
    fn holds_exactly(self, first: Decimal, second: Decimal) -> Option<bool> {
        let allowed = match self {
            Self::Absolute(size) => size,
            Self::Percent(share) => first.abs().checked_mul(share / Decimal::ONE_HUNDRED)?,
        };
        Some(first.checked_sub(second)?.abs() <= allowed)
    }

    /// For numbers that a decimal cannot hold, such as an e-value.
    fn holds_roughly(self, first: f64, second: f64) -> Option<bool> {
        let allowed = match self {
            Self::Absolute(size) => size.to_f64()?,
            Self::Percent(share) => first.abs() * share.to_f64()? / 100.0,
        };
        Some(first.is_finite() && (first - second).abs() <= allowed)
    }
}

/// How far numbers may lie apart: in every field, or in the named one.
#[derive(Debug, Default)]
pub struct Tolerances(Vec<(Option<String>, Margin)>);

fn decimal(text: &str) -> Option<Decimal> {
    let text = text::trim(text);
    if text.contains('_') {
        None
    } else {
        Decimal::from_str_exact(text).or_else(|_| Decimal::from_scientific(text)).ok()
    }
}

impl Tolerances {
    /// Each is `0.5` or `1%`, or either after `FIELD=`.
    pub fn parse<'w>(written: impl IntoIterator<Item = &'w str>) -> Result<Self, Problem> {
        let mut all = Vec::new();
        for written in written {
            let (field, amount) =
                written.rsplit_once('=').map_or((None, written), |(field, amount)| (Some(field.to_owned()), amount));
            let size = |amount: &str| decimal(amount).filter(Decimal::is_sign_positive);
            let margin = amount
                .trim_end()
                .strip_suffix('%')
                .map_or_else(|| size(amount).map(Margin::Absolute), |share| size(share).map(Margin::Percent));
            let fault = || msg!("bad-tolerance", value = written);
            all.push((field, margin.ok_or_else(|| Problem::new(Rule::Tolerance, fault()))?));
        }
        Ok(Self(all))
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|(field, _)| field.as_deref())
    }

    fn margin(&self, key: &str) -> Option<Margin> {
        let own = self.0.iter().rfind(|(field, _)| field.as_ref().is_some_and(|field| field::is_same_name(field, key)));
        own.or_else(|| self.0.iter().rfind(|(field, _)| field.is_none())).map(|(_, margin)| *margin)
    }

    /// Without a tolerance, text must match letter for letter: the clusters `1.10` and `1.1` are not one.
    pub fn agree(&self, key: &str, a: &Value, b: &Value) -> bool {
        if a.is_null() || b.is_null() {
            return a == b;
        }
        let [first, second] = [a, b].map(document::plain);
        let within = || {
            let margin =
                self.margin(key).or((a.is_number() || b.is_number()).then_some(Margin::Absolute(Decimal::ZERO)))?;
            let exactly = || margin.holds_exactly(decimal(&first)?, decimal(&second)?);
            exactly().or_else(|| margin.holds_roughly(first.trim().parse().ok()?, second.trim().parse().ok()?))
        };
        first == second || within() == Some(true)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn numbers_agree_within_their_fields_tolerance() {
        for (tolerances, a, b, expected) in [
            ("", json!(30), json!(30.0), true),
            ("", json!("30"), json!(30), true),
            ("", json!("1.10"), json!("1.1"), false),
            ("", json!("null"), json!(null), false),
            ("0.1", json!(0.3), json!(0.4), true),
            ("0.1", json!("0.3"), json!("0.41"), false),
            ("0.1", json!("PASS"), json!("FAIL"), false),
            ("1%", json!(200), json!(202), true),
            ("1%", json!(200), json!(202.1), false),
            ("5 F=0", json!(11), json!(12), false),
            ("other=5", json!(11), json!(12), false),
            ("5%", json!(1.000e-50), json!("1.001e-50"), true),
            ("5%", json!(1e-50), json!(1e-60), false),
            ("1", json!(1e300), json!(-1e300), false),
        ] {
            let parsed = Tolerances::parse(tolerances.split_whitespace()).unwrap();
            assert_eq!(parsed.agree("f", &a, &b), expected, "{a} and {b} within {tolerances}");
        }
        for wrong in ["", "much", "-1", "f=", "%"] {
            assert!(Tolerances::parse([wrong]).is_err(), "{wrong}");
        }
    }
}
