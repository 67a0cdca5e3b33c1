//! The nine classes, and the codes that data sets have for them.

/// As PTB-XL's statements call them, in the order of CPSC 2018, whose codes are 1 to 9.
pub const CLASSES: [&str; 9] = ["NORM", "AFIB", "1AVB", "CLBBB", "CRBBB", "PAC", "PVC", "STD_", "STE_"];
/// SNOMED CT, as in the headers of PhysioNet's copy of CPSC 2018.
pub const SNOMED: [&str; 9] = [
    "426783006",
    "164889003",
    "270492004",
    "164909002",
    "59118001",
    "284470004",
    "164884008",
    "429622005",
    "164931005",
];
/// The codes of CPSC 2018's own table of labels, in the order of [`CLASSES`].
pub const CPSC: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
const IN_THE_PAPER: [&str; 9] = ["NSR", "AF", "I-AVB", "LBBB", "RBBB", "PAC", "PVC", "STD", "STE"];
/// The place of `NORM`.
pub const NORMAL: usize = 0;
/// PTB-XL has too few records of this class to say much about it.
pub const RARE: usize = 8;

/// The class that has this code, in any case.
pub fn named(code: &str) -> Option<usize> {
    let place = |codes: [&str; 9]| codes.iter().position(|known| known.eq_ignore_ascii_case(code.trim()));
    [CLASSES, SNOMED, CPSC, IN_THE_PAPER].into_iter().find_map(place)
}

/// The classes among PTB-XL's `{'NORM': 100.0, 'SR': 0.0}`. A record is normal only if it has no other of them.
pub(crate) fn of_statements(statements: &str) -> Vec<String> {
    let is_stated = |class: &&str| statements.split(['\'', '"']).any(|statement| statement == *class);
    let abnormal: Vec<&str> = CLASSES[1..].iter().copied().filter(is_stated).collect();
    let normal = Some(CLASSES[0]).filter(|class| abnormal.is_empty() && is_stated(class));
    abnormal.into_iter().chain(normal).map(str::to_owned).collect()
}
