//! What goes beside the sources, so that they drop into another design: a test bench with its vectors,
//! a FuseSoC core file, clock constraints, and a page of ports and timing.

use pulsegate_golden::waves::REACH;
use pulsegate_golden::window::{AFTER_PEAK, LONGEST_RR};
use pulsegate_golden::{AsPipeline, SAMPLE_RATE};

use crate::block::block;
use crate::schedule::Schedule;
use crate::{Clock, Design, FILE_LIST, Part, SourceFile, TOP_MODULE, board};

/// The clock that the constraints ask for, as a period. It is the iCEBreaker's 12 MHz.
const PERIOD_NS: &str = "83.333";

/// Words for `pulsegate_adapter`, and the results that the golden model expects of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vectors {
    /// A value in the low bits of each word. Bit 16 marks an R peak.
    pub inputs: Vec<u32>,
    /// The results in order, each laid out as the adapter's header describes.
    pub expected: Vec<u64>,
}

/// The most samples by which an output follows its input.
fn latency_samples(pipeline: &impl AsPipeline, part: Part) -> usize {
    let (model, settings) = (pipeline.model(), pipeline.picker());
    let detector = &model.detector;
    let network = 2 * Schedule::new(detector.f_topology()).lag();
    let (voter, g) =
        if detector.is_cascade() { (0, 0) } else { (2 * usize::from(detector.voter.look_ahead_steps), network) };
    let picker = 2 * usize::from(settings.refractory_steps + 2 * settings.refine_steps) + 2;
    let scores = if pipeline.rough().is_some() { 2 * REACH } else { network + voter + g };
    let (filter, renn, chain) = (model.filter.taps.len() / 2, scores + picker, usize::from(LONGEST_RR) + AFTER_PEAK);
    match part {
        Part::Core => filter + renn + chain,
        Part::Chain => filter + chain,
        Part::Renn => filter + renn + usize::from(settings.strobe_lag()),
        Part::Fcn => network,
        Part::Voter => voter,
    }
}

/// What the README of an export says that others do not.
pub(crate) struct Page {
    pub part: &'static str,
    /// Where the test bench's vectors come from.
    pub vectors: &'static str,
    pub latency: String,
    pub rules: String,
}

impl Page {
    fn text(&self, top: &str) -> String {
        let declaration = top
            .lines()
            .skip_while(|line| line.starts_with("// Generated") || !line.starts_with("//"))
            .take_while(|line| *line != ");")
            .collect::<Vec<_>>()
            .join("\n");
        include_str!("../delivery/README.md")
            .replace("@PORTS@", &declaration)
            .replace("@VECTORS@", self.vectors)
            .replace("@LATENCY@", &self.latency)
            .replace("@RULES@", &self.rules)
    }
}

/// Every file of an export: the design's own, their list, and the rest.
pub fn delivery(model: &impl AsPipeline, part: Part, design: &Design, vectors: &Vectors) -> Vec<SourceFile> {
    let rules: String = model
        .model()
        .chain
        .rules
        .iter()
        .map(|rule| format!("node {:<5} abnormal if {}\n", rule.node, model.model().chain.in_words(rule)))
        .collect();
    let seconds = latency_samples(model, part) as f64 / f64::from(SAMPLE_RATE);
    let clock = Clock::slowest(model).ok().filter(|_| part == Part::Core).map_or(String::new(), |clock| {
        let (hertz, samples) = (clock.hertz(), clock.queue_samples);
        format!("\n- The FIFO holds {samples} samples. At {hertz} Hz or more no signal can overflow it, if events are taken as they come.")
    });
    let page = Page {
        part: part.name(),
        vectors: "synthetic ECG",
        latency: format!(
            "An output follows its input by up to about {seconds:.2} s of signal, and by any wait in the input FIFO. The last flag flushes what is left.{clock}"
        ),
        rules: if part.has_chain() {
            include_str!("../delivery/rules.md").replace("@RULES@", &rules)
        } else {
            String::new()
        },
    };
    files(design, board::adapter(part), vectors, &page)
}

pub(crate) fn files(design: &Design, adapter: SourceFile, vectors: &Vectors, page: &Page) -> Vec<SourceFile> {
    let file = |name: &str, text: String| SourceFile { name: name.to_owned(), text };
    let in_tb = |source: SourceFile| SourceFile { name: format!("tb/{}", source.name), ..source };
    let bench =
        [adapter, block!("pulsegate_tb", Inputs = vectors.inputs.len(), Results = vectors.expected.len())].map(in_tb);
    let top = design.files.last().map_or("", |top| &top.text);
    let sources: String = design.files.iter().map(|source| format!("      - {}\n", source.name)).collect();
    let core = include_str!("../delivery/pulsegate.core").replace("@SOURCES@\n", &sources).replace("@PART@", page.part);
    let clock = format!(
        "# {TOP_MODULE} has this one clock. Set your own period, and your ports' delays.\ncreate_clock -name clk -period {PERIOD_NS} [get_ports clk_i]\n"
    );
    let extras = [
        file(FILE_LIST, design.file_list()),
        file("README.md", page.text(top)),
        file("pulsegate.core", core.replace("@VERSION@", env!("CARGO_PKG_VERSION"))),
        file("pulsegate.sdc", clock.clone()),
        file("pulsegate.xdc", clock),
        file("tb/files.f", bench.iter().map(|source| format!("{}\n", source.name)).collect()),
        file("tb/inputs.hex", vectors.inputs.iter().map(|word| format!("{word:05x}\n")).collect()),
        file("tb/expected.hex", vectors.expected.iter().map(|word| format!("{word:014x}\n")).collect()),
    ];
    [&design.files[..], &bench, &extras].concat()
}
