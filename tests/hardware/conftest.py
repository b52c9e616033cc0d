import socket

import pytest


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    """No test here may reach for a real device."""

    def refuse(*_):
        raise AssertionError("a test tried to open a connection")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
