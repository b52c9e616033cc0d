"""Shops, schedules, dispatch rules, bounds and file formats."""
