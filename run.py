"""Build, serve and test the book. This script makes its own environment in .venv.

python run.py          build the book and serve it on this machine
python run.py build    build it into _build/html
python run.py test     run every check, or those named (see test --help)
python run.py lab      open the notebooks in JupyterLab
python run.py course   build the book with its slides, hand-outs and solutions
python run.py pdf      build it, and print it and its slides to PDF (see pdf --help)
python run.py grade    grade a folder of problem sets (see grade --help)
"""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingMixIn
from tempfile import TemporaryFile
from typing import IO

#: The versions that constraints.txt is resolved for.
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
THIS_PYTHON = ".".join(map(str, sys.version_info[:2]))
TRY_ANOTHER = "Try `py -3.13 run.py`." if os.name == "nt" else "Try `python3.13 run.py`."
# Python 3.6 must get as far as this. Python 2 quotes the message in its syntax error.
if __name__ == "__main__" and sys.version_info < (3, 11):
    sys.exit(f"The book needs Python 3.11 or later, not {THIS_PYTHON}. {TRY_ANOTHER}")

ROOT = Path(__file__).resolve().parent
SITE = ROOT / "_build" / "html"
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
#: The characters in the longest path that gets installed, from `.venv` on.
LONGEST_PATH = 161
DEFAULT_PORT = 8000
#: Each list includes the one before it.
REQUIREMENTS = ["requirements.txt", "requirements-pdf.txt", "requirements-test.txt"]
FOR_THE_BOOK, FOR_PRINTING, FOR_THE_TESTS = REQUIREMENTS

JUPYTER_BOOK = ["-c", "from jupyter_book.cli.main import main; main()"]
BUILD = [*JUPYTER_BOOK, "build", ".", "--warningiserror", "--keep-going"]
PYTEST = ["-m", "pytest", "--quiet", f"--numprocesses={min(os.cpu_count() or 1, 4)}"]
NBVAL = [*PYTEST, "--dist=loadfile", "--nbval-lax", "--nbval-current-env"]
TEST_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}

BROWSERS = [
    *("chromium", "chromium-browser", "google-chrome", "chrome"),
    *("microsoft-edge", "microsoft-edge-stable", "msedge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
]
GET_A_BROWSER = "Install Chromium, or set EXONB_CHROMIUM to a browser's path."
NO_BROWSER = (
    "no Chromium was found, so pages, labs and JupyterLite were not tried in a browser. "
    + GET_A_BROWSER
)
NO_PRINTER = f"The PDFs need Chromium, Chrome or Edge, and none was found. {GET_A_BROWSER}"


def python(*arguments: str, folder: Path = ROOT, log: IO[bytes] | None = None) -> bool:
    """Run the environment's Python in `folder`, and say whether it succeeded."""
    settings = {
        "PATH": f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}",
        # The editable install is not enough: Windows misreads its record of a non-ASCII path.
        "PYTHONPATH": str(ROOT),
        "JUPYTER_PREFER_ENV_PATH": "1",
        "PYTHONUTF8": "1",
        # pip compiles nothing here, so with this set every kernel would compile pandas anew.
        "PYTHONDONTWRITEBYTECODE": "",
    }
    command, env = [str(PYTHON), *arguments], {**os.environ, **settings}
    return subprocess.run(command, cwd=folder, env=env, stdout=log, stderr=log).returncode == 0


def agrees(question: str) -> bool:
    """Ask at the terminal. With nobody there, the answer is no."""
    with suppress(EOFError):
        return sys.stdin.isatty() and input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    return False


def needs_new_environment() -> bool:
    """Whether to make .venv. One that exists may hold the user's packages, so they decide."""
    settings = VENV / "pyvenv.cfg"
    if not settings.exists():
        return True
    found = re.search(r"(?m)^version\w* = (\d+\.\d+)", settings.read_text(errors="replace"))
    version = found[1] if found else "unknown"
    if version == THIS_PYTHON and PYTHON.exists():
        return False
    state = f".venv was made with Python {version}{'' if PYTHON.exists() else ', which is gone'}."
    if agrees(f"{state} Delete it, and make one for Python {THIS_PYTHON}?"):
        return True
    remedy = f"To use Python {THIS_PYTHON}, delete the folder .venv and run this again."
    if not PYTHON.exists() or version not in (*PYTHONS, THIS_PYTHON):
        sys.exit(f"{state} {remedy}")
    print(f"{state} Going on with that. {remedy}", flush=True)
    return False


def make_environment() -> None:
    """See that there is a .venv, and that it has pip."""
    if needs_new_environment():
        print(f"Making .venv for Python {THIS_PYTHON}.", flush=True)
        clear = ["--clear"] if (VENV / "pyvenv.cfg").exists() else []
        command = [sys.executable, "-m", "venv", *clear, str(VENV)]
    elif python("-c", "import importlib.util as u, sys; sys.exit(not u.find_spec('pip'))"):
        return
    else:
        command = [str(PYTHON), "-m", "ensurepip"]
    if subprocess.run(command).returncode:
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv and try again.")


def check_path_length() -> None:
    """By default Windows allows a path 259 characters, and pip would find that out halfway."""
    trial = VENV / ("x" * (LONGEST_PATH - len(".venv/")))
    try:
        trial.touch()
    except FileNotFoundError:
        sys.exit(
            f"This folder's path has {len(str(ROOT))} characters, and Windows leaves room for "
            f"{258 - LONGEST_PATH}. Move it nearer the top of the drive, or enable long paths."
        )
    trial.unlink()


def set_up(requirements: str = FOR_THE_BOOK) -> None:
    """Install these requirements into .venv, unless that was done since they last changed."""
    make_environment()
    inputs = [*REQUIREMENTS, "constraints.txt", "pyproject.toml"]
    contents = [bytes(ROOT), *((ROOT / name).read_bytes() for name in inputs)]
    digest = hashlib.sha256(b"".join(contents)).hexdigest()
    stamp = VENV / "installed.sha256"
    enough = [f"{digest} {name}" for name in REQUIREMENTS[REQUIREMENTS.index(requirements) :]]
    if stamp.exists() and stamp.read_text() in enough:
        return
    stamp.unlink(missing_ok=True)
    check_path_length()
    print(f"Installing {requirements} into .venv. This can take a few minutes.", flush=True)
    # Without compiling, only the modules that get used cost time and space.
    options = ["--no-compile", "--disable-pip-version-check"]
    install = partial(python, "-m", "pip", "install", *options)
    # The pip that comes with Python may be too old to show progress while it installs.
    if not (install("--constraint=constraints.txt", "pip") and install("-r", requirements)):
        advice = "Check pip's message above, and try again."
        sys.exit(f"The installation failed. {advice if THIS_PYTHON in PYTHONS else TRY_ANOTHER}")
    stamp.write_text(enough[0])


def build() -> None:
    if not python(*BUILD):
        sys.exit("The book did not build. The cause is above.")


def course() -> None:
    build()  # Every build ends with the course kit, so that the site's links to it hold.


def pdf(address: str = "") -> None:
    """Build the book, and print it and each deck into _build/pdf. The site then links to them."""
    if address:
        os.environ["EXONB_ADDRESS"] = address
    build()
    if not python("-m", "tools.pdf", address):
        sys.exit("The PDFs were not written. The cause is above.")


def grade() -> None:
    """Grade from the user's folder. With -P, no student's file there can pose as a module."""
    if not python("-P", "-m", "tools.course.grade", *sys.argv[2:], folder=Path.cwd()):
        sys.exit(1)


def lab() -> None:
    as_root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    if not python("-m", "jupyterlab", "--ip=127.0.0.1", *as_root, "book/welcome.ipynb"):
        sys.exit(1)


class SiteHandler(SimpleHTTPRequestHandler):
    """Serves files with the types that browsers insist on, and never a stale copy."""

    extensions_map = {
        ".css": "text/css",
        ".js": "text/javascript",
        ".mjs": "text/javascript",
        ".svg": "image/svg+xml",
        ".wasm": "application/wasm",
    }

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def handle(self) -> None:
        with suppress(ConnectionError):  # The reader left the page while it was loading.
            super().handle()

    def log_message(self, *_: object) -> None:
        pass


class SiteServer(ThreadingMixIn, HTTPServer):
    daemon_threads = True
    request_queue_size = 128
    # On Windows, reuse would let two servers share a port.
    allow_reuse_address = os.name != "nt"


def make_server(folder: Path, port: int, handler: type[SiteHandler] = SiteHandler) -> SiteServer:
    """A server for `folder` on loopback, on `port` or, if that is taken, on a free one."""
    respond = partial(handler, directory=str(folder))
    try:
        return SiteServer(("127.0.0.1", port), respond)
    except OSError:
        return SiteServer(("127.0.0.1", 0), respond)


def serve() -> None:
    build()
    with make_server(SITE, DEFAULT_PORT) as server:
        print(f"\nRead the book at http://127.0.0.1:{server.server_port}/", flush=True)
        print("Press Ctrl+C to stop.", flush=True)
        server.serve_forever()


def find_chromium() -> str | None:
    """The browser to drive. A setting that names no program is an error, not a skip."""
    chosen = os.environ.get("EXONB_CHROMIUM")
    if chosen:
        return shutil.which(chosen) or sys.exit(f"EXONB_CHROMIUM is not a program: {chosen}")
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def notebooks() -> list[str]:
    """The book's notebooks. The problem sets under book/teaching have tests of their own."""
    paths = [path.relative_to(ROOT) for path in sorted(ROOT.glob("book/**/*.ipynb"))]
    return [str(path) for path in paths if not {"teaching", ".ipynb_checkpoints"} & set(path.parts)]


def checks(sweeps: bool = False) -> dict[str, list[str]]:
    """What `test` runs, in order, as Python's arguments."""
    pytest = [*PYTEST, "--dist=loadgroup", "-m", "sweep" if sweeps else "not sweep"]
    every = {
        "ruff": ["-m", "ruff", "check"],
        "format": ["-m", "ruff", "format", "--check"],
        "mypy": ["-m", "mypy"],
        "nbval": [*NBVAL, "-p", "keep_outputs", *notebooks()],  # The build uses these outputs.
        "build": BUILD,
        "site": [*pytest, "tests/browser"],
        "pytest": [*pytest, "--ignore=tests/browser"],
    }
    return {name: every[name] for name in (("build", "site", "pytest") if sweeps else every)}


def test(names: Sequence[str] = (), sweeps: bool = False) -> None:
    """Run the named checks, or all, even after one fails, and end with a summary."""
    chosen = {name: check for name, check in checks(sweeps).items() if name in names or not names}
    lacks_browser = "site" in chosen and not find_chromium()
    if lacks_browser and os.environ.get("EXONB_REQUIRE_BROWSER"):
        sys.exit(f"FAILED: {NO_BROWSER}")
    os.environ.update(TEST_SETTINGS)
    failed, summary, began = [], {}, time.monotonic()

    def check(name: str, log: IO[bytes] | None = None) -> None:
        start = time.monotonic()
        if not python(*chosen[name], log=log):
            failed.append(name)
        verdict = "FAILED" if name in failed else "passed"
        summary[name] = f"{verdict:8} {name} ({time.monotonic() - start:.0f} s)"

    # mypy and Sphinx use one core, so pytest runs beside them, and its output is shown last.
    with ThreadPoolExecutor() as pool, TemporaryFile() as log:
        beside = pool.submit(check, "pytest", log) if {"pytest", "build"} <= {*chosen} else None
        for name in chosen:
            print(f"\n=== {name} ===", flush=True)
            if name == "pytest" and beside:
                beside.result()
                log.seek(0)
                sys.stdout.buffer.write(log.read())
            elif name == "site" and "build" in failed:
                summary[name] = f"SKIPPED  {name}: the build failed"
            else:
                check(name)
    print("", *(summary[name] for name in chosen), sep="\n")
    if lacks_browser:
        print(f"SKIPPED  browser tests: {NO_BROWSER}")
    print(f"That took {(time.monotonic() - began) / 60:.1f} minutes.")
    if failed:
        sys.exit(1)


def chosen_checks(arguments: list[str]) -> tuple[list[str], bool]:
    parser = argparse.ArgumentParser(prog="run.py test", description=test.__doc__)
    parser.add_argument("names", nargs="*", metavar="CHECK", help=", ".join(checks()))
    purpose = "run what is otherwise left out: every page, lab and chapter, and other versions"
    parser.add_argument("--sweeps", action="store_true", help=purpose)
    given = parser.parse_args(arguments)
    known = checks(given.sweeps)
    unknown = [name for name in given.names if name not in known]
    if unknown:
        parser.error(f"there is no check {unknown[0]!r}; choose from {', '.join(known)}")
    return given.names, given.sweeps


def chosen_address(arguments: list[str]) -> str:
    parser = argparse.ArgumentParser(prog="run.py pdf", description=pdf.__doc__)
    purpose = "your site, for the PDFs and downloads (default: html.baseurl)"
    parser.add_argument("--address", default="", metavar="URL", help=purpose)
    address = parser.parse_args(arguments).address
    if address and not re.fullmatch(r"https?://[^\s/?#][^\s?#]*", address):
        parser.error(f"expected an address such as https://example.org/book/, not {address!r}")
    return address


def main() -> None:
    commands = {each.__name__: each for each in (serve, build, test, lab, course, pdf, grade)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", nargs="?", default="serve", choices=commands)
    # Three commands read arguments of their own.
    ours = sys.argv[1:2] if sys.argv[1:2] in (["grade"], ["test"], ["pdf"]) else None
    command = commands[parser.parse_args(ours).command]
    if THIS_PYTHON not in PYTHONS:
        pinned = f"the versions are pinned for Python {PYTHONS[0]} to {PYTHONS[-1]}"
        print(f"Warning: {pinned}. Trying them on {THIS_PYTHON}.", file=sys.stderr)
    try:
        if command is test:
            names, sweeps = chosen_checks(sys.argv[2:])
            set_up(FOR_THE_TESTS)
            test(names, sweeps)
        elif command is pdf:
            address = chosen_address(sys.argv[2:])
            if not find_chromium():
                sys.exit(NO_PRINTER)
            set_up(FOR_PRINTING)
            pdf(address)
        else:
            set_up()
            command()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
