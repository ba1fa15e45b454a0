//! Adding to `pipelines.json`. Every byte that is there stays, and what is new is laid out like its neighbours.

use indexmap::IndexMap;
use jsonc_parser::ParseOptions;
use jsonc_parser::cst::{CstInputValue, CstObject, CstRootNode};

use crate::model::document::{Kind, Node};

const BYTE_ORDER_MARK: &str = "\u{feff}";

fn input(node: &Node) -> CstInputValue {
    match &node.kind {
        Kind::Null => CstInputValue::Null,
        Kind::Text(text) => CstInputValue::String(text.clone()),
        Kind::Bare(word) => word.parse().map_or_else(|_| CstInputValue::Number(word.clone()), CstInputValue::Bool),
        Kind::List(items) => CstInputValue::Array(items.iter().map(input).collect()),
        Kind::Map(members) => {
            CstInputValue::Object(members.iter().map(|(key, member)| (key.clone(), input(member))).collect())
        }
    }
}

fn edited(text: &str, change: impl FnOnce(CstObject) -> Option<()>) -> Result<String, String> {
    let (mark, json) = text.strip_prefix(BYTE_ORDER_MARK).map_or(("", text), |json| (BYTE_ORDER_MARK, json));
    let root = CstRootNode::parse(json, &ParseOptions::default()).map_err(|cause| cause.to_string())?;
    root.object_value().and_then(change).ok_or("it does not have the expected shape")?;
    Ok(format!("{mark}{root}"))
}

/// `text` with a further pipeline at its end.
pub fn with_entry(text: &str, id: &str, entry: &Node) -> Result<String, String> {
    edited(text, |pipelines| {
        pipelines.append(id, input(entry));
        Some(())
    })
}

/// `text` with a further version of the pipeline `id`: as its first, which is the default, or as its last.
pub fn with_version(text: &str, id: &str, version: &Node, is_first: bool) -> Result<String, String> {
    edited(text, |pipelines| {
        let versions = pipelines.object_value(id)?.array_value("versions")?;
        versions.insert(if is_first { 0 } else { versions.elements().len() }, input(version));
        Some(())
    })
}

/// `text` with `version`, which stands at `position` among those of the pipeline `id`, as its first.
pub fn with_first(text: &str, id: &str, position: usize, version: &Node) -> Result<String, String> {
    edited(text, |pipelines| {
        let versions = pipelines.object_value(id)?.array_value("versions")?;
        if position > 0 {
            versions.elements().into_iter().nth(position)?.remove();
            versions.insert(0, input(version));
        }
        Some(())
    })
}

/// A version named `name`, with all that `model` sets for itself but whether it is executable.
pub fn version_like(model: Option<&Node>, name: &str) -> IndexMap<String, Node> {
    let mut version = IndexMap::from([("name".to_owned(), Node::new(Kind::Text(name.to_owned())))]);
    let own = model.and_then(Node::members).into_iter().flatten();
    version.extend(
        own.filter(|(key, _)| *key != "name" && *key != "executable").map(|(key, value)| (key.clone(), value.clone())),
    );
    version
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::document::parse_json;

    #[test]
    fn an_addition_follows_the_files_indentation_and_line_ends() {
        let text = "\u{feff}{\r\n\t\"a\": {\r\n\t\t\"x\": [1.10,   2],\r\n\t\t\"versions\": [\r\n\t\t\t{ \"name\": \"1\" }\r\n\t\t]\r\n\t}\r\n}\r\n";
        let version = parse_json(r#"{"name": "2 \"b\"", "n": 1.10}"#).unwrap();
        let added = ",\r\n\t\t\t{\r\n\t\t\t\t\"name\": \"2 \\\"b\\\"\",\r\n\t\t\t\t\"n\": 1.10\r\n\t\t\t}";
        assert_eq!(
            with_version(text, "a", &version, false).unwrap(),
            text.replace("\"1\" }", &format!("\"1\" }}{added}"))
        );
    }
}
