//! Bad input gets one clear message and exit 2, and leaves nothing behind.

mod common;

use common::{Run, Sandbox, seconds};
use pulsegate_golden::Model;

#[test]
fn a_missing_or_short_record_is_named() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(10.0));
    sandbox.write("a.csv", "1,2\n");
    for (arguments, words) in [
        ("run absent", "absent.hea: cannot read the record's header"),
        ("run a.csv", "a.csv: several columns could be the ECG"),
        ("explain .", "this is a folder"),
        ("run a --lead V9", "no lead 'V9'; its leads are 0 (II)"),
        ("run a --fs 20", "20 Hz is outside"),
        ("run a --to 0", "must be a number above 0"),
        ("run a --beats qrs", "a.qrs: cannot read the annotation file"),
        ("run a --out nowhere/beats.csv", "there is no folder nowhere"),
        ("run a --engine gpu", "invalid value 'gpu'"),
        ("verify a --engine mcu --rtl x", "are for --engine rtl"),
        ("eval a --set ds2", "lack records of that set: 100 103"),
        ("verify a --rtl absent", "files.f: cannot read"),
        ("verilog --out a.csv", "a.csv: cannot make the folder"),
        ("train chain a --out model.json", "at least 2 records"),
    ] {
        sandbox.run(arguments).assert_refused(words);
    }

    sandbox.write("a.atr", [1, 4, 1]);
    sandbox.run("eval a").assert_refused("a.atr: the annotation file is cut short");
    sandbox.write("a.dat", [0; 100]);
    for command in ["run a --out beats.csv", "eval a", "verify a"] {
        sandbox.run(command).assert_refused("a.dat: the signal file is cut short: it holds 50 of the 3600 samples");
    }
    std::fs::remove_file(sandbox.path("a.dat")).unwrap();
    sandbox.run("run a").assert_refused("a.dat: cannot read the signal file");
    assert_eq!(sandbox.entries(), ["a.atr", "a.csv", "a.hea"]);
}

#[test]
fn a_damaged_newer_or_unquantised_model_is_refused_and_the_old_output_stays() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(10.0));
    let model = Model::built_in("default").unwrap();
    sandbox.write("beats.csv", "earlier");
    for (text, words) in [
        (model.to_json()[..5000].to_owned(), "m.json: the model file is damaged"),
        (
            model.to_json().replacen("\"version\": 1", "\"version\": 7", 1),
            "format version 7, but this pulsegate reads up to 3",
        ),
        ("[1, 2]".to_owned(), "m.json: not a pulsegate model file"),
        (Model { quantized: None, ..model }.to_json(), "run `pulsegate quantize`"),
    ] {
        sandbox.write("m.json", text);
        for command in ["run a --out beats.csv", "verify a", "verilog --out rtl", "demo"] {
            sandbox.run(&format!("{command} --model m.json")).assert_refused(words);
        }
    }
    sandbox.run("run a --model best").assert_refused("no such model file; the built-in models are default");
    assert_eq!(sandbox.entries(), ["a.atr", "a.dat", "a.hea", "beats.csv", "m.json"]);
    assert_eq!(sandbox.read("beats.csv"), "earlier");
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(10.0));
    for (arguments, package) in [
        ("verify a", "verilator"),
        ("run a --engine rtl", "verilator"),
        ("demo", "verilator"),
        ("fit", "yosys"),
        ("verify a --engine mcu", "gcc-arm-none-eabi"),
        ("power a", "gcc-arm-none-eabi"),
    ] {
        Run::of(sandbox.command(arguments).env("PATH", "")).assert_refused(&format!("apt-get install {package}"));
    }
    assert_eq!(sandbox.entries(), ["a.atr", "a.dat", "a.hea"]);
}

#[test]
fn a_signal_beyond_the_cores_range_draws_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(10.0));
    sandbox.edit("a.hea", "1000/mV", "1/mV");
    let run = sandbox.run("run a");
    assert!(run.code == Some(0) && run.stderr.contains("beyond the core's range"), "{run:?}");
}
