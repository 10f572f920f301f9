"""The page inside Airflow, and the rebalance report. Both only read the published file."""
