"""The ways to evaluate a design, each behind the protocol in `protocol.py`."""
