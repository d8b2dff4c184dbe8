"""Rebuild the PhysioNet part of the validation data. See docs/data.md."""
