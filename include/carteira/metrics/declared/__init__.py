"""The metrics, each declared once beside its function. A module's `METRICS` is listed in `metrics/catalogue.py`."""
