"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """A file, option or timetable that cannot be used. The message names the cause."""


class SolverError(RuntimeError):
    """An engine failed, or claimed something that the evaluator contradicts."""
