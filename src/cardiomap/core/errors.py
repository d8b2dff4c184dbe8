"""Faults in input. Each message names the file, the cause and the remedy."""

OUT_OF_MEMORY = (
    "There is not enough memory for this analysis. Allow more, or use coarser surfaces, a shorter --span or fewer "
    "methods (--only)."
)


class CardiomapError(Exception):
    """Base of every error that is the input's fault and not the program's."""


class FormatError(CardiomapError):
    """A file is missing, damaged, ambiguous or of an unknown format."""


class SettingError(CardiomapError):
    """An argument or option has a value that cannot be used."""


class GeometryError(CardiomapError):
    """Surfaces or electrodes are faulty, or do not fit each other or the recording."""


class AnalysisError(CardiomapError):
    """A method cannot work on this input. A study skips the method and keeps the message as the reason."""
