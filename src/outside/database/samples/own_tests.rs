//! Conditions on a sample itself, such as `@stale` or `@updated`. Each is answered alike in SQL and in memory.

use std::ops::Range;

use chrono::Utc;
use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::model::message::{Message, msg};
use crate::model::samples::condition::{self, Condition, Parts, Test};
use crate::model::samples::lineage::{DISPUTED, SEQUENCING_RUN, STALE};
use crate::model::samples::sequencing;
use crate::outside::clock::{self, Millis};
use crate::outside::database::tables::{sample, sample_file};

pub enum OwnTest {
    Stale(bool),
    Disputed(bool),
    /// Whether it has reads of one of these sequencing runs, or of any if none is named.
    Sequenced {
        names: Vec<String>,
        is_wanted: bool,
    },
    Updated(Range<Millis>),
}

impl OwnTest {
    pub fn of(condition: &Condition) -> Result<Self, Message> {
        let is_present = condition.test != Test::Missing;
        let Parts { operator, value, .. } = Parts::of(&condition.to_string()).ok_or_else(|| msg!("condition-forms"))?;
        let unfit = || msg!("operator-unfit", field = condition.field, operator);
        Ok(match (condition.field.as_str(), operator.as_str()) {
            (STALE, _) => Self::Stale(is_present),
            (DISPUTED, _) => Self::Disputed(is_present),
            (SEQUENCING_RUN, "=" | "in" | "present" | "!=" | "not in" | "missing") => Self::Sequenced {
                names: condition.values.iter().map(|name| condition::unquoted(name).to_owned()).collect(),
                is_wanted: matches!(condition.test, Test::Among(_)),
            },
            (SEQUENCING_RUN, _) => return Err(unfit()),
            (_, sign) => {
                let period = || {
                    clock::period(condition::unquoted(&value), &Utc)
                        .map_err(|why| msg!("in-filter-part", name = condition.to_string(), why))
                };
                Self::Updated(match sign {
                    "=" => period()?,
                    ">" => period()?.end..Millis::MAX,
                    ">=" => period()?.start..Millis::MAX,
                    "<" => 0..period()?.start,
                    "<=" => 0..period()?.end,
                    _ => return Err(unfit()),
                })
            }
        })
    }

    pub fn holds(&self, sample: &sample::Model, files: &[sample_file::Model]) -> bool {
        match self {
            Self::Stale(is_wanted) => sample.stale.is_some() == *is_wanted,
            Self::Disputed(is_wanted) => sample.disputed.is_some() == *is_wanted,
            Self::Updated(period) => period.contains(&sample.updated_at),
            Self::Sequenced { names, is_wanted } => {
                let mut own = files.iter().filter_map(|file| file.sequencing_run.as_deref()).map(sequencing::name_in);
                own.any(|run| names.is_empty() || names.iter().any(|name| name == run)) == *is_wanted
            }
        }
    }

    pub fn sql(&self) -> Expr {
        let has =
            |column: sample::Column, is_wanted: bool| if is_wanted { column.is_not_null() } else { column.is_null() };
        match self {
            Self::Stale(is_wanted) => has(sample::Column::Stale, *is_wanted),
            Self::Disputed(is_wanted) => has(sample::Column::Disputed, *is_wanted),
            Self::Updated(period) => sample::Column::UpdatedAt.between(period.start, period.end - 1),
            Self::Sequenced { names, is_wanted } => {
                let run = sample_file::Column::SequencingRun;
                let is_named = names
                    .iter()
                    .map(|name| run.between(sequencing::row_id(name, ""), sequencing::row_id(name, "~")))
                    .reduce(Expr::or);
                let files = sample_file::Entity::find().filter(is_named.unwrap_or(run.is_not_null()));
                let ids = files.select_only().column(sample_file::Column::SampleId).into_query();
                if *is_wanted { sample::Column::Id.in_subquery(ids) } else { sample::Column::Id.not_in_subquery(ids) }
            }
        }
    }
}
