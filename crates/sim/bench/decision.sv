  // A decision block. Bit 16 of a word ends its record, and tap 0 has the results.
  logic gate;

  pulsegate_adapter dut (
    .clk_i, .rst_ni, .out_valid_o, .out_ready_i, .done_o,
    .in_valid_i(in_valid_i[0]),
    .in_ready_o(in_ready_o[0]),
    .in_data_i (in_data_i[0][15:0]),
    .in_mark_i (in_data_i[0][16]),
    .in_last_i (in_last_i[0]),
    .out_data_o(tap_data_o[0]),
    .gate_o    (gate)
  );

  assign in_ready_o[1] = 1'b0;
  assign tap_valid_o   = {7'b0, out_valid_o && out_ready_i};
