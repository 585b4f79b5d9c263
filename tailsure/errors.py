"""The errors that a caller may want to tell apart. Anything wrong with an argument is a ValueError."""


class RunFailed(RuntimeError):
    """A run gave no number. Raised by a simulator, its message is recorded as the cause."""


class JournalError(RuntimeError):
    """A study's journal cannot be read or written. Nothing in it was overwritten."""


class JournalBusy(JournalError):
    """Another writer has the study."""
