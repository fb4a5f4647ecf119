import os
import subprocess
import sys

import psutil
import pytest

from threebody.common import memory


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/step\n",
            {"slurm/job/memory.max": 4000, "slurm/job/step/memory.max": "max"},
        ),
        (
            "5:cpu:/other\n4:memory:/slurm/job/step\n",
            {
                "memory/slurm/job/step/memory.limit_in_bytes": 2**63,
                "memory/slurm/memory.limit_in_bytes": 4000,
                "memory/other/memory.limit_in_bytes": 1,
            },
        ),
        ("4:memory:/docker/unseen\n", {"memory/memory.limit_in_bytes": 4000}),
        ("", {"memory.max": 4000}),
    ],
)
def test_the_tightest_control_group_counts(tmp_path, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}")
    assert min(memory.group_limits(tmp_path)) == 4000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_limit_on_the_address_space_counts():
    code = """if True:
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
        from threebody.common.memory import installed_memory
        print(installed_memory())
    """
    assert 2**28 < int(subprocess.check_output([sys.executable, "-c", code])) < 2**29


def test_a_system_without_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert memory._physical_memory() == psutil.virtual_memory().total
