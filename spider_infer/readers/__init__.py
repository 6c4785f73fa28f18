"""Timing solutions, data files and run files, checked and turned into plain numbers."""
