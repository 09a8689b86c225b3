"""Runs dartlab and its peers on the same markets."""
