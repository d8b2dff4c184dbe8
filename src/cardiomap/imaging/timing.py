"""Activation and recovery times from unipolar electrograms on a surface."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, SettingError, Surface
from cardiomap.core.peaks import peak_offset
from cardiomap.geometry import mesh
from cardiomap.imaging.dispersion import restore_dispersion
from cardiomap.imaging.settings import Settings
from cardiomap.imaging.tikhonov import sparse_solver
from cardiomap.imaging.waveforms import STEP_MS, Waveforms, gaussian_weights, sample, sample_t_wave

# Tuned on the three data sets of validation/imaging.py, with none set aside.

# The gradient dips as a broad wave passes, so it is averaged over about the time that takes.
_GRADIENT_MS = 10.0
# Exponent of the weights: the strongest deflection dominates, but one nearly as strong still counts.
_SHARPNESS = 4
_ROWS_AT_ONCE = 2048  # Bounds memory.


def activation_times(
    heart: Surface,
    potentials_mv: FloatArray,
    times_ms: FloatArray,
    qrs_ms: tuple[float, float],
    settings: Settings | None = None,
) -> FloatArray:
    """Find the activation time at each vertex from its electrogram.

    Parameters
    ----------
    heart
        The epicardial surface, in mm.
    potentials_mv
        Vertices × samples.
    times_ms
        The time of each sample.
    qrs_ms
        QRS onset and end, among those times.
    settings
        The method's settings; by default those of `Settings()`.

    Returns
    -------
    numpy.ndarray
        One time for each vertex, in ms from QRS onset. NaN where the electrogram never falls in the QRS.
    """
    timer, electrograms = _prepare(heart, potentials_mv, times_ms, settings)
    waves = sample(electrograms, times_ms, qrs_ms, qrs_ms[0], timer.settings.slope_ms)
    return spread_over(heart, timer.activation(waves).times_ms)


def recovery_times(
    heart: Surface,
    potentials_mv: FloatArray,
    times_ms: FloatArray,
    qrs_ms: tuple[float, float],
    t_end_ms: float,
    settings: Settings | None = None,
) -> FloatArray:
    """Find the recovery time at each vertex: the centre of the T wave's steepest rise, smoothed over the surface.

    Parameters
    ----------
    heart, potentials_mv, times_ms, qrs_ms, settings
        As in `activation_times`.
    t_end_ms
        The end of the T wave, among `times_ms`.

    Returns
    -------
    numpy.ndarray
        One time for each vertex, in ms from QRS onset.
    """
    timer, electrograms = _prepare(heart, potentials_mv, times_ms, settings)
    return spread_over(heart, timer.recovery(sample_t_wave(electrograms, times_ms, qrs_ms, t_end_ms)))


def spread_over(heart: Surface, values: FloatArray) -> FloatArray:
    """Rows for all vertices from those for the used ones."""
    rows = np.full((len(heart.vertices), *values.shape[1:]), np.nan, values.dtype)
    rows[mesh.used_vertices(heart)] = values
    return rows


@dataclass(frozen=True, eq=False)
class Timing:
    times_ms: FloatArray
    spread_ms: FloatArray
    """How far the deflections lie from that time, RMS."""


@dataclass(frozen=True, eq=False)
class Timer:
    """Finds the times of any number of waveforms on one surface, which has no unused vertices."""

    heart: Surface
    settings: Settings

    def activation(self, waves: Waveforms) -> Timing:
        estimator, at = self.settings.activation, waves.times_ms
        weights = falls = np.maximum(-waves.slopes, 0)
        if estimator == "spatiotemporal":
            weights = falls * self.steepness(waves.values)
        if estimator == "combined":
            # Weight by the spatial gradient, since far-field downslopes are the same at neighbouring vertices.
            every = slice(None, None, 3)
            averaging = gaussian_weights(at[every], at, _GRADIENT_MS)[0]
            weights = falls * (self.steepness(waves.values[:, every]) @ averaging)
        centre, spread = _moments(weights, at)
        if estimator == "combined":
            times = restore_dispersion(self._smooth_twice(centre), weights, at, self._areas)
        elif estimator == "delays":
            times = self._fit_delays(falls, peak_times(falls, at))
        else:
            times = peak_times(weights, at)
        return Timing(np.clip(times, at[0], at[-1]), np.hypot(spread, times - centre))

    def recovery(self, waves: Waveforms) -> FloatArray:
        return self._smooth_twice(_moments(np.maximum(waves.slopes, 0), waves.times_ms)[0])

    def steepness(self, values: FloatArray) -> FloatArray:
        """The length of the surface gradient of vertices × columns, averaged over the triangles at each vertex."""
        vectors = (self._gradient @ values).reshape(-1, 3, values.shape[1])
        return self._to_vertices @ np.sqrt(np.einsum("fxs,fxs->fs", vectors, vectors))

    @cached_property
    def _areas(self) -> FloatArray:
        return mesh.vertex_areas(self.heart)

    @cached_property
    def _gradient(self) -> mesh.Sparse:
        return mesh.gradient(self.heart).astype(np.float32)

    @cached_property
    def _to_vertices(self) -> mesh.Sparse:
        faces = self.heart.faces
        shares = (mesh.face_areas(self.heart)[:, None] / (3 * self._areas[faces])).astype(np.float32)
        return mesh.sparse(shares, faces, np.arange(len(faces))[:, None], (len(self._areas), len(faces)))

    @cached_property
    def _stiffness(self) -> mesh.Sparse:
        """Scaled by the square of the smoothing length. No link is negative, so smoothing never overshoots."""
        links = (-mesh.cotangent_laplacian(self.heart)).maximum(0)
        square = self.settings.map_smoothing**2 * self._areas.sum() / (4 * np.pi)
        return square * (_diagonal(links.sum(axis=1)) - links)

    @cached_property
    def _solve(self) -> Any:
        return sparse_solver(_diagonal(self._areas) + self._stiffness)

    def _smooth(self, times: FloatArray, pull: FloatArray | float = 0.0) -> FloatArray:
        """Minimise ∫(t − times)² + length²·∫|∇t|²."""
        known = np.isfinite(times)
        if not known.any():
            return times
        loads = np.where(known, self._areas * times, 0) + pull
        if known.all():
            return self._solve(loads)
        weights = self._areas * np.where(known, 1, 1e-9)
        return np.where(known, sparse_solver(_diagonal(weights) + self._stiffness)(loads), np.nan)

    def _smooth_twice(self, times: FloatArray) -> FloatArray:
        """Smoothing flattens the earliest and latest sites. Adding the smoothed residual restores most of that."""
        smooth = self._smooth(times)
        return np.clip(smooth + self._smooth(times - smooth), np.fmin.reduce(times), np.fmax.reduce(times))

    def _fit_delays(self, falls: FloatArray, local: FloatArray) -> FloatArray:
        """The map nearest to the local times whose differences match the neighbours' delays (Duchateau 2017)."""
        links = self._stiffness.tocoo()
        upper = links.row < links.col
        one, other, weights = links.row[upper], links.col[upper], -links.data[upper]
        size = 2 * falls.shape[1]
        spectra, lags = np.fft.rfft(falls, size), (np.arange(size) - size // 2) * STEP_MS
        delays = np.zeros(len(one))
        for start in range(0, len(one), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            overlap = np.fft.irfft(spectra[other[rows]] * spectra[one[rows]].conj(), size)
            delays[rows] = np.nan_to_num(peak_times(np.fft.fftshift(overlap, axes=1), lags))
        ahead, behind = (np.bincount(end, weights * delays, len(local)) for end in (other, one))
        return self._smooth(local, np.asarray(ahead - behind, float))


def peak_times(values: FloatArray, times_ms: FloatArray) -> FloatArray:
    """Where each row is highest, between samples by a parabola; NaN if it is never above 0."""
    peak = values.argmax(axis=1)
    inner = np.clip(peak, 1, len(times_ms) - 2)
    before, top, after = (values[np.arange(len(values)), inner + step] for step in (-1, 0, 1))
    offset = np.where(peak == inner, peak_offset(before, top, after), 0)
    return np.where(values.max(axis=1) > 0, times_ms[peak] + offset * (times_ms[1] - times_ms[0]), np.nan)


def _moments(weights: FloatArray, times_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and SD of the times under each row's sharpened weights."""
    top = weights.max(axis=1, keepdims=True)
    # The floor keeps the powers out of the subnormal range, where they are very slow.
    sharp = np.maximum(weights / np.where(top > 0, top, np.nan), 1e-4) ** _SHARPNESS
    total, first, second = (sharp @ times_ms[:, None] ** np.arange(3)).T
    return first / total, np.sqrt(np.maximum(second / total - (first / total) ** 2, 0))


def _diagonal(values: FloatArray) -> mesh.Sparse:
    places = np.arange(len(values))
    return mesh.sparse(values, places, places, (len(values), len(values)))


def _prepare(
    heart: Surface, potentials_mv: FloatArray, times_ms: FloatArray, settings: Settings | None
) -> tuple[Timer, FloatArray]:
    shape, used = (len(heart.vertices), len(times_ms)), mesh.used_vertices(heart)
    if potentials_mv.shape != shape or not np.isfinite(potentials_mv[used]).all():
        raise SettingError(
            f"The electrograms have the shape {potentials_mv.shape}, or gaps. Give a whole one for each vertex of "
            f"{heart.name}: {shape}."
        )
    return Timer(mesh.compact(heart), settings or Settings()), potentials_mv[used]
