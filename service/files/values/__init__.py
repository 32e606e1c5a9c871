"""From cells to numbers, dates and labels. Start at `column`."""
