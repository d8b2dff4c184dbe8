"""Cohorts on a real Dask scheduler, which listens on 127.0.0.1 alone."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

import cardiomap
from cardiomap import io
from cardiomap.core import SettingError
from tests.study.writers import die_on_second
from tests.synthetic import person
from validation.common import ROOT

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    for place in range(8):
        io.write_bdf(folder / f"{place}.bdf", person(place))
    return folder


@pytest.fixture(scope="module")
def serial(manifest, tmp_path_factory):
    return cardiomap.analyze_cohort(manifest, tmp_path_factory.mktemp("serial"), jobs=1, only=["maps"])


def start(stack, *arguments, **options):
    process = stack.enter_context(
        subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, **options)
    )
    stack.callback(process.kill)
    return process


@pytest.fixture(scope="module")
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        start(stack, "-m", "dask", "scheduler", "--port", port, *LOCAL)
        yield f"tcp://127.0.0.1:{port}"


@pytest.fixture
def workers(address):
    """Starts workers that nothing restarts, and ends them after the test."""
    with Client(address, timeout=90, set_as_default=False) as client, ExitStack() as stack:

        def add(count, prelude="pass"):
            script = f"{prelude}; import runpy; runpy.run_module('dask', run_name='__main__')"
            for _ in range(count):
                start(
                    stack,
                    "-c",
                    script,
                    "worker",
                    address,
                    "--no-nanny",
                    "--nthreads",
                    1,
                    *LOCAL,
                    env=os.environ,
                )
            client.wait_for_workers(count, 90)

        yield add
        client.retire_workers(list(client.nthreads()))


def test_a_recording_that_kills_its_workers_costs_one_row(manifest, serial, address, workers, tmp_path):
    workers(2)
    cohort = cardiomap.analyze_cohort(
        manifest, tmp_path, only=["maps"], scheduler=address, write_person=die_on_second
    )
    assert ["died" in row["status"] for row in cohort.rows] == [place == 1 for place in range(8)]
    assert [row["mean_r"] for row in cohort.rows[2:]] == [row["mean_r"] for row in serial.rows[2:]]
    assert not list(tmp_path.glob(".*.partial"))


def test_a_lost_last_worker_is_said_and_the_run_goes_on_later(
    manifest, serial, address, workers, tmp_path, caplog
):
    workers(1)
    with pytest.raises(SettingError, match="no worker for 1 s"):
        cardiomap.analyze_cohort(
            manifest, tmp_path, only=["maps"], scheduler=address, write_person=die_on_second, wait_s=1
        )
    assert "Waiting 1 s" in caplog.text
    again = cardiomap.analyze_cohort(manifest, tmp_path, only=["maps"], jobs=1)
    assert again.rows == serial.rows


def test_a_worker_of_another_version_is_refused(manifest, address, workers, tmp_path):
    workers(1, "from cardiomap import _version; _version.__version__ = '0.0.9'")
    with pytest.raises(SettingError, match=r"has cardiomap 0\.0\.9"):
        cardiomap.analyze_cohort(manifest, tmp_path, scheduler=address)


def test_an_unreachable_scheduler_is_an_error(manifest, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        command = [
            "cohort",
            manifest,
            "-o",
            tmp_path,
            "--no-report",
            "--scheduler",
            f"tcp://127.0.0.1:{silent.getsockname()[1]}",
        ]
        done = subprocess.run(
            [sys.executable, "-m", "cardiomap", *command], capture_output=True, text=True, timeout=90
        )
    assert done.returncode == 2
    assert "No Dask scheduler" in done.stderr and "Traceback" not in done.stderr
