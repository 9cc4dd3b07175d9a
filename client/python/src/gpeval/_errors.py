class Error(Exception):
    """A failed call. Its text is the service's own message."""


class InvalidRequest(Error, ValueError):
    """A bad problem, or a request past a limit."""


class AccessDenied(Error):
    """A missing or wrong token."""


class Unavailable(Error, ConnectionError):
    """No coordinator could be reached or started."""


class DeadlineExceeded(Error, TimeoutError):
    """The timeout passed, perhaps because there is no worker."""


class CandidateWarning(UserWarning):
    """A valid candidate has a likely typo."""
