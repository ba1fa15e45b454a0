//! Holding launches to their project's monthly budget.
//!
//! A plan asks once, so that the user hears of it with every other problem. Storing the run asks again under the
//! project's lock, so that two launches cannot both take the last of the money.

use crate::model::input_problem::{Problem, Rule};
use crate::model::{error::Result, message::msg, money::Cents, registry::config::Estimate};
use crate::outside::{clock, database::Db, database::runs::spending, database::tables::project};

/// The problem with a launch whose estimate would take the project's month past its budget.
pub async fn check(db: &impl Db, project: &project::Model, estimate: &Estimate) -> Result<Option<Problem>> {
    let Some(budget) = project.monthly_budget_cents else { return Ok(None) };
    let spent = spent_this_month(db, project).await?;
    let cost = estimate.cost.unwrap_or_default();
    if spent.saturating_add(cost.0) <= budget {
        return Ok(None);
    }
    Ok(Some(Problem::new(Rule::Budget, msg!("over-budget", cost, budget = Cents(budget), spent = Cents(spent)))))
}

/// `None` for a project without a budget.
pub async fn left(db: &impl Db, project: &project::Model) -> Result<Option<Cents>> {
    let Some(budget) = project.monthly_budget_cents else { return Ok(None) };
    Ok(Some(Cents(budget - spent_this_month(db, project).await?)))
}

async fn spent_this_month(db: &impl Db, project: &project::Model) -> Result<i64> {
    spending::cents_spent(db, &project.id, &clock::month(clock::now())).await
}
