"""The cell that opens each downloaded chapter and hand-out, and installs `exonb` if need be."""

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

_CODE = """\
# Install the book's library from the book's site, unless this version or a later one is here.
def install_exonb(requirement):
    import re, shutil, subprocess, sys
    from importlib import invalidate_caches, metadata, util

    def numbers(version):
        return [int(number) for number in re.findall(r"\\d+", version)]

    here = [numbers(found.version) for found in metadata.distributions(name="exonb")]
    is_old = here and here[0] < numbers(requirement.split("-")[-4])
    if sys.platform == "emscripten" or (util.find_spec("exonb") and not is_old):
        return
    install = [sys.executable, "-m", "pip", "install"]
    if not util.find_spec("pip"):
        if shutil.which("uv"):
            install = ["uv", "pip", "install", "--python", sys.executable]
        elif subprocess.run([sys.executable, "-m", "ensurepip"], capture_output=True).returncode:
            return print("exonb was not installed: this Python has no pip. Install pip first.")
    print("Installing exonb.")
    done = subprocess.run([*install, "--quiet", requirement], capture_output=True)
    invalidate_caches()
    if done.returncode:
        print(done.stderr.decode(errors="replace")[-1000:])
        print("exonb was not installed. If the site has moved, correct the address in this cell.")
    elif "exonb" in sys.modules:
        print("Done. Restart the kernel, which still holds the older exonb.")
    else:
        print("Done. If the labs show no controls, reload the page once.")


"""


def site_address(base_url: str | None) -> str:
    return (base_url or "http://127.0.0.1:8000").rstrip("/") + "/"


def cell(wheel: str) -> NotebookNode:
    """The cell for the wheel at this address."""
    return new_code_cell(f'{_CODE}install_exonb("exonb[labs,gym] @ {wheel}")', id="set-up")
