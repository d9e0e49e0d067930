"""Sheets in and out.

Reading goes from bytes to rows of cells (`reading`, and a module for each format), then to values
(`values`, `decimal_marks`), then to what they mean for a study (`answers`, `designs`).
"""
