pub mod catalogues;
pub mod custody;
pub mod fields;
pub mod files;
pub mod projects;
pub mod tus;

use axum::extract::{Path, Query, State};
use axum::{Extension, http::StatusCode, response::Response};
use utoipa::{IntoParams, ToSchema};

use self::projects::ProjectPath;
use super::reply::{self, Binary, OptionalPaging, Page, Paging};
use crate::http::common::extract::{Body, Who, WithFiles};
use crate::http::common::voice::Json;
use crate::model::error::{Error, Result};
use crate::model::{limits, message::msg, samples::condition::Conditions, text};
use crate::outside::clock;
use crate::outside::database::samples::sample_lists::{Filter, Sort, SortKey};
use crate::outside::database::tables::project;
use crate::service::fields::views;
use crate::service::runs::launching::backfill::{self, Backfill, BackfillRequest};
use crate::service::samples::counting::{self, Counting, Counts};
use crate::service::samples::download::{Download, DownloadSummary};
use crate::service::samples::editing::{self, SampleChange};
use crate::service::samples::everywhere::{self, FoundSamples};
use crate::service::samples::export::ExportFormat;
use crate::service::samples::import::{self, ImportReport, ImportRequest};
use crate::service::samples::listing::{self, SamplePage};
use crate::service::samples::record::{self, Sample};
use crate::service::samples::{self, export, export::Layout};
use crate::service::{access::Caller, context::Context};

const MOST_NAMED: usize = 1_000;

/// The query as pairs, since `where` may repeat.
type Pairs = Query<Vec<(String, String)>>;

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "the type only describes what `sample_query` reads")]
struct FilterQuery {
    /// Part of the name or of any metadata value, in any case.
    q: Option<String>,
    /// How the name begins.
    name: Option<String>,
    /// Only these, by id or name. At most 1,000.
    sample: Option<Vec<String>>,
    /// `FIELD=VALUE` (or `!=`, `<`, `<=`, `>`, `>=`, `~`), `FIELD in A,B`, `FIELD missing` or `FIELD present`, `@stale present`, `@sequencing_run=ID` and `@updated>7d`. All must hold.
    r#where: Option<Vec<String>>,
    /// A metadata field, `@name` or `@created`. With `-` in front, from the highest down.
    sort: Option<String>,
}

pub fn sample_query(pairs: &[(String, String)]) -> Result<(Filter, Option<Sort>)> {
    let mut filter = Filter::default();
    let mut conditions = Vec::new();
    let mut sort = None;
    for (name, value) in pairs.iter().filter(|(_, value)| !value.is_empty()) {
        match name.as_str() {
            "q" => filter.search = Some(text::shorten(value, limits::NAME_CHARS).into_owned()),
            "name" => filter.name_prefix = Some(value.clone()),
            "sample" => filter.keys.push(text::composed(value).into_owned()),
            "where" => conditions.push(value.clone()),
            "sort" => sort = Some(sort_by(value)),
            _ => {}
        }
    }
    if filter.keys.len() > MOST_NAMED {
        return Err(Error::Malformed(msg!("too-many-named", most = MOST_NAMED)));
    }
    filter.conditions = Conditions::Written(conditions).parse().map_err(|fault| Error::Malformed(fault.message))?;
    Ok((filter, sort))
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "the type only describes what `with_view` reads")]
struct ViewQuery {
    /// One of the project's views. Its conditions are added, and its columns and its order hold unless others are given.
    view: Option<String>,
}

/// The query, with what its `view` stands for in the place of that.
pub fn with_view(
    caller: &Caller,
    project: &project::Model,
    mut pairs: Vec<(String, String)>,
) -> Result<Vec<(String, String)>> {
    let Some(name) = values_of(&pairs, "view").pop() else { return Ok(pairs) };
    let view = views::find(caller, project, &name)?;
    pairs.retain(|(name, _)| name != "view");
    for (key, values) in [("where", view.r#where), ("column", view.columns), ("sort", Vec::from_iter(view.sort))] {
        if key == "where" || values_of(&pairs, key).is_empty() {
            pairs.extend(values.into_iter().map(|value| (key.to_owned(), value)));
        }
    }
    Ok(pairs)
}

fn sort_by(written: &str) -> Sort {
    let key = match written.strip_prefix('-').unwrap_or(written) {
        "@name" => SortKey::Name,
        "@created" => SortKey::Creation,
        field => SortKey::Field(field.to_owned()),
    };
    Sort { key, is_descending: written.starts_with('-') }
}

#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TotalQuery {
    /// Whether to count all that match. That takes longer than a page does.
    total: Option<bool>,
}

/// A project's samples.
#[utoipa::path(get, path = "/api/v1/projects/{id}/samples", tag = "samples", params(ProjectPath, FilterQuery, ViewQuery, TotalQuery, Paging), responses((status = 200, description = "A page of samples.", body = SamplePage)))]
pub async fn list(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(pairs): Pairs,
    Query(asked): Query<TotalQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<SamplePage>> {
    let project = samples::projects::find(&context, &caller, &path.id).await?;
    let (filter, sort) = sample_query(&with_view(&caller, &project, pairs)?)?;
    let filter = Filter { sight: caller.sight(&project)?, ..filter };
    let mut page = listing::page(&context, &project.id, &filter, sort, &paging.window()?).await?;
    if asked.total == Some(true) {
        page.total = Some(listing::count(&context, &project.id, &filter).await?);
    }
    Ok(Json(page))
}

/// Adds one sample.
#[utoipa::path(post, path = "/api/v1/projects/{id}/samples", tag = "samples", params(ProjectPath), request_body = SampleChange, responses((status = 201, description = "The sample.", body = Sample, headers(("Location" = String)))))]
pub async fn create(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Body(new): Body<SampleChange>,
) -> Result<Response> {
    let sample = editing::save(&context, &caller, &path.id, None, new).await?;
    Ok(reply::created(&sample.links, &sample))
}

/// One sample, by id or name.
#[utoipa::path(get, path = "/api/v1/projects/{id}/samples/{sample}", tag = "samples", params(ProjectPath, ("sample" = String, Path)), responses((status = 200, description = "The sample.", body = Sample)))]
pub async fn show(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, sample)): Path<(String, String)>,
) -> Result<Json<Sample>> {
    Ok(Json(record::get(&context, &caller, &id, &sample).await?))
}

/// Edits a sample, as a JSON merge patch.
#[utoipa::path(patch, path = "/api/v1/projects/{id}/samples/{sample}", tag = "samples", params(ProjectPath, ("sample" = String, Path)), request_body = SampleChange, responses((status = 200, description = "The sample.", body = Sample)))]
pub async fn change(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, sample)): Path<(String, String)>,
    Body(change): Body<SampleChange>,
) -> Result<Json<Sample>> {
    Ok(Json(editing::save(&context, &caller, &id, Some(&sample), change).await?))
}

#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ReasonQuery {
    /// Why, for the history.
    reason: Option<String>,
}

/// Removes a sample from the catalogue. Its files stay where they are, and its history can bring it back.
#[utoipa::path(delete, path = "/api/v1/projects/{id}/samples/{sample}", tag = "samples", params(ProjectPath, ("sample" = String, Path), ReasonQuery), responses((status = 204, description = "It is removed.")))]
pub async fn delete(
    State(context): State<Context>,
    Extension(caller): Who,
    Path((id, sample)): Path<(String, String)>,
    Query(query): Query<ReasonQuery>,
) -> Result<StatusCode> {
    editing::delete(&context, &caller, &id, &sample, query.reason.as_deref()).await.map(|()| StatusCode::NO_CONTENT)
}

/// The metadata keys that a project's samples use.
#[utoipa::path(get, path = "/api/v1/projects/{id}/fields", tag = "samples", params(ProjectPath, OptionalPaging), responses((status = 200, description = "In order; at most 2,000.", body = Page<String>)))]
pub async fn fields(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(paging): Query<OptionalPaging>,
) -> Result<Json<Page<String>>> {
    let project = samples::projects::find(&context, &caller, &path.id).await?;
    let keys = listing::field_names(&context, &project.id, &caller.sight(&project)?).await?;
    Ok(Page::of(paging.by_key(keys, |key| key)?))
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "the type only describes requests")]
struct ImportParts {
    request: Option<ImportRequest>,
    /// A metadata sheet: CSV, TSV, XLSX, JSON or YAML.
    input: Binary,
}

/// Imports a folder of files or a metadata sheet. Repeating it changes nothing.
#[utoipa::path(post, path = "/api/v1/projects/{id}/import", tag = "samples", params(ProjectPath),
    request_body(content((ImportRequest = "application/json"), (ImportParts = "multipart/form-data"))),
    responses((status = 200, description = "What was added, changed and skipped.", body = ImportReport)))]
pub async fn import(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    WithFiles(request, mut files): WithFiles<ImportRequest>,
) -> Result<Json<ImportReport>> {
    let upload = files.shift_remove("input").map(|upload| (upload.file_name, upload.bytes));
    Ok(Json(import::import(&context, &caller, &path.id, request, upload).await?))
}

#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// The table as it stood at this time, or at the end of this day or month in UTC.
    as_of: Option<String>,
    /// Whether to add the column `stale_results`, which names each sample's stale fields and files.
    stale: Option<bool>,
    /// `csv`, which is the default, or `xlsx`.
    #[param(inline)]
    format: Option<ExportFormat>,
}

/// The matching samples' metadata, safe to open in a spreadsheet.
#[utoipa::path(get, path = "/api/v1/projects/{id}/export", tag = "samples", params(ProjectPath, FilterQuery, ViewQuery, ExportQuery, OtherProjects, ("column" = Option<Vec<String>>, Query, description = "Only these fields, in this order.")), responses((status = 200, description = "CSV, or a workbook.", content((Binary = "text/csv"), (Binary = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")))))]
pub async fn export(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(pairs): Pairs,
    Query(query): Query<ExportQuery>,
) -> Result<Response> {
    let pairs = with_view(&caller, &samples::projects::find(&context, &caller, &path.id).await?, pairs)?;
    let (filter, sort) = sample_query(&pairs)?;
    let then = query.as_of.map(|written| clock::period(&written, &chrono::Utc)).transpose();
    let then = then.map_err(|why| Error::Malformed(msg!("in-filter-part", name = "as_of", why)))?;
    let layout = Layout {
        sort: sort.unwrap_or_default(),
        has_stale: query.stale == Some(true),
        before: then.map(|then| then.end),
        other_projects: values_of(&pairs, "project"),
        columns: values_of(&pairs, "column"),
    };
    Ok(match query.format.unwrap_or_default() {
        ExportFormat::Csv => reply::file(
            "samples.csv",
            false,
            axum::body::Body::from_stream(export::csv(&context, &caller, &path.id, &filter, layout).await?),
        ),
        ExportFormat::Xlsx => reply::file(
            "samples.xlsx",
            false,
            axum::body::Body::from_stream(export::xlsx(&context, &caller, &path.id, &filter, layout).await?),
        ),
    })
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "the type only describes what `values_of` reads")]
struct OtherProjects {
    /// More projects to take in, by id or name.
    project: Option<Vec<String>>,
}

fn values_of(pairs: &[(String, String)], key: &str) -> Vec<String> {
    pairs.iter().filter(|(name, value)| name == key && !value.is_empty()).map(|(_, value)| value.clone()).collect()
}

/// How many of the matching samples there are in each cluster, week or month.
#[utoipa::path(get, path = "/api/v1/projects/{id}/counts", tag = "samples", params(ProjectPath, Counting, FilterQuery, OtherProjects), responses((status = 200, description = "The groups.", body = Counts)))]
pub async fn count(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(pairs): Pairs,
    Query(asked): Query<Counting>,
) -> Result<Json<Counts>> {
    let projects = [vec![path.id], values_of(&pairs, "project")].concat();
    Ok(Json(counting::count(&context, &caller, &projects, &sample_query(&pairs)?.0, &asked).await?))
}

/// The matching samples of all the caller's projects. They cannot be sorted.
#[utoipa::path(get, path = "/api/v1/samples", tag = "samples", params(FilterQuery, Paging), responses((status = 200, description = "A page of samples.", body = FoundSamples)))]
pub async fn search(
    State(context): State<Context>,
    Extension(caller): Who,
    Query(pairs): Pairs,
    Query(paging): Query<Paging>,
) -> Result<Json<FoundSamples>> {
    let (filter, None) = sample_query(&pairs)? else {
        return Err(Error::Malformed(msg!("sort-one-project")));
    };
    Ok(Json(everywhere::search(&context, &caller, &filter, paging.window()?).await?))
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "the type only describes what `plan_download` reads")]
struct FilesQuery {
    /// Only files whose names fit one of these globs, such as `*.fasta`, in any case.
    files: Option<Vec<String>>,
}

async fn plan_download(
    context: &Context,
    caller: &Caller,
    project: &str,
    pairs: Vec<(String, String)>,
) -> Result<Download> {
    let (filter, _) = sample_query(&pairs)?;
    Download::of_samples(context, caller, project, filter, &values_of(&pairs, "files")).await
}

/// The matching samples' files, with their metadata and checksums. Files that are known only by URL are listed, and not fetched.
#[utoipa::path(get, path = "/api/v1/projects/{id}/download", tag = "samples", params(ProjectPath, FilterQuery, FilesQuery), responses((status = 200, description = "A ZIP.", body = Binary, content_type = "application/zip")))]
pub async fn download(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(pairs): Pairs,
) -> Result<Response> {
    let content = plan_download(&context, &caller, &path.id, pairs).await?.stream(&context, &caller).await?;
    Ok(reply::file("samples.zip", false, axum::body::Body::from_stream(content)))
}

/// What that download would hold.
#[utoipa::path(get, path = "/api/v1/projects/{id}/download/summary", tag = "samples", params(ProjectPath, FilterQuery, FilesQuery), responses((status = 200, description = "Its counts and its size.", body = DownloadSummary)))]
pub async fn download_summary(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(path): Path<ProjectPath>,
    Query(pairs): Pairs,
) -> Result<Json<DownloadSummary>> {
    Ok(Json(plan_download(&context, &caller, &path.id, pairs).await?.summary))
}

/// Launches the samples whose results from a pipeline are stale, or came from another commit or other parameters, or that have none.
/// Asking again launches none of them twice.
#[utoipa::path(post, path = "/api/v1/projects/{id}/backfill", tag = "samples", params(ProjectPath), request_body = BackfillRequest, responses((status = 200, description = "The samples, and what was launched.", body = Backfill)))]
pub async fn backfill(
    State(context): State<Context>,
    Extension(caller): Who,
    Path(id): Path<String>,
    Body(request): Body<BackfillRequest>,
) -> Result<Json<Backfill>> {
    Ok(Json(backfill::backfill(&context, &caller, &id, request).await?))
}
