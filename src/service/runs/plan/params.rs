//! From the parameters that a user wrote to those that the engine gets.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde_json::{Map, Value, value::RawValue};

use super::{Upload, basis::Basis, exported, paths::Inspector, trust::Supplier};
use crate::model::document::{self, Kind, Node};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::schema::{self, PathKind, PathRule, Paths, Property, Purpose, pattern_advice};
use crate::model::registry::schema::{PathFinding, Place};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::samples::sheet::doubts;
use crate::model::{limits, location, registry::merge::merge, text, text_file};
use crate::service::registry::Pipeline;

pub type Given = IndexMap<String, Node>;

/// Who has supplied each parameter that is not the launcher's own.
#[derive(Default)]
pub struct Suppliers(HashMap<String, Supplier>);

impl Suppliers {
    pub fn of(&self, param: &str) -> Supplier {
        self.0.get(param).copied().unwrap_or(Supplier::Launcher)
    }
}

/// The file that each parameter stands in. `None` where several give parts of it.
pub type Origins = HashMap<String, Option<String>>;

fn members_of(layer: Node) -> Result<Given, Problem> {
    match layer.kind {
        Kind::Map(members) => Ok(*members),
        Kind::Null => Ok(Given::new()),
        _ => Err(Problem::new(Rule::Type, msg!("params-not-map"))),
    }
}

fn read_file(file: &Upload, findings: &mut Findings) -> Result<Given, Problem> {
    let in_file = |problem: Problem| Problem {
        message: msg!("in-file", file = file.file_name, what = problem.message),
        ..problem
    };
    let decoded = text_file::decode(&file.bytes).map_err(in_file)?;
    findings.doubts(decoded.doubt.map(in_file));
    let is_json = location::extension(&file.file_name) == "json";
    let root = if is_json { document::parse_json(&decoded.text) } else { document::parse(&decoded.text) };
    root.and_then(members_of).map_err(in_file)
}

/// The parameters files and then the request's own parameters, each laid over those before it, with dotted names nested.
pub fn read(
    pipeline: &Pipeline,
    files: &[Upload],
    inline: Option<&RawValue>,
    is_operator: bool,
    findings: &mut Findings,
) -> Result<(Given, Origins), Problem> {
    let bytes =
        files.iter().map(|file| file.bytes.len()).sum::<usize>() + inline.map_or(0, |inline| inline.get().len());
    if bytes > limits::PARAMS_BYTES {
        return Err(Problem::new(Rule::Limit, msg!("params-too-large", most = limits::in_mib(limits::PARAMS_BYTES))));
    }
    let mut layers = Vec::new();
    let mut origins = Origins::new();
    let mut left_out = Vec::new();
    for file in files {
        let mut members = read_file(file, findings)?;
        left_out.extend(exported::take_out(pipeline, &mut members, is_operator));
        for (name, node) in &members {
            let is_shared = origins.contains_key(name) && node.members().is_some();
            origins.insert(name.clone(), if is_shared { None } else { Some(file.file_name.clone()) });
        }
        layers.push(members);
    }
    findings.doubts(exported::warning(&left_out));
    if files.len() < 2 {
        origins.clear();
    }
    if let Some(inline) = inline {
        let root = document::parse_json(inline.get()).map_err(|problem| Problem { line: None, ..problem })?;
        layers.push(members_of(root.without_lines())?);
    }
    let all = pipeline.nest_params(layers);
    if all.count_values() > limits::PARAMS_VALUES {
        return Err(document::too_many_values(msg!("the-params"), limits::PARAMS_VALUES));
    }
    Ok((members_of(all)?, origins))
}

/// Lays `given` over the parameters of a project's preset, which are only ever visible ones. `own_sheets` beat them too.
pub fn lay_over_preset(
    pipeline: &Pipeline,
    basis: &Basis,
    given: &mut Given,
    own_sheets: &[&str],
    findings: &mut Findings,
) -> Suppliers {
    let mut saved = basis.saved.param_nodes();
    saved.retain(|name, _| !own_sheets.contains(&name.as_str()));
    let mut faults = Findings::default();
    screen(pipeline, &mut saved, false, &mut faults);
    findings.errors.extend(faults.errors.finish().into_iter().map(|fault| basis.blame(fault)));
    let suppliers = Suppliers(basis.suppliers(given));
    for (name, node) in std::mem::replace(given, saved) {
        given.entry(name).or_insert(Node::new(Kind::Null)).overlay(node);
    }
    suppliers
}

/// Among several files, a line means nothing without its file's name.
pub fn name_file(problem: &mut Problem, origins: &Origins) {
    let Some(param) = &problem.param else { return };
    let origin = origins.get(param).or_else(|| origins.get(param.split('.').next()?));
    match origin {
        Some(Some(file)) if problem.line.is_some() => problem.message = msg!("in-file", file, what = problem.message),
        Some(None) => problem.line = None,
        _ => {}
    }
}

/// A problem with the parameter at `path`, on its line of the parameters file if it has one.
fn placed(problem: Problem, path: &[String], given: &Given) -> Problem {
    let line =
        path.split_first().and_then(|(name, rest)| Some(given.get(name)?.line_of(rest))).filter(|line| *line > 0);
    Problem { line, param: (!path.is_empty()).then(|| path.join(".")), ..problem }
}

/// Each value within `node` that has changed its meaning in becoming `typed`, with its path.
fn changed_values(path: Vec<String>, node: &Node, typed: &Value) -> Vec<(Vec<String>, Problem)> {
    let within = |(key, member): (&String, &Node)| {
        changed_values([&path[..], std::slice::from_ref(key)].concat(), member, &typed[key])
    };
    let own = node.scalar().zip(path.last()).and_then(|(word, name)| doubts::change_of_meaning(name, word, typed));
    node.members().into_iter().flatten().flat_map(within).chain(own.map(|doubt| (path.clone(), doubt))).collect()
}

/// Drops, and reports, what this caller may not set or the pipeline does not know.
pub fn screen(pipeline: &Pipeline, given: &mut Given, is_operator: bool, findings: &mut Findings) {
    let schema = &pipeline.params;
    let mut refused = Vec::new();
    for (name, node) in given.iter() {
        let path = [name.clone()];
        let fault = match schema.params.get(name).zip(schema.property(name)) {
            _ if node.is_blank() && (schema.params.contains_key(name) || OUTDIR_PARAMS.contains(&name.as_str())) => {
                continue;
            }
            _ if OUTDIR_PARAMS.contains(&name.as_str()) => Problem::new(Rule::Reserved, msg!("reserved-param", name)),
            None if node.is_blank() || pipeline.sheets.contains_key(name) => continue,
            None => Problem::new(
                Rule::UnknownParam,
                msg!("unknown-parameter", name).suggesting(name, schema.params.keys().map(String::as_str)),
            ),
            Some((param, _)) if param.hidden && !is_operator && *name != pipeline.input => hidden(name),
            Some((_, property)) => {
                screen_members(node, property, &path, is_operator, &mut |problem, path, is_error| {
                    let problem = placed(problem, path, given);
                    if is_error {
                        findings.errors.push(problem);
                    } else {
                        findings.doubt(problem.risky_if(true));
                    }
                });
                continue;
            }
        };
        findings.errors.push(placed(fault, &path, given));
        refused.push(name.clone());
    }
    given.retain(|name, node| !refused.contains(name) && !node.is_blank());
}

pub fn is_hidden(pipeline: &Pipeline, name: &str) -> bool {
    pipeline.params.params.get(name).is_some_and(|declared| declared.hidden)
}

pub fn has_hidden(pipeline: &Pipeline, given: &Given) -> bool {
    let mut as_a_member = Findings::default();
    screen(pipeline, &mut given.clone(), false, &mut as_a_member);
    as_a_member.finish().0.iter().any(|problem| problem.rule == Rule::Hidden)
}

pub fn hidden(name: &str) -> Problem {
    Problem::new(Rule::Hidden, msg!("hidden-parameter", name))
}

/// The same inside an object. `report` takes a problem, its path, and whether it is an error.
fn screen_members(
    node: &Node,
    property: &Property,
    path: &[String],
    is_operator: bool,
    report: &mut dyn FnMut(Problem, &[String], bool),
) {
    if property.is("deprecated") {
        let what = msg!("deprecated", name = path.join("."));
        let message = match property.error_message() {
            Some(words) => msg!("and-words", what, %words),
            None => what,
        };
        // nf-schema stops a pipeline that is given one.
        report(Problem::new(Rule::Deprecated, message), path, true);
    }
    for (name, member) in node.members().into_iter().flatten().filter(|(_, member)| !member.is_blank()) {
        let path = [path, std::slice::from_ref(name)].concat();
        match property.child(name) {
            Some(inner) if inner.is("hidden") && !is_operator => report(hidden(&path.join(".")), &path, true),
            Some(inner) => screen_members(member, inner, &path, is_operator, report),
            None if property.members.is_empty() => {}
            None => {
                let near = text::nearest(name, property.members.keys().map(String::as_str));
                if !property.open || near.is_some() {
                    report(
                        Problem::new(
                            Rule::UnknownParam,
                            msg!("unlisted-member", name = path.join(".")).did_you_mean(near),
                        ),
                        &path,
                        !property.open,
                    );
                }
            }
        }
    }
}

/// Typed values with absolute paths, over the operator's defaults.
pub fn values(
    pipeline: &Pipeline,
    defaults: &Map<String, Value>,
    given: &Given,
    suppliers: &Suppliers,
    base: Option<&str>,
    inspector: &Inspector,
    findings: &mut Findings,
) -> Map<String, Value> {
    let mut all = Value::Object(Map::new());
    let mut add = |name: &String, node: &Node, paths: Paths<'_>, home: Option<&str>| {
        let property = pipeline.params.property(name);
        let Some(mut value) = schema::cast(node, property, Purpose::Param) else { return };
        for (path, doubt) in changed_values(vec![name.clone()], node, &value) {
            findings.doubt(placed(doubt, &path, given));
        }
        // Older schemas give `input` no format, though it is always a path.
        let input = (*name == pipeline.input).then_some(PathRule { kind: PathKind::Either, exists: None });
        let rule = property.and_then(|property| property.path).or(input);
        paths.visit(home, &mut value, property, Place::of_path(rule), &mut |found| {
            found.record(findings, |problem| placed(problem, std::slice::from_ref(name), given))
        });
        merge(&mut all, &serde_json::json!({name: value}));
    };
    // The operator's own paths are not confined, and a relative one is the engine's business.
    let look = |value: &str, place: Place| {
        if inspector.misread_as_glob(value, place).is_some() {
            return inspector.inspect(value, place, Supplier::Config);
        }
        inspector.look(value, place.path.filter(|_| !place.is_listed && !location::is_relative(value))?)
    };
    for (name, default) in defaults.iter().filter(|(name, default)| default.is_object() || !given.contains_key(*name)) {
        add(name, &default.into(), Paths { base: None, inspect: &look }, None);
    }
    for (name, node) in given {
        // Naming the schema's own default is no more than leaving it out.
        let is_default = match (pipeline.params.property(name), node.scalar()) {
            (Some(property), Some(text)) => property.has_default(text),
            _ => false,
        };
        let inspect = |value: &str, place: Place| {
            if doubts::is_error_value(value) {
                return Some(PathFinding::Doubt(Problem::risk(Rule::Cell, msg!("error-cell", value))));
            }
            if is_default { look(value, place) } else { inspector.inspect(value, place, suppliers.of(name)) }
        };
        let base = if is_default { None } else { base };
        add(name, node, Paths { base, inspect: &inspect }, inspector.home.as_deref());
    }
    if let Value::Object(members) = all { members } else { Map::new() }
}

/// Takes out what a typed script would refuse. Only an override can have brought such a parameter in.
pub fn drop_undeclared(pipeline: &Pipeline, values: &mut Map<String, Value>, given: &Given, findings: &mut Findings) {
    let undeclared: Vec<_> = values.keys().filter(|name| pipeline.engine_refuses(name)).cloned().collect();
    for name in undeclared {
        values.shift_remove(&name);

        if given.contains_key(&name) {
            let problem = Problem::new(Rule::UnknownParam, msg!("undeclared-refused", name));
            findings.errors.push(placed(problem, &[name], given));
        } else {
            findings.doubt(Problem::new(Rule::UnknownParam, msg!("undeclared-unsent", name)).param(name));
        }
    }
}

/// Checks the whole against the schema. `ours` are the parameters whose values we made.
pub fn check(
    pipeline: &Pipeline,
    values: &Map<String, Value>,
    defaults: &Map<String, Value>,
    given: &Given,
    ours: &[String],
    findings: &mut Findings,
) {
    for violation in pipeline.params.violations(&values.clone().into()) {
        let name = violation.path.first();
        let mut problem = placed(Problem::new(&violation.rule, violation.message.clone()), &violation.path, given);
        if name.is_some_and(|name| ours.contains(name)) {
            if violation.rule == "pattern" {
                problem.message = msg!("staged-path", why = problem.message);
                findings.doubt(problem);
            }
            continue;
        }
        if let Some(message) = name.and_then(|name| blame_folder(pipeline, name, values, given)) {
            problem.message = message;
        }
        if name.is_some_and(|name| defaults.contains_key(name) && !given.contains_key(name)) {
            problem.message = msg!("wrong-default", why = problem.message);
        }
        findings.errors.push(problem);
    }
}

fn blame_folder(pipeline: &Pipeline, name: &str, values: &Map<String, Value>, given: &Given) -> Option<Message> {
    pattern_advice::blame_folder(
        given.get(name)?.scalar()?,
        values.get(name)?.as_str()?,
        pipeline.params.property(name)?,
    )
}
