"""carteira rebuilds B3's equity indices from public files."""
