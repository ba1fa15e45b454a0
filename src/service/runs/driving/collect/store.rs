//! Storing a run's results.
//!
//! Few results are stored in the transaction that ends the run. Many are stored ahead of it in short transactions, so that
//! other writes do not wait. Each holds whole samples and can be repeated, so a crash between two loses nothing.

use std::time::{Duration, Instant};

use super::samples::{self, WriteBack};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList};
use crate::model::message::msg;
use crate::outside::database::runs::work;
use crate::outside::database::tables::run_sample;
use crate::outside::database::tables::{run, run_output, run_result};
use crate::outside::database::{self, Transaction};
use crate::service::runs::spec::RunSample;
use crate::service::{context::Context, context::memory::Share};

const ROWS_PER_TRANSACTION: usize = 10_000;
const LONGEST_TURN: Duration = Duration::from_millis(500);

pub struct Results {
    pub(super) result: run_result::Model,
    pub(super) outputs: Vec<run_output::Model>,
    /// The run's samples, if some have been marked as not done.
    pub(super) samples: Option<Vec<RunSample>>,
    /// What to write to each sample, by its id.
    pub(super) write_back: Vec<(String, WriteBack)>,
    pub(super) _memory: Share,
}

impl Results {
    /// Leaves no more than one transaction should write.
    pub(super) async fn store_most(
        &mut self,
        context: &Context,
        run: &run::Model,
        warnings: &mut ProblemList,
    ) -> Result<()> {
        let mut writer = Writer { context, run, turn_began: Instant::now() };
        if self.outputs.len() > ROWS_PER_TRANSACTION {
            for outputs in std::mem::take(&mut self.outputs).chunks(ROWS_PER_TRANSACTION) {
                let transaction = writer.begin().await?;
                database::upsert(&transaction, outputs.to_vec()).await?;
                transaction.commit().await?;
            }
        }
        let mut batch = Vec::new();
        let mut rows = 0;
        for (id, results) in std::mem::take(&mut self.write_back) {
            rows += results.rows();
            batch.push((id, results));
            if rows >= ROWS_PER_TRANSACTION {
                let transaction = writer.begin().await?;
                samples::write_back(&transaction, run, &batch, warnings).await?;
                transaction.commit().await?;
                batch.clear();
                rows = 0;
            }
        }
        self.write_back = batch;
        Ok(())
    }

    /// Stores the rest with the run's end. Returns warnings for samples that are gone.
    pub async fn store_rest(&self, transaction: &Transaction, run: &run::Model) -> Result<Vec<Problem>> {
        database::insert(transaction, vec![self.result.clone()]).await?;
        database::upsert(transaction, self.outputs.clone()).await?;
        if let Some(samples) = &self.samples {
            let row = run_sample::Model { run_id: run.id.clone(), samples: serde_json::to_string(samples)? };
            database::upsert(transaction, vec![row]).await?;
        }
        let mut warnings = ProblemList::default();
        samples::write_back(transaction, run, &self.write_back, &mut warnings).await?;
        Ok(warnings.finish())
    }
}

struct Writer<'a> {
    context: &'a Context,
    run: &'a run::Model,
    turn_began: Instant,
}

impl Writer<'_> {
    /// Fails once the run has passed to another process, or an operator has given it up.
    async fn begin(&mut self) -> Result<Transaction> {
        let database = &self.context.database;
        if self.turn_began.elapsed() > LONGEST_TURN {
            database.let_other_processes_write().await;
            self.turn_began = Instant::now();
        }
        let transaction = database.begin().await?;
        let locked = work::lock(&transaction, &[&self.run.id]).await?;
        if locked.first().is_none_or(|now| now.lease != self.run.lease) {
            return Err(Error::Conflict(msg!("lease-lost")));
        }
        Ok(transaction)
    }
}
