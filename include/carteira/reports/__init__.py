"""What people read: exports, explanations, reconciliation, trade lists and the page."""
