"""Recordings: one module a format, each giving the `FileContents` from which a `Recording` is made."""
