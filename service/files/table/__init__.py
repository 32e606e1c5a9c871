"""From delimited text to the cells of the rows that hold data. Start at `extract`."""
