//! An effective pipeline: merged, compiled and serialised once, then shared.

use std::sync::Arc;

use bytes::Bytes;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::documents::{self, Documents, Files};
use crate::model::registry::config::{Declaration, Setups};
use crate::model::registry::schema::typed::Outline;
use crate::model::registry::schema::{ParamsSchema, PathKind, Pattern, Property, SheetSchema, layers};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{samples::sheet::Format, text};
use crate::outside::source::Pin;

pub struct Pipeline {
    pub declaration: Arc<Declaration>,
    pub setups: Arc<Setups>,
    pub commit: String,
    /// Whether the version's name may come to stand for another commit.
    pub is_branch: bool,
    pub params: ParamsSchema,
    pub schema: Served,
    pub samplesheet_schema: Option<Served>,
    /// The parameter that `--input` fills.
    pub input: String,
    /// Each parameter that takes a sheet and has a schema for it.
    pub sheets: IndexMap<String, Sheet>,
    /// Defaults that an override set. Unlike upstream's, they are sent to the engine.
    pub operator_defaults: Map<String, Value>,
    /// The content of `engine.workflow`.
    pub workflow: Option<Arc<str>>,
    /// For a typed script, the only parameters that Nextflow will take. Other scripts ignore what they do not know.
    declared: Option<Vec<String>>,
    /// The parameters whose sheet goes to the engine as a list of rows, and not as a file.
    pub inline_sheets: Vec<String>,
    /// The script's typed `params` block.
    pub block: Option<Outline>,
}

pub struct Sheet {
    pub schema: SheetSchema,
    pub formats: Vec<Format>,
    /// False where the parameter takes a file of any name, and so says nothing of its format.
    pub formats_are_listed: bool,
}

impl Sheet {
    pub fn new(schema: SheetSchema, param: Option<&Property>) -> Result<Self, String> {
        let unconstrained = Property::default();
        let param = param.unwrap_or(&unconstrained);
        let pattern = Pattern::of(param)?;
        Ok(Self {
            schema,
            formats: Format::allowed(&pattern, param.keyword("mimetype").as_str().unwrap_or_default()),
            formats_are_listed: !pattern.matches("/staged/samplesheet.unheard-of"),
        })
    }
}

/// A JSON document, ready to send.
pub struct Served {
    pub body: Bytes,
    pub etag: String,
}

impl Served {
    pub fn new(body: Bytes) -> Self {
        Self { etag: format!("\"{}\"", &text::digest([&body])[..32]), body }
    }
}

impl Pipeline {
    pub fn build(declaration: Arc<Declaration>, setups: Arc<Setups>, pin: &Pin, files: &Files) -> Result<Self, String> {
        let documents = Documents::read(files, &declaration)?;
        let params = ParamsSchema::compile(documents.params.effective())
            .map_err(|cause| format!("the parameter schema is not usable: {cause}"))?;
        let primary = documents.samplesheet.as_ref().map(|(param, layered)| (param, layered.effective()));
        let mut sheets = IndexMap::new();
        for (param, schema) in primary.into_iter().chain(&documents.other_sheets) {
            let property = params.property(param);
            // Templates leave an unused schema_input.json in pipelines whose input is a folder.
            if property.and_then(|property| property.path).is_some_and(|rule| rule.kind == PathKind::Folder) {
                continue;
            }
            let sheet = SheetSchema::compile(schema).and_then(|schema| Sheet::new(schema, property));
            sheets.insert(
                param.clone(),
                sheet.map_err(|cause| format!("the schema of the sheet for `{param}` is not usable: {cause}"))?,
            );
        }
        let workflow = declaration
            .engine
            .file_to_run()
            .map(|file| files.get(file).cloned().flatten().ok_or(format!("the workflow file {file} is missing")));
        let block = documents.block.as_ref();
        // What upstream's own schema adds to the block is declared in its config, which Nextflow accepts too.
        let in_schema = params.params.keys().filter(|name| documents::declares(documents.params.upstream(), name));
        let declared = block.map(|block| block.names.iter().chain(in_schema).cloned().collect());
        let serve = |schema: &Value| Served::new(schema.to_string().into());
        Ok(Self {
            commit: pin.commit.clone(),
            is_branch: pin.may_move(&declaration.version),
            schema: serve(documents.params.effective()),
            samplesheet_schema: primary.map(|(_, schema)| serve(schema)),
            input: primary.map_or("input", |(param, _)| param).to_owned(),
            operator_defaults: operator_defaults(&params, &declaration),
            workflow: workflow.transpose()?,
            block: block.cloned(),
            inline_sheets: block.map(|block| block.inline_sheets.clone()).unwrap_or_default(),
            declared,
            sheets,
            params,
            declaration,
            setups,
        })
    }

    /// Whether the engine would stop if it were sent this parameter.
    pub fn engine_refuses(&self, param: &str) -> bool {
        self.declared.as_ref().is_some_and(|declared| !declared.iter().any(|name| name == param))
    }

    pub fn takes_rows_inline(&self, param: &str) -> bool {
        self.inline_sheets.iter().any(|name| name == param)
    }

    /// Whether the samples are a bare list of values.
    pub fn is_headerless(&self, param: &str) -> bool {
        self.sheets.get(param).and_then(|sheet| sheet.schema.rows.as_ref()).is_some_and(|rows| rows.headerless)
    }

    /// The sheet that holds the samples.
    pub fn samplesheet(&self) -> Option<&Sheet> {
        self.sheets.get(&self.input)
    }
}

fn operator_defaults(params: &ParamsSchema, declaration: &Declaration) -> Map<String, Value> {
    fn default_at(path: &[String], property: &Property, overrides: &[&Value]) -> Option<Value> {
        let at = |steps: &[&str]| {
            path.iter().cloned().chain(steps.iter().map(|step| (*step).to_owned())).collect::<Vec<_>>()
        };
        if overrides.iter().any(|layer| layers::lookup(layer, &at(&["default"])).is_some()) {
            return property.default_value().cloned();
        }
        let member = |(name, member): (&String, &Property)| {
            Some((name.clone(), default_at(&at(&["properties", name]), member, overrides)?))
        };
        let members: Map<_, _> = property.members.iter().filter_map(member).collect();
        (!members.is_empty()).then(|| members.into())
    }
    let overrides: Vec<_> =
        declaration.layers().into_iter().filter_map(|(_, layer)| layer.overrides.as_ref()).collect();
    let settable =
        params.params.iter().filter(|(name, _)| !overrides.is_empty() && !OUTDIR_PARAMS.contains(&name.as_str()));
    settable
        .filter_map(|(name, param)| Some((name.clone(), default_at(&param.path, params.property(name)?, &overrides)?)))
        .collect()
}
