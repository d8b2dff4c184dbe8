"""Fit the beat of one group, and set the ectopic groups' fits beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cardiomap.activation.fitting import VENTRICULAR, fit_beat, is_wide
from cardiomap.activation.model import Model
from cardiomap.activation.result import WIDE_QRS_MS, Activation, BeatFit
from cardiomap.activation.settings import Settings
from cardiomap.core import AnalysisError, Beat


def require_wide(beat: Beat, label: str | None) -> None:
    if label not in VENTRICULAR and not is_wide(beat):
        raise AnalysisError(
            f"The QRS is under {WIDE_QRS_MS:.0f} ms, so its map could not be trusted. To fit it anyway, name it: "
            "--only activation."
        )


def fit_group(
    beat: Beat, group: int, label: str | None, model: Model, settings: Settings, doubts: Sequence[str]
) -> Activation:
    """`doubts` are those that the flags cast on the input."""
    fit = fit_beat(beat, model, settings, group, label)
    warning = f"Activation through the wall, beat group {group}: {' '.join(fit.doubts)}"
    doubted = replace(fit, doubts=(*doubts, *fit.doubts))
    return Activation(analysed=doubted, warnings=(warning,) if fit.doubts else ())


def with_ectopic(own: Activation | str, others: Mapping[int, Activation], settings: Settings) -> Activation:
    """One group's result, or the reason why it has none, with the fits of the other groups that have an origin."""
    count = settings.ectopic_groups
    ectopic = [each for each in others.values() if count and _is_ectopic(each.fits[0])]
    if isinstance(own, str):
        if not ectopic:
            raise AnalysisError(own)
        own = Activation(analysed=None, reason=own)
    warnings = tuple(text for each in (own, *ectopic[:count]) for text in each.warnings)
    fits = tuple(each.fits[0] for each in ectopic)
    return replace(own, ectopic=fits[:count], rarer=fits[count:], warnings=warnings)


def _is_ectopic(fit: BeatFit) -> bool:
    """Another wide shape counts too, unless it is conducted or is the commonest."""
    wide = round(fit.duration_ms) >= WIDE_QRS_MS
    return fit.label in VENTRICULAR or (wide and fit.group > 0 and not fit.conducted)
