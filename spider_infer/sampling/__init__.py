"""From a density over coordinates to a converged chain and its integral. It knows no physics."""
