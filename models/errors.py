"""Errors whose message is written for the user and is shown without a traceback."""


class FarrError(Exception):
    """Something the user can put right. The message names the place, cause and remedy."""


class InputError(FarrError):
    """A file, flag or setting cannot be used as it is."""


class FitError(FarrError):
    """A model cannot be fitted to, or simulated from, the data it was given."""


class FarrWarning(UserWarning):
    """A result was given, but should be looked at before it is used."""
