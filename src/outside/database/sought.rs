//! A text to look for, whatever its case and accents.
//!
//! The databases agree on `lower` only for ASCII, so any other text is stored in its folded form too.

use sea_orm::ExprTrait;
use sea_orm::sea_query::{Expr, LikeExpr};

use crate::model::text;

/// Stands between texts that are stored as one, so that no match spans two.
pub(super) const BETWEEN_TEXTS: char = '\u{1f}';

pub(super) struct Sought(String);

impl Sought {
    pub fn new(part: &str) -> Self {
        Self(text::folded(part).replace(BETWEEN_TEXTS, " "))
    }

    pub fn is_long_enough_for_trigrams(&self) -> bool {
        self.0.chars().count() >= 3
    }

    pub fn for_like(&self) -> String {
        like_containing(&self.0)
    }

    pub fn for_glob(&self) -> String {
        format!("*{}*", self.0.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]"))
    }

    /// Whether the folded text `sql` holds it.
    pub fn is_in(&self, sql: &str) -> Expr {
        Expr::cust(sql.to_owned()).like(LikeExpr::new(self.for_like()).escape('\\'))
    }
}

pub(super) fn like_containing(text: &str) -> String {
    format!("%{}%", text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_"))
}
