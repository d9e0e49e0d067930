"""The record of a run: the ledger, its transitions, the unit cube, and the saved format."""
