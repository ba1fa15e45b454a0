//! Nextflow's trace file, which has a row for each task that has ended.
//!
//! A run has only one, and it may be the pipeline's own. So its columns, separator and units are whatever the
//! pipeline chose, and are read from the file.

use super::task::{TaskLine, TaskState};

pub struct Columns {
    separator: char,
    names: Vec<String>,
}

impl Columns {
    pub fn from_header(header: &str) -> Self {
        let separator = header.chars().find(|c| !c.is_ascii_alphanumeric() && !"_%".contains(*c)).unwrap_or('\t');
        Self { separator, names: header.split(separator).map(|name| name.trim().to_owned()).collect() }
    }

    /// `None` for a row that says nothing of a task's end, or not of which task.
    pub fn read_row(&self, row: &str) -> Option<TaskLine> {
        let cells = self.split(row)?;
        let cell = |column: &str| {
            let position = self.names.iter().position(|name| name == column)?;
            Some(cells.get(position)?.trim()).filter(|cell| *cell != "-")
        };
        let exit_code = cell("exit").and_then(|code| code.parse().ok());
        let state = match (cell("status"), exit_code) {
            (Some("COMPLETED"), _) | (None, Some(0)) => TaskState::Completed,
            (Some("CACHED"), _) => TaskState::Cached,
            (Some("FAILED"), _) | (None, Some(_)) => TaskState::Failed,
            (Some("ABORTED"), _) => TaskState::Aborted,
            _ => return None,
        };
        let name = match (cell("name"), cell("process"), cell("tag")) {
            (Some(name), ..) => name.to_owned(),
            (None, Some(process), Some(tag)) => format!("{process} ({tag})"),
            _ => String::new(),
        };
        let hash = cell("hash").unwrap_or_default().to_owned();
        if name.is_empty() && hash.is_empty() {
            return None;
        }
        let millis = cell("realtime").or_else(|| cell("duration")).and_then(millis_in);
        let cpu_percent = cell("%cpu").and_then(|percent| number_in(percent.trim_end_matches('%')));
        Some(TaskLine {
            name,
            hash,
            state,
            from_trace: true,
            is_ignored: false,
            exit_code,
            millis: millis.map(whole),
            cpu_millis: millis.zip(cpu_percent).map(|(millis, percent)| whole(millis * percent / 100.0)),
            peak_memory: cell("peak_rss").or_else(|| cell("rss")).and_then(bytes_in).map(whole),
        })
    }

    /// Nothing is quoted, so a name that holds the separator gives too many cells, and a script's lines too few.
    fn split<'r>(&self, row: &'r str) -> Option<Vec<&'r str>> {
        let cells: Vec<_> = row.split(self.separator).collect();
        let last_is_text = self.names.last().is_some_and(|name| name == "script" || name == "env");
        if cells.len() == self.names.len() || (last_is_text && cells.len() > self.names.len()) {
            return Some(cells);
        }
        if cells.len() < self.names.len() {
            return self.names.iter().any(|name| name == "script" || name == "env").then_some(cells);
        }
        let before = self.names.iter().position(|name| name == "name")?;
        let mut head: Vec<_> = row.splitn(before + 1, self.separator).collect();
        let rest = head.pop()?.rsplitn(self.names.len() - before, self.separator).collect::<Vec<_>>();
        head.extend(rest.into_iter().rev());
        Some(head)
    }
}

fn whole(number: f64) -> i64 {
    number.round() as i64
}

fn number_in(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0)
}

/// `213`, `213ms`, `1.5s` or `1d 2h 3m 4s`.
fn millis_in(text: &str) -> Option<f64> {
    let part = |part: &str| {
        let (number, unit) = part.split_at(part.find(char::is_alphabetic).unwrap_or(part.len()));
        let factor = match unit {
            "" | "ms" => 1.0,
            "s" => 1e3,
            "m" => 60e3,
            "h" => 3_600e3,
            "d" => 86_400e3,
            _ => return None,
        };
        Some(number_in(number)? * factor)
    };
    text.split(' ').map(part).sum()
}

/// `3250585` or `3.1 MB`, in which a kilobyte is 1,024 bytes.
fn bytes_in(text: &str) -> Option<f64> {
    let (number, unit) = text.split_once(' ').unwrap_or((text, "B"));
    let power = ["B", "KB", "MB", "GB", "TB", "PB"].iter().position(|known| *known == unit)?;
    Some(number_in(number)? * 1024_f64.powi(power as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(header: &str, row: &str) -> Option<TaskLine> {
        Columns::from_header(header).read_row(row)
    }

    #[test]
    fn figures_read_alike_whether_raw_or_for_people() {
        let expected = TaskLine {
            name: "COUNT (A, B)".into(),
            hash: "38/c7d0b9".into(),
            state: TaskState::Completed,
            from_trace: true,
            is_ignored: false,
            exit_code: Some(0),
            millis: Some(3_723_000),
            cpu_millis: Some(5_584_500),
            peak_memory: Some(1_572_864),
        };
        let cases = [
            (
                "hash\tname\tstatus\texit\trealtime\t%cpu\tpeak_rss",
                "38/c7d0b9\tCOUNT (A, B)\tCOMPLETED\t0\t1h 2m 3s\t150.0%\t1.5 MB",
            ),
            (
                "hash,name,status,exit,realtime,%cpu,peak_rss",
                "38/c7d0b9,COUNT (A, B),COMPLETED,0,3723000,150.0,1572864",
            ),
            ("%cpu;process;tag;hash;exit;duration;rss", "150;COUNT;A, B;38/c7d0b9;0;3723s;1536 KB"),
        ];
        for (header, row) in cases {
            assert_eq!(read(header, row).as_ref(), Some(&expected), "{header}");
        }
    }

    #[test]
    fn what_a_row_lacks_stays_unknown() {
        let failed = read("name\tstatus\texit\trealtime\t%cpu\tpeak_rss", "X\tFAILED\t1\t39ms\t-\t-").unwrap();
        assert_eq!(
            (failed.state, failed.millis, failed.cpu_millis, failed.peak_memory),
            (TaskState::Failed, Some(39), None, None)
        );
        assert_eq!(read("name\tstatus\trealtime", "X\tCOMPLETED\tNaN").unwrap().millis, None);
        for (header, row) in
            [("name\tstatus", "X\tRUNNING"), ("task_id\tstatus", "1\tCOMPLETED"), ("name\tstatus", "X"), ("", "")]
        {
            assert_eq!(read(header, row), None, "{row}");
        }
    }
}
