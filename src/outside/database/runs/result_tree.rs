//! A run's result files as folders, however many there are.

use std::collections::HashSet;

use sea_orm::{DbBackend, FromQueryResult, Statement, Value};

use crate::model::error::Result;
use crate::outside::database::sought::Sought;
use crate::outside::database::{Db, Window};

#[derive(Debug, FromQueryResult)]
pub struct Entry {
    /// A folder's ends in `/`.
    pub name: String,
    pub files: i64,
    pub bytes: Option<i64>,
    /// Set for a file that stays where the engine put it.
    pub url: Option<String>,
}

/// Rows beyond a run's `count` belong to a collection that has not ended.
pub struct Results<'a> {
    pub run_id: &'a str,
    pub count: i64,
    /// By name, those whose files are left out.
    pub hidden_samples: HashSet<String>,
}

impl Results<'_> {
    /// Which rows of `run_outputs` count.
    fn condition(db: &impl Db) -> String {
        let hidden = match db.get_database_backend() {
            DbBackend::Postgres => "SELECT json_array_elements_text(CAST($4 AS json))",
            _ => "SELECT value FROM json_each($4)",
        };
        format!("run_id = $1 AND position < $2 AND (sample IS NULL OR sample NOT IN ({hidden}))")
    }

    /// `sql` has the `condition`, and takes `wanted` as its third value.
    async fn page(
        &self,
        db: &impl Db,
        sql: &str,
        wanted: String,
        window: &Window,
    ) -> Result<(Vec<Entry>, Option<String>)> {
        let start = window.start_position()?;
        let sql = format!("{sql} LIMIT {} OFFSET {start}", window.limit + 1);
        let hidden = serde_json::to_string(&self.hidden_samples)?;
        let values: [Value; 4] = [self.run_id.into(), self.count.into(), wanted.into(), hidden.into()];
        let entries = Entry::find_by_statement(Statement::from_sql_and_values(db.get_database_backend(), sql, values));
        Ok(window.close(entries.all(db).await?, |_| (start + window.limit as i64).to_string()))
    }

    /// The folders and then the files that lie right in `folder`, which is empty or ends in `/`.
    pub async fn in_folder(&self, db: &impl Db, folder: &str, window: &Window) -> Result<(Vec<Entry>, Option<String>)> {
        let find = if db.get_database_backend() == DbBackend::Postgres { "strpos" } else { "instr" };
        let (length, counted) = (folder.chars().count(), Self::condition(db));
        let sql = format!(
            "SELECT name, COUNT(*) AS files, CAST(SUM(size) AS BIGINT) AS bytes, MAX(url) AS url FROM (
                SELECT CASE {find}(rest, '/') WHEN 0 THEN rest ELSE substr(rest, 1, {find}(rest, '/')) END AS name, size, url FROM (
                    SELECT substr(path, {length} + 1) AS rest, size, url FROM run_outputs
                    WHERE {counted} AND substr(path, 1, {length}) = $3
                ) AS below
            ) AS named GROUP BY name ORDER BY name NOT LIKE '%/', name"
        );
        self.page(db, &sql, folder.to_owned(), window).await
    }

    /// The files with `part` in their path, each under its whole path.
    pub async fn matching(&self, db: &impl Db, part: &str, window: &Window) -> Result<(Vec<Entry>, Option<String>)> {
        let counted = Self::condition(db);
        let sql = format!(
            r"SELECT path AS name, CAST(1 AS BIGINT) AS files, size AS bytes, url FROM run_outputs
            WHERE {counted} AND coalesce(folded, lower(path)) LIKE $3 ESCAPE '\' ORDER BY position"
        );
        self.page(db, &sql, Sought::new(part).for_like(), window).await
    }
}
