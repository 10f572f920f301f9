"""B3's and CVM's formats: bytes in, typed frames out."""
