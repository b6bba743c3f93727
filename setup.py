"""The repository's root is the package `farr`, a layout that pyproject.toml cannot discover."""

from setuptools import find_packages, setup

setup(packages=["farr", *(f"farr.{name}" for name in find_packages(exclude=["tests*", "build*"]))])
