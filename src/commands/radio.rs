use std::io::Write;

use anyhow::Result;
use clap::Args;
use pulsegate_ecg::folder::REFERENCE;
use pulsegate_golden::{Engine, Pipeline};
use pulsegate_power::Devices;
use pulsegate_power::radio::{Policy, Traffic};
use serde_json::{Map, Value, json};

use super::run::stream;
use super::{Outcome, summarise};
use crate::arguments::{DevicesArgument, PipelineArguments, RecordsArguments};
use crate::cohort::{Failures, successes};
use crate::input::{Input, Stretch};
use crate::table::{Table, percent};

/// For each of [`Policy::ALL`].
pub type Traffics = [Traffic; Policy::ALL.len()];

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    records: RecordsArguments,
    #[command(flatten)]
    model: PipelineArguments,
    #[command(flatten)]
    devices: DevicesArgument,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

/// The samples of the record's abnormal beats, if it has labels.
pub fn abnormal_marks(input: &Input) -> Result<Vec<u64>> {
    let reference = if input.signal.has_annotations(REFERENCE) { input.labels(REFERENCE)? } else { Vec::new() };
    Ok(reference.iter().filter(|beat| beat.class.is_abnormal()).map(|beat| beat.sample).collect())
}

/// What each policy would send, and the number of beats found.
pub fn traffic(model: &Pipeline, stretch: &Stretch<'_>, abnormal: &[u64]) -> Result<(Traffics, usize)> {
    let mut events = Vec::new();
    stream(Engine::fixed(model, stretch.peaks())?, stretch.codes(), |event| events.push(event))?;
    let abnormal: Vec<u64> = abnormal.iter().filter_map(|&sample| stretch.index_of(sample)).collect();
    Ok((Policy::ALL.map(|policy| Traffic::new(policy, &events, stretch.resampled_length(), &abnormal)), events.len()))
}

fn pool(parts: impl IntoIterator<Item = Traffics>) -> Traffics {
    let mut pooled = Traffics::default();
    parts.into_iter().for_each(|traffics| pooled.iter_mut().zip(traffics).for_each(|(sum, traffic)| *sum += traffic));
    pooled
}

pub fn traffic_json(traffic: &Traffic, devices: &Devices) -> Value {
    json!({
        "share_sent": traffic.share_sent(),
        "radio_ua": traffic.microamps(devices),
        "radio_saving": traffic.saving(devices, 0.0),
        "abnormal_beats_sent": traffic.share_of_abnormal_sent(),
    })
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (model, devices, cohort) =
        (arguments.model.load()?, arguments.devices.load()?, arguments.records.cohort(None)?);
    super::evaluation::float_only_reason(&model, arguments.records.signal.beats.is_some()).map_or(Ok(()), Err)?;
    let processed = cohort.process(&cohort.share(), |input| {
        let abnormal = abnormal_marks(input)?;
        Ok(pool(
            input
                .stretches()?
                .map(|stretch| Ok(traffic(&model, &stretch, &abnormal)?.0))
                .collect::<Result<Vec<_>>>()?,
        ))
    })?;
    let (records, failures) = (successes(&processed), Failures::of(&processed));
    let pooled = pool(records.iter().map(|(_, traffics)| **traffics));

    let mut table =
        Table::new(&["record", "beats: saving %", "abnormal sent %", "5 s windows: saving %", "abnormal sent %"]);
    for (name, [_, beats, windows]) in records.iter().chain([&("pooled", &pooled)]) {
        let cells = [beats, windows]
            .map(|traffic| [percent(Some(traffic.saving(&devices, 0.0))), percent(traffic.share_of_abnormal_sent())]);
        table.row([name.to_string()].into_iter().chain(cells.concat()));
    }
    let text = format!(
        "{table}Savings are of the radio and the sleep floor against streaming at {} µA, with the computing left out.\n\
         They are modelled, and {}.\n",
        devices.radio.streaming_ua, devices.radio.source
    );
    let policies = |traffics: &Traffics| -> Map<String, Value> {
        Policy::ALL
            .iter()
            .zip(traffics)
            .map(|(policy, traffic)| (policy.name().to_owned(), traffic_json(traffic, &devices)))
            .collect()
    };
    let records: Vec<Value> =
        records.iter().map(|(name, traffics)| json!({ "record": name, "policies": policies(traffics) })).collect();
    summarise(
        out,
        arguments.json,
        json!({ "basis": "modelled", "pooled": policies(&pooled), "records": records, "failed": failures.json() }),
        text + &failures.text(),
    )?;
    Ok(failures.outcome())
}
