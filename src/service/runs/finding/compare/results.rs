//! Holding two runs' metadata against each other, sample by sample and field by field.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use utoipa::ToSchema;

use super::Match;
use crate::model::{error::Result, runs::agreement::Tolerances, samples::field};

const MOST_LISTED: usize = 200_000;

/// Each sample's fields stay text until they are compared, so that a large run's fit in memory.
pub(super) type BySample<'m> = IndexMap<String, &'m RawValue>;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = ResultDifference)]
pub struct Difference {
    pub sample: String,
    pub field: String,
    /// Null where the run has no value.
    pub a: Value,
    pub b: Value,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FieldAgreement {
    pub field: String,
    /// The samples for which either run has a value.
    pub compared: usize,
    pub agreeing: usize,
    /// From 0 to 1.
    pub share: f64,
}

#[derive(Default)]
pub(super) struct Found {
    pub differences: Vec<Difference>,
    pub difference_count: usize,
    pub fields: Vec<FieldAgreement>,
}

impl Found {
    pub fn has_field(&self, name: &str) -> bool {
        self.fields.iter().any(|known| field::is_same_name(&known.field, name))
    }
}

pub(super) fn by_sample(metadata: &str) -> Result<BySample<'_>> {
    Ok(serde_json::from_str(metadata)?)
}

/// Each field's first spelling and both its values, under its folded name.
fn side_by_side(reported: &[BySample<'_>; 2], names: [&str; 2]) -> Result<IndexMap<String, (String, [Value; 2])>> {
    let mut fields = IndexMap::<_, (String, [Value; 2])>::new();
    for side in 0..2 {
        let Some(json) = reported[side].get(names[side]) else { continue };
        for (key, value) in serde_json::from_str::<IndexMap<String, Value>>(json.get())? {
            fields.entry(field::fold(&key)).or_insert((key, Default::default())).1[side] = value;
        }
    }
    Ok(fields)
}

pub(super) fn compare(reported: &[BySample<'_>; 2], matches: &[Match<'_>], tolerances: &Tolerances) -> Result<Found> {
    let mut found = Found::default();
    let mut tallies = IndexMap::new();
    for sample in matches {
        for (folded, (key, [a, b])) in side_by_side(reported, sample.names)? {
            let tally =
                tallies.entry(folded).or_insert(FieldAgreement { field: key, compared: 0, agreeing: 0, share: 0.0 });
            tally.compared += 1;
            if tolerances.agree(&tally.field, &a, &b) {
                tally.agreeing += 1;
                continue;
            }
            found.difference_count += 1;
            if found.differences.len() < MOST_LISTED {
                found.differences.push(Difference {
                    sample: sample.names[1].to_owned(),
                    field: tally.field.clone(),
                    a,
                    b,
                });
            }
        }
    }
    for tally in tallies.into_values() {
        found.fields.push(FieldAgreement { share: tally.agreeing as f64 / tally.compared as f64, ..tally });
    }
    Ok(found)
}
