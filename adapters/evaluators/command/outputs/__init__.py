"""Reads what a program wrote: by name or by pattern (name_reader.py), or from a table (table_reader.py)."""
