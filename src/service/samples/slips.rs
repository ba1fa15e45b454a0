//! Slips in a filter, found by holding it against what the project's samples have.

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::condition::Test;
use crate::model::samples::condition::{self, Condition};
use crate::model::samples::rank;
use crate::model::text;
use crate::model::{error::Result, limits, samples::field};
use crate::outside::{database::Db, database::samples::fields, database::samples::sample_lists::Listing};

/// A field with more different values than this holds no verdicts or categories.
const MOST_VALUES_COMPARED: usize = 30;
/// Each value costs a query.
const MOST_VALUES_CHECKED: usize = 10;

pub async fn in_listing(db: &impl Db, project: &str, listing: &Listing) -> Result<Vec<Problem>> {
    let mut warnings = unknown_fields(db, project, listing).await?;
    warnings.extend(in_values(db, project, listing).await?);
    Ok(warnings)
}

pub async fn in_values(db: &impl Db, project: &str, listing: &Listing) -> Result<Vec<Problem>> {
    let mut warnings = Vec::new();
    for condition in listing.conditions().iter().filter(|condition| !listing.unknown_fields.contains(&condition.field))
    {
        let mut slips = Vec::from_iter(incomparable_value(db, project, condition).await?);
        for value in condition.values.iter().take(MOST_VALUES_CHECKED) {
            slips.extend(miswritten_value(db, project, condition, value).await?);
        }

        warnings.extend(
            slips.into_iter().map(|slip| {
                Problem::risk(Rule::Condition, msg!("in-condition", condition = condition.to_string(), slip))
            }),
        );
    }
    Ok(warnings)
}

async fn unknown_fields(db: &impl Db, project: &str, listing: &Listing) -> Result<Vec<Problem>> {
    let unknown = &listing.unknown_fields;
    if unknown.is_empty() {
        return Ok(Vec::new());
    }
    let mut known = fields::keys(db, project, limits::SHEET_COLUMNS).await?;
    known.retain(|key| listing.sight().shows(key));
    // A field that is like no other may be one that a run has yet to write.
    let warning = |name: &String| {
        let near = text::nearest(name, known.iter().map(String::as_str));
        let chooses_all = listing.conditions().iter().any(|each| each.field == *name && each.test == Test::Missing);
        let is_slip = near.is_some_and(|near| chooses_all || text::is_slip_for(name, near));
        Problem::new(Rule::UnknownField, msg!("no-such-field", name).did_you_mean(near)).risky_if(is_slip)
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
async fn miswritten_value(
    db: &impl Db,
    project: &str,
    condition: &Condition,
    written: &str,
) -> Result<Option<Message>> {
    let key = &condition.field;
    let value = condition::unquoted(written);
    let hint = condition::hint_for(written);
    if written.matches('.').count() == 1 && field::is_address(written) && !field::holds_addresses(key) {
        let first = fields::first_within(db, project, key, &rank::texts_beginning_with_digits()).await?;
        let address = first.map(|(_, held)| held).filter(|held| field::is_address(held));
        return Ok(address.map(|address| msg!("number-among-addresses", value, address)));
    }
    let is_word = !value.is_empty() && value.chars().all(|c| c.is_alphabetic() || " _-".contains(c));
    if hint.is_none() && !is_word {
        return Ok(None);
    }
    let other_case = in_other_case(db, project, key, value).await?;
    if is_held(db, project, key, value).await? {
        return Ok(other_case.map(|other| msg!("also-spelt", value, other)));
    }
    let what = msg!("no-such-value", value);
    Ok(match hint {
        Some(advice) => Some(msg!("with-advice", what, advice)),
        None if let Some(near) = other_case => Some(msg!("did-you-mean", what, near)),
        None => near_value(db, project, condition, value).await?.map(|near| msg!("did-you-mean", what, near)),
    })
}

async fn is_held(db: &impl Db, project: &str, key: &str, value: &str) -> Result<bool> {
    let rank = rank::of(key, &field::term(value));
    Ok(fields::first_within(db, project, key, &(rank.clone()..rank::after(&rank))).await?.is_some())
}

/// `FAIL` or `Fail` for `fail`, if a sample has that.
async fn in_other_case(db: &impl Db, project: &str, key: &str, value: &str) -> Result<Option<String>> {
    let lower = value.to_lowercase();
    let capitalised = lower.chars().take(1).flat_map(char::to_uppercase).chain(lower.chars().skip(1)).collect();
    for spelling in [value.to_uppercase(), capitalised, lower] {
        if spelling != value && is_held(db, project, key, &spelling).await? {
            return Ok(Some(spelling));
        }
    }
    Ok(None)
}

async fn near_value(db: &impl Db, project: &str, condition: &Condition, value: &str) -> Result<Option<String>> {
    // `qc!=fail` would choose the samples that have `FAILED`.
    let is_cut_short = |held: &str| {
        let mut both = [held, value].map(str::to_lowercase);
        both.sort_by_key(String::len);
        matches!(condition.test, Test::Outside(_)) && both[0].len() >= 4 && both[1].starts_with(&both[0])
    };
    let key = &condition.field;
    let mut ranks = rank::texts();
    for _ in 0..MOST_VALUES_COMPARED {
        let Some((rank, held)) = fields::first_within(db, project, key, &ranks).await? else { break };
        if value.len() <= field::TERM_CHARS && (text::is_slip_for(value, &held) || is_cut_short(&held)) {
            return Ok(Some(held));
        }
        ranks.start = rank::after(&rank);
    }
    Ok(None)
}
