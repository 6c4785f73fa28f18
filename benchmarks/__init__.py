"""`make benchmark`. docs/performance.md gives the figures, and each module here its method."""
