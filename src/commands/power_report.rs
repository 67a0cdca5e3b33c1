//! The results of `power`, as a table and as JSON.

use pulsegate_mcu::Profile;
use pulsegate_power::energy::Energy;
use pulsegate_power::radio::{Policy, Traffic};
use pulsegate_power::{Block, Devices, asic, fpga, mcu};
use serde_json::{Map, Value, json};

use super::eval::merged;
use super::radio::{Traffics, traffic_json};
use crate::table::{Table, counted, percent, rounded};

pub struct AsicResult {
    pub estimate: asic::Estimate,
    pub max_mhz: f64,
    pub volts: f64,
    pub equal_values: u64,
}

pub struct Results<'a> {
    pub record: &'a str,
    pub seconds: f64,
    pub devices: &'a Devices,
    pub beats: usize,
    /// Whether the rough-set network stands for the FCNs and the voter.
    pub is_rough: bool,
    /// The clock cycles that the core needs.
    pub cycles_per_second: f64,
    pub asic: Option<AsicResult>,
    pub fpga: fpga::Estimate,
    pub mcu: mcu::Estimate,
    pub profile: Profile,
    pub traffics: Traffics,
}

/// One target's microwatts.
struct Column {
    key: &'static str,
    title: &'static str,
    basis: &'static str,
    stages: [Option<f64>; Block::ALL.len()],
    /// What belongs to no stage.
    shared: Option<f64>,
    total: Option<f64>,
}

impl Results<'_> {
    fn microwatts(&self, joules: f64) -> f64 {
        joules * 1e6 / self.seconds
    }

    fn nanojoules_per_beat(&self, microwatts: Option<f64>) -> Option<f64> {
        microwatts.filter(|_| self.beats > 0).map(|microwatts| microwatts * 1e3 * self.seconds / self.beats as f64)
    }

    fn columns(&self) -> [Column; 3] {
        let asic = self.asic.as_ref().map_or([None; Block::ALL.len()], |asic| {
            asic.estimate.energies.map(|energy| Some(self.microwatts(energy.total())))
        });
        let (fpga, mcu) = (&self.fpga, self.mcu.uw.map(Some));
        let asic_basis = "simulated toggles and accesses, priced from the library's data, with modelled wires, clock tree and glitches";
        let fpga_basis = "modelled from published board measurements, at the simulated number of cycles";
        let mcu_basis = "simulated instructions, with cycles from ARM's manual and energy from the datasheet";
        let floor = Some(fpga.static_uw + fpga.clock_uw);
        [
            Column {
                key: "asic",
                title: "ASIC",
                basis: asic_basis,
                stages: asic,
                shared: None,
                total: asic.into_iter().sum(),
            },
            Column {
                key: "fpga",
                title: "FPGA",
                basis: fpga_basis,
                stages: fpga.activity_uw,
                shared: floor,
                total: Some(fpga.compute_uw()),
            },
            Column {
                key: "mcu",
                title: "M4",
                basis: mcu_basis,
                stages: mcu,
                shared: None,
                total: mcu.into_iter().sum(),
            },
        ]
    }

    fn asic_parts(&self, asic: &AsicResult) -> [(&'static str, f64); 5] {
        let mut total = Energy::default();
        asic.estimate.energies.iter().for_each(|&energy| total += energy);
        total.parts().map(|(name, joules)| (name, self.microwatts(joules)))
    }

    /// Streaming needs no computing.
    fn battery_days(&self, policy: Policy, column: &Column) -> Option<f64> {
        let compute_uw = if policy == Policy::Streaming { column.total.and(Some(0.0)) } else { column.total };
        compute_uw.map(|microwatts| self.traffics[policy as usize].battery_days(self.devices, microwatts))
    }

    fn power_table(&self, columns: &[Column; 3]) -> Table {
        let mut table = Table::new(&["stage", "ASIC µW", "nJ/beat", "FPGA µW", "nJ/beat", "M4 µW", "nJ/beat"]);
        let mut row = |name: &str, figure: &dyn Fn(&Column) -> Option<f64>| {
            let cells = columns
                .iter()
                .map(figure)
                .flat_map(|microwatts| [rounded(microwatts, 2), rounded(self.nanojoules_per_beat(microwatts), 0)]);
            table.row([name.to_owned()].into_iter().chain(cells));
        };
        for block in Block::ALL.into_iter().filter(|&block| !self.is_rough || block != Block::Voter) {
            let name = if self.is_rough && block == Block::Fcns { "rough" } else { block.name() };
            row(name, &|column| column.stages[block as usize]);
        }
        row("floor and clock", &|column| column.shared);
        row("compute", &|column| column.total);
        table
    }

    fn radio_table(&self, columns: &[Column; 3]) -> Table {
        let mut table =
            Table::new(&["radio sends", "signal %", "abnormal beats %", "radio µA", "days: ASIC", "FPGA", "M4"]);
        for (policy, title) in Policy::ALL.into_iter().zip(["everything", "abnormal beats", "their 5 s windows"]) {
            let traffic: &Traffic = &self.traffics[policy as usize];
            let figures = [
                percent(Some(traffic.share_sent())),
                percent(traffic.share_of_abnormal_sent()),
                rounded(Some(traffic.microamps(self.devices)), 1),
            ];
            table.row(
                [title.to_owned()]
                    .into_iter()
                    .chain(figures)
                    .chain(columns.iter().map(|column| rounded(self.battery_days(policy, column), 0))),
            );
        }
        table
    }

    fn asic_text(&self) -> String {
        let Some(asic) = &self.asic else {
            return "none without a cell library; add --liberty DIR (docs/energy.md says where to get one)".to_owned();
        };
        let asic::Estimate { standard_cells, clock_gates, sram_macros, standard_cell_mm2, sram_mm2, .. } =
            asic.estimate;
        let parts = self.asic_parts(asic).map(|(name, microwatts)| format!("{name} {microwatts:.2}")).join(", ");
        format!(
            "µW: {parts}; at {} V\n      {standard_cells} cells ({clock_gates} clock gates), {standard_cell_mm2:.3} mm²; {sram_macros} SRAM macros, \
             {sram_mm2:.3} mm²; up to {:.0} MHz by OpenSTA\n      the netlist matched the golden model in {} values",
            asic.volts, asic.max_mhz, asic.equal_values
        )
    }

    fn comparison(&self, [asic, fpga, mcu]: &[Column; 3]) -> String {
        let against_mcu = |column: &Column| {
            let (title, ratio) = (column.title, mcu.total? / column.total?);
            Some(match ratio >= 1.0 {
                true => format!("The M4 takes {ratio:.1} times the {title}'s power."),
                false => format!("The M4 beats the {title}, which takes {:.1} times its power.", ratio.recip()),
            })
        };
        [asic, fpga].into_iter().filter_map(against_mcu).collect::<Vec<_>>().join(" ")
    }

    pub fn text(&self) -> String {
        let (columns, Devices { mcu, fpga, radio, battery, .. }) = (self.columns(), self.devices);
        let mcu::Estimate { uw_range: [least_uw, most_uw], cycles_per_mac: [least, most], cycles_per_second, .. } =
            self.mcu;
        let Profile { flash_bytes, state_bytes, stack_bytes, .. } = self.profile;
        let per_mac = if least.is_nan() {
            String::new()
        } else {
            format!("{least:.2} to {most:.2} cycles a multiply-accumulate; ")
        };
        let lines = [
            format!("record {}, {:.1} s, {}", self.record, self.seconds, counted(self.beats, "beat")),
            format!("{}{}\n", self.power_table(&columns), self.comparison(&columns)),
            format!("ASIC: {}\n      {}", columns[0].basis, self.asic_text()),
            format!(
                "FPGA: {}\n      {}; {:.0} µW if a {} MHz clock is left running",
                columns[1].basis,
                fpga.name,
                self.fpga.free_running_uw(),
                fpga.board_clock_mhz
            ),
            format!(
                "      ASIC and FPGA are clocked at only the {:.0} Hz that the core needs on average, behind a FIFO",
                self.cycles_per_second
            ),
            format!("M4:   {}", columns[2].basis),
            format!(
                "      {}: {least_uw:.1} to {most_uw:.1} µW; {per_mac}awake {:.1}% of the time",
                mcu.name,
                cycles_per_second[1] / mcu.clock_mhz * 1e-4
            ),
            format!(
                "      {flash_bytes} bytes of flash, {state_bytes} of state and {stack_bytes} of stack; it has {} of RAM\n",
                mcu.ram_bytes
            ),
            format!("{}Radio: modelled, and {}.", self.radio_table(&columns), radio.source),
            format!("Days are on a {}, with the computing. Nothing here was measured on silicon.\n", battery.name),
        ];
        lines.join("\n")
    }

    pub fn json(&self) -> Value {
        let columns = self.columns();
        let figures =
            |microwatts: Option<f64>| json!({ "uw": microwatts, "nj_per_beat": self.nanojoules_per_beat(microwatts) });
        let target = |column: &Column, details: Value| {
            let stages: Map<String, Value> = Block::ALL
                .iter()
                .zip(column.stages)
                .map(|(block, uw)| (block.name().to_owned(), figures(uw)))
                .collect();
            let nj_per_beat = self.nanojoules_per_beat(column.total);
            merged(
                json!({ "compute_uw": column.total, "nj_per_beat": nj_per_beat, "basis": column.basis, "stages": stages }),
                details,
            )
        };
        let asic = self.asic.as_ref().map_or(json!({}), |asic| {
            let asic::Estimate { standard_cells, clock_gates, sram_macros, standard_cell_mm2, sram_mm2, .. } = asic.estimate;
            let parts: Map<String, Value> = self.asic_parts(asic).iter().map(|(name, uw)| (name.to_string(), json!(uw))).collect();
            json!({
                "parts_uw": parts, "standard_cells": standard_cells, "clock_gates": clock_gates, "sram_macros": sram_macros,
                "standard_cell_mm2": standard_cell_mm2, "sram_mm2": sram_mm2, "max_mhz": asic.max_mhz, "volts": asic.volts,
                "equal_values": asic.equal_values,
            })
        });
        let fpga = json!({ "static_uw": self.fpga.static_uw, "clock_uw": self.fpga.clock_uw, "free_running_uw": self.fpga.free_running_uw() });
        let Profile { flash_bytes, state_bytes, stack_bytes, instructions, .. } = self.profile;
        let mcu = json!({
            "compute_uw_range": self.mcu.uw_range, "cycles_per_second": self.mcu.cycles_per_second, "cycles_per_mac": self.mcu.cycles_per_mac,
            "instructions": instructions, "flash_bytes": flash_bytes, "state_bytes": state_bytes, "stack_bytes": stack_bytes,
        });
        let policy_json = |policy: Policy| {
            let days: Map<String, Value> = columns
                .iter()
                .map(|column| (column.key.to_owned(), json!(self.battery_days(policy, column))))
                .collect();
            (
                policy.name().to_owned(),
                merged(traffic_json(&self.traffics[policy as usize], self.devices), json!({ "battery_days": days })),
            )
        };
        json!({
            "passed": true,
            "record": self.record,
            "seconds": self.seconds,
            "beats": self.beats,
            "core_cycles_per_second": self.cycles_per_second,
            "asic": target(&columns[0], asic),
            "fpga": target(&columns[1], fpga),
            "mcu": target(&columns[2], mcu),
            "radio": merged(json!({ "basis": "modelled" }), Value::Object(Policy::ALL.into_iter().map(policy_json).collect())),
            "devices": self.devices,
        })
    }
}
