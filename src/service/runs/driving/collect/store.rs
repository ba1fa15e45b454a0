//! Storing a run's results.
//!
//! Few results are stored in the transaction that ends the run. Many are stored ahead of it in short transactions, so that
//! other writes do not wait. Each holds whole samples and can be repeated, so a crash between two loses nothing.

use std::time::{Duration, Instant};

use super::write_back::{self, WriteBack};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList};
use crate::model::message::msg;
use crate::outside::clock;
use crate::outside::database::runs::work;
use crate::outside::database::tables::run_sample;
use crate::outside::database::tables::{run, run_output, run_result};
use crate::outside::database::{self, Transaction};
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::{context::Context, context::memory::Share};

const ROWS_AT_ONCE: usize = 4_000;
/// Each commit writes every page of an index that it has touched, so long transactions write less in all.
const LONGEST_TURN: Duration = Duration::from_millis(500);

pub struct Results {
    pub(super) result: run_result::Model,
    pub(super) outputs: Vec<run_output::Model>,
    /// The run's samples, if some have been marked as not done.
    pub(super) samples: Option<Vec<RunSample>>,
    /// What to write to each sample, by its id.
    pub(super) write_back: Vec<(String, WriteBack)>,
    pub(super) spec: Spec,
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
        let mut writer = Writer { context, run, turn: None };
        if self.outputs.len() > ROWS_AT_ONCE {
            for outputs in std::mem::take(&mut self.outputs).chunks(ROWS_AT_ONCE) {
                database::upsert(writer.transaction().await?, outputs.to_vec()).await?;
            }
        }
        let mut batch = Vec::new();
        let mut rows = 0;
        for (id, results) in std::mem::take(&mut self.write_back) {
            rows += results.rows();
            batch.push((id, results));
            if rows >= ROWS_AT_ONCE {
                write_back::write(writer.transaction().await?, run, &self.spec, &batch, warnings).await?;
                batch.clear();
                rows = 0;
            }
        }
        writer.commit().await?;
        self.write_back = batch;
        Ok(())
    }

    /// Stores the rest with the run's end. Returns warnings of what the samples have not got.
    pub async fn store_rest(&self, transaction: &Transaction, run: &run::Model) -> Result<Vec<Problem>> {
        database::insert(transaction, vec![self.result.clone()]).await?;
        database::upsert(transaction, self.outputs.clone()).await?;
        if let Some(samples) = &self.samples {
            let row = run_sample::Model { run_id: run.id.clone(), samples: serde_json::to_string(samples)? };
            database::upsert(transaction, vec![row]).await?;
        }
        let mut warnings = ProblemList::default();
        write_back::write(transaction, run, &self.spec, &self.write_back, &mut warnings).await?;
        let losses = if self.spec.update_samples { write_back::losses(transaction, run).await? } else { Vec::new() };
        Ok([warnings.finish(), losses].concat())
    }
}

struct Writer<'a> {
    context: &'a Context,
    run: &'a run::Model,
    /// The open transaction, and when it began.
    turn: Option<(Transaction, Instant)>,
}

impl Writer<'_> {
    /// Fails once the run has passed to another process, or an operator has given it up.
    async fn transaction(&mut self) -> Result<&Transaction> {
        let database = &self.context.database;
        // The lease is renewed between two turns.
        let longest = LONGEST_TURN.min(clock::duration(self.context.lease() / 10));
        if self.turn.as_ref().is_some_and(|(_, began)| began.elapsed() > longest) {
            self.commit().await?;
            database.let_other_processes_write().await;
        }
        let turn = match self.turn.take() {
            Some(turn) => turn,
            None => {
                let transaction = database.begin().await?;
                let locked = work::lock(&transaction, &[&self.run.id]).await?;
                if locked.first().is_none_or(|now| now.lease != self.run.lease) {
                    return Err(Error::Conflict(msg!("lease-lost")));
                }
                (transaction, Instant::now())
            }
        };
        Ok(&self.turn.insert(turn).0)
    }

    async fn commit(&mut self) -> Result<()> {
        if let Some((transaction, _)) = self.turn.take() {
            transaction.commit().await?;
        }
        Ok(())
    }
}
