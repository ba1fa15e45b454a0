//! Slips in a filter, found by holding it against what the project's samples have.

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::{self, Condition};
use crate::model::{error::Result, limits, samples::field};
use crate::outside::{database::Db, database::samples::fields, database::samples::sample_lists::Listing};

/// A field with more different values than this holds no verdicts or categories.
const MOST_VALUES_COMPARED: usize = 30;
/// Each value costs a query.
const MOST_VALUES_CHECKED: usize = 10;

pub async fn in_listing(db: &impl Db, project: &str, listing: &Listing) -> Result<Vec<Problem>> {
    let mut warnings = unknown_fields(db, project, &listing.unknown_fields).await?;
    warnings.extend(in_values(db, project, listing).await?);
    Ok(warnings)
}

pub async fn in_values(db: &impl Db, project: &str, listing: &Listing) -> Result<Vec<Problem>> {
    let mut warnings = Vec::new();
    for condition in listing.conditions().iter().filter(|condition| !listing.unknown_fields.contains(&condition.field))
    {
        let mut slips = Vec::from_iter(incomparable_value(db, project, condition).await?);
        for value in condition.values.iter().take(MOST_VALUES_CHECKED) {
            slips.extend(miswritten_value(db, project, &condition.field, value).await?);
        }

        warnings.extend(
            slips.into_iter().map(|slip| {
                Problem::new(Rule::Condition, msg!("in-condition", condition = condition.to_string(), slip))
            }),
        );
    }
    Ok(warnings)
}

async fn unknown_fields(db: &impl Db, project: &str, unknown: &[String]) -> Result<Vec<Problem>> {
    if unknown.is_empty() {
        return Ok(Vec::new());
    }
    let known = fields::keys(db, project, limits::SHEET_COLUMNS).await?;
    let warning = |name: &String| {
        Problem::new(Rule::UnknownField, msg!("no-such-field", name).suggesting(name, known.iter().map(String::as_str)))
    };
    Ok(unknown.iter().map(warning).collect())
}

async fn incomparable_value(db: &impl Db, project: &str, condition: &Condition) -> Result<Option<Message>> {
    for ranks in condition.incomparable_ranks() {
        if let Some((_, value)) = fields::first_within(db, project, &condition.field, &ranks).await? {
            return Ok(Some(msg!("incomparable", value)));
        }
    }
    Ok(None)
}

/// That no sample has a value is no slip by itself: `qc!=FAIL` is right before anything has failed.
async fn miswritten_value(db: &impl Db, project: &str, key: &str, written: &str) -> Result<Option<Message>> {
    let value = condition::unquoted(written);
    let hint = condition::hint_for(written);
    let is_word = !value.is_empty() && value.chars().all(|c| c.is_alphabetic() || " _-".contains(c));
    if hint.is_none() && !is_word {
        return Ok(None);
    }
    let rank = field::rank(&field::term(value));
    if fields::first_within(db, project, key, &(rank.clone()..field::rank_after(&rank))).await?.is_some() {
        return Ok(None);
    }
    let what = msg!("no-such-value", value);
    Ok(match hint {
        Some(advice) => Some(msg!("with-advice", what, advice)),
        None => near_value(db, project, key, value).await?.map(|near| msg!("did-you-mean", what, near)),
    })
}

async fn near_value(db: &impl Db, project: &str, key: &str, value: &str) -> Result<Option<String>> {
    /// Shorter words, such as the codes of provinces, differ by one letter as a rule.
    const LETTERS_FOR_A_SLIP: usize = 4;
    let most_edits = usize::from(value.len() >= LETTERS_FOR_A_SLIP);
    let mut ranks = field::text_ranks();
    for _ in 0..MOST_VALUES_COMPARED {
        let Some((rank, held)) = fields::first_within(db, project, key, &ranks).await? else { break };
        if value.len() <= field::TERM_CHARS
            && strsim::damerau_levenshtein(&held.to_lowercase(), &value.to_lowercase()) <= most_edits
        {
            return Ok(Some(held));
        }
        ranks.start = field::rank_after(&rank);
    }
    Ok(None)
}
