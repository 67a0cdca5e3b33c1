//! A design behind the serial shell, with the pins of a board.

use pulsegate_constraints::Board;
use pulsegate_golden::{AsPipeline, ModelError, Pipeline};
use sha2::{Digest, Sha256};

use crate::block::block;
use crate::{Clock, Design, FrontEnd, Part, Settings, SourceFile, Technology, conditions, rules, shell};

/// The name of the top module of [`Design::for_board`].
pub const BOARD_MODULE: &str = "pulsegate_board";

/// Why there can be no such sensor.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SensorError {
    /// The model is not valid, or has no hardware form.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The board lacks the pins, the clock or the baud rate. The text says which.
    #[error("{0}")]
    Board(String),
}

/// What a board answers when asked which model it holds. Only what decides its results counts.
pub fn identity(pipeline: &impl AsPipeline, part: Part) -> u32 {
    let mut model = pipeline.model().clone();
    (model.hardware, model.chain.provenance, model.detector.provenance) = Default::default();
    if let Some(quantized) = &mut model.quantized {
        quantized.provenance = Default::default();
    }
    let mut rough = pipeline.rough().filter(|_| part != Part::Chain).cloned();
    if let Some(rough) = &mut rough {
        (rough.provenance, rough.pools_beats) = Default::default();
    }
    let text = Pipeline::around(model, pipeline).to_json() + &rough.map_or(String::new(), |rough| rough.to_json());
    let digest = Sha256::new().chain_update(part.name()).chain_update(text).finalize();
    u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]])
}

/// `pulsegate_adapter`, for the top of this part.
pub(crate) fn adapter(model: &impl AsPipeline, part: Part, has_rule_port: bool) -> SourceFile {
    let output_bits = if part == Part::Voter { 14 } else { 8 };
    block!("pulsegate_adapter", OutputBits = output_bits, TableAddrBits = rules::address_bits(&model.model().chain))
        .with(&conditions(model, part))
        .with(&[
            ("LABELS", part.has_chain()),
            ("TAKES_PEAKS", part == Part::Chain),
            ("GIVES_WORDS", matches!(part, Part::Fcn | Part::Voter)),
            ("RULE_PORT", has_rule_port),
        ])
}

impl Design {
    /// `part` behind the serial shell, set to the board's clock and polarities. Its top is [`BOARD_MODULE`].
    pub fn for_board(model: &impl AsPipeline, part: Part, board: &Board) -> Result<Design, ModelError> {
        Design::behind_shell(model, part, board, None)
    }

    /// The same for the whole core, fed by an ECG chip on the board's header pins.
    pub fn for_sensor(model: &impl AsPipeline, front_end: FrontEnd, board: &Board) -> Result<Design, SensorError> {
        // A frame of up to 24 bytes for each sample, and room to spare for beats and reports.
        const LEAST_BAUD: u32 = 115_200;
        let (Board { name, baud, .. }, hertz, least_hertz) = (board, board.hertz(), Clock::slowest(model)?.hertz());
        board.require_front_end().map_err(SensorError::Board)?;
        if *baud < LEAST_BAUD {
            return Err(SensorError::Board(format!("a sensor needs {LEAST_BAUD} baud or more, but {name} has {baud}")));
        }
        if u64::from(hertz) < least_hertz {
            return Err(SensorError::Board(format!("the model needs {least_hertz} Hz, but {name} has {hertz}")));
        }
        let chip = front_end.files(hertz).map_err(SensorError::Board)?;
        Ok(Design::behind_shell(model, Part::Core, board, Some((front_end, &chip)))?)
    }

    fn behind_shell(
        model: &impl AsPipeline,
        part: Part,
        board: &Board,
        sensor: Option<(FrontEnd, &[SourceFile])>,
    ) -> Result<Design, ModelError> {
        let mut files = Design::assemble(model, part, Technology::Fpga, Settings::ReplaceableRules)?.files;
        files.push(adapter(model, part, part.has_chain()));
        files.extend(shell::files());
        if let Some((front_end, chip)) = sensor {
            files.extend_from_slice(chip);
            files.push(block!("front_end/pulsegate_sensor").with(&[("ADS1292R", front_end == FrontEnd::Ads1292r)]));
        }
        let identity = sensor.map_or_else(|| identity(model, part), |(front_end, _)| front_end.identity(model));
        let table_bits = part.has_chain().then(|| rules::address_bits(&model.model().chain));
        files.push(top(identity, board, table_bits, sensor.is_some()));
        Ok(Design { files })
    }
}

/// `pulsegate_board`. It has a store for rules if their table has these address bits.
pub(crate) fn top(identity: u32, board: &Board, table_bits: Option<usize>, has_front_end: bool) -> SourceFile {
    let mut top = block!(
        "pulsegate_board",
        Identity = format!("32'h{identity:08x}"),
        CyclesPerBit = board.cycles_per_bit(),
        ButtonActiveLow = u8::from(board.button.active_low),
        LedsActiveLow = u8::from(board.leds.active_low),
        TableAddrBits = table_bits.unwrap_or_default(),
    )
    .with(&[("RULE_PORT", table_bits.is_some()), ("FRONT_END", has_front_end)]);
    if !board.held_high.is_empty() {
        let ports: Vec<String> = board.held_high_ports().collect();
        top.text.insert_str(0, &format!("`define PULSEGATE_HELD_HIGH {}\n", ports.join(", ")));
    }
    top
}
