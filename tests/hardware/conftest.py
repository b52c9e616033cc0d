import socket

import pytest

from qiskit_fjsp_mixers.hardware import compiling


@pytest.fixture(autouse=True)
def _short_layout_search(monkeypatch):
    monkeypatch.setattr(compiling, "_MOST_TRIALS", 2)


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    """No test here may reach for a real device."""

    def refuse(*_):
        raise AssertionError("a test tried to open a connection")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
