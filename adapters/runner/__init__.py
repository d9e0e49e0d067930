"""The one loop that asks, evaluates and tells, and the ways into it: `api.py` and `configured.py`."""
