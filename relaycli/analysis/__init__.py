"""From a record to answers: the chain, the faults, error and convergence."""
