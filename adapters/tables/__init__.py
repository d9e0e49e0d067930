"""Sheets in and out.

Reading goes from bytes to rows of cells (`reading`, and a module for each format), then to values
(`values`, `numbers`), then to what they mean for a study (`answers`, `designs`). Writing takes a table from
`layouts` to bytes in `writing`.
"""
