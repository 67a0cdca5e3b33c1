//! Builds a bench with the C++ harness, and talks to it. `bench/harness.cpp` describes the protocol.

use std::io::{BufReader, BufWriter, Read, Write};
use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use pulsegate_hdl::{Design, FILE_LIST};
use pulsegate_tools::{Error, VERILATOR, cache_entry, move_into_cache, require_simulation_tools};

const HARNESS: &str = include_str!("../bench/harness.cpp");
const BENCH_PORTS: &str = include_str!("../bench/ports.sv");
const FLAGS: &str = "--cc --exe --build -j 2 -O3 --x-assign fast --x-initial unique --no-timing -Wno-fatal -Wno-lint -Wno-style \
                     --top-module pulsegate_bench -MAKEFLAGS OPT_FAST=-O2 -MAKEFLAGS OPT_GLOBAL=-O1 -o simulator";
/// Makes the harness send its reports before it waits for input.
const DIALOGUE_MODE: u8 = 255;
const DONE: u8 = 255;
const STALLED: u8 = 254;
const OVERRUN: u8 = 253;

/// How the harness treats the design. None of it may change an output.
#[derive(Clone, Debug, Default)]
pub struct Stimulus {
    /// Passed to the bench as `mode_i`.
    pub mode: u8,
    /// Decides the stalls, and the contents of registers and memories at power-up.
    pub seed: u64,
    /// Inputs pause for up to `2^input_stall_bits` cycles; with 0 they never do.
    pub input_stall_bits: u8,
    /// Outputs are refused for up to `2^output_stall_bits` cycles; with 0 they never are.
    pub output_stall_bits: u8,
    /// If not 0, the design first runs for this long unobserved, and is then reset for one cycle.
    pub reset_after_cycles: u64,
    /// Needs a simulator built for it. The run stops after the last cycle.
    pub waveform: Option<Waveform>,
}

/// A request to record the design's signals.
#[derive(Clone, Debug)]
pub struct Waveform {
    /// The VCD file to write.
    pub path: PathBuf,
    /// The clock cycles to record.
    pub cycles: RangeInclusive<u64>,
}

/// A word that passed a tap.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    /// Which of the bench's outputs it passed. [`tap_of`](crate::tap_of) gives those of the stages.
    pub tap: u8,
    /// The word, of up to 56 bits.
    pub value: u64,
    /// The clock cycle in which it passed.
    pub cycle: u64,
    /// Words that stream 0 had taken by then.
    pub accepted: u64,
}

/// Why a simulation stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The design said that it had finished.
    Done {
        /// The clock cycle in which it did.
        cycle: u64,
    },
    /// Nothing moved for a long time.
    Stalled {
        /// The clock cycle in which the harness gave up.
        cycle: u64,
    },
    /// The caller had seen enough.
    Stopped,
}

/// Sends input words to a running simulation.
pub struct Feeder {
    pipe: BufWriter<ChildStdin>,
    is_open: bool,
}

impl Feeder {
    /// Queues a word for input stream 0 or 1, and blocks while the simulation is far behind.
    pub fn send(&mut self, stream: u8, data: u32, is_last: bool) {
        let word = u64::from(is_last) << 63 | u64::from(stream & 1) << 62 | u64::from(data);
        self.is_open = self.is_open && self.pipe.write_all(&word.to_ne_bytes()).is_ok();
    }

    /// False once the simulation has ended, after which words are dropped.
    pub fn is_open(&self) -> bool {
        self.is_open
    }
}

/// A running simulation that the caller takes turns with. It moves only while it has words to take.
pub struct Dialogue {
    child: Child,
    reports: BufReader<ChildStdout>,
}

impl Dialogue {
    /// Words for stream 0. Their reports must be heard before a few thousand more are said.
    pub fn say(&mut self, words: impl IntoIterator<Item = u32>) -> Result<(), Error> {
        let bytes: Vec<u8> = words.into_iter().flat_map(|word| u64::from(word).to_ne_bytes()).collect();
        self.child
            .stdin
            .as_mut()
            .expect("piped")
            .write_all(&bytes)
            .map_err(|_| Error::Simulation("ended early".to_owned()))
    }

    /// Waits for the next report: its tap and its value.
    pub fn hear(&mut self) -> Result<(u8, u64), Error> {
        let report = read_report(&mut self.reports).filter(|report| report.tap < STALLED);
        report.map(|report| (report.tap, report.value)).ok_or_else(|| Error::Simulation("ended early".to_owned()))
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn read_report(reports: &mut impl Read) -> Option<Report> {
    let mut bytes = [0; 24];
    reports.read_exact(&mut bytes).ok()?;
    let [tagged, cycle, accepted] = [0, 1, 2].map(|n| u64::from_ne_bytes(bytes.as_chunks().0[n]));
    Some(Report { tap: (tagged >> 56) as u8, value: tagged << 8 >> 8, cycle, accepted })
}

/// A design and its bench as an executable in the cache. It can be run any number of times.
pub struct Simulator {
    executable: PathBuf,
}

impl Simulator {
    /// `bench_body` is the inside of a module with the ports of `bench/ports.sv`.
    pub fn build(design: &Design, bench_body: &str, for_waveforms: bool) -> Result<Simulator, Error> {
        require_simulation_tools()?;
        let bench = format!("{BENCH_PORTS}{bench_body}endmodule\n");
        let mut arguments: Vec<&str> = FLAGS.split_whitespace().collect();
        arguments.extend(for_waveforms.then_some("--trace"));
        arguments.extend(["-f", FILE_LIST, "pulsegate_bench.sv", "harness.cpp"]);

        let version = VERILATOR.version()?;
        let sources = design.files.iter().flat_map(|file| [file.name.as_str(), &file.text]);
        let inputs = [&version, HARNESS, &bench].into_iter().chain(arguments.iter().copied()).chain(sources);
        let executable = cache_entry("verilator", inputs)?;
        if executable.is_file() {
            return Ok(Simulator { executable });
        }

        // Verilator's makefiles refuse paths with spaces, which a home folder may well have.
        let scratch = tempfile::tempdir().map_err(Error::io("make a folder in it", &std::env::temp_dir()))?;
        let folder = scratch.path();
        design
            .write_into(folder)
            .and_then(|()| std::fs::write(folder.join("pulsegate_bench.sv"), &bench))
            .and_then(|()| std::fs::write(folder.join("harness.cpp"), HARNESS))
            .map_err(Error::io("write the sources", folder))?;
        VERILATOR
            .run_logged(&arguments, folder, &executable.with_extension("log"))
            .map_err(|error| error.rejected_if(&[".sv:", ".v:"]))?;
        move_into_cache(&folder.join("obj_dir/simulator"), &executable).map_err(Error::io("write", &executable))?;
        Ok(Simulator { executable })
    }

    fn spawn(&self, stimulus: &Stimulus, period: u64) -> Result<Child, Error> {
        let Stimulus { mode, seed, input_stall_bits, output_stall_bits, reset_after_cycles, ref waveform } = *stimulus;
        let (path, cycles) =
            waveform.clone().map_or((PathBuf::new(), 0..=0), |waveform| (waveform.path, waveform.cycles));
        let [input_bits, output_bits] = [input_stall_bits, output_stall_bits].map(|bits| bits.min(22).into());
        let numbers =
            [mode.into(), seed, input_bits, output_bits, reset_after_cycles, *cycles.start(), *cycles.end(), period];
        Command::new(&self.executable)
            .args(numbers.map(|number| number.to_string()))
            .arg(path)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(Error::io("run", &self.executable))
    }

    /// Starts a run without stalls, which lasts until the dialogue is dropped.
    pub fn dialogue(&self) -> Result<Dialogue, Error> {
        let mut child = self.spawn(&Stimulus { mode: DIALOGUE_MODE, ..Stimulus::default() }, 0)?;
        Ok(Dialogue { reports: BufReader::new(child.stdout.take().expect("piped")), child })
    }

    /// Runs `feed` on a thread of its own, and `observe` on each report until it breaks or the run ends.
    pub fn run<E: From<Error> + Send>(
        &self,
        stimulus: &Stimulus,
        feed: impl FnOnce(&mut Feeder) -> Result<(), E> + Send,
        observe: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<Ending, E> {
        self.run_paced(stimulus, 0, feed, observe)
    }

    /// The same, but unless `period` is 0, stream 0 has a word every so many cycles. One that is not taken by the next
    /// is lost, which is an error.
    pub(crate) fn run_paced<E: From<Error> + Send>(
        &self,
        stimulus: &Stimulus,
        period: u64,
        feed: impl FnOnce(&mut Feeder) -> Result<(), E> + Send,
        mut observe: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<Ending, E> {
        let (mut child, mut lost) = (self.spawn(stimulus, period)?, None);
        let mut feeder = Feeder { pipe: BufWriter::new(child.stdin.take().expect("piped")), is_open: true };
        let mut reports = BufReader::new(child.stdout.take().expect("piped"));

        std::thread::scope(|scope| {
            let feeding = scope.spawn(move || feed(&mut feeder));
            let ending = loop {
                let Some(report @ Report { tap, cycle, .. }) = read_report(&mut reports) else { break None };
                match tap {
                    DONE => break Some(Ending::Done { cycle }),
                    STALLED => break Some(Ending::Stalled { cycle }),
                    OVERRUN => {
                        lost = Some(report.accepted);
                        break None;
                    }
                    _ if observe(report).is_break() => {
                        // It may already have exited, which is as good.
                        let _ = child.kill();
                        break Some(Ending::Stopped);
                    }
                    _ => {}
                }
            };
            let status = child.wait().map_err(Error::io("wait for", &self.executable))?;
            feeding.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            let problem = match lost {
                Some(sample) => format!("lost sample {sample}, as {period} cycles a sample are too few"),
                None => format!("ended early ({status})"),
            };
            ending.ok_or_else(|| Error::Simulation(problem).into())
        })
    }
}
