import pytest

from semiring._runtime import system

V1 = {"memory.limit_in_bytes": "1000", "memory.usage_in_bytes": "400"}
V2 = {"memory.max": "1000", "memory.high": "max", "memory.current": "400"}
STAT = {"memory.stat": "anon 300\ninactive_file 100"}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def enter(membership, folder, files):
        (tmp_path / folder / "box").mkdir(parents=True)
        (tmp_path / folder / "box/memory.max").write_text("max\n")
        for name, text in files.items():
            (tmp_path / folder / name).write_text(f"{text}\n")
        (tmp_path / "membership").write_text(f"7:pids:/other\n{membership}\n")
        monkeypatch.setattr(system, "_CGROUPS", tmp_path)
        monkeypatch.setattr(system, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(system, "_cpu_quota", system._cpu_quota.__wrapped__)

    return enter


@pytest.mark.parametrize(
    ("membership", "folder", "files", "free"),
    [
        ("0::/pod/box", "pod", V2 | STAT, 700),
        ("0::/pod/box", "pod", V2, 600),
        ("0::/pod/box", "unified/pod", V2, 600),
        ("0::/pod/box", "pod", V2 | {"memory.max": "max", "memory.high": "900"}, 500),
        ("0::/", "", {"memory.high": "900"}, 900),
        ("4:memory:/pod/box", "memory/pod", V1 | STAT, 700),
        ("4:cpu,memory:/pod/box", "cpu,memory/pod", V1, 600),
        ("4:memory,cpu:/seen/only/by/the/host", "memory", V1, 600),
    ],
)
def test_a_containers_memory_limit_is_found(container, membership, folder, files, free):
    container(membership, folder, files)
    assert system.free_memory() == free


@pytest.mark.parametrize(
    ("membership", "folder", "files", "count"),
    [
        ("0::/pod/box", "pod", {"cpu.max": "250000 100000"}, 3),
        ("0::/pod/box", "pod", {"cpu.max": "max 100000"}, 8),
        ("2:cpu,cpuacct:/", "cpu,cpuacct", {"cpu.cfs_quota_us": 50, "cpu.cfs_period_us": 100}, 1),
        ("2:cpu,cpuacct:/", "cpu,cpuacct", {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100}, 8),
    ],
)
def test_a_containers_cores_are_found(container, monkeypatch, membership, folder, files, count):
    container(membership, folder, files)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert (system.cores(), system.spare_core()) == (count, count > 1)
