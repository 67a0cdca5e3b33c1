//! One bar for each name, on a track of its own.

use std::ops::Range;

use plotters::prelude::*;

use crate::Svg;
use crate::plot::{ABNORMAL, FAINT, INK, NORMAL, font, printable};

const ROW: i32 = 26;
const TRACK: Range<i32> = 130..610;

pub struct Bar {
    pub name: String,
    /// Its ends, from 0 to 1 along the track.
    pub span: Range<f64>,
    pub note: String,
    pub is_alarming: bool,
}

pub fn draw(bars: &[Bar]) -> Svg {
    Svg::draw(bars.len() as u32 * ROW as u32 + 4, |area| {
        let place = |share: f64| TRACK.start + (share.clamp(0.0, 1.0) * TRACK.len() as f64).round() as i32;
        (0..).zip(bars).try_for_each(|(row, Bar { name, span, note, is_alarming })| {
            let (y, colour) = (6 + ROW * row, if *is_alarming { ABNORMAL } else { NORMAL });
            area.draw_text(&printable(name), &font(&INK), (4, y))?;
            area.draw(&Rectangle::new([(TRACK.start, y - 1), (TRACK.end, y + 15)], FAINT.filled()))?;
            area.draw(&Rectangle::new(
                [(place(span.start), y + 2), (place(span.end).max(place(span.start) + 1), y + 12)],
                colour.filled(),
            ))?;
            area.draw_text(&printable(note), &font(&INK), (TRACK.end + 12, y))
        })
    })
}
