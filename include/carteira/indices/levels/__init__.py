"""Index levels. Start with `formulas`, which has B3's rules; `calculator` applies them to a whole period."""
