//! How much of a project's samples someone sees.

use super::field;
use crate::model::error::{Error, Result};
use crate::model::message::msg;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Sight {
    #[default]
    All,
    /// Names and these fields, and no files or runs.
    LineList(Vec<String>),
}

impl Sight {
    pub fn shows(&self, name: &str) -> bool {
        match self {
            Self::All => true,
            Self::LineList(fields) => {
                !name.starts_with('@') && fields.iter().any(|shown| field::is_same_name(shown, name))
            }
        }
    }

    /// The answer is the same whether or not a sample has such a field.
    pub fn require<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> Result<()> {
        match names.into_iter().find(|name| !self.shows(name)) {
            Some(field) => Err(Error::Forbidden(msg!("not-in-line-list", field))),
            None => Ok(()),
        }
    }
}
