"""How each metric ends at the cut-off. `registry.py` lists them; a metric that it lacks keeps tonight's value."""
