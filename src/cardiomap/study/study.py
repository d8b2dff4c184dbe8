"""All that was measured in one recording."""

import html
import json
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from cardiomap import io
from cardiomap.anatomy import Anatomy
from cardiomap.core import Beat, Flag, LeadKind, Measure, SettingError
from cardiomap.core.encoding import jsonable, same
from cardiomap.core.files import replacing
from cardiomap.core.interop import data_frame, library
from cardiomap.core.parallel import in_threads
from cardiomap.core.value import BriefDict, Value
from cardiomap.study.archive import write_archive
from cardiomap.study.doubts import doubted, unknown_names, with_affected
from cardiomap.study.folder import staging
from cardiomap.study.methods import METHODS, Table, method, of_recording
from cardiomap.study.settings import StudySettings

if TYPE_CHECKING:
    from cardiomap.activation import Activation
    from cardiomap.beats import result as _beats
    from cardiomap.high_frequency import result as _high_frequency
    from cardiomap.imaging.pipeline import Imaging
    from cardiomap.laplacian import result as _laplacian
    from cardiomap.maps.pipeline import Maps
    from cardiomap.organization import Organization
    from cardiomap.vectorcardiogram import Vectorcardiogram

FORMAT_VERSION = 1
NOT_ASKED = "It was not among the methods asked for."


@dataclass(frozen=True, kw_only=True)
class RecordingFacts(Value):
    """What a study keeps of its recording. It holds nothing of a patient's header."""

    name: str
    format: str
    fingerprint: str
    """Of the leads, rate, length and some samples; it ties a corrections file to its recording."""
    sampling_rate_hz: float
    duration_s: float
    """Of the analysed span."""
    span_s: tuple[float, float]
    single_beat: bool
    simulated: bool
    lead_names: tuple[str, ...]
    lead_kinds: tuple[LeadKind, ...]
    units: tuple[str, ...]
    excluded: tuple[str, ...]
    bad_leads: dict[str, str]
    channels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Lead → the file's channels that make it, where cables were swapped back."""
    high_pass_hz: tuple[float, ...] = ()
    low_pass_hz: tuple[float, ...] = ()
    """The distinct cut-offs that the file states for its leads."""

    def channel_of(self, lead: str) -> str:
        """The file's channel that a lead shows; its own, if it is made of several."""
        sources = self.channels.get(lead, ())
        return sources[0] if len(sources) == 1 else lead

    @property
    def n_ecg_leads(self) -> int:
        """Without channels such as a trigger."""
        return sum(kind is not LeadKind.NOT_ECG for kind in self.lead_kinds)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Study(Value):
    """All that was measured in one recording. `analyze` makes one, and `load` opens a saved one.

    Its beat, results and measures are those of the chosen beat group. `groups` has every group that was analysed.

    Parameters
    ----------
    recording
        What is kept of the recording: its leads, rate and bad leads, but no samples.
    anatomy
        The electrodes and surfaces, in mm and in one frame.
    beats, vectorcardiogram, maps, laplacian, imaging, activation, high_frequency, organization
        The result of each method; None if it did not run.
    further
        The results of registered methods, each of which is an attribute too.
    skipped
        Method → why it did not run.
    warnings
        Sentences to read before trusting the numbers.
    flags
        Suspected faults in the input. Their messages are among the warnings too.
    inferred
        Sentences that say what was inferred rather than stated.
    settings
        Method → every setting, defaults too.
    arguments
        The other arguments of `analyze`, with files by their names.
    corrected
        What a corrections file changed → its `automatic` and its `corrected` value.
    version
        The version of cardiomap that made it.
    measured
        Method → name → `Measure`, as they were finished. They are worked out from the results if none are given.
    further_groups
        Number → the study of each analysed group but the chosen one.
    """

    recording: RecordingFacts
    anatomy: Anatomy
    beats: "_beats.Result | None" = None
    maps: "Maps | None" = None
    laplacian: "_laplacian.Result | None" = None
    imaging: "Imaging | None" = None
    high_frequency: "_high_frequency.Result | None" = None
    organization: "Organization | None" = None
    vectorcardiogram: "Vectorcardiogram | None" = None
    activation: "Activation | None" = None
    further: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    inferred: tuple[str, ...] = ()
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)
    corrected: dict[str, dict[str, Any]] = field(default_factory=dict)
    version: str = ""
    measured: dict[str, dict[str, Measure]] = field(default_factory=dict)
    further_groups: dict[int, "Study"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        facts = self.recording
        object.__setattr__(self, "settings", StudySettings(self.settings, facts.fingerprint, facts.span_s))
        if not self.measured:
            self._finish_measures()

    def _finish_measures(self) -> None:
        object.__setattr__(self, "measured", {})
        for name, result in self.results.items():
            own = method(name).measures(result, self)
            self.measured[name] = {key: doubted(self.flags, name, key, each) for key, each in own.items()}
        # A run of only some methods does not know the other methods' measures.
        unknown = [] if self.arguments.get("only") else unknown_names(self.flags, (*METHODS, *self.measures))
        object.__setattr__(self, "flags", tuple(with_affected(flag, self.measured) for flag in self.flags))
        object.__setattr__(self, "warnings", (*self.warnings, *unknown))

    @property
    def groups(self) -> dict[int, "Study"]:
        """Number → the study of each analysed beat group, as `--group` gives it. This one is among them."""
        own = {} if self.beats is None else {self.beats.group: self}
        return dict(sorted((own | self.further_groups).items()))

    @property
    def beat(self) -> Beat | None:
        """The averaged beat."""
        return None if self.beats is None else self.beats.beat

    @property
    def results(self) -> dict[str, Any]:
        """Method → result, for those that ran."""
        return BriefDict({name: result for name in METHODS if (result := getattr(self, name)) is not None})

    def why_absent(self, name: str) -> str:
        """Why the study has no result of this method."""
        return self.skipped.get(name, f"cardiomap {self.version}, which made the study, did not run it.")

    def measures_of(self, name: str) -> dict[str, Measure]:
        """The measures of one method that ran, with the doubts that the flags cast on them."""
        return dict(self.measured[name])

    @property
    def measures(self) -> dict[str, Measure]:
        """The measures of all methods that ran, by the names of a cohort's columns."""
        return BriefDict(pair for name in self.results for pair in self.measures_of(name).items())

    def summary(self) -> dict[str, Any]:
        """The content of `results.json`."""
        measured = {name: method(name).summary(result) for name, result in self.results.items()}
        head = {
            "format_version": FORMAT_VERSION,
            "cardiomap_version": self.version,
            "recording": self.recording,
            "measures": {name: each.summary() for name, each in self.measures.items()},
        }
        notes = {
            name: getattr(self, name) for name in ("skipped", "flags", "warnings", "inferred", "corrected")
        }
        notes["groups"] = {number: each._group_summary() for number, each in self.groups.items()}
        notes["origins"] = method("activation").origins(self) if self.activation else []
        tail = {"arguments": self.arguments, "settings": self.settings}
        found = jsonable(head | notes | dict.fromkeys(METHODS) | measured | tail)
        return found | {
            "settings": StudySettings(found["settings"], self.recording.fingerprint, self.recording.span_s)
        }

    def _group_summary(self) -> dict[str, Any]:
        assert self.beats is not None
        return {
            "n_beats": int((self.beats.groups == self.beats.group).sum()),
            "measures": {name: each.summary() for name, each in self.measures.items()},
            **{name: getattr(self, name) for name in ("skipped", "warnings", "corrected")},
        }

    def tables(self) -> dict[str, Table]:
        """File name without `.csv` → column → values. `pandas.DataFrame(table)` takes each."""
        return {
            key: table
            for name, result in self.results.items()
            for key, table in method(name).tables(result).items()
        }

    def to_pandas(self, table: str = "measures") -> Any:
        """Give the measures, or one of the study's tables, as a pandas table.

        Parameters
        ----------
        table
            `measures`, or a key of `tables()`, which is the name of its CSV file.

        Returns
        -------
        pandas.DataFrame
            The measures have one row each, indexed by name, with the columns `title`, `value`, `unit`, `low`, `high`,
            `interval` and `reason`. Any other table has the columns of its CSV file.
        """
        if table != "measures":
            return data_frame({"measures": None, **self.tables()}, table, "The study")
        rows = {name: each.summary() for name, each in self.measures.items()}
        return library("pandas").DataFrame.from_dict(rows, orient="index").rename_axis("measure")

    def to_pyvista(self, name: str = "imaging") -> Any:
        """Give the heart with one method's maps as a PyVista mesh, as `save` writes it for ParaView.

        Parameters
        ----------
        name
            A method that maps the heart, such as `imaging` or `high_frequency`.

        Returns
        -------
        pyvista.PolyData
            In mm, with `activation_ms` and the method's other maps as point arrays.
        """
        if name not in self.results:
            why = self.why_absent(name) if name in METHODS else f"Choose among {', '.join(self.results)}."
            raise SettingError(f"The study has no result of {name!r}. {why}")
        with TemporaryDirectory() as folder:
            if export := getattr(method(name), "export", None):
                export(self, Path(folder))
            for path in sorted(Path(folder).glob("*.vtp")):
                return library("pyvista").read(path)
        raise SettingError(f"The result of {name!r} has no map on the heart. Choose a method that has one.")

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write `study.h5`, `results.json` and the tables. `cardiomap.load` reads the study back.

        Parameters
        ----------
        folder
            It may exist. Files of your own in it are never changed.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        with staging(Path(folder)) as stage:
            write_study(self, stage)
        return Path(folder)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in METHODS:
                raise AttributeError(f"'Study' object has no attribute {name!r}")
            return self.further.get(name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and same(self, other)

    def _repr_html_(self) -> str:
        """For Jupyter: the warnings, the measures, and what was left out or skipped."""
        facts = self.recording
        rows = [("warning", "", text) for text in self.warnings]
        rows += [(each.title, each.text, each.comment) for each in self.measures.values()]
        rows += [("bad lead", name, why) for name, why in facts.bad_leads.items()]
        rows += [(name, "skipped", why) for name, why in self.skipped.items()]
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(f"<tr>{''.join(cell.format(html.escape(each)) for each in row)}</tr>" for row in rows)
        return (
            f"<p><b>{html.escape(facts.name)}</b>: {facts.n_ecg_leads} leads, {facts.duration_s:.5g} s at "
            f"{facts.sampling_rate_hz:g} Hz{', simulated' * facts.simulated}</p><table>{body}</table>"
            "<p><code>cardiomap.report.show(study)</code> shows the report.</p>"
        )

    def __repr__(self) -> str:
        return f"<Study of {self.recording.name}: {', '.join(self.results)}>"


def result_fields(results: dict[str, Any]) -> dict[str, Any]:
    """Method → result, as arguments of `Study`."""
    own = {each.name for each in fields(Study)}
    further = {name: each for name, each in results.items() if name not in own}
    return {name: each for name, each in results.items() if name in own} | {"further": further}


def write_study(study: Study, stage: Path) -> None:
    """Write the files of a study into a folder that `staging` gave."""

    def write_summary() -> None:
        text = json.dumps(study.summary(), indent=1, allow_nan=False)
        with replacing(stage / "results.json") as path:
            path.write_text(text + "\n", encoding="utf-8")

    jobs: list[Callable[[], object]] = [
        partial(write_archive, stage / "study.h5", "study", FORMAT_VERSION, study),
        write_summary,
    ]
    for number, group in ((None, study), *study.further_groups.items()):
        (folder := stage if group is study else stage / f"group_{number}").mkdir(exist_ok=True)
        for name, result in group.results.items():
            if group is study or not of_recording(name):
                tables = method(name).tables(result).items()
                jobs += [partial(io.write_table, folder / f"{key}.csv", table) for key, table in tables]
                if export := getattr(method(name), "export", None):
                    jobs.append(partial(export, group, folder))
    # One file is put together while another waits for the disk.
    list(in_threads(lambda job: job(), jobs, "Writing the results"))
