"""Surfaces and electrode positions: one module a format."""
