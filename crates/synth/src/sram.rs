//! A `pulsegate_ram` made of SRAM macros.

use std::collections::BTreeSet;

use crate::liberty::{Cell, Library, Role, Sram};

/// A memory's width and depth.
pub type Shape = (usize, usize);

/// Macros are chosen for the least power at this many reads a second, which is about what the core's
/// memories see on average.
const READS_PER_SECOND: f64 = 20_000.0;
/// What each further bank adds to a read, in its share of the buses and of the output's multiplexer.
const JOULES_PER_BANK: f64 = 0.4e-12;

/// Macros of one kind, in banks for depth. A read wakes one bank.
#[derive(Clone, Copy)]
struct Column<'a> {
    cell: &'a Cell,
    sram: &'a Sram,
    banks: usize,
}

impl Column<'_> {
    fn watts(&self) -> Option<f64> {
        let read = self.cell.access_joules(false, true)? + JOULES_PER_BANK * self.banks as f64;
        self.cell.access_joules(true, false)?;
        Some(read * READS_PER_SECOND + self.cell.leakage_watts * self.banks as f64)
    }

    /// It holds `bits` of each word, from bit `lowest` up.
    fn verilog(&self, (width, depth): Shape, lowest: usize, bits: usize) -> String {
        let Column { cell, sram, banks } = self;
        let Sram { address_bits, width: macro_width, clock, enable, write, read, address, data_in, data_out } = sram;
        let used = [clock, enable, write, read, address, data_in, data_out];
        // The bit mask enables every bit, and IHP's data sheet asks for DLY high. Test ports are off.
        let tied = cell.pins.iter().filter(|pin| !used.contains(&&pin.name) && !pin.is_output).map(|pin| {
            let bits = if pin.name.ends_with("BM") || pin.name.ends_with("DIN") {
                *macro_width
            } else if pin.name.ends_with("ADDR") {
                *address_bits
            } else {
                1
            };
            let is_high = !pin.name.contains("BIST") && (pin.name.ends_with("BM") || pin.name.ends_with("DLY"));
            format!(", .{}({{{bits}{{1'b{}}}}})", pin.name, u8::from(is_high))
        });
        let (tied, bank_bits) = (tied.collect::<String>(), banks.next_power_of_two().ilog2().max(1));
        format!(
            "  if (Width == {width} && Depth == {depth}) begin : g_{width}x{depth}_{lowest}
    logic [31:0] addr;
    logic [{bank_bits}-1:0] bank_q;
    logic [{macro_width}-1:0] wdata, rdata[0:(1<<{bank_bits})-1];
    assign addr = addr_i;
    assign wdata = wdata_i[{lowest}+:{bits}];
    assign rdata_o[{lowest}+:{bits}] = rdata[{banks} == 1 ? 0 : bank_q];
    always_ff @(posedge clk_i) if (enable_i && !write_i) bank_q <= addr >> {address_bits};
    for (genvar b = 0; b < {banks}; b = b + 1) begin : g_bank
      logic selected;
      assign selected = enable_i && ({banks} == 1 || addr >> {address_bits} == b);
      {} u_macro (.{clock}(clk_i), .{enable}(selected), .{write}(selected && write_i), .{read}(selected && !write_i),
        .{address}(addr[{address_bits}-1:0]), .{data_in}(wdata), .{data_out}(rdata[b]){tied});
    end
  end
",
            cell.name
        )
    }
}

/// The columns that together take the least power for a memory.
fn columns(library: &Library, (width, depth): Shape) -> Option<Vec<Column<'_>>> {
    let kinds = library.cells.values().filter_map(|cell| {
        let Role::Sram(sram) = &cell.role else { return None };
        let column = Column { cell, sram, banks: depth.div_ceil(1 << sram.address_bits) };
        Some((column.watts()?, column)).filter(|_| sram.width > 0)
    });
    let mut best_by_width = vec![(0.0, Vec::new())];
    for bits in 1..=width {
        let with = |(watts, column): (f64, _)| {
            let Column { sram, .. } = column;
            let (rest_watts, rest) = &best_by_width[bits.saturating_sub(sram.width)];
            (watts + rest_watts, [&[column], &rest[..]].concat())
        };
        best_by_width.push(kinds.clone().map(with).min_by(|a: &(f64, _), b| a.0.total_cmp(&b.0))?);
    }
    best_by_width.pop().map(|(_, columns)| columns)
}

/// The module for memories of these shapes, and the library's files that it needs.
pub fn wrapper(library: &Library, shapes: &BTreeSet<Shape>) -> Result<(String, BTreeSet<usize>), String> {
    let (mut branches, mut files) = (String::new(), BTreeSet::new());
    for &shape in shapes {
        let columns = columns(library, shape).ok_or(
            "a single-port SRAM macro: a cell with a memory group, pins named as IHP's (CLK, MEN, WEN, REN), \
             and the energy of a read and a write on its clock",
        )?;
        let mut lowest = 0;
        for column in columns {
            branches += &column.verilog(shape, lowest, column.sram.width.min(shape.0 - lowest));
            files.insert(column.cell.file);
            lowest += column.sram.width;
        }
    }
    let ports = "input logic clk_i, enable_i, write_i, input logic [$clog2(Depth)-1:0] addr_i,\n  \
                 input logic [Width-1:0] wdata_i, output logic [Width-1:0] rdata_o";
    Ok((
        format!(
            "module pulsegate_ram #(parameter int Width = 8, parameter int Depth = 16) (\n  {ports}\n);\n{branches}endmodule\n"
        ),
        files,
    ))
}
