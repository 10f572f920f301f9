"""What the money that tracks the indices will buy and sell at the next rebalance. Start at `summing.load`."""
