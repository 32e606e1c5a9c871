"""Other views of a band: a table of CSV, and plots."""
