"""The errors that the package raises on purpose. Each message names the cause and the fix."""


class CCPError(Exception):
    """The base of this package's errors. The message can be shown to a user as it is."""


class InputError(CCPError, ValueError):
    """A file, a setting or a model cannot be used."""


class UnknownOption(InputError, TypeError):
    """A keyword that the function does not take. Python's own error for that is a TypeError."""


class UnsuitedMethod(InputError):
    """The problem has a feature that the chosen method does not take."""


class BackendError(CCPError, RuntimeError):
    """A solver library is missing, cannot take this problem, or failed on it."""
