"""Quarantined batches and flagged events as questions under Airflow's Required Actions."""
