import os
import secrets
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import typer

import cardiomap
from cardiomap.cli.live import live
from cardiomap.core import AnalysisError, Flag, FormatError, GeometryError, SettingError
from cardiomap.io import read_table, write_bdf
from cardiomap.live import Notice, Update, watch
from cardiomap.live.log import LiveLog
from cardiomap.report.live import LiveView, describe, live_figure
from tests import synthetic
from tests.conftest import absent
from tests.laplacian.sensors import MOMENTS_MS, NAMES, ring_recording, ring_signals, write_sensors
from tests.study.writers import hold_open

ROWS, EPOCH = range(8), {"laplacian": {"epoch_s": 10}}
# Discovery goes to this machine's own address and nowhere else.
LOCAL_LSL = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
AddressesOverride = {127.0.0.1}
MachineAddresses = {127.0.0.1}
TTLOverride = 0
[log]
level = -3
[lab]
KnownPeers = {127.0.0.1}
SessionID = """


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A recording whose sensors are 2 ms later every 10 s, and its table."""
    made = tmp_path_factory.mktemp("live")
    write_bdf(made / "rings.bdf", ring_recording(ROWS, seconds=30, creep_ms=2))
    write_sensors(made / "sensors.csv", ROWS)
    return made


@pytest.fixture(scope="module")
def pylsl(tmp_path_factory):
    assert "pylsl" not in sys.modules, "liblsl reads its configuration only once"
    path, session = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg", secrets.token_hex(8)
    path.write_text(f"{LOCAL_LSL}{session}\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(path))
        try:
            import pylsl
        except (ImportError, RuntimeError):
            absent("pylsl or its liblsl is absent.")
        yield pylsl


def updates(events):
    return [each for each in events if isinstance(each, Update)]


def until(events, wanted):
    """The next notice that holds a text, or the next update that reaches a time."""
    for event in events:
        if isinstance(wanted, str) and isinstance(event, Notice) and wanted in event.text:
            return event
        if not isinstance(wanted, str) and isinstance(event, Update) and event.end_s >= wanted:
            return event
    pytest.fail(f"The session ended before {wanted!r}.")


def run(*arguments):
    app = typer.Typer()
    app.command()(live)
    app([*map(str, arguments), "--no-window"], standalone_mode=False)


def test_each_update_is_what_analyze_gives_for_the_latest_epoch(folder):
    options = {"sensors": folder / "sensors.csv", "settings": EPOCH}
    found = updates(watch(folder / "rings.bdf", every_s=10, speed=np.inf, follow=False, **options))
    assert [(each.start_s, each.end_s) for each in found] == [(0, 10), (10, 20), (20, 30)]
    for number, update in enumerate(found):
        assert update.study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8] + 2 * number, abs=0.2)
    whole = cardiomap.analyze(folder / "rings.bdf", span_s=(20, 30), only=["laplacian"], **options)
    assert found[-1].study.laplacian.activation_ms == pytest.approx(whole.laplacian.activation_ms, abs=1e-3)


def test_an_epoch_may_be_a_number_of_beats(folder):
    options = {"sensors": folder / "sensors.csv", "settings": {"laplacian": {"epoch_beats": 6}}}
    found = updates(watch(folder / "rings.bdf", every_s=15, speed=np.inf, follow=False, **options))
    assert [each.study.beat.n_beats for each in found] == [6, 6]


def test_a_replay_never_runs_ahead_of_the_clock(folder):
    began = time.monotonic()
    found = updates(
        watch(ring_recording(ROWS, seconds=60), sensors=folder / "sensors.csv", speed=5, seconds=0.7)
    )
    assert 0 < found[-1].end_s <= 5 * (time.monotonic() - began) and found[-1].end_s < 60


def test_an_epoch_without_beats_is_reported_and_marks_the_map_as_old(folder, tmp_path):
    signals = ring_signals(MOMENTS_MS[:8], seconds=30)
    signals[:, 10_000:20_000] = 0
    recording = synthetic.recording(signals, 1000, ("II", *NAMES[:8]))
    found = updates(
        watch(recording, sensors=folder / "sensors.csv", settings=EPOCH, every_s=10, speed=np.inf)
    )
    assert [each.study is None for each in found] == [False, True, False] and "flat" in found[1].reason
    view, pictures = LiveView(tmp_path / "live.png", window=False), []
    for update in (found[0], found[1], found[0]):
        view.show(update)
        pictures.append((tmp_path / "live.png").read_bytes())
    assert pictures[0] == pictures[2] != pictures[1]


def test_a_window_follows_the_picture_and_closing_it_ends_the_session(folder, tmp_path, monkeypatch):
    from matplotlib import pyplot
    from matplotlib.backends.registry import backend_registry

    pyplot.switch_backend("agg")
    monkeypatch.setattr(backend_registry, "resolve_backend", lambda name: (name, "a toolkit"))
    view = LiveView(tmp_path / "live.png")
    events = watch(
        ring_recording(ROWS, seconds=30),
        sensors=folder / "sensors.csv",
        speed=np.inf,
        keep_going=view.is_open,
    )
    view.show(until(events, 5))
    view.show(until(events, 10))
    shown = pyplot.gcf().axes[0].images[0].get_array()
    assert np.array_equal(shown, np.rint(255 * pyplot.imread(tmp_path / "live.png")))
    pyplot.close()
    assert list(events) == []


def test_a_growing_file_is_followed_through_a_stall_until_it_is_closed(folder, tmp_path):
    whole, path = (folder / "rings.bdf").read_bytes(), tmp_path / "growing.bdf"
    still_open, header, record = whole[:236] + b"-1      " + whole[244:], 256 * 11, 10 * 3000
    path.write_bytes(still_open[: header + 100])
    events = watch(path, sensors=folder / "sensors.csv", settings=EPOCH, stall_s=0.3, seconds=120)
    until(events, "Waiting")
    path.write_bytes(still_open[: header + 10 * record + 77])
    assert until(events, 10).study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8], abs=0.2)
    assert until(events, "No signal").stale
    path.write_bytes(whole)
    until(events, "is back")
    assert until(events, 30).study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8] + 4, abs=0.2)
    assert "closed" in list(events)[-1].text


def outlet(pylsl, name, unit="microvolts"):
    info = pylsl.StreamInfo(name, "ECG", 9, 1000, "float32", name)
    channels = info.desc().append_child("channels")
    for label in ("II", *NAMES[:8]):
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


def test_an_lsl_stream_that_stalls_and_drops_is_taken_up_and_saved(pylsl, folder, tmp_path):
    signals, began = ring_signals(MOMENTS_MS[:8], seconds=40, creep_ms=2), pylsl.local_clock()

    def push(sender, start_s, end_s):
        part = 1000 * signals[:, 1000 * start_s : 1000 * end_s].T
        sender.push_chunk(np.ascontiguousarray(part, np.float32), began + end_s)

    options = {"sensors": folder / "sensors.csv", "settings": EPOCH, "every_s": 10, "record_to": tmp_path}
    events = watch("lsl:amplifier", stall_s=0.5, seconds=120, **options)
    until(events, "Looking")
    sender = outlet(pylsl, "amplifier")
    until(events, "Receiving 9 channels at 1000 Hz")
    push(sender, 0, 10)
    assert until(events, 10).study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8], abs=0.2)
    until(events, "No signal")
    push(sender, 12, 20)
    until(events, "2.00 s of signal are missing")
    assert until(events, 20).study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8] + 2, abs=0.2)
    del sender
    until(events, "dropped")
    sender = outlet(pylsl, "amplifier")
    until(events, "Receiving")
    push(sender, 30, 40)
    assert until(events, 40).study.laplacian.activation_ms == pytest.approx(MOMENTS_MS[:8] + 6, abs=0.2)
    events.close()
    signals[:, 10_000:12_000] = signals[:, 20_000:30_000] = np.nan
    np.testing.assert_allclose(cardiomap.read_recording(tmp_path / "signals.hea").read(), signals, atol=1e-6)


def test_an_lsl_stream_without_a_unit_is_refused(pylsl, folder):
    sender = outlet(pylsl, "bare", unit="")
    with pytest.raises(FormatError, match="--unit"):
        list(watch("lsl:bare", sensors=folder / "sensors.csv", seconds=60))
    assert sender.get_info().session_id() != "default"


def test_the_command_saves_what_it_saw_and_keeps_an_earlier_session(folder, tmp_path, capsys):
    arguments = (folder / "rings.bdf", "--sensors", folder / "sensors.csv", "-o", tmp_path, "--replay")
    run(*arguments, "--speed", "inf", "--epoch", 10, "--every", 15)
    assert "20.0 to 30.0 s: 11 beats; 8 of 8 sites" in capsys.readouterr().out
    table = read_table(tmp_path / "moments.csv")
    assert table.numbers("end_s").tolist() == [15] * 8 + [30] * 8
    assert table.numbers("activation_ms")[8:] == pytest.approx(MOMENTS_MS[:8] + 4, abs=0.2)
    assert cardiomap.load(tmp_path / "last").recording.span_s == (20, 30)
    assert (tmp_path / "live.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(FormatError, match="earlier session"):
        run(*arguments)


def test_files_that_windows_holds_open_neither_end_the_session_nor_lose_a_row(folder, tmp_path, monkeypatch):
    events = updates(
        watch(folder / "rings.bdf", every_s=10, speed=np.inf, follow=False, sensors=folder / "sensors.csv")
    )
    log, view = LiveLog(tmp_path), LiveView(tmp_path / "live.png", window=False)
    for place, event in enumerate(events):
        with monkeypatch.context() as patch:
            hold_open(patch, *(tmp_path.iterdir() if place == 1 else ()))
            log.add(event)
            view.show(event)
    assert read_table(tmp_path / "moments.csv").numbers("end_s").tolist() == [10] * 8 + [20] * 8 + [30] * 8


@pytest.mark.skipif(os.name == "nt", reason="A child cannot be sent Ctrl-C alone there.")
def test_ctrl_c_ends_the_session_and_saves_it(folder, tmp_path):
    code = "import typer; from cardiomap.cli.live import live; typer.run(live)"
    arguments = [folder / "rings.bdf", "--sensors", folder / "sensors.csv", "-o", tmp_path, "--every", "3"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"MPLBACKEND": "agg"},
    ) as child:
        next(line for line in child.stdout if "sites" in line)
        child.send_signal(signal.SIGINT)
        assert "Saved" in child.stdout.read()
    assert child.returncode == 0 and (tmp_path / "last" / "results.json").exists()


def test_a_session_that_cannot_work_says_why_and_leaves_nothing(folder, tmp_path):
    (tmp_path / "wrong.csv").write_text("name,x,y\nA7,0,0\n")
    write_bdf(tmp_path / "short.bdf", ring_recording(ROWS, seconds=1).crop(0, 0.2))
    recording, table = folder / "rings.bdf", ("--sensors", folder / "sensors.csv")
    for arguments, kind, words in (
        ((recording,), SettingError, "--sensors"),
        ((recording, "--sensors", tmp_path / "wrong.csv"), GeometryError, "A7"),
        ((tmp_path / "absent.bdf", *table), FormatError, "does not exist"),
        ((tmp_path / "wrong.csv", "--follow", *table), SettingError, "EDF or BDF"),
        ((recording, "--every", 0), SettingError, "positive"),
        ((tmp_path / "short.bdf", "--replay", *table), AnalysisError, "No epoch"),
    ):
        with pytest.raises(kind, match=words):
            run(*arguments, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_update_says_what_is_in_doubt(folder):
    lost = Flag(kind="sampling_rate", message="The clock drifts.", spoils=("clock",))
    recording = replace(ring_recording(ROWS, seconds=10), flags=(lost,))
    study = cardiomap.analyze(recording, sensors=folder / "sensors.csv", only=["laplacian"])
    update = Update(start_s=0, end_s=10, study=study)
    assert "(in doubt)" in describe(update)
    assert any("rate may be wrong" in text.get_text() for text in live_figure(update).texts)
