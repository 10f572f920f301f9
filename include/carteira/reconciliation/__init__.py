"""Our compositions and levels against B3's, with the likely cause of each difference."""
