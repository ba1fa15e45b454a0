//! Samples' metadata as CSV or XLSX, safe to open in a spreadsheet and fit to import again.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::io::Seek;

use futures::{Stream, StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use tokio_util::io::ReaderStream;
use utoipa::ToSchema;

use super::{as_of, listing};
use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::samples::lineage::{PUID, SEQUENCING_RUN, UPDATED};
use crate::model::samples::{condition::Condition, field, lineage::STALE, sheet};
use crate::model::{limits, location, message::msg};
use crate::outside::clock::Millis;
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort, SortKey};
use crate::outside::database::tables::project;
use crate::outside::database::{Db, IDS_PER_QUERY, samples::Record};
use crate::outside::storage::ByteStream;
use crate::service::{access::Caller, context::Context, samples::projects};

pub const OWN_COLUMNS: [&str; 2] = ["sample_id", "sample_name"];

/// A spreadsheet would take `@stale` for a formula. An import passes this column over.
pub const STALE_COLUMN: &str = "stale_results";

const PROJECT_COLUMN: &str = "sample_project";

pub fn column_of(field: &str) -> String {
    if OWN_COLUMNS.contains(&field) {
        format!("metadata.{field}")
    } else if field == STALE {
        STALE_COLUMN.to_owned()
    } else if [SEQUENCING_RUN, UPDATED, PUID].contains(&field) {
        field.replace('@', "sample_")
    } else {
        field.to_owned()
    }
}

/// What an export holds, beyond its filter.
#[derive(Default)]
pub struct Layout {
    pub sort: Sort,
    /// Whether a last column names each sample's stale fields and files.
    pub has_stale: bool,
    /// For the table as it stood then, the first moment whose changes do not count.
    pub before: Option<Millis>,
    /// Projects whose samples follow, by id or name. A column then names each sample's.
    pub other_projects: Vec<String>,
    /// Only these fields, in this order.
    pub columns: Vec<String>,
}

enum Source {
    Now(Box<Pages>),
    Then(Box<as_of::Pages>),
}

impl Source {
    async fn of(db: &impl Db, project: &str, filter: &Filter, layout: &Layout, most_at_once: usize) -> Result<Self> {
        Ok(match layout.before {
            Some(before) => Self::Then(Box::new(as_of::Pages::of(project, filter, before))),
            None => Self::Now(Box::new(Pages::of(db, project, filter, layout.sort.clone(), most_at_once).await?)),
        })
    }

    async fn next(&mut self, db: &impl Db) -> Result<Option<Vec<Record>>> {
        match self {
            Self::Now(pages) => {
                let page = pages.next(db).await?;
                Ok(page.map(|page| page.into_iter().map(|record| record.within(pages.listing.sight())).collect()))
            }
            Self::Then(pages) => pages.next(db).await,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    #[default]
    Csv,
    Xlsx,
}

struct Table<Rows> {
    header: Vec<String>,
    is_ascii: bool,
    /// A page of rows at a time.
    rows: Rows,
}

/// `spellings` are the samples' fields, by their folded names. One that is asked for and that none has would be an empty column.
fn chosen(spellings: HashMap<String, String>, asked: &[String]) -> Result<Vec<String>> {
    if asked.is_empty() {
        return Ok(BTreeSet::from_iter(spellings.into_values()).into_iter().collect());
    }
    let spelt = |name: &String| match spellings.get(&field::fold(name)) {
        Some(key) => Ok(key.clone()),
        None if spellings.is_empty() || [STALE, SEQUENCING_RUN, UPDATED, PUID].contains(&name.as_str()) => {
            Ok(name.clone())
        }
        None => Err(Error::refused(Rule::Condition, msg!("no-column-to-export", name))),
    };
    asked.iter().filter(|name| !OWN_COLUMNS.contains(&name.as_str())).map(spelt).collect()
}

/// The samples are read twice, once for the header, so that a project of any size takes little memory.
async fn table(
    context: &Context,
    caller: &Caller,
    project: &str,
    filter: &Filter,
    layout: Layout,
) -> Result<Table<impl Stream<Item = Result<Vec<Vec<String>>>> + use<>>> {
    let db = context.database.read();
    let projects =
        projects::find_each(context, caller, &[&[project.to_owned()], &layout.other_projects[..]].concat()).await?;
    let is_sorted = layout.sort.key != SortKey::Creation || layout.sort.is_descending;
    if layout.before.is_some()
        && (is_sorted || layout.has_stale || filter.conditions.iter().any(Condition::is_on_sample))
    {
        return Err(Error::Malformed(msg!("as-of-plain")));
    }
    // Over time, one field may have had several spellings.
    let mut spellings = HashMap::new();
    let mut is_ascii = true;
    let unsorted = Layout { before: layout.before, ..Layout::default() };
    let filter_in = |project: &project::Model| {
        let sight = caller.sight(project)?;
        let asked = layout.columns.iter().filter(|name| !OWN_COLUMNS.contains(&name.as_str()) && *name != PUID);
        sight.require(asked.chain(filter.conditions.iter().map(|condition| &condition.field)))?;
        Ok::<_, Error>(Filter { sight, ..filter.clone() })
    };
    for project in &projects {
        is_ascii &= projects.len() == 1 || project.name.is_ascii();
        let mut pages = Source::of(db, &project.id, &filter_in(project)?, &unsorted, IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            is_ascii &= page.iter().all(|record| {
                record.sample.name.is_ascii()
                    && record.sample.stale.as_ref().is_none_or(|stale| stale.is_ascii())
                    && record.fields.iter().all(|field| field.key.is_ascii() && field.value.is_ascii())
            });
            let keys: HashSet<_> = page.into_iter().flat_map(|record| record.fields).map(|field| field.key).collect();
            spellings.extend(keys.into_iter().map(|key| (field::fold(&key), key)));
        }
    }
    for project in projects.iter().filter(|_| !layout.columns.is_empty()) {
        // A field that none of these samples has may yet be the project's.
        let known = listing::field_names(context, &project.id, &caller.sight(project)?).await?;
        for key in known.into_iter().chain(project.definitions()?.fields.into_iter().map(|each| each.name)) {
            spellings.entry(field::fold(&key)).or_insert(key);
        }
    }
    let mut keys = chosen(spellings, &layout.columns)?;
    keys.extend(layout.has_stale.then(|| STALE.to_owned()));
    let mut header = Vec::from(OWN_COLUMNS.map(str::to_owned));
    let names_projects = projects.len() > 1;
    header.extend(names_projects.then(|| PROJECT_COLUMN.to_owned()));
    header.extend(keys.iter().map(|key| column_of(key)));
    let mut sources = VecDeque::new();
    for project in projects {
        sources.push_back((
            Source::of(db, &project.id, &filter_in(&project)?, &layout, limits::PAGE_BYTES / header.len()).await?,
            names_projects.then_some(project.name),
        ));
    }
    let rows = stream::try_unfold((sources, db.clone(), keys), |(mut sources, db, keys)| async move {
        while let Some((pages, project)) = sources.front_mut() {
            if let Some(page) = pages.next(&db).await? {
                let rows = page.iter().map(|record| row(record, project.as_ref(), &keys)).collect();
                return Ok(Some((rows, (sources, db, keys))));
            }
            sources.pop_front();
        }
        Ok(None)
    });
    Ok(Table { header, is_ascii, rows })
}

pub async fn csv(
    context: &Context,
    caller: &Caller,
    project: &str,
    filter: &Filter,
    layout: Layout,
) -> Result<impl Stream<Item = Result<Vec<u8>>> + use<>> {
    let Table { header, is_ascii, rows } = table(context, caller, project, filter, layout).await?;
    let start = [if is_ascii { &[] } else { sheet::BYTE_ORDER_MARK }, &sheet::spreadsheet_rows([header])].concat();
    Ok(stream::iter([Ok(start)]).chain(rows.map_ok(sheet::spreadsheet_rows)))
}

/// A workbook is written whole before any of it is sent.
pub async fn xlsx(
    context: &Context,
    caller: &Caller,
    project: &str,
    filter: &Filter,
    layout: Layout,
) -> Result<ByteStream> {
    let Table { header, rows, .. } = table(context, caller, project, filter, layout).await?;
    let (mut rows, runtime) = (Box::pin(rows), tokio::runtime::Handle::current());
    let write = move || {
        let unwritable = |cause: std::io::Error| Error::Unavailable(msg!("no-workbook", %cause));
        let mut file = tempfile::tempfile().map_err(unwritable)?;
        let mut workbook =
            sheet::Xlsx::new(header, |column| !OWN_COLUMNS.contains(&column) && !field::holds_addresses(column))?;
        while let Some(page) = runtime.block_on(rows.try_next())? {
            page.iter().try_for_each(|row| workbook.push(row))?;
        }
        workbook.finish(&mut file)?;
        file.rewind().map_err(unwritable)?;
        Ok::<_, Error>(file)
    };
    let file = context.memory.for_light_work().await?.during(write).await?.0?;
    Ok(ReaderStream::new(tokio::fs::File::from_std(file)).boxed())
}

fn row(record: &Record, project: Option<&String>, keys: &[String]) -> Vec<String> {
    let mut cells = vec![record.sample.id.clone(), record.sample.name.clone()];
    cells.extend(project.cloned());
    for key in keys {
        cells.push(location::unsigned(&record.text_of(key).unwrap_or_default()).into_owned());
    }
    cells
}
