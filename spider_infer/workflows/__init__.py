"""One module for each command, as typed functions."""
