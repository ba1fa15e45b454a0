//! A text to look for, in any case.
//!
//! Both databases are sure to fold only ASCII. So each other letter that is sought is folded by name where a text is
//! compared, and is a wildcard where an index is asked.

use indexmap::IndexMap;
use sea_orm::ExprTrait;
use sea_orm::sea_query::{Expr, LikeExpr};

/// Each makes the SQL one level deeper. Any further ones must match in case.
const MOST_FOLDED_LETTERS: usize = 40;

pub(super) struct Sought {
    /// With its letters folded.
    text: String,
    /// The small letter of each capital, for its letters beyond ASCII.
    small_letters: IndexMap<char, char>,
}

/// The capital and the small form of a letter beyond ASCII. `ß` and `İ` have no such pair.
fn forms_of(letter: char) -> Option<(char, char)> {
    let capital: char = letter.to_uppercase().to_string().parse().ok()?;
    let small: char = letter.to_lowercase().to_string().parse().ok()?;
    (capital != small && !capital.is_ascii() && !small.is_ascii()).then_some((capital, small))
}

fn escape_for_like(text: &str) -> String {
    text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_")
}

impl Sought {
    pub fn new(part: &str) -> Self {
        let mut small_letters: IndexMap<_, _> = part.chars().filter_map(forms_of).collect();
        small_letters.truncate(MOST_FOLDED_LETTERS);
        let fold = |letter: char| small_letters.get(&letter).copied().unwrap_or(letter.to_ascii_lowercase());
        Self { text: part.chars().map(fold).collect(), small_letters }
    }

    /// With this, only the letters A to Z match in any case.
    pub fn folding_only_ascii(part: &str) -> Self {
        Self { text: part.to_ascii_lowercase(), small_letters: IndexMap::new() }
    }

    /// The SQL that makes the text `sql` fit for `pattern`. Only letters go into it, which need no escaping.
    pub fn folded(&self, sql: &str) -> String {
        let mut folded = format!("lower({sql})");
        for (capital, small) in &self.small_letters {
            folded = format!("replace({folded}, '{capital}', '{small}')");
        }
        folded
    }

    /// For LIKE.
    pub fn pattern(&self) -> String {
        format!("%{}%", escape_for_like(&self.text))
    }

    /// Whether the text `sql` holds it.
    pub fn is_in(&self, sql: &str) -> Expr {
        Expr::cust(self.folded(sql)).like(LikeExpr::new(self.pattern()).escape('\\'))
    }

    fn with_wildcards(&self, pattern: &str, wildcard: &str) -> String {
        pattern.replace(|letter| self.small_letters.values().any(|small| *small == letter), wildcard)
    }

    /// For LIKE on an index's text. It may match more.
    pub fn like_candidates(&self) -> String {
        self.with_wildcards(&self.pattern(), "_")
    }

    /// The same for GLOB.
    pub fn glob_candidates(&self) -> String {
        let escaped = self.text.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]");
        self.with_wildcards(&format!("*{escaped}*"), "?")
    }
}
