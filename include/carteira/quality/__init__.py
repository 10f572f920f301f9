"""Great Expectations suites: a frame in, a verdict out."""
