//! Arrivals for samples that go by another name today, or that the project may not get.

use std::collections::{HashMap, HashSet};

use super::arrivals::{Arrival, Arrivals};
use crate::model::error::Result;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Arg, Message, msg};
use crate::model::samples::past::{Key, Way};
use crate::model::samples::rules;
use crate::outside::database::samples::{self, aliases, departures, shares};
use crate::outside::database::tables::{departure, sample::Column};
use crate::outside::database::{Db, IDS_PER_QUERY};
use crate::service::samples::found::Found;

pub fn why_gone(departure: &departure::Model, name: &str) -> Message {
    match departure.way() {
        Way::Deleted => msg!("sample-was-deleted", name),
        Way::Moved => msg!("sample-moved", name),
        Way::Withdrawn | Way::Erased => msg!("sample-withdrawn", name),
    }
}

fn keys_of(file: &Found) -> Vec<String> {
    file.likenesses().iter().map(String::as_str).chain([file.location()]).map(|key| Key::File(key).digest()).collect()
}

/// Why nobody may give the project this file again, not even by hand.
pub async fn withdrawal_of(db: &impl Db, project: &str, file: &Found) -> Result<Option<Problem>> {
    let is_withdrawn = !departures::withdrawn(db, Some(project), &keys_of(file)).await?.is_empty();
    Ok(is_withdrawn.then(|| Problem::new(Rule::Withdrawn, msg!("file-withdrawn", path = file.location()))))
}

/// The next run has a barcode's or a control's name again, for another sample.
fn names_of(name: &str, arrival: &Arrival) -> Vec<String> {
    let is_any_runs = arrival.barcoded.is_some() || (!arrival.files.is_empty() && rules::is_usual_control(name));
    let keys = [Key::Id(arrival.id.as_deref().unwrap_or(name)), Key::Name(name)];
    keys.into_iter().filter(|_| !is_any_runs).map(Key::digest).collect()
}

impl Arrivals {
    /// The project is locked.
    pub(super) async fn find_whereabouts(&mut self, db: &impl Db, project: &str) -> Result<()> {
        let (has_aliases, has_departures) = (aliases::any(db).await?, departures::any(db, project).await?);
        if !has_aliases && !has_departures && shares::homes(db, project).await?.is_empty() {
            return Ok(());
        }
        let mut left_out = HashSet::new();
        for start in (0..self.samples.len()).step_by(IDS_PER_QUERY) {
            let names: Vec<_> = self.samples.keys().skip(start).take(IDS_PER_QUERY).cloned().collect();
            let homes = self.follow_aliases(db, project, &names, &mut left_out).await?;
            for (name, _) in homes.iter().filter(|(_, home)| *home != project) {
                self.skip(name, msg!("shared-read-only", name));
                left_out.insert(name.clone());
            }
            if has_departures {
                self.hold_back_departed(db, project, &names, &homes, &mut left_out).await?;
            }
        }
        self.samples.retain(|name, _| !left_out.contains(name));
        Ok(())
    }

    /// Gives an arrival the id of the sample that has its name for an alias. A former name counts only for metadata, and only
    /// if no sample and no other row has taken that sample's place. Gives the project of each, by the arrival's name.
    async fn follow_aliases(
        &mut self,
        db: &impl Db,
        project: &str,
        names: &[String],
        left_out: &mut HashSet<String>,
    ) -> Result<HashMap<String, String>> {
        let keys: Vec<_> =
            names.iter().flat_map(|name| self.samples[name].id.iter().chain([name])).map(String::as_str).collect();
        let known = samples::identify_keys(db, project, &keys).await?;
        let mut formerly = HashMap::<_, Vec<_>>::new();
        for (alias, sample) in aliases::find(db, &keys).await? {
            if sample.project_id == project && !self.samples.contains_key(&sample.name) {
                formerly.entry(alias.alias).or_default().push((sample.id, sample.name));
            }
        }
        for name in names {
            let arrival = &mut self.samples[name];
            let found = arrival.id.iter().chain([name]).find_map(|key| known.get(key));
            if let Some((id, _)) = found {
                if arrival.barcoded.is_none() {
                    arrival.id = Some(id.clone());
                }
                continue;
            }
            match formerly.get(name).filter(|_| arrival.files.is_empty()).map(Vec::as_slice) {
                Some([(id, now)]) => {
                    arrival.id = Some(id.clone());
                    self.report
                        .warnings
                        .push(Problem::new(Rule::Name, msg!("found-by-former-name", former = name, name = now)));
                }
                Some(several) => {
                    self.skip(
                        name,
                        msg!("former-name-of-several", names = Arg::names(several.iter().map(|(_, now)| now))),
                    );
                    left_out.insert(name.clone());
                }
                None => {}
            }
        }
        let ids: Vec<_> = names.iter().filter_map(|name| self.samples[name].id.as_deref()).collect();
        let within_reach = samples::identify(db, project, Column::Id, &ids).await?;
        let rows = samples::rows_by_id(db, &Vec::from_iter(within_reach.iter().map(|(id, _)| id.as_str()))).await?;
        Ok(names
            .iter()
            .filter_map(|name| Some((name.clone(), rows.get(self.samples[name].id.as_ref()?)?.project_id.clone())))
            .collect())
    }

    /// `present` has the names of those whose samples exist. These lose only the files that were a departed sample's.
    async fn hold_back_departed(
        &mut self,
        db: &impl Db,
        project: &str,
        names: &[String],
        present: &HashMap<String, String>,
        left_out: &mut HashSet<String>,
    ) -> Result<()> {
        let all_keys = |name: &String| {
            self.samples[name].files.iter().flat_map(keys_of).chain(names_of(name, &self.samples[name]))
        };
        let gone = departures::with_keys(db, project, &Vec::from_iter(names.iter().flat_map(all_keys))).await?;
        let first = |keys: Vec<String>| keys.iter().find_map(|key| gone.get(key)?.first());
        for name in names {
            let arrival = &mut self.samples[name];
            let whole =
                arrival.files.iter().find_map(|file| first(keys_of(file))).or_else(|| first(names_of(name, arrival)));
            let Some(departure) = whole else { continue };
            let is_erased =
                |file: &&Found| first(keys_of(file)).is_some_and(|departure| departure.way() == Way::Erased);
            self.report
                .erased_files
                .extend(arrival.files.iter().filter(is_erased).map(|file| file.location().to_owned()));
            let is_present = present.contains_key(name);
            let had_files = !arrival.files.is_empty();
            let files = arrival.files.extract_if(.., |file| !is_present || first(keys_of(file)).is_some());
            let mut items: Vec<_> = files.map(|file| file.location().to_owned()).collect();
            if arrival.files.is_empty() && (had_files || !is_present) {
                left_out.insert(name.clone());
                items.extend((!had_files).then(|| name.clone()));
            }
            let shown = arrival.barcoded.as_ref().map_or(name, |barcoded| &barcoded.barcode).clone();
            items.into_iter().for_each(|item| self.skip(item, why_gone(departure, &shown)));
        }
        Ok(())
    }
}
