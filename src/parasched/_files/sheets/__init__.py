"""Spreadsheets: cells → tables → a problem or a schedule, and the way back."""
