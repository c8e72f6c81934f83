"""Install packages into .venv, making it if need be. The arguments are those of `pip install`.

uv does the work in a fraction of pip's time, but does not read pip's settings. So they are passed on to it,
and pip takes over if it has a setting that uv lacks, or if uv fails.
"""

import ast
import os
import subprocess
import sys
import venv
from pathlib import Path

PYTHON, UV_FOLDER = ".venv/bin/python", ".venv/uv"
UV = f"{UV_FOLDER}/bin/uv"
PIP_INSTALL = ["install", "--quiet", "--quiet", "--no-compile"]
PASSED_ON = {"index-url", "extra-index-url", "find-links", "constraint"}
WITHOUT_EFFECT = {
    *("break-system-packages", "cache-dir", "default-timeout", "disable-pip-version-check", "no-cache-dir"),
    *("no-input", "progress-bar", "require-virtualenv", "retries", "root-user-action", "timeout"),
}


def run(*command: str, **options) -> subprocess.CompletedProcess:
    return subprocess.run(command, capture_output=True, text=True, **options)


def own_pip() -> list[str]:
    if not Path(".venv/bin/pip").exists():
        venv.create(".venv", symlinks=True, with_pip=True)
    return [PYTHON, "-m", "pip"]


def quick_pip(*arguments: str) -> subprocess.CompletedProcess:
    """Tries the pip of this Python first, because putting one into the environment takes seconds."""
    done = run(sys.executable, "-m", "pip", *arguments)
    return run(*own_pip(), *arguments) if done.returncode else done


def pip_settings(listing: str) -> dict[str, str]:
    """From the output of `pip config list`. Later sections override earlier ones."""
    lines = [line.partition("=") for line in listing.splitlines()]
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")
        for key, _, value in lines
        if key.startswith(section)
    }


def uv_options(settings: dict[str, str]) -> list[str] | None:
    """None if uv cannot follow these settings."""
    if not settings.keys() <= PASSED_ON | WITHOUT_EFFECT | {"cert"}:
        return None
    options = [f"--{key}={value}" for key in sorted(PASSED_ON & settings.keys()) for value in settings[key].split()]
    # Like pip, and unlike its own default, it is to take the best version of any index.
    return ["--no-config", "--index-strategy=unsafe-best-match", *options]


def installed_with_uv(arguments: list[str]) -> bool:
    settings = pip_settings(quick_pip("config", "list").stdout)
    options = uv_options(settings)
    if options is None:
        return False
    if not Path(UV).exists():
        quick_pip(*PIP_INSTALL, "--only-binary=:all:", "--target", UV_FOLDER, "uv")
        if not Path(UV).exists():
            return False
    environment = os.environ | ({"SSL_CERT_FILE": settings["cert"]} if "cert" in settings else {})
    return run(UV, "pip", "install", "--python", PYTHON, *options, *arguments, env=environment).returncode == 0


if __name__ == "__main__":
    if not Path(PYTHON).exists():
        venv.create(".venv", symlinks=True)
    if not installed_with_uv(sys.argv[1:]):
        sys.exit(subprocess.call([*own_pip(), *PIP_INSTALL, *sys.argv[1:]]))
