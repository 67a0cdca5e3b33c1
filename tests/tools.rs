//! Outside programs that are too old or built otherwise, played by scripts on the `PATH`.

mod common;

use std::os::unix::fs::PermissionsExt;

use common::{Run, Sandbox, number, seconds};
use pulsegate_tools::QEMU;
use serde_json::Value;

fn with_record() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.record("ecg", seconds(4.0));
    sandbox
}

fn install(sandbox: &Sandbox, program: &str, script: &str) {
    let name = format!("bin/{program}");
    sandbox.write(&name, format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(sandbox.path(&name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// With the sandbox's programs ahead of the machine's.
fn run(sandbox: &Sandbox, arguments: &str) -> Run {
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    Run::of(sandbox.command(arguments).env("PATH", path))
}

fn json(sandbox: &Sandbox, arguments: &str) -> Value {
    let run = run(sandbox, arguments);
    assert_eq!(run.code, Some(0), "{run:?}");
    serde_json::from_str(&run.stdout).unwrap()
}

#[test]
fn each_command_refuses_a_tool_that_is_too_old_and_says_what_to_get() {
    let nextpnr = "nextpnr-ice40 -- Next Generation Place and Route (Version 0.0~git20210102.9b96280-1)";
    for (program, line, found, needed, commands) in [
        (
            "verilator",
            "Verilator 4.038 2020-07-11 rev v4.036-114-g0cd4a57ad",
            "4.038",
            "5.002",
            &["demo", "verify ecg", "run ecg --engine rtl", "power ecg", "stream ecg --port sim"][..],
        ),
        ("yosys", "Yosys 0.9 (git sha1 1979e0b)", "0.9", "0.18", &["fit", "verify ecg --engine netlist"]),
        ("nextpnr-ice40", nextpnr, "0.0", "0.1", &["fit", "build --board icebreaker --out out"]),
        ("qemu-system-arm", "QEMU emulator version 4.2.1", "4.2.1", "5.2", &["run ecg --engine mcu"]),
    ] {
        let sandbox = with_record();
        install(&sandbox, program, &format!("echo '{line}'"));
        for command in commands {
            let refusal = run(&sandbox, command);
            refusal.assert_refused(&format!("{program} {found} is too old: pulsegate needs {needed} or later"));
            refusal.assert_refused(&format!("apt-get install {program}"));
        }
    }
}

#[test]
fn doctor_tells_a_tool_that_is_too_old_from_one_whose_version_is_unknown() {
    let sandbox = Sandbox::new();
    install(&sandbox, "verilator", "echo Verilator 4.228 2022-10-01");
    install(&sandbox, "yosys", "echo Yosys from git");
    let doctor = run(&sandbox, "doctor");
    assert_eq!((doctor.code, doctor.stdout.matches("TOO OLD").count()), (Some(0), 1), "{doctor:?}");
    assert!(doctor.stdout.contains("verilator 4.228 is too old: pulsegate needs 5.002"), "{doctor:?}");

    let found = json(&sandbox, "doctor --json");
    let tool = |name| found["tools"].as_array().unwrap().iter().find(|tool| tool["tool"] == name).unwrap();
    let (verilator, yosys) = (tool("verilator"), tool("yosys"));
    assert!(verilator["found"] == true && verilator["too_old"] == true && verilator["minimum_version"] == "5.002");
    assert!(verilator["advice"].as_str().unwrap().contains("apt-get install verilator"), "{verilator}");
    assert!(yosys["too_old"] == false && yosys["version"] == "Yosys from git" && yosys["advice"].is_null(), "{yosys}");
}

#[test]
fn a_tool_is_asked_for_its_version_once_and_one_that_gives_none_is_used() {
    let (sandbox, real) = (with_record(), QEMU.path().unwrap());
    let answer = format!("echo >> {}; echo QEMU emulator version devel", sandbox.path("asked").display());
    let script = format!("if [ \"$1\" = --version ]; then {answer}; else exec {} \"$@\"; fi", real.display());
    install(&sandbox, QEMU.program, &script);
    assert_eq!(json(&sandbox, "verify ecg --engine mcu --json")["passed"], true);
    assert_eq!(sandbox.read("asked"), "\n");
}

#[test]
fn a_qemu_without_its_disassembler_gives_the_same_power() {
    // Rewrites each translated block as such a QEMU prints it: one address, and then 32 bytes to a line.
    const AS_BYTES: &str = r#"
        /^0x/ {
            if (bytes == "") print $1 "  "
            bytes = bytes substr($2, 3) substr($2, 1, 2)
            if ("x" $2 >= "xe800") bytes = bytes substr($3, 3) substr($3, 1, 2)
            next
        }
        { for (; bytes != ""; bytes = substr(bytes, 65)) print "OBJD-T: " substr(bytes, 1, 64); print }"#;
    let (sandbox, real) = (with_record(), QEMU.path().unwrap());
    let usual = json(&sandbox, "power ecg --model wearable --json");
    assert!(number(&usual, "/mcu/instructions") > 1e6, "{usual}");
    install(&sandbox, QEMU.program, &format!("{} \"$@\" | awk '{AS_BYTES}'", real.display()));
    assert_eq!(json(&sandbox, "power ecg --model wearable --json")["mcu"], usual["mcu"]);

    install(&sandbox, QEMU.program, &format!("{} \"$@\" | awk '{AS_BYTES}' | grep -v OBJD", real.display()));
    run(&sandbox, "power ecg").assert_refused("whole instructions");
}
