"""The repository's root is the package `farr`, a layout that pyproject.toml cannot discover."""

if __name__ == "__main__":
    from setuptools import find_packages, setup

    folders = find_packages(exclude=["tests*", "build*"])
    # Naming this script keeps it out of the wheel.
    setup(packages=["farr", *(f"farr.{name}" for name in folders)], script_name="setup.py")
