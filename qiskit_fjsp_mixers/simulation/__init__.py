"""Exact simulation on the feasible states alone."""
