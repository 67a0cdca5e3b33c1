//! The twelve leads of a file, found by name.

use std::path::Path;

use pulsegate_ecg::{ChannelChoices, ChannelFile, Channels, Hertz, TWELVE_LEADS, Units};

use super::Leads;
use crate::Error;

/// A twelve-lead record of any length, checked and ready to read.
pub struct LeadFile {
    file: ChannelFile,
    rate: Hertz,
    /// The millivolts in one of its values.
    scale: f32,
}

fn find(names: &[String]) -> Result<Vec<usize>, String> {
    let places = TWELVE_LEADS.map(|lead| Channels::find(names, &[lead.to_owned()]).ok().map(|places| places[0]));
    let missing: Vec<&str> =
        TWELVE_LEADS.into_iter().zip(places).filter(|(_, place)| place.is_none()).map(|(lead, _)| lead).collect();
    let present: Vec<String> = names.iter().take(24).map(|name| format!("'{}'", name.escape_debug())).collect();
    match missing.len() {
        0 => Ok(places.into_iter().flatten().collect()),
        1 => Err(format!("lead {} is missing; its signals are {}", missing[0], present.join(", "))),
        _ => Err(format!("leads {} are missing; its signals are {}", missing.join(", "), present.join(", "))),
    }
}

impl LeadFile {
    /// Fails if a lead is missing, if all are flat, or if their unit cannot be told.
    pub fn open(path: &Path, choices: ChannelChoices) -> Result<LeadFile, Error> {
        let mut file = ChannelFile::open(path, choices, find)?;
        let refuse = |problem: &str| Error::Data(format!("{}: {problem}", path.display()));
        let rate = Hertz::new(file.rate).map_err(|error| refuse(&error.to_string()))?;
        // The rules' thresholds are in millivolts, so an unknown gain will not do.
        let units = if file.is_voltage { Some(Units::Millivolts) } else { file.likely_units(rate)? };
        let units = units.ok_or_else(|| refuse("its values are not in a known unit; give --units or --gain"))?;
        let flat =
            Vec::from_iter(TWELVE_LEADS.into_iter().zip(&file.is_flat).filter(|lead| *lead.1).map(|lead| lead.0));
        if flat.len() == TWELVE_LEADS.len() {
            return Err(refuse("every lead is a flat line"));
        }
        let findings = [
            (units != Units::Millivolts)
                .then(|| format!("its values have no unit, and are taken as {units} by their size; --units sets that")),
            (!flat.is_empty()).then(|| format!("these leads are a flat line: {}", flat.join(", "))),
        ];
        file.warnings.extend(findings.iter().flatten().map(|finding| format!("{}: {finding}", path.display())));
        Ok(LeadFile { file, rate, scale: units.millivolts().unwrap_or(1.0) as f32 })
    }

    /// What its user should know about the reading.
    pub fn warnings(&self) -> &[String] {
        &self.file.warnings
    }

    fn leads(&self, mut millivolts: Vec<Vec<f32>>) -> Leads {
        for value in millivolts.iter_mut().flatten() {
            *value *= self.scale;
        }
        Leads { rate: self.rate, millivolts }
    }

    /// All of it in memory. It fails if that takes 1 GiB.
    pub fn whole(&self) -> Result<Leads, Error> {
        Ok(self.leads(self.file.load()?.values))
    }

    /// As few equal pieces as can be, of no more than these seconds, each with its start in seconds. There is at least one.
    pub fn pieces(&self, seconds: f64) -> Result<impl Iterator<Item = Result<(f64, Leads), Error>>, Error> {
        let (mut reader, length) = (self.file.reader()?, self.file.length);
        let count = length.div_ceil(((seconds * self.rate.get()).ceil() as u64).max(1));
        let start = move |n: u64| (u128::from(length) * u128::from(n) / u128::from(count)) as u64;
        Ok((0..count).map(move |n| {
            let values = reader.read((start(n + 1) - start(n)) as usize)?.expect("no piece is empty");
            Ok((self.rate.seconds(start(n)), self.leads(values)))
        }))
    }
}
