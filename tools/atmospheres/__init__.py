"""Rebuilds two tables of `spider_infer/atmospheres`, whose CREDITS.txt says how to run it."""
