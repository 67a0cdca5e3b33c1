// The arithmetic of the feature machine, on Q11.12 words.
//
// Load a, then b, then hold run_i until done_o; the result is valid from the next cycle. Each cycle
// computes b*factor + addend. A sum takes one cycle, a comparison two, a product 24/StepBits, and a
// quotient or root about 36, by the non-restoring method.
module pulsegate_feature_alu #(
  // Clear if the program takes no root, which saves its logic.
  parameter int HasSqrt  = 1,
  // The bits of a that a product uses up in a cycle: 12, or 1, which needs no multiplier. A root needs 12.
  parameter int StepBits = 12
) (
  input  logic        clk_i,
  input  logic [3:0]  op_i,
  input  logic [23:0] operand_i,
  input  logic        load_a_i,
  input  logic        load_b_i,
  input  logic        run_i,
  output logic        done_o,

  // The result, saturated to a word and to a Q5.10 feature.
  output logic [23:0] word_o,
  output logic [15:0] feature_o,
  // A distance came out negative, and must be run again with a and b exchanged.
  output logic        exchange_o
);
  localparam logic [3:0] OpAdd = 4'd1, OpSub = 4'd2, OpMin = 4'd3, OpMax = 4'd4, OpDistance = 4'd5,
                         OpAtLeast = 4'd6, OpMul = 4'd8, OpEmit = 4'd9, OpDiv = 4'd10, OpSqrt = 4'd11;
  // The bits of a, and 12 zeros for the fraction.
  localparam logic [5:0] DividendBits = 6'd35;

  localparam int WideBits = 25 + StepBits;

  logic signed [23:0]         a_q, b_q;
  logic signed [WideBits-1:0] wide_q;
  logic        [5:0]          cycle_q;
  logic                       overflow_q;

  logic                       is_product, is_choice, is_div, is_sqrt, first, last_step, iterating;
  logic                       negative, takes_a, next_bit, borrows;
  logic signed [StepBits:0]   factor;
  logic signed [24:0]         addend;
  logic signed [WideBits-1:0] wide_d;
  logic        [36:0]         result;

  assign is_product = op_i == OpMul || op_i == OpEmit;
  assign is_choice  = op_i == OpMin || op_i == OpMax;
  assign is_div     = op_i == OpDiv;
  assign is_sqrt    = HasSqrt != 0 && op_i == OpSqrt;
  assign first      = cycle_q == '0;
  assign iterating  = (is_div || is_sqrt) && cycle_q < DividendBits;
  assign last_step  = cycle_q == 6'(24 / StepBits - 1);
  assign negative   = wide_q[WideBits-1];
  assign borrows    = wide_d[WideBits-1];
  assign takes_a    = negative == (op_i == OpMin);
  // A negative a counts as zero.
  assign next_bit   = a_q[22] && !a_q[23];

  // A root brings in two bits for each subtraction, and ends by shifting b, which is 4*root + 1 or 3.
  assign factor = is_product                     ? {last_step && a_q[StepBits-1], a_q[StepBits-1:0]}
                : iterating                      ? (is_sqrt && cycle_q[0] ? '0 : negative ? (StepBits + 1)'(1) : '1)
                : is_sqrt                        ? (StepBits + 1)'({cycle_q[0], 10'd0})
                : is_div                         ? '0
                : !first                         ? (StepBits + 1)'(is_choice && !takes_a)
                : op_i == OpAdd || op_i == '0    ? (StepBits + 1)'(1) : '1;

  assign addend = iterating                      ? {wide_q[23:0], next_bit}
                : is_product && first            ? 25'd2048
                : is_product || is_sqrt          ? (is_sqrt && cycle_q[0] ? 25'd0 : wide_q[WideBits-1:StepBits])
                : is_div && overflow_q           ? 25'h800000
                : op_i == OpAtLeast && !first    ? (negative ? 25'd0 : 25'd4096)
                : op_i == '0 || (is_choice && !first && !takes_a) ? 25'd0 : {a_q[23], a_q};

  if (StepBits == 1) begin : g_adder
    assign wide_d = WideBits'(addend) + ((factor[0] ? WideBits'(b_q) : '0) ^ {WideBits{factor[1]}}) + WideBits'(factor[1]);
    // A product's low bits have moved into a.
    assign result = is_product ? {wide_q, a_q[23:13]} : 37'(wide_q);
  end else begin : g_multiplier
    assign wide_d = WideBits'(b_q) * WideBits'(factor) + WideBits'(addend);
    assign result = wide_q;
  end

  assign done_o = is_div     ? cycle_q == DividendBits
                : is_sqrt    ? cycle_q == DividendBits + 6'd1
                : is_product ? last_step
                : !first || op_i == '0 || op_i == OpAdd || op_i == OpSub || op_i == OpDistance;

  assign exchange_o = op_i == OpDistance && negative;
  assign word_o     = &result[36:23] || ~|result[36:23] ? result[23:0] : {negative, {23{!negative}}};
  assign feature_o  = &result[36:17] || ~|result[36:17] ? result[17:2] : {negative, {15{!negative}}};

  always_ff @(posedge clk_i) begin
    if (load_a_i) begin
      a_q <= operand_i;
    end else if (load_b_i) begin
      b_q        <= is_sqrt || (is_div && $signed(operand_i) <= 0) ? 24'd1 : operand_i;
      wide_q     <= '0;
      cycle_q    <= '0;
      overflow_q <= 1'b0;
    end else if (run_i) begin
      wide_q  <= wide_d;
      cycle_q <= cycle_q + 1'b1;
      if (is_product) a_q <= {wide_q[StepBits-1:0], a_q[23:StepBits]};
      if (iterating) begin
        // The quotient enters as the dividend leaves. Its top 12 bits leave too, and must be zeros.
        a_q <= {a_q[23] && cycle_q != DividendBits - 6'd1, a_q[21:0], is_div && !borrows};
        if (cycle_q >= 6'd23 && next_bit) overflow_q <= 1'b1;
        if (is_sqrt && !cycle_q[0]) b_q <= {b_q[22:2], !borrows, borrows, 1'b1};
      end
    end
  end
endmodule
