//! Formal proofs of the properties in `proofs/`. Each must also fail on a design with one fault put in.

use std::path::Path;

use pulsegate_hdl::shell::small_fifo;
use pulsegate_tools::{SMTBMC, YOSYS, Z3};

#[derive(Clone, Copy)]
enum Depth {
    /// For all time, by induction over this many cycles.
    Induction(u32),
    Bounded(u32),
}

fn source(name: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = if name.starts_with("pulsegate_") { "../hdl/rtl" } else { "tests/proofs" };
    std::fs::read_to_string(root.join(folder).join(format!("{name}.sv"))).unwrap()
}

/// Whether every assertion holds. Only on a `faulty` design may one fail.
fn holds(design: &str, properties: &str, depth: Depth, faulty: bool) -> bool {
    Z3.path().unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("design.sv"), design).unwrap();
    std::fs::write(folder.path().join("proof.sv"), properties).unwrap();
    // Memories become registers before flattening, so that `hierconn` wires can name their words.
    let script = "read_verilog -sv design.sv; read_verilog -sv -formal proof.sv; hierarchy -check -top proof; proc; \
                  memory_collect; memory_map; flatten; opt -keepdc -fast; check -assert; dffunmap; \
                  select -assert-min 1 t:$assert; write_smt2 proof.smt2";
    YOSYS.run_captured(&["-q", "-p", script], folder.path()).unwrap_or_else(|error| panic!("{error}"));
    let check = |extra: &[&str], cycles: u32| {
        let mut solver = SMTBMC.command().unwrap();
        solver.args(["-s", "z3", "--unroll", "--logic", "QF_BV", "--noprogress", "-t", &cycles.to_string()]);
        let output = solver.args(extra).arg("proof.smt2").current_dir(folder.path()).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() || (faulty && text.contains("Assert failed")), "{text}");
        output.status.success()
    };
    match depth {
        Depth::Induction(cycles) => check(&["--presat"], 16) && check(&["-i"], cycles),
        Depth::Bounded(cycles) => check(&[], cycles),
    }
}

fn prove(design: String, properties: &[&str], depth: Depth, (right, wrong): (&str, &str)) {
    let properties: String = properties.iter().map(|name| source(name)).collect();
    assert!(holds(&design, &properties, depth, false));
    assert!(design.contains(right), "{right}");
    assert!(!holds(&design.replace(right, wrong), &properties, depth, true), "the proof misses a fault");
}

fn with_ram(name: &str) -> String {
    source(name) + &source("pulsegate_ram")
}

#[test]
fn a_fork_loses_and_repeats_nothing() {
    prove(source("pulsegate_fork"), &["fork"], Depth::Induction(4), ("taken_q | out_ready_i;", "out_ready_i;"));
}

#[test]
fn a_lagging_block_gives_one_output_for_each_input() {
    prove(source("pulsegate_lag"), &["lag"], Depth::Induction(4), ("(Steps - 1)", "(Steps - 2)"));
}

#[test]
fn the_filter_gain_and_voter_give_each_result_once_and_hold_it() {
    let helpers = source("pulsegate_lag") + &source("pulsegate_peak_tracker");
    for block in ["filter", "gain", "voter"] {
        let design = source(&format!("pulsegate_{block}")) + &helpers;
        let state = if block == "filter" { "Send" } else { "default" };
        prove(
            design,
            &["block", block],
            Depth::Induction(4),
            (&format!("{state}: if (out_ready_i"), &format!("{state}: if (1'b1")),
        );
    }
}

#[test]
fn the_cores_fifo_is_sound() {
    prove(with_ram("pulsegate_fifo"), &["queue", "fifo"], Depth::Induction(4), ("!full && !fetch", "!fetch"));
}

#[test]
fn the_shells_fifo_is_sound() {
    let fault = ("readable_q <= head_q;", "readable_q <= stores ? after_head : head_q;");
    prove(small_fifo().text, &["queue", "shell_fifo"], Depth::Induction(4), fault);
}

#[test]
fn the_chain_gives_one_leaf_for_any_features_and_any_table() {
    let fault = ("addr_q  <= addr_q + 1'b1;", "addr_q  <= addr_q;");
    prove(with_ram("pulsegate_chain"), &["chain"], Depth::Induction(4), fault);
}

#[test]
fn a_walk_stays_inside_an_accepted_table() {
    let design = source("pulsegate_rule_store") + &with_ram("pulsegate_chain");
    prove(design, &["accepted"], Depth::Bounded(42), ("if (!bad_q && open_q == '0)", "if (!bad_q)"));
}
