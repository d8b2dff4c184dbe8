"""A control group, as it is made from studies and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

from cardiomap.core import AnalysisError, SettingError
from cardiomap.core.encoding import decode
from cardiomap.core.recording import listed
from cardiomap.maps.controls import ControlMaps, SubjectMaps
from cardiomap.study.archive import reading_archive, write_archive
from cardiomap.study.study import Study

FORMAT_VERSION = 1
_KIND = "control group"


def subject_maps(study: Study, subject: str | None = None) -> SubjectMaps:
    if study.maps is None:
        raise AnalysisError(f"{study.recording.name} has no maps. {study.why_absent('maps')}")
    return SubjectMaps(
        layout=study.maps.layout,
        integrals=study.maps.integrals,
        fingerprint=study.recording.fingerprint,
        subject=subject,
        simulated=study.recording.simulated,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlGroup(ControlMaps):
    """The QRS and ST-T isointegral maps of people to compare others with. It holds no names.

    Make one with `from_studies` or `load`, or take a cohort's `controls`.

    Parameters
    ----------
    layout
        The kind of sites and their reference, in words. Maps of different layouts are never compared.
    sites
        The names of the sites.
    qrs_mv_ms, stt_mv_ms
        Recordings × sites, with NaN at a bad lead.
    people, recordings
        For each row, a salted digest of the person and of the recording.
    salt
        The salt of those digests.
    simulated
        Whether the signals come from the simulator.

    References
    ----------
    Martinka and Kozlíková (2005).
    """

    @classmethod
    def from_studies(cls, studies: Sequence[Study], subjects: Sequence[str] | None = None) -> Self:
        """Make a control group of studies whose maps have the same layout.

        Parameters
        ----------
        studies
            Each with maps and a T wave.
        subjects
            A pseudonym for each study's person. Give them if anyone has several recordings, or may be tested later.

        Returns
        -------
        ControlGroup
            To pass to `analyze` as `controls`.
        """
        named: Sequence[str | None] = [None] * len(studies) if subjects is None else subjects
        if len(named) != len(studies):
            raise SettingError(
                f"There are {len(named)} subjects for {len(studies)} studies. Give one for each."
            )
        people = [subject_maps(study, subject) for study, subject in zip(studies, named, strict=True)]
        for study, person in zip(studies, people, strict=True):
            if person.integrals.stt_mv_ms is None:
                raise AnalysisError(
                    f"{study.recording.name} has no T wave, so it cannot be a control. Leave it out."
                )
        if len(layouts := sorted({person.layout for person in people})) != 1:
            raise SettingError(
                f"A control group needs maps of one layout, and these have: {listed(layouts) or 'none'}."
            )
        return cls.of(people)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the group to an HDF5 file.

        Parameters
        ----------
        path
            The file.
        """
        write_archive(Path(path), _KIND, FORMAT_VERSION, self)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a group that `save` or a cohort wrote."""
        with reading_archive(Path(path), _KIND, FORMAT_VERSION) as (tree, arrays):
            group: Self = decode(tree, cls, arrays)
            if not group.qrs_mv_ms.shape == group.stt_mv_ms.shape == (len(group.people), len(group.sites)):
                raise ValueError("its maps do not fit its sites")
            return group
