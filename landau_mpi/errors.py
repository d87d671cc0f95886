"""The errors that users are meant to see. Every rank raises them together."""


class LandauError(Exception):
    """A fault with a cause that the message explains in full."""


class InputError(LandauError, ValueError):
    """Bad input, found before anything is written (exit status 2)."""


class RunError(LandauError, RuntimeError):
    """A run that cannot go on; its output so far is intact (exit status 1)."""


class LandauWarning(UserWarning):
    """The run goes on, but may not give what the user wants."""
