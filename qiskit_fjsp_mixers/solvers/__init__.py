"""Drivers that train circuits and turn their shots into answers."""
