"""The errors that a caller may want to tell apart. Anything wrong with an argument is a ValueError."""


class RunFailed(RuntimeError):
    """A run crashed. If a simulator raises this, the message is recorded as the cause."""


class JournalError(RuntimeError):
    """A study's journal cannot be read or written. Nothing in it was overwritten."""


class JournalBusy(JournalError):
    """Another writer has the study."""


class NotAFailedRun(Exception):
    """A run has no result, for a cause that says nothing about its point. It is never recorded as a crash."""


class SystemFault(NotAFailedRun, OSError):
    """The disk, the memory, the cluster or a signal got in the way."""


class SetupFault(NotAFailedRun, ValueError):
    """The solver's description does not allow the run."""
