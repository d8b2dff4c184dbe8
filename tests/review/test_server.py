"""The server's safety, and that its file gives the numbers that it showed."""

import base64
import gzip
import json
import re
import socket

import numpy as np
import pytest

import cardiomap
from cardiomap import io
from cardiomap.cli import main
from cardiomap.review import signals
from cardiomap.study.opening import open_request
from cardiomap.study.request import Request
from tests import synthetic
from tests.review.conftest import ECTOPIC, SIGNALS, TIMES_S
from tests.review.serving import serving

N_S, V_S = TIMES_S[~ECTOPIC], TIMES_S[ECTOPIC]


def data_of(view):
    content = gzip.decompress(base64.b64decode(view["packed"]))
    return json.loads(content[4 : 4 + int.from_bytes(content[:4], "little")])


def edit(server, view=None, **beats):
    """Add these to the corrections of a view, by default the present one."""
    view = view or server.ask("view")[1]
    file = data_of(view)["corrections"]["file"]
    file["corrections"]["beats"] = file["corrections"].get("beats", {}) | beats
    return server.ask("edit", revision=view["revision"], file=file)


def shown(view, measure):
    """The present and the automatic value."""
    return re.search(rf'"{measure}".*?<td>(.*?)</td>\s*<td>(.*?)</td>', view["html"], re.DOTALL).groups()


def test_every_address_needs_the_token(server):
    for path in (
        "/",
        "/view",
        "/signal",
        "/overlay",
        "/passing",
        "/figure",
        "/rows",
        "/edit",
        "/write",
        "/verdict",
    ):
        for query in ("", "?token=", "?token=%C3%A9", f"?{server.parts.query[:-1]}"):
            assert server.send(path + query)[0] == server.send(path + query, "{}")[0] == 403
    assert server.send(f"/?{server.parts.query}")[0] == 200
    assert len(server.parts.query) >= len("token=") + 32


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.invalid"}, 403),
        ({"Host": "127.0.0.1.invalid:80"}, 403),
        ({"Origin": "http://other.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
    ],
)
def test_host_and_origin_are_checked(server, headers, status):
    assert server.send(f"/view?{server.parts.query}", headers=headers)[0] == status


def test_a_request_past_the_size_is_refused_unread(server):
    path = f"/edit?{server.parts.query}"
    status, text = server.send(path, "", {"Content-Length": "2000001"})
    assert status == 413 and "2 MB" in text
    assert server.send(path, "", {"Transfer-Encoding": "chunked"})[0] == 411


def test_no_request_names_a_path(server, recording, tmp_path):
    view = edit(server, bad_leads=["V3"])[1]
    (other := tmp_path / "other.json").write_bytes(before := server.file.read_bytes().replace(b"V3", b"V4"))
    assert server.ask("edit", revision=view["revision"], file=str(other))[0] == 400
    assert server.ask("figure", "name=../corrections.json")[0] == 400
    for path in ("/corrections.json", "/../out/corrections.json"):
        assert server.send(f"{path}?{server.parts.query}")[0] == 404
    assert other.read_bytes() == before and b"V3" in server.file.read_bytes()
    assert {each.name for each in recording.parent.iterdir()} == {recording.name, "out"}


@pytest.mark.parametrize(
    ("beats", "cause"),
    [
        ({"boundaries": [{"beat_s": N_S[1], "t_end_ms": 9999}]}, "t_end|T end"),
        ({"boundaries": [{"beat_s": N_S[1] + 0.4, "t_end_ms": 300}]}, "nearest is at"),
        ({"edits": [{"beat_s": 1, "label": "X"}]}, "one of N"),
        ({"edits": [{"beat_s": float("nan"), "label": "V"}]}, "finite"),
        ({"edits": [{"beat_s": 99, "label": "V"}]}, "are analysed"),
        ({"bad_leads": ["V9"]}, "no lead 'V9'"),
        ({"left_out_s": [[0, 30]]}, "every beat"),
        ({"mains_hz": 50}, "cannot be corrected"),
    ],
)
def test_an_invalid_edit_gives_a_message_and_changes_nothing(server, beats, cause):
    before = edit(server, edits=[{"beat_s": N_S[1], "label": "S"}])[1]
    saved = server.file.read_bytes()
    status, answer = edit(server, **beats)
    assert status == 400 and re.search(cause, answer["message"]), answer
    assert server.file.read_bytes() == saved and server.ask("view")[1] == before


def test_a_page_that_has_not_seen_the_last_edit_cannot_overwrite_it(server):
    stale = server.ask("view")[1]
    assert edit(server, stale, bad_leads=["V3"])[0] == 200
    assert edit(server, stale, bad_leads=["V4"])[0] == 409
    assert server.ask("edit", revision=stale["revision"], step="undo")[0] == 409
    assert server.ask("write", revision=stale["revision"])[0] == 409
    # Another server, or the user's editor, writes the file.
    stale = server.ask("view")[1]
    server.file.write_bytes(saved := server.file.read_bytes().replace(b"V3", b"V5"))
    assert edit(server, stale, bad_leads=["V4"])[0] == 409
    assert server.file.read_bytes() == saved


@pytest.mark.parametrize("kind", ["relabelled", "removed", "left out", "split off"])
def test_a_boundary_stays_with_its_group_when_its_beat_does_not(server, kind):
    view = edit(server, boundaries=[{"beat_s": N_S[3], "qrs_onset_ms": -50, "t_end_ms": 250}])[1]
    assert shown(view, "qt_ms")[0] == "300 ms"
    beat_s = data_of(view)["corrections"]["file"]["corrections"]["beats"]["boundaries"][0]["beat_s"]
    change = {
        "relabelled": {"edits": [{"beat_s": beat_s, "label": "V"}]},
        "removed": {"edits": [{"beat_s": beat_s, "label": None}]},
        "left out": {"left_out_s": [[beat_s - 0.3, beat_s + 0.4]]},
        "split off": {"edits": [{"split_s": [beat_s]}]},
    }[kind]
    assert shown(edit(server, **change)[1], "qt_ms")[0] == "300 ms"


def test_confirmed_edits_outlast_a_kill_and_give_the_same_numbers(recording, tmp_path):
    arguments = (recording, "-o", tmp_path, "--only", "beats", "--no-report", "--span", 2, 28)
    with serving(*arguments) as first:
        edit(first, edits=[{"group_s": V_S[1], "label": "F"}], left_out_s=[[10, 12]])
        view = edit(first, boundaries=[{"beat_s": N_S[3], "qrs_onset_ms": -50, "t_end_ms": 250}])[1]
        first.process.kill()
    with serving(*arguments) as second:
        assert second.parts.query != first.parts.query
        again = second.ask("view")[1]
        assert second.ask("write", revision=again["revision"])[0] == 200
    study = cardiomap.analyze(
        recording, only="beats", span_s=(2, 28), corrections=tmp_path / "corrections.json"
    )
    assert study.summary()["measures"] == json.loads((tmp_path / "results.json").read_bytes())["measures"]
    assert study.measures["qt_ms"].value == pytest.approx(300)
    for name in ("qt_ms", "fusion_percent", "heart_rate_bpm"):
        assert shown(view, name)[0] == shown(again, name)[0] == study.measures[name].text
    assert shown(again, "fusion_percent")[1] == "0.0 %"


def test_a_start_that_would_lose_corrections_or_has_no_port_is_refused(server, recording, tmp_path, capsys):
    edit(server, bad_leads=["V3"])
    (copy := tmp_path / "copy.json").write_bytes(saved := server.file.read_bytes())
    io.write_bdf(other := tmp_path / "other.bdf", synthetic.recording(SIGNALS[:, :4000]))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            ([other], "another recording"),
            ([recording, "--corrections", copy], "already holds"),
            ([recording, "--port", taken.getsockname()[1]], "cannot be used"),
        ):
            with pytest.raises(SystemExit, match="2"):
                main(
                    [
                        "review",
                        *map(str, arguments),
                        "--only=beats",
                        f"-o{server.file.parent}",
                        "--no-browser",
                    ]
                )
            assert cause in capsys.readouterr().err
    assert server.file.read_bytes() == saved


@pytest.mark.parametrize("kind", ["raw", "cleaned", "filtered"])
@pytest.mark.parametrize("length_s", [3, 100])
def test_samples_lie_on_the_clock_of_the_file(kind, length_s):
    request = Request(recording=synthetic.recording(SIGNALS), span_s=(5, 25), invert=True)
    found = signals.stretch(open_request(request), kind, ["I"], 9, 9 + length_s)
    times_s, truth_s = (
        found["start"] + found["step"] * np.arange(found["signals"].shape[1]),
        N_S[N_S > 9.5][0],
    )
    near = np.abs(times_s - truth_s) < 0.2
    # The R wave peaks 2.5 ms before the beat's time, and only the raw signal is not inverted.
    upright = found["signals"][0, near] * (1 if kind == "raw" else -1)
    assert times_s[near][upright.argmax()] == pytest.approx(
        truth_s - 0.0025, abs=max(0.005, 2 * found["step"])
    )
    assert upright.max() == pytest.approx(1.15, abs=0.2)
