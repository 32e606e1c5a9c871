"""The size of the errors in a regression: constant, or varying with x."""
