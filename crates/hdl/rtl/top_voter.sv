// The rhythm voter alone: for each logit, F and the rhythm's vote R, with the delay taken out.
// Streams follow the AXI4-Stream handshake.
module pulsegate_top (
  input  logic        clk_i,
  // Synchronous. Each record starts with a reset, after which the memories take a while to clear.
  input  logic        rst_ni,

  // 125 logits a second, in Q4.3. in_last_i ends the record.
  input  logic        in_valid_i,
  output logic        in_ready_o,
  input  logic [7:0]  in_data_i,
  input  logic        in_last_i,

  // R in the high seven bits and F in the low seven, both in 128ths.
  output logic        out_valid_o,
  input  logic        out_ready_i,
  output logic [13:0] out_data_o,
  output logic        out_last_o
);
`ifdef PULSEGATE_CASCADE
  logic [7:0] unused_voted;

  // The vote takes a cycle to settle after each step.
  logic       settled_q, step;

  assign {out_valid_o, in_ready_o, out_last_o} = {in_valid_i && settled_q, out_ready_i && settled_q, in_last_i};
  assign step = out_valid_o && out_ready_i;

  always_ff @(posedge clk_i) settled_q <= rst_ni && !step;

  pulsegate_sigmoid u_sigmoid (.addr_i(in_data_i), .data_o(out_data_o[6:0]));

  pulsegate_pace u_voter (
    .clk_i, .rst_ni,
    .step_i (step),
    .logit_i(in_data_i),
    .r_o    (out_data_o[13:7]),
    .voted_o(unused_voted)
  );
`else
  pulsegate_voter u_voter (
    .clk_i, .rst_ni, .in_valid_i, .in_ready_o, .in_data_i, .in_last_i, .out_valid_o, .out_ready_i, .out_last_o,
    .out_f_o(out_data_o[6:0]),
    .out_r_o(out_data_o[13:7])
  );
`endif
endmodule
