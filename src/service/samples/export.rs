//! Samples' metadata as CSV, safe to open in a spreadsheet and fit to import again.

use std::collections::BTreeSet;

use futures::{Stream, StreamExt, stream};

use crate::model::location;
use crate::model::{error::Result, limits, samples::sheet};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::{database::IDS_PER_QUERY, database::samples::Record};
use crate::service::{access::Caller, context::Context, samples::projects};

pub const OWN_COLUMNS: [&str; 2] = ["sample_id", "sample_name"];

pub fn column_of(field: &str) -> String {
    if OWN_COLUMNS.contains(&field) { format!("metadata.{field}") } else { field.to_owned() }
}

/// The samples are read twice, once for the header, so that a project of any size takes little memory.
pub async fn export(
    context: &Context,
    caller: &Caller,
    project: &str,
    filter: &Filter,
    sort: Sort,
) -> Result<impl Stream<Item = Result<Vec<u8>>> + use<>> {
    let db = context.database.read();
    let project = projects::find(context, caller, project).await?.id;
    let mut keys = BTreeSet::new();
    let mut pages = Pages::of(db, &project, filter, Sort::default(), IDS_PER_QUERY).await?;
    while let Some(page) = pages.next(db).await? {
        keys.extend(page.into_iter().flat_map(|record| record.fields).map(|field| field.key));
    }
    let mut header = Vec::from(OWN_COLUMNS.map(str::to_owned));
    header.extend(keys.iter().map(|key| column_of(key)));

    let pages = Pages::of(db, &project, filter, sort, limits::PAGE_BYTES / header.len()).await?;
    let rows = stream::try_unfold((pages, db.clone(), keys), |(mut pages, db, keys)| async move {
        let Some(page) = pages.next(&db).await? else { return Ok(None) };
        let lines = sheet::spreadsheet_csv(page.iter().map(|record| row(record, &keys)));
        Ok(Some((lines, (pages, db, keys))))
    });
    Ok(stream::iter([Ok(sheet::spreadsheet_csv([header]))]).chain(rows))
}

fn row(record: &Record, keys: &BTreeSet<String>) -> Vec<String> {
    let mut cells = vec![record.sample.id.clone(), record.sample.name.clone()];
    for key in keys {
        cells.push(location::unsigned(&record.text_of(key).unwrap_or_default()).into_owned());
    }
    cells
}
