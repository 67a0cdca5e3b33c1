//! Tables of text in the shapes that devices and spreadsheets give them.

use pulsegate_ecg::{BeatClass, Choices, Hertz, Signal, Units, folder};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

fn open(bytes: impl AsRef<[u8]>, choose: impl FnOnce(&mut Choices)) -> Result<(Signal, Vec<f32>), String> {
    let (file, mut choices) = (tempfile::NamedTempFile::with_suffix(".csv").unwrap(), Choices::default());
    std::fs::write(&file, bytes).unwrap();
    choose(&mut choices);
    let signal = Signal::open(file.path(), &choices).map_err(|error| error.to_string())?;
    let millivolts = signal.load(None).unwrap().millivolts;
    Ok((signal, millivolts))
}

fn at_250_hz(choices: &mut Choices) {
    choices.rate = Some(Hertz::PIPELINE);
}

fn wave(n: usize) -> f64 {
    ((n * 37 % 201) as f64 - 80.0) / 100.0
}

fn rows(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| row(n) + "\n").collect()
}

#[test]
fn any_mix_of_habits_reads_as_the_clean_table_does() {
    for seed in 0..400 {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut pick = |choices: &[&'static str]| *choices.choose(rng).unwrap();
        let (separator, line_end) = (pick(&[",", ", ", ";", "\t", "|", "  "]), pick(&["\n", "\r\n", "\r"]));
        let (mark, time_unit, unit) = (pick(&[".", ","]), pick(&["s", "ms", ""]), pick(&["mV", "µV", "V"]));
        let (title, footer) =
            (pick(&["", "Patient: Zoë, 64", "# exported 2024-03-01", "sep=;"]), pick(&["", "End of data"]));
        let [is_quoted, has_unit_row, has_other, has_blanks] = [(); 4].map(|()| rng.random_bool(0.4));
        let has_time = !time_unit.is_empty();
        let is_quoted = is_quoted || (mark == "," && separator.starts_with(',') && (has_time || has_other));
        let line = |cells: [String; 3]| {
            let kept = cells.into_iter().zip([has_time, true, has_other]).filter(|cell| cell.1).map(|cell| cell.0);
            kept.map(|cell| if is_quoted { format!("\"{cell}\"") } else { cell }).collect::<Vec<_>>().join(separator)
        };
        let mut lines = vec![title.to_owned()];
        match has_unit_row {
            true => {
                lines.extend([["Time", "ECG", "Pleth"], [time_unit, unit, "%"]].map(|row| line(row.map(String::from))))
            }
            false => lines.push(line([format!("Time ({time_unit})"), format!("ECG [{unit}]"), "Pleth".to_owned()])),
        }
        for n in 0..600 {
            let time = n as f64 / 360.0 * if time_unit == "ms" { 1e3 } else { 1.0 };
            let value = wave(n) / Units::named(unit).unwrap().millivolts().unwrap();
            lines.push(line(
                [format!("{time:.3}"), format!("{value:.5}"), format!("{}.5", 90 + n % 7)]
                    .map(|cell| cell.replace('.', mark)),
            ));
            lines.extend((has_blanks && n % 50 == 7).then(String::new));
        }
        let text = lines.join(line_end) + line_end + footer;
        let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
            (mark.to_owned() + &text).encode_utf16().flat_map(to_bytes).collect()
        };
        let bytes: Vec<u8> = match seed % 6 {
            0 => text.chars().map(|c| c as u8).collect(),
            1 => format!("\u{feff}{text}").into(),
            2 => utf16(u16::to_le_bytes, "\u{feff}"),
            3 => utf16(u16::to_be_bytes, ""),
            _ => text.clone().into(),
        };
        let start: String = text.chars().take(160).collect();
        let read = open(bytes, |choices| choices.rate = (!has_time).then_some(Hertz::MIT_BIH));
        let (signal, millivolts) = read.unwrap_or_else(|error| panic!("seed {seed}: {error}: {start:?}"));
        assert_eq!((signal.rate, millivolts.len()), (Hertz::MIT_BIH, 600), "seed {seed}: {start:?}");
        assert!(
            millivolts.iter().enumerate().all(|(n, &x)| (f64::from(x) - wave(n)).abs() < 1e-6),
            "seed {seed}: {start:?}"
        );
        assert_eq!(signal.warnings.len(), usize::from(!footer.is_empty()), "seed {seed}: {:?}", signal.warnings);
    }
}

#[test]
fn the_rate_comes_from_times_or_a_title() {
    let clock = |n: usize| {
        let ms = (86_399_000 + 2 * n) % 86_400_000;
        format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000)
    };
    for (text, rate) in [
        (rows(2000, |n| format!("{:.6} {}", n as f64 / 257.5, wave(n))), 257.5),
        ("timestamp,ecg\n".to_owned() + &rows(2000, |n| format!("{},{}", 1_700_000_000_000 + 4 * n, wave(n))), 250.0),
        ("ms,ecg\n".to_owned() + &rows(2000, |n| format!("{n},{}", wave(n))), 1000.0),
        (
            "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n".to_owned()
                + &rows(2000, |n| format!("'{}',{},0", clock(n), wave(n))),
            500.0,
        ),
        // Ten samples come in each packet, with its time.
        ("time_s,ecg\n".to_owned() + &rows(2001, |n| format!("{:.2},{}", (n / 10) as f64 * 0.05, wave(n))), 200.0),
        (
            "Name,A B\nSample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n".to_owned()
                + &rows(2000, |n| format!("{}", wave(n))),
            512.0,
        ),
    ] {
        let (signal, _) = open(&text, |_| ()).unwrap();
        assert!((signal.rate.get() - rate).abs() < 1e-3 && signal.gaps.is_empty(), "{}: {}", signal.rate, &text[..80]);
    }
}

#[test]
fn what_is_ambiguous_or_damaged_is_refused_with_the_flag_or_line() {
    let timed =
        |time: fn(usize) -> f64| "time (s),ecg\n".to_owned() + &rows(9000, |n| format!("{:.4},{}", time(n), wave(n)));
    for (text, words) in [
        (rows(99, |n| format!("{}", wave(n))), "give it with --fs"),
        ("time,ecg\n".to_owned() + &rows(99, |n| format!("{n},{}", wave(n))), "give it with --fs"),
        (rows(99, |n| format!("{},{}", 4 * n, wave(n))), "give it with --fs"),
        (
            "t,I,II\n".to_owned() + &rows(99, |n| format!("{},{},1", n as f64 / 250.0, wave(n))),
            "--lead from 0 (I), 1 (II)",
        ),
        (timed(|n| n as f64 / 50.0), "50 Hz is outside"),
        (timed(|n| (n % 5000) as f64 / 250.0), ":5002: the time goes backwards"),
        (timed(|n| n.min(5000) as f64 / 250.0 + n.saturating_sub(5000) as f64 / 500.0), "the sample rate changes"),
        (timed(|n| n as f64 / 250.0).replace("\n20.0000,", "\n20.0000,1.5x"), ":5002: '1.5x"),
        (timed(|n| n as f64 / 250.0).replace("\n20.0000,", "\n20.0000,0,"), ":5002: this row has 3 columns"),
        (timed(|n| n as f64 / 250.0).replace("\n0.0000,", "\nca. 0,"), ":2: 'ca. 0' is not a time"),
        ("1,".repeat(40_000), ":1: this line is over 64 KiB"),
        ("PK\x03\x04\0\0\x08\x01\x02".to_owned(), "binary data"),
        ("Dear reader,\nhello\n".to_owned(), "no rows of numbers"),
        (String::new(), "the file is empty"),
    ] {
        let message = open(&text, |_| ()).map(drop).expect_err(words);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_title_that_looks_like_data_is_no_sample() {
    for top in ["20240301\nECG (mV)\n", "Report\n\"\"\nEcg (M V)\n", "ECG (mV)\n-\n"] {
        assert_eq!(open(format!("{top}0.5\n1.5\n-1\n2\n"), at_250_hz).unwrap().1, [0.5, 1.5, -1.0, 2.0], "{top}");
    }
}

#[test]
fn missing_values_and_missing_rows_are_gaps_in_their_true_place() {
    let row = |n: usize| match n {
        500..600 => format!("{},{}\n", 4 * n, ["NaN", "", "#DIV/0!"][n % 3]),
        1000..1500 => String::new(),
        _ => format!("{},{}\n", 4 * n, wave(n)),
    };
    let (signal, millivolts) =
        open("time_ms,mV\n".to_owned() + &(0..2000).map(row).collect::<String>(), |_| ()).unwrap();
    assert_eq!(signal.stretches, [0..500, 600..1000, 1500..2000]);
    assert_eq!(millivolts[1500], wave(1500) as f32);
    assert!(signal.warnings[0].contains("from 2.00 to 2.40 s, from 4.00 to 6.00 s"), "{:?}", signal.warnings);
}

#[test]
fn values_without_a_unit_are_brought_to_an_ecgs_size_unless_told() {
    let height = |scale: f64, offset: f64, choose: fn(&mut Choices)| {
        let (signal, values) = open(rows(2000, |n| format!("{}", wave(n) * scale + offset)), |choices| {
            (at_250_hz(choices), choose(choices)).0
        })
        .unwrap();
        assert!(values.iter().all(|value| value.abs() < 32.0));
        (((values[1] - values[0]) * 1e3).round(), signal.warnings.join(""))
    };
    assert_eq!(height(1.0, 300.0, |_| ()), (370.0, String::new()));
    for (scale, words) in [(1e3, "as uV"), (1e-3, "as V")] {
        assert!(matches!(height(scale, 0.0, |_| ()), (370.0, warning) if warning.contains(words)));
    }
    assert!(matches!(height(2e4, 8e6, |_| ()), (226.0, warning) if warning.contains("32768 counts a mV; --gain")));
    assert_eq!(height(200.0, 1024.0, |choices| choices.gain = Some(200.0)), (370.0, String::new()));
    assert_eq!(height(100.0, 0.0, |choices| choices.units = Some(Units::Microvolts)), (37.0, String::new()));
}

#[test]
fn labels_come_by_sample_or_time_and_in_several_spellings() {
    let scratch = tempfile::tempdir().unwrap();
    let path = |name: &str| scratch.path().join(name);
    std::fs::write(path("r.csv"), rows(1000, |n| format!("{},{}", n as f64 / 250.0, wave(n)))).unwrap();
    let signal = Signal::open(&path("r.csv"), &Choices::default()).unwrap();
    let read = |text: &str| {
        std::fs::write(path("r.labels.csv"), text).unwrap();
        let beats = signal.annotations("atr").map_err(|error| error.to_string())?.0.beats;
        Ok::<Vec<_>, String>(beats.iter().map(|beat| (beat.sample, beat.class)).collect())
    };
    let (normal, abnormal) = ((100, BeatClass::Normal), (350, BeatClass::Unknown));
    for text in [
        "sample,time_s,label,leaf\n100,0.4000,N,8\n350,1.4000,A,7\n",
        "Checked beats\nZeit (s);Label\n1,4;abnormal\n\n0,4;normal\n",
        "time_ms\ttype\n400\t0\n1400\t1\n",
        "100,N\n200,+\n350,Q",
    ] {
        assert_eq!(read(text), Ok(vec![normal, abnormal]), "{text}");
    }
    assert_eq!(read("100,V\n350,A\n").unwrap(), [(100, BeatClass::Ventricular), (350, BeatClass::Supraventricular)]);
    assert_eq!(read("sample,label\n"), Ok(vec![]));
    assert!(read("sample,label\n100,N\n350,odd\n").unwrap_err().contains("r.labels.csv:3: 'odd' is not a beat label"));
    assert!(read("time,label\n1,N\n2,N\n").unwrap_err().contains("no unit"));
    assert_eq!(folder::entries(scratch.path()).unwrap().len(), 1);
}
