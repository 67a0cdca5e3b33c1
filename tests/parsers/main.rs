//! No parser may panic, hang or accept something unsound, whatever is done to a good file.

#[path = "../formats/files.rs"]
mod files;
#[path = "../networks/models.rs"]
mod models;
mod targets;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use targets::NEXT_FILE;

const ROUNDS: u64 = 1500;
const AWKWARD: [&str; 24] = [
    "0",
    "-1",
    "255",
    "65536",
    "4294967296",
    "99999999999999999999",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "",
    " ",
    "\n",
    "\r",
    "\0",
    "\"",
    ",",
    ";",
    "(",
    "{",
    "~",
    "x9",
    ":",
    "\u{feff}é",
];

fn damage(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let at = rng.random_range(0..=bytes.len());
    let end = bytes.len().min(at + rng.random_range(1..40));
    let digits = bytes[at..].iter().position(u8::is_ascii_digit).map_or(at..at, |first| {
        at + first..at + first + bytes[at + first..].iter().take_while(|byte| byte.is_ascii_digit()).count()
    });
    let awkward = AWKWARD.choose(rng).unwrap().bytes();
    match rng.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        3 => drop(bytes.splice(at..at, awkward)),
        4 | 5 => drop(bytes.splice(digits, awkward)),
        _ => {
            if let Some(byte) = bytes.get_mut(at) {
                *byte ^= 1 << rng.random_range(0..8);
            }
        }
    }
}

/// The good files also start the fuzzer's corpus, if `PULSEGATE_CORPUS` names a folder for it.
fn check(name: &str, parse: fn(&[u8]) -> bool, good: &[Vec<u8>]) {
    for (index, file) in good.iter().enumerate() {
        assert!(parse(file), "good file {index} is refused");
        if let Some(folder) =
            std::env::var_os("PULSEGATE_CORPUS").map(|corpus| std::path::Path::new(&corpus).join(name))
        {
            std::fs::create_dir_all(&folder)
                .and_then(|()| std::fs::write(folder.join(index.to_string()), file))
                .unwrap();
        }
    }
    let is_refused = |&seed: &u64| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut bytes = good.choose(rng).unwrap().clone();
        for _ in 0..rng.random_range(1..4) {
            damage(&mut bytes, rng);
        }
        !std::panic::catch_unwind(|| parse(&bytes)).unwrap_or_else(|_| panic!("seed {seed}"))
    };
    assert!((0..ROUNDS).filter(is_refused).count() > 20, "it accepts nearly anything");
}

fn files<const N: usize>(texts: [&str; N]) -> [Vec<u8>; N] {
    texts.map(Vec::from)
}

#[test]
fn wfdb() {
    let samples: Vec<u8> = (0..96u32).map(|n| (n * 37) as u8).collect();
    let header =
        |format| format!("r 2 360/1000 8 1:2:3\nr.dat {format}x2:1+3 200(-5)/mV 12 0 7 99 0 I\nr.dat {format}\n# note");
    let mut good: Vec<_> = [8, 16, 24, 61, 80, 160, 212, 310, 311]
        .map(|format| [header(format).replacen(" 8 1", " 6 1", 1).as_bytes(), &samples].join(NEXT_FILE))
        .into();
    good.push([b"r/3 1 250 90\ns 40\n~ 10\ns 40", &samples[..], b"s 1 250 40\nr.dat 16 100/uV"].join(NEXT_FILE));
    good.push([&b"r 1 250\nr.dat 516"[..], include_bytes!("../fixtures/ramp.flac")].join(NEXT_FILE));
    check("wfdb", targets::wfdb, &good);
}

#[test]
fn edf() {
    let padded =
        |fields: &[(&str, usize)]| fields.iter().map(|(text, width)| format!("{text:width$}")).collect::<String>();
    let fixed = padded(&[
        ("0", 184),
        ("768", 8),
        ("EDF+D", 44),
        ("2", 8),
        ("0.1", 8),
        ("2", 4),
        ("ECG", 16),
        ("EDF Annotations", 176),
    ]);
    let limits = ["mV", "", "-5", "-1", "5", "1", "-2048", "-32768", "2047", "32767"].map(|text| (text, 8));
    let header = fixed + &padded(&limits) + &padded(&[("", 160), ("25", 8), ("4", 72)]);
    let record = |onset: &str| [(0..50).collect(), format!("{onset}\x14\x14\0\0").into_bytes()].concat();
    check("edf", targets::edf, &[[header.into_bytes(), record("+0.0"), record("+1.5")].concat()]);
}

#[test]
fn table() {
    let good = files([
        "Sample Rate: 250 Hz\nUnit,µV\n\n12.5\n-3\nNaN\n1e2\n7\n",
        "Zeit (ms);\"EKG\";x\r\n0;1,5;1\r\n4;-1.234,5;2\r\n8;;1\r\n12;0,5;1\r\n400;2;2\r\nEnde\r\n",
        "time,ecg\n2024-02-28T23:59:59.996Z,1\n2024-02-29T00:00:00.000Z,2\n2024-02-29T00:00:00.004Z,1\n",
        "# t  mV\n0.000  1.5\n0.002  2.5\n0.004  0.5\n",
    ]);
    check("table", targets::table, &good);
}

#[test]
fn numpy() {
    let values: Vec<u8> = (0..96u32).map(|n| (n * 37) as u8).collect();
    let good = [("<i2", "False", "(48,)"), (">f4", "True", "(2, 12)"), ("|u1", "False", "(1, 32, 3)")]
        .map(|(descr, is_fortran, shape)| files::npy(descr, is_fortran, shape, &values));
    check("numpy", targets::numpy, &good);
}

#[test]
fn matlab() {
    let values: Vec<f64> = (0..24).map(|n| f64::from(n * 37 % 11)).collect();
    let variables = [("fs", 1, &[250.0][..]), ("val", 2, &values)];
    let mut good = Vec::from([false, true].map(|is_big_endian| files::mat_level_4(&variables, is_big_endian)));
    good.extend([false, true].map(|is_big_endian| files::mat_level_5(&variables, is_big_endian)));
    good.extend(
        [&include_bytes!("../fixtures/cpsc-plain.mat")[..], include_bytes!("../fixtures/cpsc-packed.mat")]
            .map(Vec::from),
    );
    check("matlab", targets::matlab, &good);
}

#[test]
fn gzip() {
    let (table, array) = (b"time,ecg\n0,1\n0.004,2\n0.008,1\n", files::npy("|i1", "False", "(4,)", &[1, 9, 2, 8]));
    let in_two_members = [files::gzip(&table[..15]), files::gzip(&table[15..])].concat();
    check("gzip", targets::gzip, &[files::gzip(table), files::gzip(&array), in_two_members]);
}

#[test]
fn labels() {
    let [by_sample, by_time, patients] =
        files(["sample,label\n1,N\n2,+\n3,V\n", "time (s);type\n0,004;normal\n0,008;1\n", "record,patient\nr,al\n"]);
    let beats = [1, 3, 70_000].map(|sample| pulsegate_ecg::LabelledBeat { sample, abnormal: true });
    let annotations = [
        pulsegate_ecg::wfdb::BeatEncoder::stated_rate(pulsegate_ecg::Hertz::MIT_BIH),
        pulsegate_ecg::wfdb::encode_beats(&beats),
    ];
    check("labels", targets::labels, &[by_sample, by_time, patients, annotations.concat()]);
}

#[test]
fn model() {
    let is_small = |one: &pulsegate_golden::Pipeline| one.model.detector.channels < 3 && one.model.detector.depth == 1;
    let good: Vec<_> = (0..)
        .map(pulsegate_golden::Pipeline::random)
        .filter(is_small)
        .take(2)
        .flat_map(|pipeline| [pipeline.model.to_json().into(), pipeline.to_json().into()])
        .chain(files([include_str!("../../crates/golden/tests/fixtures/waves-v1.json")]))
        .collect();
    check("model", targets::model, &good);
}

#[test]
fn settings() {
    let listing = format!("{0} 100.dat\n{0} training/A00/A00001.mat\n{0}  records100/0/1.hea\n", "0a".repeat(32));
    let good = files([
        include_str!("../fixtures/rules-v1.json"),
        include_str!("../fixtures/checkpoint-v1.json"),
        include_str!("../../crates/constraints/tests/board-v1.json"),
        include_str!("../../crates/constraints/tests/board-v2.json"),
        include_str!("../../crates/power/tests/fixtures/devices-v1.json"),
        &listing,
    ]);
    check("settings", targets::settings, &good);
}

#[test]
fn knowledge() {
    let good = files([
        include_str!("../fixtures/knowledge-v1.txt"),
        include_str!("../fixtures/knowledge-v2.txt"),
        include_str!("../fixtures/rhythm-v1.json"),
        include_str!("../fixtures/twelve-lead-v1.json"),
    ]);
    check("knowledge", targets::knowledge, &good);
}

#[test]
fn channels() {
    let tables = files([
        "record,label,patient,split\nr,N,al,train\ns.csv,A,bo,test\n",
        "ecg_id,scp_codes,strat_fold,filename_lr\n1,\"{'PVC': 100.0, 'SR': 0.0}\",9,records100/r\n",
        "record;size;age\nr;1,5;\ns;2;70\n",
        "time,left,right\n0,1,2\n0.002,NaN,3\n0.004,2,1\n",
    ]);
    let matlab = [&include_bytes!("../fixtures/cpsc-plain.mat")[..], include_bytes!("../fixtures/cpsc-packed.mat")]
        .map(Vec::from);
    check("channels", targets::channels, &[&tables[..], &matlab].concat());
}

#[test]
fn liberty() {
    let good = files([
        include_str!("../../crates/power/tests/fixtures/toy.lib"),
        include_str!("../../crates/power/tests/fixtures/dialects/logic.lib"),
        include_str!("../../crates/power/tests/fixtures/dialects/sequential.lib"),
    ]);
    check("liberty", targets::liberty, &good);
}

#[test]
fn frames() {
    let body = [0x80, 1, 2, 3, 4, 5, 6, 7, 8];
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&body).to_be_bytes();
    check("frames", targets::frames, &[[&[0x7e][..], &body, &crc, &[0x7e]].concat()]);
}

#[test]
fn onnx_models() {
    check("onnx", targets::onnx, &[models::small().to_bytes(), models::stump().to_bytes()]);
}

#[test]
fn network_files_and_examples() {
    let files = [include_str!("../fixtures/network-v1.json"), include_str!("../fixtures/forest-v1.json")];
    let examples = pulsegate_ecg::npy_of_array(models::examples(1, 2, &[2, 3]).view());
    check("network", targets::network, &[files[0].into(), files[1].into(), examples]);
}
