use pulsegate_diagnosis::twelve_lead::{Edition, Knowledge, Measures, scorer};

const RULES: &str = "wide: qrs_ms > 120 +- 20\nslow: rate_bpm < 50 +- 10\nlong: pr_ms > 200\n\
    if wide and not slow then CLBBB weight 2 # why\nif not long then not 1AVB weight 0.5\nif long then 1AVB\n";

fn measured(values: &[(&str, f32)]) -> Measures {
    let mut measures = Measures(vec![f32::NAN; Measures::names().len()]);
    for &(name, value) in values {
        measures.0[Measures::place(name).unwrap()] = value;
    }
    measures
}

fn penalties(values: &[(&str, f32)]) -> [f32; 9] {
    let knowledge = Knowledge::parse(RULES).unwrap();
    let truths = knowledge.truths(&measured(values));
    let (float, codes) = (scorer::float(&knowledge, &truths), Vec::from_iter(truths.into_iter().map(scorer::code)));
    assert_eq!(scorer::fixed(&knowledge, &codes).map(|penalty| penalty as f32 / 65536.0), float);
    float
}

#[test]
fn penalties_are_lukasiewicz_distances_worked_by_hand() {
    // wide is 0.75 and slow 0.25, so the first body is 0.75 + 0.75 - 1. It costs every class but its own twice that.
    let values = [("qrs_ms", 130.0), ("rate_bpm", 55.0), ("pr_ms", 160.0)];
    assert_eq!(penalties(&values), [1.0, 1.0, 1.5, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
    assert_eq!(scorer::verdict(penalties(&values)), 3);
    // Two half truths make no truth.
    assert_eq!(
        penalties(&[("qrs_ms", 120.0), ("rate_bpm", 50.0), ("pr_ms", 201.0)]),
        [1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    );
}

#[test]
fn an_unknown_measure_fires_neither_a_rule_nor_its_negation() {
    assert_eq!(penalties(&[("qrs_ms", 200.0)]), [0.0; 9]);
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    let mistakes = [
        ("fast: pulse > 100", "no measure 'pulse'"),
        ("fast: rate_bpm > 1,5", "'1,5' is not a number"),
        ("fast: rate_bpm > nan", "'nan' is not a number"),
        ("fast: rate_bpm = 100", "a predicate looks like"),
        ("fast: rate_bpm > 100 +- -1", "cannot be negative"),
        ("wide: qrs_ms > 1", "an earlier line defines 'wide'"),
        ("true: qrs_ms > 1", "cannot name a predicate"),
        ("if wdie then PVC", "the predicate 'wdie'"),
        ("if wide then VT", "'vt' is not one of the classes"),
        ("if wide or slow then PVC", "one rule for each case"),
        ("if wide slow then PVC", "a rule looks like"),
        ("if wide and then PVC", "a rule looks like"),
        ("if wide then PVC 2", "a rule looks like"),
        ("if wide then PVC weight -1", "from 0 to 63"),
        ("wide means PVC", "not a predicate"),
        ("version 3", "reads versions 1 and 2"),
        ("if wide then unlike NORM", "an exception looks like"),
        ("if wide then unlike: why", "an exception looks like"),
        ("if wide then unlike VT: why", "'vt' is not one of the classes"),
        ("if wide then fixed", "a rule looks like"),
        ("NORM has qrs_ms 60 120", "limits look like"),
        ("NORM has qrs_ms from 120 to 60", "lower limit must come first"),
        ("NORM has width up to 120", "no measure 'width'"),
    ];
    for (line, words) in mistakes {
        let mistake = Knowledge::parse(&format!("{RULES}\r\n{line}\n# the end")).unwrap_err();
        assert!(mistake.line == 8 && mistake.problem.contains(words), "{line}: {mistake}");
    }
    assert!(Knowledge::parse("# nothing").unwrap_err().problem.contains("without a rule"));
}

#[test]
fn new_weights_leave_the_rest_of_the_text_alone() {
    let text = Knowledge::parse(RULES).unwrap().with_weights(&[0.125, 100.0, 3.0]).to_string();
    let expected = RULES
        .replace("weight 2 #", "weight 0.12  #")
        .replace("weight 0.5", "weight 63.00")
        .replace("long then 1AVB", "long then 1AVB weight 3.00");
    assert_eq!(text, expected);
}

#[test]
fn the_starting_rules_speak_for_every_class() {
    let knowledge = Knowledge::starting();
    assert!((0..9).all(|class| knowledge.rules().iter().any(|rule| rule.head.index == class && !rule.head.is_negated)));
}

const VERSION_2: &str = include_str!("../../../tests/fixtures/knowledge-v2.txt");

#[test]
fn version_2_has_fixed_weights_exceptions_and_limits() {
    let knowledge = Knowledge::parse(VERSION_2).unwrap();
    assert_eq!([knowledge.edition(), Knowledge::parse(RULES).unwrap().edition()], [Edition::Second, Edition::First]);
    assert!(knowledge.with_weights(&[2.0, 1.0]).to_string().contains("CLBBB weight 2.00 fixed  # a comment"));
    let reasons = |values: &[(&str, f32)], class| {
        Vec::from_iter(knowledge.misfits(&measured(values), class).into_iter().map(|misfit| misfit.reason))
    };
    let wide = [("qrs_ms", 121.0), ("rate_bpm", 101.0), ("pr_ms", 170.0)];
    assert_eq!(reasons(&wide, 0), ["a wide complex", "NORM has rate_bpm from 50 to 100"]);
    assert_eq!([reasons(&wide, 2), reasons(&wide, 7)], [["1AVB has pr_ms from 180"], ["a wide complex"]]);
    assert_eq!(reasons(&[("spike_mv", 1.0)], 3), ["A pacemaker: its spikes"]);
    assert!(reasons(&wide, 3).is_empty() && reasons(&[("qrs_ms", 119.0), ("rate_bpm", 100.0)], 0).is_empty());
}

#[test]
fn limits_are_set_from_a_class_with_enough_records_and_an_open_end_stays_open() {
    let measures =
        Vec::from_iter((0..=200).map(|n| measured(&[("rate_bpm", 60.0 + 0.2 * n as f32), ("pr_ms", n as f32)])));
    let records = measures.iter().enumerate().map(|(n, measures)| (if n < 50 { &[0, 2][..] } else { &[0] }, measures));
    let text = Knowledge::parse(VERSION_2).unwrap().with_limits_of(&Vec::from_iter(records)).to_string();
    // The quantiles 0.005 and 0.995, and then 15% of their distance further out.
    assert!(text.ends_with("rate_bpm from 54 to 106\nNORM has pr_ms up to 229\n1AVB has pr_ms from 180\n"), "{text}");
}
