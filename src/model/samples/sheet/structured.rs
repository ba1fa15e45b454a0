//! Sheets written as JSON or YAML.

use indexmap::{IndexMap, IndexSet};

use super::table::{Body, Cell, Content, Expected, Table, too_wide};
use crate::model::document::{self, Kind, Node};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{limits, text};

pub fn read<'a>(root: Node, expected: Expected<'_>) -> Result<Content<'a>, Problem> {
    let mut rows = match root.kind {
        Kind::List(rows) => rows,
        Kind::Map(_) if expected.document => {
            return check_size(&root, msg!("the-sheet")).map(|()| Content::Document(root));
        }
        _ => return Err(Problem::new(Rule::Type, msg!("expected-rows")).line(root.line)),
    };
    let mut header = IndexSet::<String>::new();
    for (index, row) in rows.iter_mut().enumerate().filter(|(_, row)| !row.is_blank()) {
        let line = row.line;
        check_size(row, msg!("the-row")).map_err(|problem| problem.row(index + 1))?;
        let fault = |rule: Rule, message: Message| Problem::new(rule, message).row(index + 1).line(line);
        match &mut row.kind {
            Kind::Map(members) => {
                respell_keys(members, expected.columns)
                    .map_err(|name| fault(Rule::DuplicateColumn, msg!("given-twice", name)).column(name))?;
                for name in members.keys() {
                    if !header.contains(name) {
                        header.insert(name.clone());
                    }
                }
            }
            _ if expected.headerless => {
                header.insert(String::new());
            }
            _ => return Err(fault(Rule::Type, msg!("expected-row"))),
        }
        if header.len() > limits::SHEET_COLUMNS {
            return Err(too_wide());
        }
    }
    Ok(Content::Table(Table {
        header: header.into_iter().collect(),
        header_line: None,
        body: Body::Nodes(rows),
        is_instruments: false,
    }))
}

fn check_size(node: &Node, what: Message) -> Result<(), Problem> {
    if node.count_values() > limits::PARAMS_VALUES {
        return Err(document::too_many_values(what, limits::PARAMS_VALUES).line(node.line));
    }
    Ok(())
}

/// Rows may each spell a key in their own way. Fails with a name that then stands twice.
fn respell_keys(members: &mut IndexMap<String, Node>, known: &[&str]) -> Result<(), String> {
    if members.keys().all(|key| known.contains(&key.as_str())) {
        return Ok(());
    }
    for (key, value) in std::mem::take(members) {
        let key = text::trim(&key);
        let name = if known.contains(&key) {
            key
        } else {
            known.iter().find(|name| name.eq_ignore_ascii_case(key)).unwrap_or(&key)
        };
        if members.insert(name.to_owned(), value).is_some() {
            return Err(name.to_owned());
        }
    }
    Ok(())
}

pub fn cells<'n>(row: &'n Node, header: &[String]) -> Vec<Cell<'n>> {
    match &row.kind {
        Kind::Map(members) => header.iter().map(|name| members.get(name).map_or(Cell::Text(""), Cell::Node)).collect(),
        Kind::List(values) => values.iter().map(Cell::Node).collect(),
        _ => vec![Cell::Node(row)],
    }
}
