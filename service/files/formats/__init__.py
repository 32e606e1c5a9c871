"""From any file to delimited text in UTF-8. Start at `source`."""
