//! What a project says about itself. Stored as JSON: new fields need a default.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{names, text};

const TITLE_CHARS: usize = 500;
const DESCRIPTION_CHARS: usize = 20_000;
const MOST_ACCESSIONS: usize = 50;
const ACCESSION_CHARS: usize = 500;
const PROPERTIES_BYTES: usize = 64 * 1024;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct About {
    pub title: Option<String>,
    pub description: Option<String>,
    /// By outside database, the project's accession or its URL there.
    pub accessions: IndexMap<String, String>,
    /// Whatever else a client has said of it. pipeyard only keeps this.
    #[schema(value_type = Object)]
    pub properties: Map<String, Value>,
}

/// Null removes a member, and so does an empty text.
#[derive(Default)]
pub struct Patch {
    pub title: Option<Option<String>>,
    pub description: Option<Option<String>>,
    pub accessions: IndexMap<String, Option<String>>,
    pub properties: Map<String, Value>,
}

fn fault(member: &str, message: Message) -> Problem {
    Problem::new(Rule::Limit, message).param(member)
}

/// `None` for a blank one.
fn checked(member: &str, given: Option<String>, most_chars: usize) -> Result<Option<String>, Problem> {
    let given = given.unwrap_or_default().replace("\r\n", "\n");
    let given = text::trim(&given);
    let plain = if member == "description" { text::printable(given) } else { text::one_line(given) };
    if plain != given {
        return Err(Problem::new(Rule::Format, msg!("control-character")).param(member));
    }
    if given.chars().count() > most_chars {
        return Err(fault(member, msg!("too-many-characters", most = most_chars)));
    }
    Ok(if given.is_empty() { None } else { Some(given.to_owned()) })
}

impl About {
    /// A problem's `param` names the member at fault.
    pub fn patched(mut self, patch: Patch) -> Result<Self, Problem> {
        if let Some(title) = patch.title {
            self.title = checked("title", title, TITLE_CHARS)?;
        }
        if let Some(description) = patch.description {
            self.description = checked("description", description, DESCRIPTION_CHARS)?;
        }
        for (database, accession) in patch.accessions {
            let database =
                names::checked(msg!("the-databases-name"), &database).map_err(|problem| problem.param("accessions"))?;
            let held = self.accessions.keys().find(|held| held.eq_ignore_ascii_case(&database));
            let database = held.cloned().unwrap_or(database);
            match checked("accessions", accession, ACCESSION_CHARS)? {
                Some(accession) => self.accessions.insert(database, accession),
                None => self.accessions.shift_remove(&database),
            };
        }
        self.properties.extend(patch.properties);
        self.properties.retain(|_, value| !value.is_null());
        if self.accessions.len() > MOST_ACCESSIONS {
            return Err(fault("accessions", msg!("too-many-accessions", most = MOST_ACCESSIONS)));
        }
        if Value::from(self.properties.clone()).to_string().len() > PROPERTIES_BYTES {
            return Err(fault("properties", msg!("properties-too-large", most = PROPERTIES_BYTES)));
        }
        Ok(self)
    }

    /// Its title, description and accessions.
    pub fn texts(&self) -> impl Iterator<Item = &String> {
        self.title.iter().chain(&self.description).chain(self.accessions.values())
    }
}

/// Whether the text may be the target of a link.
pub fn is_web_address(text: &str) -> bool {
    url::Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}
