"""Reading and writing shops and schedules."""

from .instances import read_instance

__all__ = ["read_instance"]
