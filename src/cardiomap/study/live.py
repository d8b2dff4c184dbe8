"""An earlier name of `cardiomap.live`."""

from cardiomap.live import Notice, Update, watch

__all__ = ["Notice", "Update", "watch"]
