import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from pathlib import Path

import pytest

import nearopt as no
from nearopt.cli.main import main
from tests.support import Knapsack

SLOW = """
import time
def slow(problem):
    time.sleep(0.05)
    with open(__file__ + ".log", "a") as log:
        print(problem.probabilities[0], file=log)
    return [range(len(problem.costs))]
"""


def count(store, table="runs"):
    try:
        with closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as database:
            return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
    except sqlite3.Error:
        return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_it_agrees_with_verify(tmp_path):
    problems = no.family(no.Paging, [4, 6], 5, rounds=2)
    done = no.sweep(problems, ["fro", "uniform"], seeds=2)
    expected = [
        check.ratio
        for _, p in problems
        for check in no.verify(p, ["fro", "uniform"]).checks
        for _ in "12"
    ]
    assert done.to_pandas()["ratio"].tolist() == expected
    assert [(row["runs"], row["holds"]) for row in done.summary()] == [(20, 20), (20, 0)]
    assert max(row["worst_ratio"] for row in done.summary()) == max(expected)
    assert all(
        f.axes[0].has_data()
        for f in (done.plot(), done.plot_profiles(), done.plot_profiles(of="time"))
    )
    done.to_csv(tmp_path / "runs.csv")
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 41


def test_the_worst_ratio_is_the_least_when_maximizing_and_any_executor_serves():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        done = no.sweep(
            {"a": Knapsack(), "b": Knapsack(room=10)}, lambda problem: [0], executor=pool
        )
    assert done.summary()[0]["worst_ratio"] == 60 / 220


def test_crashes_and_hangs_are_recorded_and_the_rest_go_on():
    def moody(problem):
        if len(problem.costs) == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(60 * (len(problem.costs) == 4))
        return [range(len(problem.costs))] * (1 // (len(problem.costs) != 5))

    done = no.sweep(no.family(no.Paging, [3, 4, 5, 6], 1), [moody], timeout=3)
    assert [row["note"].split()[0] for row in done.rows()] == ["crashed:", "hung:", "raised", "it"]
    assert not done.ok


def test_trouble_in_the_middle_of_a_batch_costs_one_run(tmp_path):
    log = str(tmp_path / "log")

    def moody(problem):
        number = int(problem.costs[0])
        with open(log, "a") as file:  # noqa: PTH123
            print(number, file=file)
        if number == 150:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep({350: 0.2, 550: 60}.get(number, 0))
        return [[0, 1]]

    problems = {str(n): no.Paging([1, 1], 2, costs=[n, 1]) for n in range(1, 601)}
    rows = list(no.sweep(problems, [moody], timeout=3, workers=1).rows())
    lost = {row["instance"]: row["note"].split()[0] for row in rows if row["verdict"] == "invalid"}
    assert (len(rows), lost) == (600, {"150": "crashed:", "550": "hung:"})
    assert sorted(map(int, Path(log).read_text().split())) == list(range(1, 601))


def test_only_what_is_new_is_run(tmp_path):
    store, log = tmp_path / "runs.db", str(tmp_path / "log")

    def noted(problem, tag=0):
        with open(log, "a") as file:  # noqa: PTH123
            file.write(".")
        return [range(len(problem.costs))]

    def calls(problems, algorithm=noted, **options):
        Path(log).write_text("")
        no.sweep(problems, [algorithm], store=store, **options)
        return len(Path(log).read_text())

    one, two = no.Paging([1, 2], 2), no.Paging([1, 3], 2)
    assert calls([one, one]) == 1
    assert calls({"renamed": one.replace(), "new": two}) == 1
    assert calls([one, two], seeds=2) == 2
    assert calls([one], no.Algorithm.of(noted).with_options(tag=1)) == 1
    assert (count(store), count(store, "baselines"), len(no.Sweep.open(store))) == (5, 2, 5)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_is_resumed(how, write, tmp_path):
    script, store = write(SLOW, "mine.py"), tmp_path / "runs.db"
    line = f"sweep paging --sizes 3 --count 40 --workers 1 -a {script}:slow --store {store}".split()
    with subprocess.Popen([sys.executable, "-m", "nearopt", *line]) as process:
        wait_until(lambda: count(store) >= 10)
        process.send_signal(how)
    stored = count(store)
    assert stored < 40
    time.sleep(0.4)
    log = Path(f"{script}.log")
    log.write_text("")
    assert main(line) == 0
    assert (count(store), len(log.read_text().splitlines())) == (40, 40 - stored)


def test_a_dask_cluster_that_loses_a_worker(write, tmp_path):
    script, store, contact = write(SLOW, "mine.py"), tmp_path / "runs.db", tmp_path / "contact"
    with ExitStack() as stack:

        def start(words):
            process = subprocess.Popen(
                [sys.executable, "-m", *words.split()], stderr=subprocess.DEVNULL, cwd=tmp_path
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        start(f"dask scheduler {local} --port 0 --scheduler-file {contact}")
        wait_until(lambda: contact.exists() and "}" in contact.read_text()[-3:])
        address = json.loads(contact.read_text())["address"]
        workers = [start(f"dask worker {address} {local} --nthreads 1 --no-nanny") for _ in "12"]
        sweep = start(
            f"nearopt sweep paging --sizes 3 --count 80 -a {script}:slow "
            f"--store {store} --scheduler {address}"
        )
        wait_until(lambda: count(store) >= 20)
        workers[0].kill()
        assert count(store) < 80
        assert sweep.wait(120) == 0
    assert [row["verdict"] for row in no.Sweep.open(store).rows()] == ["no-guarantee"] * 80


def test_files_from_the_command_line(write, tmp_path, capfd):
    files = [str(write(f"id,x\na,0\nb,{far}\nc,9\n", f"={far}.csv")) for far in (1, 2)]
    line = [
        "sweep",
        "k-median",
        *files,
        "-k",
        "1",
        "-a",
        "greedy",
        "--json",
        "-o",
        str(tmp_path / "all.html"),
    ]
    assert main(line) == 0
    assert [
        (row["instance"], row["optimum"]) for row in json.loads(capfd.readouterr().out)["runs"]
    ] == [(file, 9) for file in files]


def test_stores_of_other_programs_and_later_versions_are_left_alone(tmp_path, write):
    kept = shutil.copy(Path(__file__).parent / "saved" / "v1-sweep.db", tmp_path)
    assert [row["optimum"] for row in no.Sweep.open(kept).rows()] == [3.5]
    with (
        closing(sqlite3.connect(kept)) as later,
        closing(sqlite3.connect(tmp_path / "other.db")) as other,
    ):
        later.execute("PRAGMA user_version = 2")
        other.execute("CREATE TABLE runs (miles)")
    for path, message in [
        (kept, "version 2"),
        (tmp_path / "other.db", "another program"),
        (write("a,b\n" * 99), "not a database"),
    ]:
        with pytest.raises(no.InputError, match=message):
            no.sweep([], store=path)


def test_guarantees_that_print_alike_are_told_apart():
    def all_at_once(problem):
        return [range(len(problem.costs))]

    algorithms = [
        no.Algorithm("all", all_at_once, no.Guarantee(ratio))
        for ratio in (lambda problem: 1, lambda problem: 2)
    ]
    done = no.sweep([no.Paging([1, 1], 2)], algorithms, workers=1)
    assert [row["verdict"] for row in done.rows()] == ["violated", "holds"]
