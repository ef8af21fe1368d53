"""Delimited text, as spreadsheets, oscilloscopes and scripts write it."""
