"""Installs the library and the `miwf` command with pip. The nodes need colcon: see CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

here = Path(__file__).parent
manifest = ElementTree.parse(here / "package.xml")

setup(
    name="miwf_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["miwf_ros*"], exclude=["miwf_ros.nodes*"]),
    package_data={"miwf_ros": ["examples/*.yaml", "examples/maps/*"]},
    install_requires=["matplotlib>=3.5", "numpy>=1.21", "Pillow", "python-dateutil", "PyYAML", "scipy>=1.8", "tqdm"],
    extras_require={"bags": ["rosbags>=0.11"], "dask": ["distributed>=2024.1"], "netcdf": ["xarray", "netCDF4"]},
    entry_points={"console_scripts": ["miwf = miwf_ros.cli.start:start"]},
)
