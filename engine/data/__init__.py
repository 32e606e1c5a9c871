"""From the rows as sent to clean, sorted rows, and where they can support a fit."""
