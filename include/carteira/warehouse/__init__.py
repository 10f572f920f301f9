"""The DuckDB warehouse: schema, migrations, transactions and publishing."""
