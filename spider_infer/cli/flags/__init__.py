"""Each command's flags, named as the keywords of its Python function."""
