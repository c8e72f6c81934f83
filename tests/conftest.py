import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mskp

ROOT = Path(__file__).parent.parent

os.environ["MPLBACKEND"] = "Agg"
# A shell starts background jobs with Ctrl-C ignored, and child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart():
    if os.environ.get("MSKP_CHECKED") and "checked" not in Path(mskp.__file__).parts:
        pytest.exit(f"the checked build was asked for, but {mskp.__file__} is loaded", returncode=1)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(scratch):
    """Runs `mskp` in a scratch folder and checks its exit status."""

    def run(*arguments, status=0):
        done = subprocess.run([sys.executable, "-m", "mskp", *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
