"""The workbook of `carteira explain --working`: one asset's metrics, step by step, as live formulas."""
