//! `build`, `stream` and the netlist engine.

mod common;

use std::io::{Read, Write};
use std::process::Stdio;

use common::{Run, Sandbox, number, seconds};
use pulsegate_constraints::Board;
use pulsegate_golden::Pipeline;
use pulsegate_hdl::{Design, Part, SourceFile};
use pulsegate_link::{Link, SimulatedBoard};
use serialport::{SerialPort, TTYPort};

const ICEBREAKER: &str = include_str!("../crates/constraints/boards/icebreaker.json");

fn with_record() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.record("ecg", seconds(10.0));
    sandbox
}

fn default_design() -> Design {
    let board = Board::built_in("icebreaker").unwrap();
    Design::for_board(&Pipeline::built_in("default").unwrap(), Part::Core, &board).unwrap()
}

/// Runs `stream` on one end of a pseudo-terminal, with the design in Verilator on the other.
fn stream_to(design: &Design, sandbox: &Sandbox, arguments: &str) -> Run {
    let board = Board::built_in("icebreaker").unwrap();
    let mut simulated = SimulatedBoard::power_up(&SimulatedBoard::build(design, &board).unwrap(), &board).unwrap();
    let (mut ours, theirs) = TTYPort::pair().unwrap();
    ours.set_timeout(std::time::Duration::from_millis(1)).unwrap();
    let mut command = sandbox.command(&format!("stream ecg --port {} {arguments}", theirs.name().unwrap()));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    std::thread::scope(|scope| {
        let host = scope.spawn(|| Run::of(&mut command));
        let mut bytes = [0; 4096];
        while !host.is_finished() {
            let count = ours.read(&mut bytes).unwrap_or(0);
            simulated.send(&bytes[..count]).unwrap();
            ours.write_all(&simulated.receive().unwrap()).unwrap();
        }
        host.join().unwrap()
    })
}

#[test]
fn stream_through_a_terminal_prints_what_run_prints() {
    let sandbox = with_record();
    let run = stream_to(&default_design(), &sandbox, "--format csv");
    assert!(run.code == Some(0) && run.stderr.contains("passed"), "{run:?}");
    assert!(run.stdout.lines().count() > 8);
    assert_eq!(run.stdout, sandbox.ok("run ecg --format csv"));
}

#[test]
fn stream_fails_on_a_faulty_board_and_refuses_another_model() {
    let (sandbox, mut design) = (with_record(), default_design());
    stream_to(&design, &sandbox, "--model paper-rules").assert_refused("the board holds model");
    let SourceFile { text, .. } = design.files.iter_mut().find(|file| file.name == "pulsegate_chain.sv").unwrap();
    *text = text.replace("= sum_q[SumBits-1];", "= !sum_q[SumBits-1];");
    let run = stream_to(&design, &sandbox, "");
    assert!(run.code == Some(1) && run.stderr.contains("differs from the golden model"), "{run:?}");
}

#[test]
fn stream_loads_a_version_1_rule_file() {
    let sandbox = with_record();
    sandbox.write("rules.json", include_str!("fixtures/rules-v1.json"));
    let beats = sandbox.ok("stream ecg --port sim --rules rules.json --format csv");
    let leaves: Vec<&str> = beats.lines().skip(1).filter_map(|line| line.rsplit(',').next()).collect();
    assert!(leaves.len() > 8 && leaves.iter().all(|leaf| ["3", "4", "5"].contains(leaf)), "{beats}");

    sandbox.run("stream ecg --port sim --rules paper-rules").assert_refused("is not built in");
    sandbox.edit("rules.json", "\"node\": 2", "\"node\": 8");
    sandbox.run("stream ecg --port sim --rules rules.json").assert_refused("rules.json");
    sandbox.run("stream ecg --port absent").assert_refused("absent: cannot open the serial port");
}

#[test]
fn the_whole_pipeline_makes_an_icebreaker_bitstream() {
    let sandbox = Sandbox::new();
    let built = sandbox.json("build --board icebreaker --out out --json");
    assert!(number(&built, "/max_mhz") >= 12.0 && number(&built, "/use/logic_cells/used") > 3000.0, "{built}");
    assert!(built["load"].as_str().unwrap().ends_with(" out/pulsegate.bin"));
    let bitstream = std::fs::read(sandbox.path("out/pulsegate.bin")).unwrap();
    // The iCE40's synchronisation word.
    assert!(bitstream.len() > 100_000 && bitstream.windows(4).any(|word| word == [0x7e, 0xaa, 0x99, 0x7e]));
}

#[test]
fn pins_that_a_board_holds_high_are_placed_and_constant() {
    let sandbox = Sandbox::new();
    sandbox.write("held.json", ICEBREAKER);
    sandbox.edit("held.json", "\"held_high\": []", r#""held_high": [{"pin": "2"}, {"pin": "4"}]"#);
    sandbox.ok("build --board held.json --only voter --out out");
    let netlist: serde_json::Value = serde_json::from_str(&sandbox.read("out/work/netlist.json")).unwrap();
    for port in ["held_high0_o", "held_high1_o"] {
        let expected = serde_json::json!({ "direction": "output", "bits": ["1"] });
        assert_eq!(netlist["modules"]["pulsegate_board"]["ports"][port], expected);
        assert!(sandbox.read("out/work/nextpnr.log").contains(&format!("constrained '{port}'")));
    }
}

#[test]
fn missed_timing_on_a_users_board_fails_and_leaves_no_bitstream() {
    let sandbox = Sandbox::new();
    sandbox.write("fast.json", ICEBREAKER);
    sandbox.edit("fast.json", "\"clock_mhz\": 12", "\"clock_mhz\": 200");
    let run = sandbox.run("build --board fast.json --only voter --out out");
    assert!(run.code == Some(1) && run.stdout.contains("FAILED") && !run.stdout.contains("openFPGALoader"), "{run:?}");
    assert!(!sandbox.path("out/pulsegate.bin").exists());
}

#[test]
fn a_design_that_cannot_fit_is_refused_with_the_resource() {
    let sandbox = Sandbox::new();
    sandbox.write("small.json", ICEBREAKER);
    sandbox.edit("small.json", "up5k", "u4k");
    sandbox
        .run("build --board small.json --only renn --model classic --out out")
        .assert_refused("block RAMs, but icebreaker has 20");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_synthesised_netlist_matches_on_real_ecg() {
    let sandbox = Sandbox::with_data(&["mitdb"]);
    let beats = common::beats_of(&sandbox.ok("run mitdb/208 --to 3 --format csv")).len();
    let verdict = sandbox.json("verify mitdb/208 --to 3 --engine netlist --json");
    assert!(verdict["passed"] == true && beats >= 4, "{verdict}");
    assert_eq!(number(&verdict, "/records/0/equal_values/chain"), beats as f64);
}
