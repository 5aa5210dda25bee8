"""The error for a run that started and could not finish."""


class RunError(RuntimeError):
    """A failed run. The message names the host or agent and the cause."""
