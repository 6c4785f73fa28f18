"""The series, the priors, the coordinates and the likelihood of a run."""
