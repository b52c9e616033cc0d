"""Mixers, start states, phase separators and their synthesis."""
