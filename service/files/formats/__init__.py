"""From any file to delimited text in UTF-8, or to typed columns. Start at `source`."""
