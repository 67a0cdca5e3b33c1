//! Our readers and writers against Python's `wfdb`, `pyedflib`, NumPy and SciPy. `make test` installs those.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Run, Sandbox, beats_of, seconds};
use pulsegate_ecg::wfdb::Record;
use pulsegate_ecg::{ChannelChoices, Channels, Choices, Signal};

fn python(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let interpreter = root.join("out/python/bin/python");
    assert!(interpreter.exists(), "run `make python` first");
    let run = Run::of(
        Command::new(interpreter).arg(root.join("tests/python/peers.py")).args(arguments).current_dir(sandbox.path("")),
    );
    assert_eq!(run.code, Some(0), "{run:?}");
    run.stdout
}

fn floats(path: PathBuf) -> Vec<f64> {
    std::fs::read(path).unwrap().as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

fn with_ecg() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("ecg.txt", seconds(30.0).generate().millivolts.iter().map(|x| format!("{x}\n")).collect::<String>());
    sandbox
}

fn counts(record: &Record, signal: usize) -> Vec<Option<i32>> {
    let (mut reader, mut counts) = (record.signal(&signal.to_string()).unwrap(), Vec::new());
    while reader.read_counts(&mut counts).unwrap() > 0 {}
    counts
}

/// Returns the number of signals compared.
fn assert_reads_as_wfdb(sandbox: &Sandbox, headers: &[PathBuf]) -> usize {
    python(sandbox, &[vec!["dump"], headers.iter().map(|path| path.to_str().unwrap()).collect()].concat());
    let compare = |header: &PathBuf| {
        let record = Record::open(header).unwrap();
        for index in 0..record.lead_count() {
            let (mut reader, mut values) = (record.signal(&index.to_string()).unwrap(), Vec::new());
            while reader.read(&mut values).unwrap() > 0 {}
            let (expected, place) =
                (floats(sandbox.path(&format!("{}.{index}.f64", record.name()))), format!("{header:?} {index}"));
            assert_eq!(values.len(), expected.len(), "{place}");
            for (n, ((value, count), expected)) in
                values.into_iter().zip(counts(&record, index)).zip(expected).enumerate()
            {
                let is_equal = count
                    .map_or(expected.is_nan(), |_| (f64::from(value) - expected).abs() <= 1e-6 * expected.abs() + 1e-9);
                assert!(is_equal, "{place}: sample {n} is {value}, not {expected}");
            }
            assert!(reader.warnings().iter().all(|warning| !warning.contains("checksum")), "{place}");
        }
        record.lead_count()
    };
    headers.iter().map(compare).sum()
}

#[test]
fn files_from_pyedflib_give_its_samples_and_the_same_beats() {
    let sandbox = with_ecg();
    python(&sandbox, &["write_edf"]);
    let clean = sandbox.ok("run ecg.txt --fs 360 --format csv");
    for name in ["plain.edf", "plus.edf", "plain.bdf", "plus.bdf"] {
        let (signal, expected) = (
            Signal::open(&sandbox.path(name), &Choices::default()).unwrap(),
            floats(sandbox.path(&format!("{name}.f64"))),
        );
        let millivolts = signal.load(None).unwrap().millivolts;
        assert_eq!((signal.lead.as_str(), signal.rate.get(), millivolts.len()), ("ECG", 360.0, expected.len()));
        assert!(
            millivolts.iter().zip(&expected).all(|(&ours, theirs)| (f64::from(ours) - theirs).abs() < 1e-6),
            "{name}"
        );
        // The file's own rounding can move a flat peak by a sample, so its beats are those of what pyedflib reads back.
        sandbox.write("back.txt", String::from_iter(expected.iter().map(|x| format!("{x}\n"))));
        let [ours, theirs] =
            [name, "back.txt --fs 360"].map(|input| beats_of(&sandbox.ok(&format!("run {input} --format csv"))));
        assert!(ours == theirs && ours.len() == beats_of(&clean).len(), "{name}: {ours:?} {theirs:?}");
    }
    sandbox.run("run plus.edf --lead SpO2 --fs 100").assert_refused("lead 'SpO2' is in %");

    let mut bytes = std::fs::read(sandbox.path("plus.edf")).unwrap();
    sandbox.write("short.edf", &bytes[..bytes.len() - 9]);
    let [short, whole] =
        ["short.edf", "plus.edf"].map(|name| Signal::open(&sandbox.path(name), &Choices::default()).unwrap());
    assert!(short.warnings[0].contains("it holds 29 of the 30 data records"), "{:?}", short.warnings);
    assert_eq!(short.load(None).unwrap().millivolts, whole.load(None).unwrap().millivolts[..29 * 360]);
    // pyedflib writes no interruptions, so one is made by moving the last ten records a minute on.
    bytes[196] = b'D';
    for second in 20..30 {
        let at = bytes.windows(4).position(|stamp| stamp == format!("+{second}\x14").as_bytes()).unwrap();
        bytes[at + 1] = b'8';
    }
    sandbox.write("broken.edf", bytes);
    let signal = Signal::open(&sandbox.path("broken.edf"), &Choices::default()).unwrap();
    assert_eq!(signal.stretches, [0..20 * 360, 80 * 360..90 * 360]);
}

#[test]
fn each_format_that_wfdb_writes_reads_back_alike() {
    let sandbox = with_ecg();
    python(&sandbox, &["write_wfdb"]);
    let headers = pulsegate_ecg::wfdb::record_paths(&sandbox.path("")).unwrap();
    assert_eq!(assert_reads_as_wfdb(&sandbox, &headers), 16);
    let flac = std::fs::read(sandbox.path("r516.dat")).unwrap();
    let load = || Record::open(&sandbox.path("r516")).unwrap().load(None, None).unwrap();
    let whole = load().0.millivolts;
    sandbox.write("r516.dat", &flac[..flac.len() / 2]);
    let (short, warnings) = load();
    assert!(warnings[0].contains("r516.dat: the signal file is cut short"), "{warnings:?}");
    assert!(short.millivolts.len() > whole.len() / 4 && whole.starts_with(&short.millivolts));
    sandbox.write("r516.dat", [&flac[..flac.len() / 2], &[0x55; 9], &flac[flac.len() / 2..]].concat());
    sandbox.run("run r516").assert_refused("r516.dat: the FLAC data is damaged");
}

#[test]
fn the_annotations_that_we_write_load_in_wfdb() {
    let sandbox = with_ecg();
    sandbox.record("a", seconds(30.0));
    // A gap makes a step too long for one word.
    sandbox.write("gap.txt", [sandbox.read("ecg.txt"), "nan\n".repeat(70_000), sandbox.read("ecg.txt")].concat());
    for (input, record, rate) in [("a", "a", 360.0), ("gap.txt --fs 360.5", "gap", 360.5)] {
        sandbox.ok(&format!("run {input} --format wfdb --out {record}.pg"));
        let read: serde_json::Value =
            serde_json::from_str(&python(&sandbox, &["read_annotations", record, "pg"])).unwrap();
        let (samples, symbols): (Vec<_>, Vec<_>) = beats_of(&sandbox.ok(&format!("run {input} --format csv")))
            .iter()
            .map(|beat| (beat.sample, if beat.abnormal { "Q" } else { "N" }))
            .unzip();
        assert!(symbols.contains(&"Q") && read["fs"].as_f64() == Some(rate), "{read}");
        assert_eq!([&read["sample"], &read["symbol"]], [&serde_json::json!(samples), &serde_json::json!(symbols)]);
    }
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn every_format_sample_reads_as_wfdb_and_rdsamp_read_it() {
    let folder = common::data_folder().join("formats");
    let records = "03700181 100_3chan 3000003_0003 310derive 311derive a103l-no-len a103l binformats flacformats \
        s0010_re test01_00s test01_00s_frame test01_00s_skew test01_00s_skewframe v102s 041s/041s 041s/041s01 041s/041s02";
    let headers = Vec::from_iter(records.split(' ').map(|record| folder.join(format!("{record}.hea"))));
    assert_eq!(assert_reads_as_wfdb(&Sandbox::new(), &headers), 84);

    for (record, printed) in
        [("binformats", "record-1f.gz"), ("flacformats", "record-flac.gz"), ("test01_00s", "record-1a")]
    {
        let text = Run::of(Command::new("gzip").arg("-dcf").arg(folder.join("expected").join(printed))).stdout;
        let record = Record::open(&folder.join(record)).unwrap();
        for signal in 0..record.lead_count() {
            let expected: Vec<_> =
                text.lines().map(|line| line.split_whitespace().nth(signal).unwrap().parse().ok()).collect();
            assert_eq!(counts(&record, signal), expected, "{printed} {signal}");
        }
    }
}

#[test]
fn matlab_files_read_as_scipy_wrote_them() {
    let (sandbox, ecg) = (with_ecg(), seconds(30.0).generate().millivolts);
    python(&sandbox, &["write_matlab"]);
    let open = |name| Channels::open(&sandbox.path(name), Default::default(), |_| Ok(vec![0, 11]));
    for name in ["packed.mat", "plain.mat"] {
        let channels = open(name).unwrap();
        assert_eq!(
            (&channels.names, channels.rate, &channels.values[0]),
            (&vec!["I".to_owned(), "V6".to_owned()], 500.0, &ecg)
        );
        assert!(channels.values[1].iter().zip(&ecg).all(|(read, x)| (read - 12.0 * x).abs() < 1e-5));
    }
    let unnamed = open("other.mat").unwrap_err().to_string();
    assert!(unnamed.contains("no variable such as `fs`; give it with --fs"), "{unnamed}");
}

/// Each line of `listing` is a file, the place of its ECG among its channels, and its rate if it gives one.
fn assert_arrays_read_as_written(sandbox: &Sandbox, listing: &str) {
    for line in listing.lines() {
        let [name, place, rate] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let expected: Vec<f32> = floats(sandbox.path(&format!("{name}.f64"))).iter().map(|&x| x as f32).collect();
        let choices = ChannelChoices { rate: Some(360.0), unit: Some(1.0), seconds: None };
        let channels = Channels::open(&sandbox.path(name), choices, |_| Ok(vec![place.parse().unwrap()])).unwrap();
        assert!(channels.values[0] == expected, "{name}");
        match Signal::open(&sandbox.path(name), &Choices::default()) {
            Ok(signal) => {
                assert_eq!((&signal.lead, Ok(signal.rate.get())), (&channels.names[0], rate.parse()), "{name}")
            }
            Err(error) => assert!(rate == "None" && error.to_string().contains("--fs"), "{error}"),
        }
    }
}

#[test]
fn arrays_read_as_numpy_wrote_them() {
    let sandbox = with_ecg();
    let listing = python(&sandbox, &["write_numpy"]);
    assert_eq!(listing.lines().count(), 32);
    assert_arrays_read_as_written(&sandbox, &listing);
    for (name, words) in [
        ("complex.npy", "complex numbers"),
        ("objects.npy", "pickled Python objects"),
        ("fields.npy", "records with named fields"),
        ("cube.npy", "the shape (2,3,1800)"),
        ("empty.npy", "holds no samples"),
        ("both.npz", "ZIP archive of NumPy arrays"),
        ("ecg.pickle", "a Python pickle"),
    ] {
        sandbox.run(&format!("run {name} --fs 360")).assert_refused(words);
    }
}

#[test]
fn variables_read_as_scipy_wrote_them() {
    let sandbox = with_ecg();
    let listing = python(&sandbox, &["write_variables"]);
    assert_eq!(listing.lines().count(), 24);
    assert_arrays_read_as_written(&sandbox, &listing);
    assert_eq!(sandbox.ok("run labelled-packed.mat --format csv"), sandbox.ok("run ecg.txt --fs 360 --format csv"));
    sandbox.run("run joined.mat").assert_refused("LabChart has joined its channels");
    sandbox.run("run complex.mat").assert_refused("no vector or matrix of real numbers");
    sandbox.run("run two_rates.mat").assert_refused("its variables give both 360 and 250 Hz");
}
