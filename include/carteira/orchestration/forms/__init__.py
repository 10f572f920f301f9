"""The forms in Airflow that do what `carteira import` and `carteira withdraw` do."""
