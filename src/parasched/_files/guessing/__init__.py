"""Proposes a mapping for a workbook, by general rules. It reads no value into a problem."""
