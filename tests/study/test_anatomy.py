"""A fine heart in a study."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.anatomy import segment_name
from cardiomap.geometry.remeshing import subdivide
from cardiomap.report.explorer.surfaces import heart_view
from cardiomap.report.figures.segments import high_frequency_bulls_eye, imaging_bulls_eye
from cardiomap.simulate import simulate


def test_results_come_back_on_the_users_own_vertices_with_their_segments(tmp_path, monkeypatch):
    monkeypatch.setattr("cardiomap.imaging.pipeline._MOST_ROWS", 5000)
    made = simulate("lbbb", seconds=6, sampling_rate_hz=1000)
    fine = subdivide(made.heart)
    order = np.random.default_rng(0).permutation(len(fine.vertices))
    places = np.argsort(order)
    shuffled = replace(fine, vertices=fine.vertices[order], faces=places[fine.faces])
    given = {"electrodes": made.electrodes, "torso": made.torso, "only": ["imaging", "high_frequency"]}
    coarse, study = (
        cardiomap.analyze(made.recording, heart=each, **given) for each in (made.heart, shuffled)
    )
    own, result = places[: len(made.heart.vertices)], study.imaging
    assert np.corrcoef(result.activation_ms[own], coarse.imaging.activation_ms)[0, 1] > 0.99
    assert np.corrcoef(result.potentials_mv[own].ravel(), coarse.imaging.potentials_mv.ravel())[0, 1] > 0.99
    maps = study.high_frequency.epicardial.activation_ms[own], coarse.high_frequency.epicardial.activation_ms
    assert np.corrcoef(*maps)[0, 1] > 0.98
    assert (result.segments[own] == coarse.imaging.segments).mean() > 0.85
    # A left bundle branch block starts in the right ventricle, and ends in the left lateral wall.
    assert study.summary()["imaging"]["origin_segment"] in (19, 20)
    assert study.measures["imaging_origin"].value == segment_name(result.origin_segment)
    assert np.nanargmax(study.high_frequency.epicardial.segment_ms) + 1 in (5, 6, 11, 12)
    view = heart_view(study, study.beat)
    assert view["vertices"].shape == (3, 2000)
    assert view["maps"][1]["values"] == pytest.approx(result.activation_ms[view["numbers"]], abs=3)
    assert [len(draw(study).axes) for draw in (imaging_bulls_eye, high_frequency_bulls_eye)] == [4, 2]
    assert cardiomap.load(study.save(tmp_path)) == study
