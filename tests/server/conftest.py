"""Gives the server's tests their `serve` fixture."""

from server.serving import serve

__all__ = ["serve"]
