//! `c`, `power` and `radio`, with no data and no cell library.

mod common;

use std::process::Command;

use common::{Run, Sandbox, number, seconds};
use pulsegate_ecg::synthetic::Synthetic;

/// A user's program: it knows only the header.
const PROGRAM: &str = r#"
#include <stdio.h>
#include "pulsegate.h"
static pulsegate_t ecg;
int main(void) {
  pulsegate_event_t beat;
  int beats = 0;
  pulsegate_init(&ecg, 0);
  for (int n = 0; n < 5000; ++n) {
    const int distance = n % 200 > 100 ? n % 200 - 100 : 100 - n % 200;
    beats += pulsegate_push(&ecg, (int16_t)(distance < 6 ? 1200 - 200 * distance : 0), &beat);
  }
  while (pulsegate_flush(&ecg, &beat)) ++beats;
  printf("%d beats, the last at %lu\n", beats, (unsigned long)beat.sample);
  return 0;
}
"#;

fn tool(sandbox: &Sandbox, line: &str) -> String {
    let words: Vec<&str> = line.split(' ').collect();
    let run = Run::of(Command::new(words[0]).args(&words[1..]).current_dir(sandbox.path("")));
    assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""), "{line}");
    run.stdout
}

#[test]
fn the_exported_c_builds_into_a_users_program_without_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.ok("c --out c");
    sandbox.write("main.c", PROGRAM);
    tool(
        &sandbox,
        "gcc -std=c99 -pedantic -Wall -Wextra -Wconversion -Ic main.c c/pulsegate_chain.c c/pulsegate_detector.c -o main",
    );
    assert_eq!(tool(&sandbox, sandbox.path("main").to_str().unwrap()), "25 beats, the last at 4900\n");
}

#[test]
fn the_exported_c_has_no_globals_and_needs_no_library_at_any_optimisation() {
    let sandbox = Sandbox::new();
    sandbox.ok("c --out whole");
    sandbox.ok("c --out alone --only chain");
    for (sources, options) in ["whole/pulsegate_chain.c whole/pulsegate_detector.c", "alone/pulsegate_chain.c"]
        .into_iter()
        .flat_map(|sources| ["-O0", "-Os", "-O3", "-O2 -DPULSEGATE_PORTABLE"].map(|options| (sources, options)))
    {
        // With no library to link, a call to malloc, memcpy or a float routine would stay undefined.
        let flags =
            "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft -ffreestanding -nostdlib -r -std=c99 -Wall -Wextra -Wconversion";
        tool(&sandbox, &format!("arm-none-eabi-gcc {flags} {options} {sources} -o all.o"));
        let symbols = tool(&sandbox, "arm-none-eabi-nm -P all.o");
        assert!(symbols.contains("pulsegate_chain_push T"));
        assert!(
            symbols.lines().all(|line| ["T", "t", "r"].contains(&line.split(' ').nth(1).unwrap())),
            "{options}: {symbols}"
        );
    }
}

#[test]
fn power_adds_up_and_follows_the_device_file() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(16.0));
    let json = sandbox.json("power a --json");
    assert!(json["asic"]["compute_uw"].is_null());
    let mcu = number(&json, "/mcu/compute_uw");
    let stages = json["mcu"]["stages"].as_object().unwrap().values().map(|stage| number(stage, "/uw"));
    assert!(stages.clone().all(|uw| uw > 0.0) && (stages.sum::<f64>() - mcu).abs() < 1e-9, "{json}");
    let cycles = number(&json, "/mcu/cycles_per_second/0").midpoint(number(&json, "/mcu/cycles_per_second/1"));
    assert!((cycles * 174e-6 - mcu).abs() < 1e-9);
    assert!((number(&json, "/mcu/nj_per_beat") * number(&json, "/beats") - mcu * 16e3).abs() < 1e-3);
    assert!(number(&json, "/fpga/compute_uw") > 86.0 * 1.22 && number(&json, "/fpga/free_running_uw") > 614.0 * 1.22);

    let (clock, fifo) = (
        number(&json, "/clock_hz"),
        ["most_waiting", "worst_case", "samples"].map(|key| number(&json["fifo"], &format!("/{key}"))),
    );
    assert!(clock > number(&json, "/core_cycles_per_second") && fifo[0] > 0.0 && fifo.is_sorted(), "{json}");

    let mut devices = json["devices"].clone();
    devices["mcu"]["pj_per_cycle"] = 87.into();
    sandbox.write("devices.json", devices.to_string());
    let table = sandbox.ok("power a --devices devices.json");
    for words in [
        &format!(" {:.2} ", mcu / 2.0),
        "The M4 beats the FPGA",
        &format!("clocked at {clock} Hz"),
        "add --liberty DIR",
        "Nothing here was measured on silicon",
    ] {
        assert!(table.contains(words), "{words}: {table}");
    }
}

#[test]
fn a_bad_library_or_device_file_is_refused_before_any_long_run() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(16.0));
    sandbox.run("power a --liberty .").assert_refused("holds no Liberty file");
    let toy = include_str!("../crates/power/tests/fixtures/toy.lib");
    sandbox.write("cells/toy.lib", toy.replace("(MEN)", "(CS)"));
    sandbox.run("power a --liberty cells").assert_refused("lack a single-port SRAM macro");
    sandbox.run("power a --liberty cells/toy.lib").assert_refused("cell sram lacks the pin MEN");
    sandbox.write("cells/slow.lib", toy);
    sandbox.run("power a --liberty cells").assert_refused("keep one corner in the folder");
    sandbox.run("power a --devices a.hea").assert_refused("a.hea: the device file is damaged");
}

#[test]
fn the_radio_is_quiet_on_a_normal_record_and_sends_the_abnormal_beats_of_another() {
    let sandbox = Sandbox::new();
    sandbox.record("set/ectopic", seconds(120.0));
    sandbox.record("set/normal", Synthetic { ectopic_chance: 0.0, ..seconds(120.0) });
    std::fs::remove_file(sandbox.path("set/normal.atr")).unwrap();
    let json = sandbox.json("radio set --json");
    assert!(number(&json, "/records/0/policies/beats/abnormal_beats_sent") > 0.9);
    assert!(
        number(&json, "/records/1/policies/beats/radio_saving") > 0.95
            && json["records"][1]["policies"]["beats"]["abnormal_beats_sent"].is_null()
    );
    let sent = ["/records/0/policies", "/records/1/policies", "/pooled"]
        .map(|part| number(&json, &format!("{part}/windows/share_sent")));
    assert!(sent[0] > 0.3 && (sent[0].midpoint(sent[1]) - sent[2]).abs() < 1e-12, "{sent:?}");
}
