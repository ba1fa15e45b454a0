//! A launch's samples, when they come from a project.

use std::collections::HashSet;

use indexmap::IndexSet;
use serde_json::Value;

use super::{LaunchRequest, Order, basis::Basis};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::lineage::FILE;
use crate::model::{error::Result, limits, message::msg, registry::schema::Rows, samples::data_files};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::{IDS_PER_QUERY, samples::Record};
use crate::service::runs::spec::NO_ID_YET;
use crate::service::samples::fill::{Choices, Filler, Join};
use crate::service::{
    context::Context, registry::Pipeline, runs::joined, samples::listing, samples::selection::Selection,
};

impl LaunchRequest {
    pub fn choices(&self) -> Choices {
        Choices { columns: self.columns.clone(), set: self.set.clone(), reads: self.reads }
    }

    pub(super) fn selects_samples(&self) -> bool {
        !self.samples.is_empty() || !self.filter.is_empty() || self.search.is_some()
    }
}

/// The samples that the request selects. Samples and fields that it names in vain go into `findings`.
pub async fn select(
    context: &Context,
    project: &str,
    request: &LaunchRequest,
    pipeline: &Pipeline,
    basis: &Basis,
    findings: &mut Findings,
) -> Result<Vec<Record>> {
    let db = context.database.read();
    let filter = Filter { search: request.search.clone(), conditions: request.filter.parse()?, ..Filter::default() };
    findings.doubts(listing::doubts_about(db, project, &filter).await?);
    let choices = request.choices();
    let filler = filler(basis, pipeline, &choices).ok();
    let is_used = |key: &str| filler.as_ref().is_some_and(|filler| filler.uses_field(key));
    if request.samples.is_empty() {
        // The project then only says where the run belongs.
        if filler.is_none() {
            return Ok(Vec::new());
        }
        let records = Selection::of_filter(db, project, &filter, is_used).await?;
        if records.is_empty() && request.selects_samples() {
            findings.doubt(Problem::new(Rule::Condition, msg!("none-meets-filter")));
        }
        return Ok(records);
    }
    let (mut records, unknown) = Selection::of_keys(db, project, &request.samples, is_used).await?;
    if filter.search.is_some() || !filter.conditions.is_empty() {
        let mut matching = HashSet::new();
        let mut pages = Pages::of(db, project, &filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            matching.extend(page.into_iter().map(|record| record.sample.id));
        }
        for unmet in records.extract_if(.., |record| !matching.contains(&record.sample.id)) {
            findings.doubt(Problem::new(Rule::Condition, msg!("named-but-filtered", name = unmet.sample.name)));
        }
    }
    for key in &unknown {
        findings.errors.push(Problem::new(Rule::UnknownSample, msg!("no-sample", name = key)));
    }
    Ok(records)
}

pub fn rows_to_fill(pipeline: &Pipeline) -> Option<&Rows> {
    pipeline.samplesheet().and_then(|sheet| sheet.schema.rows.as_ref()).filter(|rows| !rows.columns.is_empty())
}

pub fn filler<'a>(basis: &Basis, pipeline: &'a Pipeline, choices: &'a Choices) -> Result<Filler<'a>, Problem> {
    let rows = rows_to_fill(pipeline).ok_or_else(|| Problem::new(Rule::Project, msg!("cannot-fill")))?;
    Filler::new(rows, choices, joined::planned_folder(&basis.work_storage))
}

/// One that only tells which files and fields a sheet would take.
pub fn filler_without_joins<'a>(pipeline: &'a Pipeline, choices: &'a Choices) -> Option<Filler<'a>> {
    Filler::new(rows_to_fill(pipeline)?, choices, String::new()).ok()
}

/// The joined files that the launch's own sheets name. The web form sends a filled sheet back as its own rows.
pub async fn joins_in_sheets(
    context: &Context,
    project: &str,
    order: &Order,
    pipeline: &Pipeline,
    basis: &Basis,
) -> Result<Vec<Join>> {
    const ID_BYTES: usize = 36;
    let folder = format!("/{NO_ID_YET}/joined/");
    let rows = order.request.rows.iter().map(|rows| rows.get().as_bytes());
    let mut ids = IndexSet::new();
    for sheet in rows.chain(order.uploads.sheets.values().map(|sheet| &sheet.bytes[..])) {
        let id_at =
            |at: usize| str::from_utf8(sheet[at + folder.len()..].get(..ID_BYTES)?).ok()?.parse::<uuid::Uuid>().ok();
        ids.extend(memchr::memmem::find_iter(sheet, &folder).filter_map(id_at).map(|id| id.to_string()));
    }
    let choices = Choices::default();
    let (false, Ok(filler)) = (ids.is_empty(), filler(basis, pipeline, &choices)) else { return Ok(Vec::new()) };
    let (records, _) = Selection::of_keys(context.database.read(), project, &Vec::from_iter(ids), |_| false).await?;
    Ok(records.iter().flat_map(|record| filler.possible_joins(record)).collect())
}

/// A pipeline that is given a folder may take all the reads in it. This blocks.
fn doubt_about_folder(record: &Record, folder: &str) -> Option<Problem> {
    let paths = std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path().display().to_string());
    let others = paths.filter(|path| data_files::is_fastq(path) && record.file(path).is_none()).count();
    let message = msg!("folder-has-others", name = record.sample.name, folder, count = others);
    if others == 0 { None } else { Some(Problem::risk(Rule::Reads, message)) }
}

/// A sheet made from samples.
pub struct FilledSheet {
    /// JSON rows.
    pub content: Vec<u8>,
    /// The name of each row's sample.
    pub names: Vec<String>,
    pub warnings: Vec<Problem>,
    pub joins: Vec<Join>,
}

pub fn fill(filler: &Filler<'_>, records: &[Record], choices: &Choices, param: &str) -> Result<FilledSheet, Problem> {
    let mut sheet = FilledSheet { content: b"[".to_vec(), names: Vec::new(), warnings: Vec::new(), joins: Vec::new() };
    let mut empty_columns = choices.columns.clone();
    for record in records {
        let filled = filler.fill(record);
        sheet.warnings.extend(filled.warnings);
        let doubt = filled.folder.and_then(|folder| doubt_about_folder(record, &folder));
        sheet.warnings.extend(doubt.map(|doubt| doubt.param(param).row(sheet.names.len() + 1)));
        sheet.joins.extend(filled.joins);
        for mut row in filled.rows {
            empty_columns.retain(|column, _| row[column].is_null());
            // The first row gives the sheet all its columns, in their order.
            if !sheet.names.is_empty() {
                row.retain(|_, value| !value.is_null());
                sheet.content.push(b',');
            }
            sheet.content.extend(Value::Object(row).to_string().into_bytes());
            sheet.names.push(record.sample.name.clone());
            if sheet.content.len() > limits::UPLOAD_BYTES {
                let most = limits::in_mib(limits::UPLOAD_BYTES);
                return Err(Problem::new(Rule::Limit, msg!("filled-sheet-too-large", most)));
            }
        }
    }
    sheet.content.push(b']');
    // A misspelt field would otherwise only leave its column empty.
    let keys = || records.iter().flat_map(|record| &record.fields).map(|field| field.key.as_str());
    if !records.is_empty() {
        for (column, field) in &empty_columns {
            let message = if field == FILE {
                msg!("none-has-file")
            } else {
                msg!("none-has-field", field).suggesting(field, keys().take(10_000))
            };
            sheet.warnings.push(Problem::new(Rule::UnknownField, message).column(column));
        }
    }
    Ok(sheet)
}
