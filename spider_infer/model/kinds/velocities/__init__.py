"""Radial velocities: their preparation, and the curve that the star gives them."""
