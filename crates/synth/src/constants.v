// Yosys techmap rules for the two constant gates that ABC is given. An output that never changes comes back as one.
module ZERO (output Y);
  assign Y = 1'b0;
endmodule

module ONE (output Y);
  assign Y = 1'b1;
endmodule
