"""Timing solutions."""
