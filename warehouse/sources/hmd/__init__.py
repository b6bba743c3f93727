"""What is HMD's own: its codes, titles and file names, and its web site."""

from .writing import write_hmd_folder

__all__ = ["write_hmd_folder"]
