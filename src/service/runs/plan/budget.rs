//! Holding launches to the monthly budget of their project, and to that of the member who made it.
//!
//! A plan asks once, so that the user hears of it with every other problem. Storing the run asks again under lock, so
//! that two launches cannot both take the last of the money.

use crate::model::input_problem::{Problem, Rule};
use crate::model::{error::Result, message::msg, money::Cents};
use crate::outside::database::tables::{project, user};
use crate::outside::database::{Db, access::users, runs::spending};
use crate::outside::{clock, options::Options};
use crate::service::access::Role;

struct Budget {
    whole: Cents,
    spent: Cents,
    /// The member whose projects share it.
    member: Option<String>,
}

impl Budget {
    fn left(&self) -> Cents {
        Cents(self.whole.0 - self.spent.0)
    }
}

/// What binds a launch.
pub struct Budgets {
    for_members: Option<Cents>,
}

impl Budgets {
    pub fn of(options: &Options) -> Self {
        Self { for_members: options.member_budget }
    }

    /// The one that has the least left.
    async fn tightest(&self, db: &impl Db, project: &project::Model) -> Result<Option<Budget>> {
        let (month, mut all) = (clock::month(clock::now()), Vec::new());
        if let Some(whole) = project.monthly_budget_cents.map(Cents) {
            all.push(Budget {
                whole,
                spent: Cents(spending::cents_spent(db, "project_id", &project.id, &month).await?),
                member: None,
            });
        }
        if let Some(id) = &project.created_by
            && let Some(maker) =
                users::find(db, user::Column::Id, id).await?.filter(|user| user.role != Role::Operator.as_str())
            && let Some(whole) = maker.monthly_budget_cents.map(Cents).or(self.for_members)
        {
            all.push(Budget {
                whole,
                spent: Cents(spending::cents_spent(db, "payer_id", id, &month).await?),
                member: Some(maker.name),
            });
        }
        Ok(all.into_iter().min_by_key(|budget| budget.left().0))
    }

    /// The problem with a launch whose cost would take the month past a budget.
    pub async fn check(&self, db: &impl Db, project: &project::Model, cost: Option<Cents>) -> Result<Option<Problem>> {
        let cost = cost.unwrap_or_default();
        let passed = self.tightest(db, project).await?.filter(|budget| cost > budget.left());
        let message = |Budget { whole: budget, spent, member }| match member {
            Some(name) => msg!("over-members-budget", cost, budget, spent, name),
            None => msg!("over-budget", cost, budget, spent),
        };
        Ok(passed.map(|budget| Problem::new(Rule::Budget, message(budget))))
    }

    /// Refuses it. The caller has locked the project, and this locks its maker, whose other projects may be launching.
    pub async fn require(&self, db: &impl Db, project: &project::Model, cost: Option<Cents>) -> Result<()> {
        if let Some(maker) = project.created_by.as_ref().filter(|_| cost > Some(Cents(0))) {
            users::lock(db, maker).await?;
        }
        self.check(db, project, cost).await?.map_or(Ok(()), |overrun| Err(overrun.into()))
    }

    /// `None` without a budget.
    pub async fn left(&self, db: &impl Db, project: &project::Model) -> Result<Option<Cents>> {
        Ok(self.tightest(db, project).await?.map(|budget| budget.left()))
    }
}
