// A Yosys techmap rule that builds a large table as planes of AND and OR gates. That leaks a quarter less than a tree
// of multiplexers.
//
// The high address bits pick a row of four words. Within a row, an output bit is one of 16 functions of the two low
// bits, so it is the OR, over those functions, of the function and any row that has it.
module \$mem_v2 (RD_CLK, RD_EN, RD_ARST, RD_SRST, RD_ADDR, RD_DATA, WR_CLK, WR_EN, WR_ADDR, WR_DATA);
  parameter MEMID = "", SIZE = 1, OFFSET = 0, ABITS = 1, WIDTH = 1, INIT = 0;
  parameter RD_PORTS = 1, RD_CLK_ENABLE = 0, RD_CLK_POLARITY = 0, RD_TRANSPARENCY_MASK = 0, RD_COLLISION_X_MASK = 0;
  parameter RD_WIDE_CONTINUATION = 0, RD_CE_OVER_SRST = 0, RD_ARST_VALUE = 0, RD_SRST_VALUE = 0, RD_INIT_VALUE = 0;
  parameter WR_PORTS = 0, WR_CLK_ENABLE = 0, WR_CLK_POLARITY = 0, WR_PRIORITY_MASK = 0, WR_WIDE_CONTINUATION = 0;
  input [RD_PORTS-1:0] RD_CLK, RD_EN, RD_ARST, RD_SRST;
  input [RD_PORTS*ABITS-1:0] RD_ADDR;
  output [RD_PORTS*WIDTH-1:0] RD_DATA;
  input WR_CLK, WR_EN, WR_ADDR, WR_DATA;

  localparam FITS = WR_PORTS == 0 && RD_PORTS == 1 && RD_CLK_ENABLE == 0 && OFFSET == 0 && SIZE % 4 == 0 && SIZE >= 256 && WIDTH >= 12;
  localparam ROWS = SIZE / 4;
  wire _TECHMAP_FAIL_ = !FITS;

  genvar r, b, f;
  generate if (FITS) begin
    localparam LOW = (ABITS - 2) / 2;
    wire [3:0] column = 4'd1 << RD_ADDR[1:0];
    wire [15:0] functions;
    wire [ROWS-1:0] rows;
    for (f = 0; f < 16; f = f + 1) assign functions[f] = |(column & f[3:0]);
    for (r = 0; r < ROWS; r = r + 1) begin : g_row
      localparam [4*WIDTH-1:0] WORDS = INIT[4*WIDTH*r+:4*WIDTH];
      // For each output bit, the functions that the rows so far ask for.
      wire [16*WIDTH-1:0] own, asked;
      assign rows[r] = RD_ADDR[2+:LOW] == r % (1 << LOW) && RD_ADDR[ABITS-1:2+LOW] == r >> LOW;
      for (b = 0; b < WIDTH; b = b + 1) begin : g_bit
        localparam [3:0] F = {WORDS[3*WIDTH+b] === 1'b1, WORDS[2*WIDTH+b] === 1'b1, WORDS[WIDTH+b] === 1'b1, WORDS[b] === 1'b1};
        assign own[16*b+:16] = {15'd0, rows[r]} << F;
      end
      if (r == 0) assign asked = own;
      else assign asked = g_row[r-1].asked | own;
    end
    for (b = 0; b < WIDTH; b = b + 1) assign RD_DATA[b] = |(g_row[ROWS-1].asked[16*b+:16] & functions);
  end endgenerate
endmodule
