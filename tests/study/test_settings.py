"""Settings travel between recordings. Boundaries and bad leads do not."""

import pytest

import cardiomap
from cardiomap import io
from cardiomap.core import SettingError
from tests.synthetic import person

MAPS = {"only": ["maps"]}


@pytest.fixture(scope="module")
def corrected():
    settings = {"beats": {"bad_leads": ["V2"], "t_end_ms": 250}, "maps": {"high_r": 0.8}}
    return cardiomap.analyze(person(0), qrs_ms=(-20, 30), settings=settings, **MAPS)


def test_another_recording_gets_the_settings_alone(corrected, tmp_path):
    expected = cardiomap.analyze(person(1), settings={"maps": {"high_r": 0.8}}, **MAPS)
    results = corrected.save(tmp_path / "first") / "results.json"
    for given in (
        results,
        corrected.settings,
        corrected.summary()["settings"],
        cardiomap.load(results.parent).settings,
    ):
        other = cardiomap.analyze(person(1), settings=given, **MAPS)
        assert other.measures == expected.measures and not other.recording.bad_leads
        assert "beats.bad_leads were not taken over" in other.inferred[-1]
    io.write_bdf(tmp_path / "other.bdf", person(1))
    (row,) = cardiomap.analyze_cohort(tmp_path / "*.bdf", tmp_path / "out", settings=results, **MAPS).rows
    assert row["qt_ms"] == pytest.approx(expected.measures["qt_ms"].value, abs=1) and not row["bad_leads"]


def test_the_same_recording_gets_them_all(corrected, tmp_path):
    results = corrected.save(tmp_path) / "results.json"
    assert cardiomap.analyze(person(0), settings=results, **MAPS).measures == corrected.measures
    assert not cardiomap.analyze(person(0), settings=results, span_s=(1, 6), **MAPS).recording.bad_leads


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(
        "# für alle\r\n[maps]\r\nhigh_r = 0.7\r\n", encoding=encoding, newline=""
    )
    assert (
        cardiomap.analyze(person(0), settings=tmp_path / "s.toml", **MAPS).settings["maps"]["high_r"] == 0.7
    )


@pytest.mark.parametrize("depth", [400, 100_000])
@pytest.mark.parametrize("form", ["[maps]\ngrid = @", '{"settings": {"maps": {"grid": @}}}'])
def test_deep_nesting_is_refused(tmp_path, form, depth):
    (tmp_path / "s").write_text(form.replace("@", "[" * depth + "]" * depth))
    with pytest.raises(SettingError, match=r"nested too deeply|is \S{,30}, but must be a list of 2"):
        cardiomap.analyze(person(0), settings=tmp_path / "s")
