//! The generated text, as other tools see it.

use pulsegate_golden::{Model, Pipeline};
use pulsegate_hdl::{Design, Part};
use pulsegate_tools::{ICARUS, Tool, VERILATOR, YOSYS};

fn designs(random_models: u64) -> impl Iterator<Item = Design> {
    let shipped = Pipeline::built_in_names().skip(1).filter_map(Pipeline::built_in);
    let alone =
        Part::ALL[1..].iter().map(|&part| Design::generate(&Pipeline::built_in("default").unwrap(), part).unwrap());
    shipped
        .chain(
            (1..=random_models)
                .map(|n| if n % 2 == 0 { Pipeline::random(n) } else { Pipeline::new(Model::random(n), None) }),
        )
        .map(|model| Design::generate(&model, Part::Core).unwrap())
        .chain(alone)
}

/// What the tool printed. It must succeed.
fn output_of(tool: Tool, arguments: &[&str], design: &Design) -> String {
    let folder = tempfile::tempdir().unwrap();
    design.write_into(folder.path()).unwrap();
    let log = folder.path().join("log");
    tool.run_logged(arguments, folder.path(), &log).unwrap_or_else(|error| panic!("{error}"));
    std::fs::read_to_string(log).unwrap()
}

#[test]
fn verilators_lint_finds_nothing_and_nothing_is_waived() {
    for design in designs(24) {
        let output = output_of(
            VERILATOR,
            &["--lint-only", "-Wall", "-Wno-fatal", "--top-module", "pulsegate_top", "-f", "files.f"],
            &design,
        );
        assert!(!output.contains("%Warning"), "{output}");
        assert!(design.files.iter().all(|file| !file.text.contains("lint_off")));
    }
}

/// Icarus 11 takes an enum's name in a port connection for a new, undriven wire; `-Wimplicit` shows that.
#[test]
fn icarus_compiles_it_without_a_word() {
    for design in designs(8) {
        assert_eq!(
            output_of(
                ICARUS,
                &["-g2012", "-Wimplicit", "-s", "pulsegate_top", "-o", "compiled", "-f", "files.f"],
                &design
            ),
            ""
        );
    }
}

#[test]
fn there_are_no_latches_loops_or_undriven_wires() {
    for design in designs(1) {
        let sources = design.file_list().replace('\n', " ");
        // An emptied design would pass the other checks. A network or the voter alone has fewer registers, and a
        // cascade's voter has eight in all.
        let registers = match ["pulsegate_filter", "pulsegate_pace"].map(|module| sources.contains(module)) {
            [true, _] => 50,
            [false, false] => 25,
            [false, true] => 8,
        };
        let script = format!(
            "read_verilog -sv {sources}; hierarchy -check -top pulsegate_top; proc; flatten; check -assert; \
             select -assert-none t:$*latch* t:$sr; select -assert-min {registers} t:$dff"
        );
        assert!(output_of(YOSYS, &["-p", &script], &design).contains("Found and reported 0 problems"));
    }
}

#[test]
fn each_rule_carries_its_formula_and_only_used_features_are_built() {
    let model = Model::built_in("paper-rules").unwrap();
    let design = Design::generate(&model, Part::Core).unwrap();
    let text = |name: &str| &design.files.iter().find(|file| file.name == name).unwrap().text;
    assert!(text("pulsegate_rules.sv").contains("// Node 6: abnormal if 0.7048 * pca_sd > "));
    let program = text("pulsegate_feature_program.sv");
    assert!(program.contains("// wsdnn") && !program.contains("// teo"));
}
