"""From prepared data and priors to a converged chain and the evidence."""
