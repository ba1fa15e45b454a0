//! One run of an instrument, as its folder and its reads tell of it.

use chrono::NaiveDate;
use quick_xml::events::Event;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use super::reads::{self, FirstReads};
use crate::model::{location, text};

const NAME_CHARS: usize = 100;

/// Stored as JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = SequencingFacts)]
pub struct Facts {
    /// The instrument's id for the run, or else its folder's name.
    pub name: String,
    pub instrument: Option<String>,
    pub flow_cell: Option<String>,
    pub date: Option<NaiveDate>,
    pub folder: Option<String>,
    /// Whether nothing but a common folder says that its reads belong together.
    #[serde(skip)]
    pub is_guess: bool,
}

/// It is stored, so its spelling is fixed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, IntoStaticStr, EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schema(as = SequencingState)]
pub enum State {
    /// No project of its samples has a rule for controls.
    Unchecked,
    Waiting,
    Passed,
    Failed,
    Missing,
    Released,
    Recalled,
}

impl State {
    pub const HOLDING: [Self; 4] = [Self::Waiting, Self::Failed, Self::Missing, Self::Recalled];

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn can_be_released(self) -> bool {
        Self::HOLDING.contains(&self) && self != Self::Recalled
    }
}

/// The id of a run's row. Two projects that import the same folder do not share one.
pub fn row_id(name: &str, project: &str) -> String {
    format!("{name}@{project}")
}

pub fn name_in(row_id: &str) -> &str {
    row_id.split_once('@').map_or(row_id, |(name, _)| name)
}

/// It becomes part of samples' names and of addresses.
fn plain(name: &str) -> String {
    text::composed(text::trim(name))
        .chars()
        .take(NAME_CHARS)
        .map(|c| if c.is_alphanumeric() || "-.".contains(c) { c } else { '_' })
        .collect()
}

/// Instruments begin a run's name with its day.
fn date_in(name: &str) -> Option<NaiveDate> {
    let digits = name.split('_').next()?;
    match digits.len() {
        6 => NaiveDate::parse_from_str(digits, "%y%m%d").ok(),
        8 => NaiveDate::parse_from_str(digits, "%Y%m%d").ok(),
        _ => None,
    }
}

impl Facts {
    pub fn of_folder(folder: &str) -> Self {
        let name = plain(location::file_name(folder));
        Self { date: date_in(&name), name, folder: Some(folder.to_owned()), ..Self::default() }
    }

    /// What a damaged file does not say, the folder's name must.
    pub fn of_run_info(folder: &str, xml: &str) -> Self {
        let mut facts = Self::of_folder(folder);
        let mut reader = quick_xml::Reader::from_str(xml);
        while let Ok(event) = reader.read_event() {
            let element = match event {
                Event::Start(element) | Event::Empty(element) => element,
                Event::Eof => break,
                _ => continue,
            };
            let mut content =
                || Some(plain(&reader.read_text(element.name()).ok()?)).filter(|content| !content.is_empty());
            match element.name().as_ref() {
                "Run" => {
                    let id = element.try_get_attribute("Id").ok().flatten().map(|id| plain(&id.value));
                    facts.name = id.filter(|id| !id.is_empty()).unwrap_or(facts.name);
                }
                "Flowcell" => facts.flow_cell = content(),
                "Instrument" => facts.instrument = content(),
                "Date" => {
                    facts.date = content()
                        .and_then(|date| date_in(&date).or_else(|| date.get(..10)?.parse().ok()))
                        .or(facts.date)
                }
                _ => {}
            }
        }
        Self { date: date_in(&facts.name).or(facts.date), ..facts }
    }

    /// MinKNOW calls a run's folder `DAY_TIME_DEVICE_FLOWCELL_RUN`.
    pub fn of_minknow(file: &str) -> Option<Self> {
        let (folder, _) = file.split_once("/fastq_pass/").or_else(|| file.split_once("/bam_pass/"))?;
        let facts = Self::of_folder(folder);
        let [_, _, instrument, flow_cell, _] = facts.name.split('_').collect::<Vec<_>>()[..] else { return None };
        Some(Self { instrument: Some(instrument.to_owned()), flow_cell: Some(flow_cell.to_owned()), ..facts.clone() })
    }

    /// An Illumina read's id begins with its instrument, the number of its run and its flow cell.
    pub fn of_reads(first: &FirstReads) -> Option<Self> {
        let flow_cell = first.flow_cell.as_deref().map(plain);
        if let Some(run) = &first.run {
            return Some(Self { name: plain(run), flow_cell, ..Self::default() });
        }
        let [instrument, number, ..] = first.id.split(':').collect::<Vec<_>>()[..] else { return None };
        let name = plain(&format!("{instrument}_{number}_{}", flow_cell.as_ref()?));
        Some(Self { name, instrument: Some(plain(instrument)), flow_cell, ..Self::default() })
    }

    /// The file's folder, or the one above if it is the sample's own.
    pub fn guess(file: &str) -> Self {
        let folder = reads::folder_of(file);
        let is_samples_own = location::file_name(file).starts_with(location::file_name(folder));
        Self { is_guess: true, ..Self::of_folder(if is_samples_own { reads::folder_of(folder) } else { folder }) }
    }

    /// With what only `other` knows.
    pub fn and(self, other: Option<Self>) -> Self {
        let other = other.unwrap_or_default();
        Self { instrument: self.instrument.or(other.instrument), flow_cell: self.flow_cell.or(other.flow_cell), ..self }
    }
}
