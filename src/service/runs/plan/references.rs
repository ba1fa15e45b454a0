//! Adding references to a checked sheet of queries. A plan does so for its verdict and its price, and the run again as it starts.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexSet;

use super::paths::Inspector;
use super::sheets::{self, Source, Watchers};
use super::trust::{Supplier, Trust};
use super::{price, reference_sources, selection};
use crate::model::error::{Error, Result};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::registry::config::{Estimate, Settings};
use crate::model::runs::references::{Reference, ReferenceCounts, References};
use crate::model::samples::lineage::{Input, What};
use crate::model::samples::past::Way;
use crate::model::samples::sheet;
use crate::model::{document, limits, location};
use crate::outside::database::IDS_PER_QUERY;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::samples::{self, Record};
use crate::outside::database::tables::{project, sample};
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;
use crate::service::registry::Pipeline;
use crate::service::runs::spec::{RunSample, Spec};
use crate::service::samples::fill::{Choices, Filler, Join};
use crate::service::samples::holds::Holds;
use crate::service::samples::listing;

pub struct Addition<'a> {
    pub context: &'a Context,
    pub caller: &'a Caller,
    pub project: &'a str,
    pub pipeline: &'a Arc<Pipeline>,
    pub settings: &'a Settings,
    pub spec: &'a Spec,
    pub asked: &'a References,
    /// Where the sheet is to say that joined files lie.
    pub joined_folder: String,
    pub queries: &'a [RunSample],
    /// The clean sheet of the queries.
    pub sheet: &'a str,
}

#[derive(Default)]
pub struct Added {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    pub sheet: String,
    pub chosen: Vec<Reference>,
    pub counts: ReferenceCounts,
    pub joins: Vec<Join>,
    pub estimate: Estimate,
    pub is_lenient: bool,
}

/// The whole sheet while it is written.
struct Rows {
    header: Vec<String>,
    writer: csv::Writer<Vec<u8>>,
    /// For each row, the position of its reference, unless it is a query's.
    owners: Vec<Option<usize>>,
    names: HashSet<String>,
    trust: Trust,
    added: Added,
}

impl Rows {
    fn push<'c>(&mut self, owner: Option<usize>, cells: impl Iterator<Item = std::borrow::Cow<'c, str>>) -> Result<()> {
        self.owners.push(owner);
        let written = self.writer.write_record(cells.map(|cell| cell.into_owned()));
        written.map_err(|cause| Error::Internal(cause.to_string()))?;
        if self.writer.get_ref().len() > limits::UPLOAD_BYTES {
            return Err(Error::refused(
                Rule::Limit,
                msg!("filled-sheet-too-large", most = limits::in_mib(limits::UPLOAD_BYTES)),
            ));
        }
        Ok(())
    }

    /// Its own name, unless an earlier row has that.
    fn free_name(&self, record: &Record, project: &project::Model) -> String {
        let (name, id) = (&record.sample.name, &record.sample.id);
        let of_project = || format!("{name}_{}", project.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        let free = |name: String| Some(name).filter(|name| !self.names.contains(name));
        free(name.clone()).or_else(|| free(of_project())).unwrap_or_else(|| format!("{name}_{id}"))
    }

    fn add(&mut self, filler: &Filler<'_>, mut record: Record, project: &project::Model) -> Result<()> {
        record.sample.name = self.free_name(&record, project);
        let filled = filler.fill(&record);
        if filled.lack.is_some() {
            self.added.counts.incomplete += 1;
            return Ok(());
        }
        record.fields.retain(|field| filler.uses_field(&field.key));
        record.files = filled.files;
        self.trust.add(&record, None)?;
        self.added.joins.extend(filled.joins);
        for row in &filled.rows {
            let cell = |column: &String| {
                row.get(column).filter(|value| !value.is_null()).map(document::plain).unwrap_or_default()
            };
            let cells: Vec<_> = self.header.iter().map(cell).collect();
            self.push(Some(self.added.chosen.len()), cells.into_iter().map(Into::into))?;
        }
        self.names.insert(record.sample.name.clone());
        self.added.chosen.push(Reference {
            id: record.sample.id,
            name: record.sample.name,
            project: project.id.clone(),
            puid: record.sample.puid,
        });
        Ok(())
    }
}

impl Addition<'_> {
    /// The caller holds a share of memory for heavy work.
    pub async fn make(&self) -> Result<Added> {
        let (pipeline, spec) = (self.pipeline, self.spec);
        let staged = spec.sheets.get(&spec.input).filter(|_| !pipeline.takes_rows_inline(&spec.input));
        let table = staged.and_then(|name| sheet::clean_table(name, self.sheet, false));
        let (Some(staged), Some(mut table), Some(schema)) = (staged, table, selection::rows_to_fill(pipeline)) else {
            return Err(Error::refused(Rule::References, msg!("references-need-sheet")));
        };
        let choices =
            Choices { columns: spec.asked.columns.clone(), set: self.asked.set.clone(), reads: spec.asked.reads };
        let filler = Filler::new(schema, &choices, self.joined_folder.clone())?;

        let queries_cells = table.iter().flatten().cloned().collect();
        if let Some(identity) = schema.identity().filter(|_| self.settings.one_at_a_time) {
            self.catch_up(&mut table, &identity.name, &filler).await?;
        }
        let mut rows = self.begin(&table, schema.columns.iter().map(|column| &column.name))?;
        for project in reference_sources::projects_of(self.context, self.caller, self.asked).await? {
            self.add_project(&mut rows, &filler, project).await?;
        }
        let mut added = self.check(rows, queries_cells, location::extension(staged)).await?;

        let (queries, references) = (self.queries.len() as u64, added.chosen.len() as u64);
        added.counts.count = references;
        let beside = self.settings.beside(references);
        added.errors.extend(
            self.settings
                .check_sample_count(queries + references)
                .or_else(|| price::fault_of_formulas(&beside, queries)),
        );
        added.estimate = beside.estimate(queries).unwrap_or_default();
        Ok(added)
    }

    /// Fills the cells of queries that were empty at the launch, and that a run has written since. `identity` is a column.
    async fn catch_up(&self, table: &mut [Vec<String>], identity: &str, filler: &Filler<'_>) -> Result<()> {
        let Some((header, rows)) = table.split_first_mut() else { return Ok(()) };
        let position = |column: &str| header.iter().position(|name| name == column);
        let Some(key_at) = position(identity) else { return Ok(()) };
        let mut written = HashMap::<_, Vec<_>>::new();
        for queries in self.queries.chunks(IDS_PER_QUERY) {
            let by_id: HashMap<_, _> = queries.iter().filter_map(|query| Some((query.id()?, query))).collect();
            for record in samples::find(
                self.context.database.read(),
                self.project,
                sample::Column::Id,
                &Vec::from_iter(by_id.keys().copied()),
            )
            .await?
            {
                let query = by_id[record.sample.id.as_str()];
                for (column, key, _) in filler.field_columns() {
                    let lacked_it = |input: &Input| matches!(&input.what, What::Field { field, value } if value.is_null() && field == key);
                    let field = record.field(key).filter(|field| {
                        field.run_id.is_some() && query.read.iter().flat_map(|read| &read.inputs).any(lacked_it)
                    });
                    written
                        .entry(&query.key)
                        .or_default()
                        .extend(position(column).zip(field.map(|field| document::plain(&field.json()))));
                }
            }
        }
        for row in rows {
            for (at, value) in written.get(&row[key_at]).into_iter().flatten() {
                row[*at].clone_from(value);
            }
        }
        Ok(())
    }

    /// With the queries' rows. They may lack columns that references fill.
    fn begin<'c>(&self, table: &'c [Vec<String>], columns: impl Iterator<Item = &'c String>) -> Result<Rows> {
        let header: IndexSet<_> = table.first().into_iter().flatten().chain(columns).cloned().collect();
        let mut rows = Rows {
            header: header.into_iter().collect(),
            writer: csv::Writer::from_writer(Vec::new()),
            owners: Vec::new(),
            names: self.queries.iter().flat_map(|query| [query.key.clone(), query.name().to_owned()]).collect(),
            trust: Trust::without_project(self.caller),
            added: Added::default(),
        };
        let width = rows.header.len();
        // So the header has the place 0 among the owners, and each row that of its number.
        for cells in [&rows.header.clone()].into_iter().chain(table.iter().skip(1)) {
            rows.push(None, (0..width).map(|at| cells.get(at).map_or("", String::as_str).into()))?;
        }
        Ok(rows)
    }

    async fn add_project(&self, rows: &mut Rows, filler: &Filler<'_>, project: project::Model) -> Result<()> {
        let (db, id) = (self.context.database.read(), &project.id);
        let filter = Filter { conditions: self.asked.filter.parse()?, ..Filter::default() };
        rows.added.warnings.extend(listing::doubts_about(db, id, &filter).await?);
        rows.trust.add_project(db, id).await?;
        let holds = Holds::of_project(self.context, id).await?;
        rows.added.counts.withdrawn += samples::departures::count(db, id, &Way::WITHDRAWALS).await?;
        let queries: HashSet<_> = self.queries.iter().filter_map(RunSample::id).collect();

        let mut pages = Pages::of(db, id, &filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            for record in page.into_iter().filter(|record| {
                !queries.contains(record.sample.id.as_str()) && record.counts_in(id, &self.asked.projects)
            }) {
                if reference_sources::is_usable(&record, &holds, filler, &filter, &mut rows.added.counts) {
                    rows.add(filler, record, &project)?;
                }
            }
        }
        Ok(())
    }

    /// Holds the whole sheet against the schema, the disk and the caller's rights, and writes it in the queries' format.
    async fn check(&self, rows: Rows, queries_cells: HashSet<String>, format: String) -> Result<Added> {
        let Rows { writer, owners, trust, mut added, .. } = rows;
        let content = writer.into_inner().map_err(|cause| Error::Internal(cause.to_string()))?;
        let source = Source {
            file_name: "references.csv".to_owned(),
            supplier: Supplier::Samples,
            format: Some(format),
            ..Source::rows(content, None)
        };
        let roots = DataRoots::of(self.context, self.caller, Some(self.project));
        let (pipeline, folder) = (self.pipeline.clone(), self.joined_folder.clone());
        let (mut findings, file_checks) =
            (Findings::allowing(self.spec.allowed.clone()), !self.spec.asked.no_file_checks);
        let reads_globs = self.spec.engine.is_nextflow();
        (added.errors, added.warnings) =
            added.warnings.drain(..).partition(|doubt| self.spec.allowed.is_stopped_by(doubt));
        let check = move || {
            let mut inspector = Inspector::new(roots, trust, folder);
            (inspector.file_checks, inspector.reads_globs, inspector.passed) =
                (file_checks, reads_globs, queries_cells);
            inspector.joins.allow(std::mem::take(&mut added.joins));
            let watchers = Watchers { read_checks: None, rows: None };
            let checked = sheets::check(&pipeline, &pipeline.input, &source, &inspector, true, watchers, &mut findings);
            added.sheet = checked.and_then(|checked| String::from_utf8(checked.clean).ok()).unwrap_or_default();
            added.joins = inspector.joins.used();

            let (errors, warnings) = findings.finish();
            added.is_lenient = warnings.iter().any(|warning| warning.rule == Rule::LooksLikeNumber);
            for error in errors {
                // Without a row, nobody takes it for a fault of one of the queries.
                let owner = error.row.and_then(|row| *owners.get(row)?).map(|at| &added.chosen[at].name);
                let message =
                    owner.map_or(error.message.clone(), |name| msg!("of-reference", name, what = error.message));
                added.errors.push(Problem { message, row: error.row.filter(|_| owner.is_none()), ..error });
            }
            added
        };
        Ok(tokio::task::spawn_blocking(check).await?)
    }
}
