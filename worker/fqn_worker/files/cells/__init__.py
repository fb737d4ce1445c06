"""Text as cells, and what one column of them spells: numbers, units, dates and zones."""
