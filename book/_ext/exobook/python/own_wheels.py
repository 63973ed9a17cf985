"""The wheels that the build makes from this checkout, for the browser and for downloads."""

import tomllib
from pathlib import Path
from zipfile import ZipFile, ZipInfo

from hatchling.builders.wheel import WheelBuilder

import exonb
from exonb.labs import _fitted, all_labs

ROOT = Path(exonb.__file__).parents[1]
EXTENSIONS = Path(__file__).parents[2]
#: Notebooks that readers downloaded name the wheels of these versions, so the site keeps them all.
EARLIER_VERSIONS = ["0.1.0", "0.2.0", "0.3.0"]


def library(folder: Path) -> Path:
    """A wheel of the checkout's `exonb`, with the models that its labs fit to real data.

    The same code is also written under each earlier version, since pip refuses a renamed wheel.
    """
    all_labs()  # Importing the labs declares their fits.
    fits = folder / _fitted.SHIPPED.name
    fits.write_text(_fitted.as_json(), encoding="utf-8")
    for version in [*EARLIER_VERSIONS, None]:
        settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
        settings["project"]["version"] = version or settings["project"]["version"]
        builder = WheelBuilder(str(ROOT), config=settings)
        builder.config.force_include[str(fits)] = f"exonb/labs/{fits.name}"
        wheel = next(builder.build(directory=str(folder), versions=["standard"]))
    fits.unlink()
    return Path(wheel)


def scipy_on_demand(folder: Path) -> Path:
    """A wheel for JupyterLite, whose `scipy` fetches the real one when it is first imported."""
    path, about = folder / "scipy_on_demand-1-py3-none-any.whl", "scipy_on_demand-1.dist-info"
    sources = {"scipy.py": EXTENSIONS / "exobook/lite/scipy_on_demand.py"}
    for name in ("packages", "data", "hand_outs"):  # The last two fetch a problem set's data.
        sources[f"exopage/{name}.py"] = EXTENSIONS / f"exopage/{name}.py"
    sources[f"{about}/LICENSE"] = ROOT / "LICENSE"
    with ZipFile(path, "w") as wheel:  # A bare ZipInfo has a fixed date, so that builds agree.
        for name, source in sources.items():
            wheel.writestr(ZipInfo(name), source.read_bytes())
        metadata = "Metadata-Version: 2.1\nName: scipy-on-demand\nVersion: 1\n"
        wheel.writestr(ZipInfo(f"{about}/METADATA"), metadata)
    return path
