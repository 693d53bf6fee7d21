"""The clock of a run."""

from concurrent.futures import ThreadPoolExecutor

from nearopt.base.run import OVERHEAD, Run


def test_another_thread_does_not_count_earlier_compiling_against_a_run(monkeypatch):
    monkeypatch.setattr(OVERHEAD, "compiling", OVERHEAD.compiling + 1e6)
    run = Run(1e5)
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(lambda: run.expired).result()
