//! Which of the samples' files are wanted.

use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};

struct Glob {
    written: String,
    pattern: glob::Pattern,
    has_matched: bool,
}

/// Globs for the names of files, in any case. With none, all files are wanted.
#[derive(Default)]
pub struct Globs(Vec<Glob>);

impl Globs {
    pub fn parse(globs: &[String]) -> Result<Self> {
        let parse = |glob: &String| {
            let fault = |why: Message| Error::refused(Rule::FilePattern, msg!("bad-glob", glob, why));
            if glob.contains(['/', '{']) {
                return Err(fault(msg!("one-glob-plain")));
            }
            let pattern =
                glob::Pattern::new(&glob.to_lowercase()).map_err(|cause| fault(Message::verbatim(cause.msg)))?;
            Ok(Glob { written: glob.clone(), pattern, has_matched: false })
        };
        Ok(Self(globs.iter().map(parse).collect::<Result<_>>()?))
    }

    /// Whether a file of this name is wanted. It notes which globs say so.
    pub fn try_on(&mut self, name: &str) -> bool {
        let name = name.to_lowercase();
        let mut is_wanted = self.0.is_empty();
        for glob in self.0.iter_mut().filter(|glob| glob.pattern.matches(&name)) {
            glob.has_matched = true;
            is_wanted = true;
        }
        is_wanted
    }

    /// One for each glob that no name has matched.
    pub fn warnings(&self) -> impl Iterator<Item = Problem> {
        self.0.iter().filter(|glob| !glob.has_matched).map(|Glob { written, .. }| {
            let what = msg!("no-such-name", glob = written);
            Problem::new(Rule::FilePattern, if written.contains(',') { msg!("one-glob-each", what) } else { what })
        })
    }
}
