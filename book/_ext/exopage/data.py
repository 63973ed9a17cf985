"""Put data where Python can open it: the real data sets' wheels, and the reader's own files."""

import base64
import hashlib
from pathlib import Path

from exonb.data._cache import cache_folder

#: A wheel's `name`, `version` and `sha256`.
Pin = dict[str, str]


async def download(namespace: object, pin: Pin) -> str:
    """The pinned file in base 64, from the index that micropip uses."""
    import micropip
    from micropip.package_index import query_package
    from pyodide.http import pyfetch

    # `micropip.install` would check no pin, and would install code that we only want to read.
    manager = micropip._package_manager_singleton
    try:
        project = await query_package(
            pin["name"], manager.index_urls, compat_layer=manager.compat_layer
        )
    except ValueError:
        raise OSError(f"the package index gave no answer about {pin['name']}") from None
    for version, wheels in project.releases.items():
        for wheel in wheels if str(version) == pin["version"] else ():
            response = await pyfetch(wheel.url, credentials="omit")
            response.raise_for_status()
            return base64.b64encode(_checked(pin, await response.bytes())).decode()
    raise OSError(f"the package index no longer has {pin['name']} {pin['version']}")


def keep(namespace: object, pin: Pin, wheel: str) -> None:
    """Put a downloaded wheel where `exonb.datasets` looks for it."""
    content = _checked(pin, base64.b64decode(wheel))
    path = Path(cache_folder(), f"{pin['name']}-{pin['version']}", "data.whl")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def keep_file(namespace: object, path: str, content: str) -> None:
    """Write a file that the reader chose, given in base 64, to the worker's memory."""
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(base64.b64decode(content))


def _checked(pin: Pin, wheel: bytes) -> bytes:
    if hashlib.sha256(wheel).hexdigest() != pin["sha256"]:
        raise OSError(f"{pin['name']} does not have the pinned hash, so it was discarded")
    return wheel
