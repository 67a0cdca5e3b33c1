// A decision block of the second stage. @BLOCK@.sv says what its words mean.
module pulsegate_top (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        in_valid_i,
  output logic        in_ready_o,
  input  logic [15:0] in_data_i,
  input  logic        in_last_i,

  output logic        out_valid_o,
  input  logic        out_ready_i,
  output logic [31:0] out_data_o,
  output logic        out_last_o
);
  @BLOCK@ u_block (.*);
endmodule
