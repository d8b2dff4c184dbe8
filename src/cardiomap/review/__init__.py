"""The local server behind the workbench. It holds no science."""
