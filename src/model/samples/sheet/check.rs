//! Checking a sheet against its schema as a whole: its kind, its header and its format.

use indexmap::IndexSet;

use super::format::{Format, Reader};
use super::row::{Pass, Scope, SeenRow, Slot};
use super::table::{Content, Expected, Table};
use super::{asides::Asides, open, readback::Readback, write::Writer};
use crate::model::findings::Findings;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::registry::schema::PathFinding;
use crate::model::registry::schema::Place;
use crate::model::registry::schema::{self, Purpose, Rows};
use crate::model::{document::Node, text};

/// One parameter's sheet, and how to treat it.
pub struct Checker<'a> {
    pub scope: Scope<'a>,
    /// The formats that the pipeline takes, the most fitting first.
    pub formats: &'a [Format],
    /// Whether to write the clean sheet.
    pub keep: bool,
}

/// A sheet that could be read. It may still have had problems.
pub struct Checked {
    pub format: Format,
    /// Empty unless the checker was told to keep it.
    pub clean: Vec<u8>,
    pub sample_count: usize,
    /// The distinct values of the column that identifies samples.
    pub samples: IndexSet<Box<str>>,
}

/// What a launch asks of a check, beyond the schema's rules.
pub(crate) struct Extras<'a> {
    pub reader: Reader,
    /// What `~` stands for in paths.
    pub home: Option<&'a str>,
    /// Whether a row that begins with `#` is left out.
    pub has_comments: bool,
    pub on_row: Option<&'a mut dyn FnMut(&SeenRow<'_>)>,
}

impl Checker<'_> {
    /// Checks a sheet, and writes it so that its reader gets every cell back. A cell that it cannot is an error.
    pub fn check(&self, extras: Extras<'_>, file_name: &str, bytes: &[u8], findings: &mut Findings) -> Option<Checked> {
        let names: Vec<_> = self.scope.schema.columns().iter().map(|column| column.name.as_str()).collect();
        let expected = Expected {
            columns: &names,
            headerless: self.scope.schema.rows.as_ref().is_some_and(|rows| rows.headerless),
            document: self.scope.schema.document.is_some(),
        };
        let mut doubts = ProblemList::default();
        let content = open::read(file_name, bytes, expected, &mut doubts);
        findings.doubts(doubts.finish().into_iter().map(|doubt| self.scope.own(doubt)));
        let checked = match (content, &self.scope.schema.rows) {
            (Err(fault), _) => Err(vec![fault]),
            (Ok(Content::Table(table)), Some(rows)) => self.check_table(&table, rows, &names, extras, findings),
            (Ok(Content::Document(root)), _) => {
                self.check_document(&root, extras.home, findings).map_err(|fault| vec![fault])
            }
            (Ok(Content::Table(_)), None) => Err(vec![Problem::new(Rule::Type, msg!("expected-one-map"))]),
        };
        match checked {
            Ok(checked) => Some(checked),
            Err(faults) => {
                findings.errors.extend(faults.into_iter().map(|fault| self.scope.own(fault)));
                None
            }
        }
    }

    fn format(&self, nested: bool) -> Result<Format, Problem> {
        let fitting = self.formats.iter().copied().find(|format| !nested || format.holds_nested_values());
        let cause = if nested { msg!("nested-needs-json") } else { msg!("no-format-allowed") };
        fitting.ok_or_else(|| Problem::new(Rule::Format, cause))
    }

    fn check_document(&self, root: &Node, home: Option<&str>, findings: &mut Findings) -> Result<Checked, Problem> {
        let format = self.format(true)?;
        let (validator, shape) =
            self.scope.schema.document.as_ref().ok_or_else(|| Problem::new(Rule::Type, msg!("expected-rows")))?;
        let mut value = schema::cast(root, Some(shape), Purpose::Cell).unwrap_or_default();
        self.scope.paths.visit(home, &mut value, Some(shape), Place::of_path(None), &mut |found| {
            found.record(findings, |problem| self.scope.own(problem))
        });
        for violation in validator.violations(&value, shape) {
            let column = (!violation.path.is_empty()).then(|| violation.path.join("."));
            let problem = Problem::new(violation.rule, violation.message).line(root.line_of(&violation.path));
            findings.errors.push(self.scope.own(Problem { column, ..problem }));
        }
        let clean = if self.keep { format.document(&value) } else { Vec::new() };
        Ok(Checked { format, clean, sample_count: 1, samples: IndexSet::new() })
    }

    fn check_table(
        &self,
        table: &Table<'_>,
        rows: &Rows,
        names: &[&str],
        extras: Extras<'_>,
        findings: &mut Findings,
    ) -> Result<Checked, Vec<Problem>> {
        let Extras { reader, home, has_comments, mut on_row } = extras;
        let lacks = |column: &schema::Column| column.required && table.position_of(&column.name).is_none();
        if table.is_instruments() && (rows.columns.is_empty() || rows.columns.iter().any(lacks)) {
            return Err(vec![Problem::new(Rule::InstrumentSheet, msg!("instrument-sheet"))]);
        }
        let first = self.format(table.has_nested_values()).map_err(|fault| vec![fault])?;
        let mut given = if rows.headerless { vec![(String::new(), 0)] } else { table.named_columns(names)? };
        given.sort_by_key(|(name, _)| names.iter().position(|known| known == name).unwrap_or(usize::MAX));
        let slots: Vec<_> = given
            .iter()
            .map(|(name, position)| Slot {
                name,
                position: *position,
                column: rows.columns.iter().find(|column| column.name == *name),
            })
            .collect();

        let identity = rows.identity().map_or("sample", |column| &column.name);
        let asides = Asides::of(table, if rows.headerless { Some(0) } else { table.position_of(identity) });
        let mut pass_as = |format: Format, findings: &mut Findings| {
            let mut readback = Readback::new(reader, format, self.formats, !rows.columns.is_empty());
            for slot in &slots {
                readback.note_cell(slot.name, |problem| self.at_header(table, problem.column(slot.name)));
            }
            let reported = self.check_header(table, rows, &slots, findings);
            let mut pass = Pass::new(self.scope, table, rows, &slots, reported, findings, &mut readback);
            pass.home = home;
            let mut on_row = on_row.take();
            let header = (!rows.headerless).then(|| slots.iter().map(|slot| slot.name).collect());
            let mut writer = self.keep.then(|| Writer::new(format, reader, header));
            let read = table.for_each_row(&mut |line, cells| {
                if has_comments && let Some(aside) = asides.check(line, cells) {
                    pass.warn_of_line(aside);
                    return Ok(());
                }
                pass.check_row(line, cells, writer.as_mut(), &mut on_row)
            });
            read.map_err(|fault| vec![fault])?;
            let (sample_count, samples) = pass.finish();
            let clean = writer.map(Writer::finish).unwrap_or_default();
            Ok::<_, Vec<Problem>>(Checked { format: readback.choose(findings), clean, sample_count, samples })
        };
        let mut checked = pass_as(first, findings)?;
        // Only the last row shows which format is needed, and rows are not held, so they are read again.
        if self.keep && checked.format != first {
            checked.clean = pass_as(checked.format, &mut Findings::default())?.clean;
        }
        Ok(checked)
    }

    fn at_header(&self, table: &Table<'_>, problem: Problem) -> Problem {
        self.scope.own(Problem { line: table.header_line, ..problem })
    }

    /// Reports missing and unknown columns once, and returns those that rows need not report again.
    fn check_header<'r>(
        &self,
        table: &Table<'_>,
        rows: &'r Rows,
        slots: &[Slot<'r>],
        findings: &mut Findings,
    ) -> Vec<&'r str> {
        let at_header =
            |rule: Rule, name: &str, message: Message| self.at_header(table, Problem::new(rule, message).column(name));
        let absent: Vec<_> =
            rows.columns.iter().filter(|column| slots.iter().all(|slot| slot.name != column.name)).collect();
        let unknown: Vec<_> = slots.iter().filter(|slot| slot.column.is_none()).map(|slot| slot.name).collect();
        let mut reported = Vec::new();
        // A list with no rows has no header either; its count of samples is the only fault.
        for column in absent.iter().filter(|column| column.required && !table.header.is_empty()) {
            let what = msg!("column-missing", name = column.name);
            let message = match (text::nearest(&column.name, unknown.iter().copied()), column.property.error_message())
            {
                (Some(near), _) => msg!("is-it", what, near),
                (None, Some(words)) => msg!("and-words", what, %words),
                (None, None) => what,
            };
            findings.errors.push(Problem {
                row: table.header_line.is_none().then_some(1),
                ..at_header(Rule::Required, &column.name, message)
            });
            reported.push(column.name.as_str());
        }
        for name in &unknown {
            if let Some(PathFinding::Doubt(risk)) = self.scope.paths.inspect_name(name, false) {
                findings.doubt(self.at_header(table, risk.column(*name)));
            }
        }
        let closed = rows.validator.forbids_other_members();
        // A schema that lists no columns knows none as unknown.
        let unknown = if rows.columns.is_empty() { Vec::new() } else { unknown };
        for name in unknown {
            let absent_names = absent.iter().map(|column| column.name.as_str());
            let meant = text::nearest(name, absent_names);
            let near = meant.or_else(|| text::nearest(name, rows.columns.iter().map(|column| column.name.as_str())));
            let problem = at_header(Rule::UnknownColumn, name, msg!("column-unknown", name).did_you_mean(near));
            if closed {
                findings.errors.push(problem);
                reported.push(name);
            } else {
                // With `fastq_R2` for `fastq_2`, the pipeline would run on half the reads.
                let is_slip = absent.iter().any(|column| {
                    meant == Some(&column.name)
                        && !column.required
                        && (column.path.is_some() || text::is_slip_for(name, &column.name))
                });
                findings.doubt(problem.risky_if(is_slip));
            }
        }
        reported
    }
}
