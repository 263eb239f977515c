"""Methods that work on any likelihood: the optimiser, intervals, the bootstrap, model checks."""
