//! The core on IHP's real library. `make test` runs these when PULSEGATE_DATA is set.

mod common;

use std::sync::LazyLock;

use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_golden::{Model, Pipeline, QFormat, Stage};
use pulsegate_hdl::cost::Cost;
use pulsegate_hdl::{Design, SourceFile};
use pulsegate_power::circuit::Activity;
use pulsegate_power::energy::{Energy, energies};
use pulsegate_power::{Allowances, asic};
use pulsegate_synth::asic::{Mapped, map, run_opensta};
use pulsegate_synth::liberty::{Cell, Library, Role};
use pulsegate_tools::Error;

static MAPPED: LazyLock<(Model, Library, Mapped)> = LazyLock::new(|| {
    let (model, library) = (Model::built_in("default").unwrap(), common::real_library("sg13g2"));
    let mapped = map(&Design::generate_for_asic(&model).unwrap(), &library).unwrap();
    (model, library, mapped)
});

/// Prints each instance's cell, and its internal, switching and leakage power.
const UNIFORM_ACTIVITY: &str = "create_clock -period 1000 clk_i
set_assigned_transition 0.1 [get_pins */*]
set_power_activity -global -activity 0.1 -duty 0.5
foreach cell [get_cells *] { puts \"power [get_property $cell ref_name] [sta::instance_power $cell [sta::cmd_corner]]\" }";

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_estimator_agrees_with_opensta_at_uniform_activity() {
    let (_, library, Mapped { netlist, verilog, .. }) = &*MAPPED;
    // OpenSTA would take the top of each pin's range of capacitance, a tenth above the nominal value that we take,
    // and would add the library's wires.
    let nominal = |file: &SourceFile| {
        let lines = file.text.lines().filter(|line| {
            !["rise_capacitance", "fall_capacitance", "default_wire_load"].iter().any(|name| line.contains(name))
        });
        SourceFile { name: file.name.clone(), text: lines.collect::<Vec<_>>().join("\n") }
    };
    let library = &Library::parse(library.files.iter().map(nominal).collect()).unwrap();
    let report = run_opensta(library, netlist, verilog, UNIFORM_ACTIVITY).unwrap();
    let opensta = |column: usize, wanted: &dyn Fn(&Cell) -> bool| -> f64 {
        let rows =
            report.lines().filter_map(|line| line.strip_prefix("power ")).map(|row| row.split(' ').collect::<Vec<_>>());
        rows.filter(|row| wanted(&library.cells[row[0]])).map(|row| row[1 + column].parse::<f64>().unwrap()).sum()
    };
    // One second at 1 MHz on the outputs of the wanted cells, with none of the allowances.
    let ours = |wanted: &dyn Fn(&Cell) -> bool| -> Vec<(&Cell, Energy)> {
        let cells = || netlist.instances.iter().map(|instance| &library.cells[&instance.cell]);
        let mut activity = Activity { toggles: vec![0; netlist.net_count()], ..Activity::default() };
        for (instance, cell) in netlist.instances.iter().zip(cells()).filter(|(_, cell)| wanted(cell)) {
            for pin in cell.pins.iter().filter(|pin| pin.is_output) {
                activity.toggles[instance.pins[&pin.name][0]] = 100_000;
            }
        }
        let bare = Allowances {
            source: String::new(),
            wire_ff_per_pin: 0.0,
            clock_tree_factor: 1.0,
            glitch_factor: 1.0,
            slew_ns: 0.1,
        };
        cells().zip(energies(netlist, library, &activity, &bare, 1.0)).collect()
    };
    let is_logic = |cell: &Cell| cell.role == Role::Logic;
    let is_inverter = |cell: &Cell| cell.name.contains("_inv_");

    let leakage = ours(&is_logic).iter().map(|(_, energy)| energy.leakage).sum::<f64>() / opensta(2, &|_| true);
    assert!((leakage - 1.0).abs() < 0.001, "{leakage}");
    let switching = ours(&is_logic).iter().map(|(_, energy)| energy.switching).sum::<f64>() / opensta(1, &is_logic);
    assert!((switching - 1.0).abs() < 0.02, "{switching}");
    // OpenSTA 2.0 charges each change both a rise and a fall, of every arc of the cell. So only cells with
    // one arc compare, and at half its figure.
    let internal =
        ours(&is_inverter).iter().filter(|(cell, _)| is_inverter(cell)).map(|(_, energy)| energy.internal).sum::<f64>();
    let internal = internal / (opensta(0, &is_inverter) / 2.0);
    assert!((internal - 1.0).abs() < 0.02, "{internal}");
    println!("ours over OpenSTA's: leakage {leakage:.4}, switching {switching:.4}, internal {internal:.4}");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn a_damaged_netlist_fails_in_its_stage() {
    let (model, library, mapped) = &*MAPPED;
    let recording = Synthetic { seconds: 3.0, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate();
    let samples = || [Ok::<_, Error>(QFormat::INPUT.digitise(&recording.millivolts, &mut 0))].into_iter();
    let (_, verdict) = asic::simulate(model, &mapped.netlist, library, samples()).unwrap();
    assert!(verdict.mismatch.is_none() && verdict.matched.iter().all(|&(_, count)| count > 0), "{verdict:?}");

    let mut damaged = mapped.netlist.clone();
    let lowest_bit = damaged.signals["u_detector.f_data"][0];
    let flip_flop =
        damaged.instances.iter_mut().find(|instance| instance.pins.get("Q") == Some(&vec![lowest_bit])).unwrap();
    flip_flop.pins.insert("D".into(), vec![0]);
    let (_, verdict) = asic::simulate(model, &damaged, library, samples()).unwrap();
    assert_eq!(verdict.mismatch.map(|mismatch| mismatch.stage), Some(Stage::F));
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_sram_that_is_assumed_for_the_cells_alone_is_like_ihps_own() {
    let whole = common::real_library("sg13g2");
    let cells = Library::parse(whole.files.iter().filter(|file| file.name.contains("stdcell")).cloned().collect());
    let figures = |cell: &Cell| {
        let [read, write] = [false, true].map(|writes| cell.access_joules(writes, !writes).unwrap());
        [cell.area_um2, cell.leakage_watts, read.midpoint(write)]
    };
    let assumed = figures(&cells.unwrap().cells["pulsegate_assumed_sram"]);
    let real = figures(&whole.cells["RM_IHPSG13_1P_256x8_c3_bm_bist"]);
    assert!(
        assumed.iter().zip(real).all(|(assumed, real)| (assumed / real - 1.0).abs() < 0.05),
        "{assumed:?} {real:?}"
    );
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_quick_cost_model_is_within_a_tenth_of_the_mapped_area() {
    for model in ["default", "frugal", "holter", "classic"].map(|name| Pipeline::built_in(name).unwrap()) {
        let library = &MAPPED.1;
        let instances = map(&Design::generate_for_asic(&model).unwrap(), library).unwrap().netlist.instances;
        let mapped_mm2: f64 = instances.iter().map(|instance| library.cells[&instance.cell].area_um2 * 1e-6).sum();
        let ratio = Cost::of(&model).unwrap().area_mm2 / mapped_mm2;
        assert!((0.9..1.1).contains(&ratio), "{ratio}");
    }
}
