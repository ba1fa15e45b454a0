//! Overrides that land on nothing upstream.

use serde_json::Value;

use super::{Lint, join, keys};
use crate::model::registry::schema::{self, layers};
use crate::model::{registry::config::Layer, text};
use crate::service::registry::documents::Layered;
use crate::service::registry::finding::{Level, Mistake};

/// JSON Schema's keywords, and those that Nextflow's plugins and IRIDA Next add.
const KEYWORDS: &str = "$schema $id $ref $comment $defs definitions title description help_text help type properties required \
    default enum const format pattern minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength items \
    prefixItems minItems maxItems uniqueItems contains additionalProperties patternProperties propertyNames minProperties \
    maxProperties allOf anyOf oneOf not if then else dependencies dependentRequired dependentSchemas examples deprecated \
    readOnly hidden fa_icon mimetype schema exists errorMessage meta unique uniqueEntries x-irida-next-selected x-shell-safe";

impl Lint<'_> {
    pub(super) fn overrides(
        &mut self,
        key: &str,
        layered: Option<&Layered>,
        noun: &str,
        of: impl Fn(&Layer) -> &Option<Value>,
    ) {
        for (depth, (path, layer)) in self.declaration.layers().into_iter().enumerate() {
            let place = join(&path, &[key]);
            match (of(layer), layered) {
                (Some(overrides), Some(layered)) => {
                    self.compare(overrides, &layered.0[depth], &layered.0[depth], &place, noun)
                }
                (Some(_), None) => self.report(
                    Level::Warning,
                    Mistake::UnknownOverride,
                    &place,
                    format!("there is no samplesheet schema, so {key} has no effect"),
                ),
                (None, _) => {}
            }
        }
    }

    /// Walks an override beside the part of the schema that it lands on.
    fn compare(&mut self, overrides: &Value, base: &Value, root: &Value, place: &[String], noun: &str) {
        // Where upstream declares nothing, an override cannot have misspelt it.
        let is_whole_schema = root.as_object().is_some_and(|keywords| keywords.keys().all(|keyword| keyword == "type"));
        for (key, change) in overrides.as_object().into_iter().flatten() {
            let existing = &base[layers::dialect_key(base, key)];
            let here = join(place, &[key]);
            if !matches!(key.as_str(), "definitions" | "$defs" | "properties") {
                if key == "items" {
                    self.compare(change, existing, root, &here, noun);
                } else if matches!(key.as_str(), "required" | "uniqueEntries" | "unique") {
                    self.named_members(change, root, &here, noun);
                } else if existing.is_null()
                    && !KEYWORDS.split_whitespace().any(|known| known == key)
                    && (!key.starts_with("x-") || key.starts_with("x-irida") || key.starts_with("x-shell"))
                {
                    let hint = match base["properties"].get(key) {
                        Some(_) => "; it belongs under `properties`".to_owned(),
                        None => match group_of(key, root) {
                            Some(group) => format!("; it belongs under `$defs`, `{group}`, `properties`"),
                            None => super::suggestion(key, KEYWORDS.split_whitespace()),
                        },
                    };
                    self.report(
                        Level::Warning,
                        Mistake::UnknownKey,
                        &here,
                        format!("unknown schema keyword {} has no effect{hint}", text::quoted(key)),
                    );
                }
                continue;
            }
            for (name, inner) in change.as_object().into_iter().flatten() {
                let here = join(&here, &[name]);
                let Some(target) = existing.get(name).or(is_whole_schema.then_some(&Value::Null)) else {
                    let kind = if key == "properties" { noun } else { "group" };
                    let hint = whereabouts(name, existing, root, key == "properties");
                    self.report(
                        Level::Warning,
                        Mistake::UnknownOverride,
                        &here,
                        format!("upstream has no {kind} {} here{hint}", text::quoted(name)),
                    );
                    continue;
                };
                self.compare(inner, target, root, &here, noun);
            }
        }
    }

    /// Names in a list such as `required` that neither upstream nor an override declares.
    fn named_members(&mut self, names: &Value, root: &Value, place: &[String], noun: &str) {
        let mut declared = Vec::new();
        for schema in [root, self.raw] {
            collect_declared(schema, &mut declared);
        }
        for name in schema::strings(names).filter(|name| !declared.contains(name)) {
            let hint = super::suggestion(name, declared.iter().copied());
            self.report(
                Level::Warning,
                Mistake::UnknownOverride,
                place,
                format!("there is no {noun} {}{hint}", text::quoted(name)),
            );
        }
    }
}

/// The keys of every `properties` within `schema`.
fn collect_declared<'a>(schema: &'a Value, names: &mut Vec<&'a str>) {
    names.extend(keys(&schema["properties"]));
    let members = schema.as_object().into_iter().flat_map(|members| members.values());
    for inner in members.chain(schema.as_array().into_iter().flatten()) {
        collect_declared(inner, names);
    }
}

fn group_of<'a>(param: &str, root: &'a Value) -> Option<&'a String> {
    layers::groups(root).find(|(_, group)| group["properties"].get(param).is_some()).map(|(name, _)| name)
}

/// The group that does hold `name`, or else the nearest name.
fn whereabouts(name: &str, siblings: &Value, root: &Value, is_property: bool) -> String {
    if !is_property {
        return super::suggestion(name, keys(siblings));
    }
    let in_groups = layers::groups(root).flat_map(|(_, group)| keys(&group["properties"]));
    match group_of(name, root) {
        Some(group) => format!("; it stands in the group `{group}`"),
        None => super::suggestion(name, keys(siblings).chain(in_groups)),
    }
}
