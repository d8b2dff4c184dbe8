"""Body surface potential mapping and ECG imaging."""

__version__ = "0.1.0"
