//! Dollars, held as whole cents and written as `"18.50"`.

use std::{fmt, str::FromStr};

use rust_decimal::{Decimal, prelude::ToPrimitive};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(into = "String", try_from = "String")]
#[schema(value_type = String, pattern = r"^\d{1,12}(\.\d{1,2})?$", example = "18.50")]
pub struct Cents(pub i64);

impl fmt::Display for Cents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Decimal::new(self.0, 2).fmt(f)
    }
}

impl Cents {
    /// `None` if none of them is a price.
    pub fn sum(prices: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        prices.into_iter().flatten().reduce(|sum, price| Self(sum.0.saturating_add(price.0)))
    }

    pub fn times(self, count: usize) -> Self {
        Self(self.0.saturating_mul(count as i64))
    }
}

impl FromStr for Cents {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Decimal::from_str_exact(text.trim())
            .ok()
            .filter(|amount| amount.scale() <= 2 && amount.is_sign_positive())
            .filter(|amount| *amount < Decimal::from(1_000_000_000_000_i64))
            .and_then(|amount| (amount * Decimal::ONE_HUNDRED).to_i64())
            .map(Self)
            .ok_or_else(|| format!("`{text}` is not an amount in dollars, such as 250 or 18.50"))
    }
}

impl From<Cents> for String {
    fn from(cents: Cents) -> Self {
        cents.to_string()
    }
}

impl TryFrom<String> for Cents {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
