//! What `verilog` writes, used without pulsegate.

mod common;

use std::process::Command;

use common::{Run, Sandbox};

/// Runs a line of the delivery's own README from its folder.
fn follow_readme(sandbox: &Sandbox, program: &str) -> Run {
    let readme = sandbox.read("ip/README.md");
    shell(sandbox, "ip", readme.lines().find(|line| line.starts_with(program)).unwrap())
}

fn shell(sandbox: &Sandbox, folder: &str, line: &str) -> Run {
    Run::of(Command::new("sh").args(["-c", line]).current_dir(sandbox.path(folder)))
}

fn assert_passes(run: Run) {
    assert!(run.code == Some(0) && run.stdout.contains("PASS"), "{run:?}");
}

fn assert_fails(run: Run) {
    assert!(run.code != Some(0) && run.stdout.contains("FAIL") && !run.stdout.contains("PASS"), "{run:?}");
}

fn change_last_expected_value(sandbox: &Sandbox) {
    let text = sandbox.read("ip/tb/expected.hex");
    let (rest, digit) = text.trim_end().split_at(text.trim_end().len() - 1);
    sandbox.write("ip/tb/expected.hex", format!("{rest}{}\n", if digit == "0" { 1 } else { 0 }));
}

#[test]
fn the_cores_test_bench_passes_in_both_simulators_and_fails_on_a_changed_vector() {
    let sandbox = Sandbox::new();
    sandbox.ok("verilog --out ip");
    assert_passes(follow_readme(&sandbox, "iverilog"));
    assert_passes(follow_readme(&sandbox, "verilator"));
    let from_elsewhere = "ip/obj_dir/Vpulsegate_tb +vectors=ip/tb";
    assert_passes(shell(&sandbox, ".", from_elsewhere));
    change_last_expected_value(&sandbox);
    assert_fails(shell(&sandbox, ".", from_elsewhere));
    assert_fails(shell(&sandbox, ".", "ip/obj_dir/Vpulsegate_tb"));
}

#[test]
fn the_rough_set_cores_test_bench_passes_in_icarus() {
    let sandbox = Sandbox::new();
    sandbox.ok("verilog --out ip --detector rough");
    assert_passes(follow_readme(&sandbox, "iverilog"));
}

#[test]
fn each_accelerator_alone_passes_its_test_bench() {
    for part in ["chain", "renn", "fcn", "voter"] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("verilog --out ip --only {part}"));
        assert_passes(follow_readme(&sandbox, if part == "voter" { "iverilog" } else { "verilator" }));
        if part == "voter" {
            change_last_expected_value(&sandbox);
            assert_fails(follow_readme(&sandbox, "iverilog"));
        }
    }
}
