"""Pinned wheels, fetched with pip and kept outside the checkout. They are read, never installed."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path


class DownloadError(OSError):
    """A pinned file could not be had. The message says what to do."""


@dataclass(frozen=True)
class Wheel:
    """One exact file on PyPI."""

    name: str
    version: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.name}=={self.version}"


def cache_folder() -> Path:
    """The folder that `EXONB_CACHE` names, or else the platform's usual place for caches."""
    if chosen := os.environ.get("EXONB_CACHE"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "exonb"
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/exonb"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "exonb"


def fetch_wheel(wheel: Wheel) -> Path:
    """The wheel's file in the cache, downloaded first unless a copy has the pinned hash."""
    folder = cache_folder() / f"{wheel.name}-{wheel.version}"
    try:
        return _intact_copy(wheel, folder) or _download(wheel, folder)
    except DownloadError as error:
        kind, cause = type(error), str(error)
    except OSError as error:
        kind = DownloadError
        cause = f"the cache cannot be used ({error}). Set EXONB_CACHE to another folder."
    raise kind(
        f"Could not get {wheel}: {cause}\n"
        f"If you have a copy of the wheel (sha256 {wheel.sha256}), put it in {folder}."
    )


def _intact_copy(wheel: Wheel, folder: Path) -> Path | None:
    for path in folder.glob("*.whl"):
        if hashlib.sha256(path.read_bytes()).hexdigest() == wheel.sha256:
            return path
    return None


def _download(wheel: Wheel, folder: Path) -> Path:
    """Download beside the cache entry, and rename into place only once the hash is right."""
    if sys.platform == "emscripten":
        raise DownloadError("pip cannot run in a browser.")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix="partial-") as name:
        scratch = Path(name)
        log = scratch / "pip.log"
        command = [*_pip(scratch), "download", str(wheel), f"--dest={scratch}", f"--log={log}"]
        command += ["--quiet", "--no-input", "--no-deps", "--no-cache-dir"]
        # These make pip choose the same file on every machine, whichever Python it runs.
        command += ["--platform=any", "--only-binary=:all:", "--ignore-requires-python"]
        command += ["--disable-pip-version-check"]
        pip = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if pip.returncode:
            raise _failure(pip.stderr, log.read_text(errors="replace") if log.exists() else "")
        if not (path := _intact_copy(wheel, scratch)):
            raise DownloadError(
                "the index's file does not have the pinned hash, and was discarded."
            )
        folder.mkdir(exist_ok=True)
        return path.replace(folder / path.name)


def _pip(scratch: Path) -> list[str]:
    """The command for pip. An environment made without it borrows one, and is left unchanged."""
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    if not subprocess.run([sys.executable, "-m", "venv", scratch], capture_output=True).returncode:
        return [str(scratch / ("Scripts" if os.name == "nt" else "bin") / "python"), "-m", "pip"]
    if other := shutil.which("pip3"):
        return [other]
    raise DownloadError("this Python has no pip. Install it, as with `uv pip install pip`.")


def _failure(errors: str, log: str) -> DownloadError:
    """pip ends with the same words for a lost wheel and a lost network. Its log tells which."""
    refusals = re.findall(r"Could not fetch URL (.*) - skipping", log)
    if faults := [refusal for refusal in refusals if ": 404 " not in refusal]:
        advice = "Check your connection and pip's settings, and try again."
        return DownloadError(f"pip could not read its package index.\n{faults[0]}\n{advice}")
    if re.search("No matching distribution|HTTP error 404", errors):
        return DownloadError("pip's package index does not have it. Another index or mirror may.")
    return DownloadError(f"pip failed. Mend what it reports, and try again.\n{errors[-800:]}")
