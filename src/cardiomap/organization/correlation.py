"""The Pearson correlation of a template with every stretch of a signal."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from cardiomap.core import FloatArray, Recording, SettingError

_LEAST_BLOCK = 4096  # Samples in one FFT; it affects only the speed.
_STREAMED_VALUES = 200_000  # Bounds memory.
# Running sums lose a window that holds less than this share of its block's energy to rounding.
_WELL_CONDITIONED = 1e-7


def sliding_correlation(signals: ArrayLike, template: ArrayLike) -> FloatArray:
    """Correlate each lead's template with that lead at every position.

    Parameters
    ----------
    signals
        Leads × samples, or one lead.
    template
        Leads × the template's samples, or one lead.

    Returns
    -------
    numpy.ndarray
        Pearson's r, leads × positions. Value `j` belongs to the stretch that starts at sample `j`. It is NaN where
        the stretch or the template is flat or has a gap.

    References
    ----------
    Narayan and Bhargava, section 2.1.
    """
    values, shapes = np.atleast_2d(np.asarray(signals)), np.atleast_2d(np.asarray(template, float))
    _check(values.shape, shapes.shape)
    length = shapes.shape[1]
    size = min(max(_LEAST_BLOCK, 1 << (8 * length).bit_length()), 1 << values.shape[1].bit_length())
    shapes = shapes - shapes[:, :1]
    shapes -= shapes.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(shapes, axis=1, keepdims=True)
    shapes /= np.where(norms > 0, norms, np.nan)
    kernel = np.fft.rfft(shapes, size).conj()
    out = np.empty((len(values), values.shape[1] - length + 1))
    step = size - length + 1
    for start in range(0, out.shape[1], step):
        out[:, start : start + step] = _correlate(values[:, start : start + size], shapes, kernel)
    return out if np.ndim(signals) > 1 else out[0]


def stream_correlation(recording: Recording, template: ArrayLike) -> Iterator[FloatArray]:
    """Compute `sliding_correlation` of a whole recording block by block, so that memory does not grow with it.

    Parameters
    ----------
    recording
        Of any length.
    template
        The recording's leads × the template's samples.

    Yields
    ------
    numpy.ndarray
        Leads × positions. Joined in order, the blocks give the whole series.
    """
    shapes = np.atleast_2d(np.asarray(template, float))
    _check((recording.n_leads, recording.n_samples), shapes.shape)
    overlap = shapes.shape[1] - 1
    step = max(_STREAMED_VALUES // recording.n_leads, 8 * overlap)
    return (
        sliding_correlation(
            recording.read_samples(start, min(start + step + overlap, recording.n_samples)), shapes
        )
        for start in range(0, recording.n_samples - overlap, step)
    )


def running_sums(values: FloatArray, length: int) -> FloatArray:
    """The sum of each run of `length` values along the last axis."""
    totals = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=totals[..., 1:])
    return totals[..., length:] - totals[..., :-length]


def _check(signals: tuple[int, ...], template: tuple[int, ...]) -> None:
    if len(signals) != 2 or signals[:-1] != template[:-1] or not 2 <= template[-1] <= signals[-1]:
        raise SettingError(
            f"A template of shape {template} does not fit signals of shape {signals}. "
            "Give one row a lead, at least 2 samples long and no longer than the signals."
        )


def _correlate(block: FloatArray, shapes: FloatArray, kernel: NDArray[np.complex128]) -> FloatArray:
    """`shapes` have zero mean and unit length, and `kernel` is their conjugate spectrum."""
    length, size = shapes.shape[1], 2 * (kernel.shape[1] - 1)
    missing = ~np.isfinite(block)
    # Taking a level off first keeps a large offset out of the sums of squares.
    level = block[np.arange(len(block)), missing.argmin(axis=1), None].astype(float)
    centred = block - np.where(np.isfinite(level), level, 0.0)
    centred[missing] = 0
    squares = centred * centred
    spread = running_sums(squares, length) - running_sums(centred, length) ** 2 / length
    products = np.fft.irfft(np.fft.rfft(centred, size) * kernel)[:, : spread.shape[1]]
    leads, places = np.nonzero(spread <= _WELL_CONDITIONED * squares.sum(axis=1, keepdims=True))
    if len(leads):
        stretches = sliding_window_view(centred, length, axis=1)[leads, places]
        stretches -= stretches[:, :1].copy()
        stretches -= stretches.mean(axis=1, keepdims=True)
        spread[leads, places] = np.einsum("ij,ij->i", stretches, stretches)
        products[leads, places] = np.einsum("ij,ij->i", stretches, shapes[leads])
    spread[spread <= 0] = np.nan
    if missing.any():
        spread[running_sums(missing.astype(float), length) > 0] = np.nan
    return np.clip(products / np.sqrt(spread), -1, 1)
