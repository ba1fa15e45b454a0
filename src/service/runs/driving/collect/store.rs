//! Storing a run's results.
//!
//! Few results are stored in the transaction that ends the run. Many are stored ahead of it in short transactions, so that
//! other writes do not wait. Each holds whole samples and can be repeated, so a crash between two loses nothing.

use std::time::{Duration, Instant};

use super::held;
use super::outputs::{ByPath, Outputs, ROWS_AT_ONCE};
use super::write_back::{self, Queue};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, ProblemList};
use crate::model::message::msg;
use crate::model::text;
use crate::outside::clock;
use crate::outside::database::runs::reviews::{self, ReviewState};
use crate::outside::database::runs::work;
use crate::outside::database::tables::run_sample;
use crate::outside::database::tables::{run, run_output, run_result};
use crate::outside::database::{self, Database, Transaction, samples::ranks};
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::samples::Author;
use crate::service::{context::Context, context::memory::Share};

/// The lease is renewed between two turns.
fn longest_turn(context: &Context) -> Duration {
    Database::LONGEST_TURN.min(clock::duration(context.lease() / 10))
}

pub struct Results {
    pub(super) result: run_result::Model,
    pub(super) outputs: Vec<run_output::Model>,
    /// The run's samples, if some have been marked as not done.
    pub(super) samples: Option<Vec<RunSample>>,
    pub(super) write_back: Queue,
    /// Whether they wait for a review.
    pub is_held: bool,
    pub(super) spec: Spec,
    pub(super) _memory: Share,
}

impl Results {
    /// Leaves no more than one transaction should write.
    /// `labelled` stand in for those of `outputs` that belong to samples.
    pub(super) async fn store_most(
        &mut self,
        context: &Context,
        run: &run::Model,
        mut outputs: Outputs,
        mut labelled: ByPath,
        warnings: &mut ProblemList,
    ) -> Result<()> {
        let mut writer = Writer { context, run, turn: None };
        let are_few = outputs.count() <= ROWS_AT_ONCE;
        for piece in outputs.pieces()? {
            let own = |output: run_output::Model| {
                let sample = labelled.remove(&output.path).and_then(|labelled| labelled.sample);
                run_output::Model {
                    run_id: run.id.clone(),
                    sample,
                    folded: text::folded_unless_ascii(&output.path),
                    ..output
                }
            };
            let rows = piece?.into_iter().map(own);
            if are_few {
                self.outputs.extend(rows);
            } else {
                let rows = rows.collect();
                database::upsert(&writer.turn().await?.transaction, rows).await?;
            }
        }
        drop(labelled);
        if self.is_held {
            for rows in held::rows(run, std::mem::take(&mut self.write_back))?.chunks(ROWS_AT_ONCE) {
                database::upsert(&writer.turn().await?.transaction, rows.to_vec()).await?;
            }
        }
        while write_back::batch_size(&self.write_back) < self.write_back.len() {
            let Turn { transaction, ends_at } = writer.turn().await?;
            let write = write_back::write(
                transaction,
                run,
                &self.spec,
                Author::of_run(run),
                &mut self.write_back,
                Some(*ends_at),
                warnings,
            );
            ranks::unsorted_during(transaction, write).await?;
        }
        if let Some(Turn { transaction, .. }) = writer.turn {
            transaction.commit().await?;
            ranks::sort_in(&context.database, longest_turn(context)).await?;
        }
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
        if self.is_held {
            reviews::set(transaction, &run.id, ReviewState::Pending, None).await?;
        }
        write_back::write(
            transaction,
            run,
            &self.spec,
            Author::of_run(run),
            &mut self.write_back.clone(),
            None,
            &mut warnings,
        )
        .await?;
        let losses = if self.spec.update_samples { write_back::losses(transaction, run).await? } else { Vec::new() };
        Ok([warnings.finish(), losses].concat())
    }
}

struct Writer<'a> {
    context: &'a Context,
    run: &'a run::Model,
    turn: Option<Turn>,
}

struct Turn {
    transaction: Transaction,
    ends_at: Instant,
}

impl Writer<'_> {
    /// Fails once the run has passed to another process, or an operator has given it up.
    async fn turn(&mut self) -> Result<&Turn> {
        let database = &self.context.database;
        if let Some(over) = self.turn.take_if(|turn| Instant::now() >= turn.ends_at) {
            over.transaction.commit().await?;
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
                Turn { transaction, ends_at: Instant::now() + longest_turn(self.context) }
            }
        };
        Ok(self.turn.insert(turn))
    }
}
