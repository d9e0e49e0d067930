"""The record of a run: the ledger, what a call may change in it, the unit cube, and the saved format."""
