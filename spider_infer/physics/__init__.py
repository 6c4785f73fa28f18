"""The model as pure functions on arrays: no files, no printing, no sampler."""
