//! Whether a sample can have a name.

use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::outside::database::samples::{self, shares};
use crate::outside::database::{Db, tables::sample::Column};

/// For the sample with this id, or for a new one.
pub async fn obstacle(db: &impl Db, project: &str, id: Option<&str>, name: &str) -> Result<Option<Message>> {
    if !samples::identify(db, project, Column::Name, &[name]).await?.is_empty() {
        return Ok(Some(msg!("sample-exists", name)));
    }
    for share in shares::of_samples(db, id.as_slice()).await? {
        if !samples::identify(db, &share.project_id, Column::Name, &[name]).await?.is_empty() {
            return Ok(Some(msg!("name-taken-where-shared", name)));
        }
    }
    Ok(None)
}
