"""Every public value shows itself briefly, and goes to and from the neighbouring libraries."""

import dataclasses
import sys
from collections.abc import Mapping

import nbformat
import numpy as np
import pytest
import pyvista
from nbclient import NotebookClient

import cardiomap
from cardiomap import Electrodes, Recording, Surface, io
from cardiomap.core import ActivationMap, CardiomapError, Flag, LeadKind
from cardiomap.core.value import Value
from cardiomap.geometry import icosphere
from tests import synthetic
from tests.public import public_values
from validation.common import ROOT


@pytest.fixture(scope="module")
def study():
    return cardiomap.load(ROOT / "tests" / "stored" / "v1")


def within(value):
    if dataclasses.is_dataclass(value):
        yield value
        value = [getattr(value, each.name) for each in dataclasses.fields(value)]
    if isinstance(value, Mapping | tuple | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from within(each)


def test_every_public_dataclass_is_a_value():
    found = public_values()
    assert {"Beat", "Maps", "Truth", "Cohort"} <= {kind.__name__ for kind in found}
    plain = [f"{kind.__module__}.{kind.__name__}" for kind in found if not hasattr(kind, "_repr_html_")]
    assert not plain, "Derive these from cardiomap.core.value.Value."


def test_each_value_of_a_study_shows_itself_briefly(study):
    values = list(within([study, study.measures]))
    assert len({type(each) for each in values}) > 15
    for value in values:
        assert type(value).__name__ in repr(value) and len(repr(value)) < 1500
        assert "<table>" in value._repr_html_() and len(value._repr_html_()) < 400_000


@pytest.mark.parametrize(
    "filling", ["x" * 9999, np.ones((99, 99)), dict.fromkeys(range(999), "<b>"), [0.1] * 999], ids=type
)
def test_no_content_makes_a_repr_long(filling):
    wide = dataclasses.make_dataclass("Wide", [f"field_{n}" for n in range(80)], bases=(Value,))(
        *[filling] * 80
    )
    assert len(repr(wide)) < 1500 and "<b>" not in wide._repr_html_().replace("<b>Wide", "")


def test_a_value_shows_shapes_ranges_and_what_its_fields_mean():
    times = np.r_[np.nan, np.arange(11.0)]
    assert "times_ms=<12, 0 to 10, 1 not finite>" in repr(ActivationMap(icosphere(1, 0), times))
    assert "duration_s=2," in repr(Recording.from_array(np.ones((3, 1000)), sampling_rate_hz=500, unit="mV"))
    assert "Decimals to show" in cardiomap.core.Measure("QT", 400)._repr_html_()
    assert "a &lt; b" in Flag(kind="unit", leads=(), message="a < b")._repr_html_()


def test_a_fields_own_docstring_explains_it(study):
    assert "None without a control group" in study.maps._repr_html_()


def test_a_study_gives_pandas_tables(study):
    measures = study.to_pandas()
    assert measures.loc["qrs_duration_ms", "value"] == pytest.approx(np.diff(study.beat.qrs_ms)[0])
    for name, table in study.tables().items():
        assert list(study.to_pandas(name)) == list(table)
    with pytest.raises(CardiomapError, match="Choose among measures, "):
        study.to_pandas("nothing")


def test_a_map_goes_to_pyvista_and_back():
    ball = dataclasses.replace(icosphere(10, 3), space="LPS")
    mesh = ActivationMap(ball, ball.vertices[:, 2]).to_pyvista()
    assert mesh.area == pytest.approx(400 * np.pi, rel=0.01) and mesh.active_scalars_name == "activation_ms"
    mesh.points *= 2
    back = ActivationMap.from_pyvista(mesh)
    np.testing.assert_array_equal(back.surface.faces, ball.faces)
    np.testing.assert_allclose(back.surface.vertices[:, 2], 2 * back.times_ms)
    assert back.surface.space == "LPS" and len(Surface.from_pyvista(pyvista.Box()).faces) == 12
    cloud = Electrodes(("a", "b"), np.eye(3)[:2]).to_pyvista(mv=[1, 2])
    assert (list(cloud["name"]), list(cloud["mv"])) == (["a", "b"], [1, 2])


def test_a_study_gives_its_heart_to_pyvista(study):
    np.testing.assert_array_equal(study.to_pyvista()["activation_ms"], study.imaging.activation_ms)


@pytest.mark.parametrize(
    ("convert", "message"),
    [
        (lambda _: icosphere(1, 0).to_pyvista(mv=[1, 2]), "has 12 points"),
        (lambda _: Surface.from_pyvista(pyvista.ImageData(dimensions=(2, 2, 2))), "extract_surface"),
        (lambda _: Surface.from_pyvista(pyvista.PolyData(np.eye(3))), "no faces"),
        (lambda _: ActivationMap.from_pyvista(pyvista.Box()), "no point array"),
        (lambda study: study.to_pyvista("beats"), "no map on the heart"),
        (lambda study: study.to_pyvista("nothing"), "Choose among beats"),
    ],
)
def test_what_cannot_be_converted_is_explained(study, convert, message):
    with pytest.raises(CardiomapError, match=message):
        convert(study)


def test_a_recording_goes_to_mne_and_back():
    signals = np.random.default_rng(0).normal(size=(3, 1000))
    signals[:, 200:300] = np.nan
    kinds = (LeadKind.BIPOLAR, LeadKind.UNIPOLAR, LeadKind.NOT_ECG)
    recording = Recording.from_array(
        signals, sampling_rate_hz=500, unit="mV", lead_names=["II", "V1", "belt"], lead_kinds=kinds,
        marked_bad={"V1": "loose"}, referenced=False, simulated=True,
    )  # fmt: skip
    raw = recording.to_mne()
    np.testing.assert_allclose(raw.get_data(["II", "V1"]), signals[:2] / 1000)
    assert (raw.annotations.onset[0], raw.annotations.duration[0]) == pytest.approx((0.4, 0.2))
    back = io.as_recording(raw)
    np.testing.assert_allclose(back.read(), signals)
    assert (back.lead_kinds, list(back.marked_bad), back.referenced, back.simulated) == (
        kinds,
        ["V1"],
        False,
        True,
    )


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(CardiomapError, match=r"cardiomap\[formats\]"):
        synthetic.recording(np.zeros((12, 9))).to_mne()


@pytest.mark.filterwarnings("ignore:Proactor event loop", "ignore::DeprecationWarning:jupyter_core")
def test_the_example_notebook_runs_and_shows_each_value(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    book = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    NotebookClient(book, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [cell.outputs[-1]["data"] for cell in book.cells if cell.cell_type == "code"]
    assert len(shown) > 5 and all({"text/html", "image/png"} & set(each) for each in shown)
    assert "QRS duration" in shown[1]["text/html"]


def test_a_studys_collections_show_themselves_briefly(study):
    for collection in (study.measures, study.results):
        assert len(repr(collection)) < 1500 and next(iter(collection)) in repr(collection)
        assert all(name in collection._repr_html_() for name in collection)
