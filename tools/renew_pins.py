"""Write constraints.txt with uv's resolver, then check it for each Python and platform.

`python -m tools.renew_pins` moves only the pins that must move. Add `--upgrade` to take the newest
versions, or `--upgrade-package NAME` for one. It needs uv: `pip install uv`.
"""

import json
import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from run import PYTHONS, ROOT

#: uv's name for each platform, and what Python there gives as its system and its machine.
PLATFORMS = {
    "x86_64-manylinux_2_28": ("linux", "x86_64"),
    "aarch64-manylinux_2_28": ("linux", "aarch64"),
    "x86_64-apple-darwin": ("darwin", "x86_64"),
    "aarch64-apple-darwin": ("darwin", "arm64"),
    "x86_64-pc-windows-msvc": ("win32", "AMD64"),
    "aarch64-pc-windows-msvc": ("win32", "ARM64"),
}
#: PyYAML has no wheel for this pair, so pip builds it from source.
UNCHECKED = ("3.11", "aarch64-pc-windows-msvc")
OLDEST_MACOS = {"MACOSX_DEPLOYMENT_TARGET": "12.0"}
HEADER = "# Every version that gets installed. Written by `python -m tools.renew_pins`.\n"


def resolve(folder: Path, python: str, *options: str) -> subprocess.CompletedProcess[str]:
    """Resolve with wheels only, so that no user needs a compiler."""
    command = ["uv", "pip", "compile", "wanted.txt", "--only-binary=:all:", "--quiet"]
    command += ["--no-header", "--no-annotate", f"--python-version={python}.0", *options]
    settings = os.environ | OLDEST_MACOS
    return subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)


def renew(folder: Path, options: list[str]) -> None:
    """Work in `folder`, on the requirements without the lines that bring in the old pins."""
    lines = [line for p in ROOT.glob("requirements*.txt") for line in p.read_text().splitlines()]
    (folder / "wanted.txt").write_text("\n".join(x for x in lines if not x.startswith("-")))
    markers = [
        f"sys_platform == {s!r} and platform_machine == {m!r}" for s, m in PLATFORMS.values()
    ]
    settings = f"[tool.uv]\nrequired-environments = {json.dumps(markers)}"
    (folder / "pyproject.toml").write_text(settings)
    pins = Path(shutil.copy(ROOT / "constraints.txt", folder))

    for_all = ["--universal", "--fork-strategy=fewest", f"--output-file={pins.name}"]
    if (done := resolve(folder, PYTHONS[0], *for_all, *options)).returncode:
        sys.exit(done.stderr)
    for python, platform in sorted({*product(PYTHONS, PLATFORMS)} - {UNCHECKED}):
        done = resolve(folder, python, f"--python-platform={platform}", "-c", pins.name)
        if done.returncode:
            sys.exit(f"The new pins fail for Python {python} on {platform}:\n{done.stderr}")
    (ROOT / pins.name).write_text(HEADER + pins.read_text(), newline="\n")
    print(f"Wrote {pins.name}, for Python {PYTHONS[0]} to {PYTHONS[-1]}.")


if __name__ == "__main__":
    if not shutil.which("uv"):
        sys.exit("Renewing the pins needs uv. Run `pip install uv` first.")
    with TemporaryDirectory() as scratch:
        renew(Path(scratch), sys.argv[1:])
