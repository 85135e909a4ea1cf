"""Every error that the product raises on purpose, and its log. Each message names its cause and stands alone."""

import logging

log = logging.getLogger("sixvertex")
log.addHandler(logging.NullHandler())


class SixVertexError(Exception):
    """Base class. `exit_status` is what the command line returns for it."""

    exit_status = 1


class InputError(SixVertexError, ValueError):
    """A size, option, file or path that the user gave cannot be used."""

    exit_status = 2


class TooLargeError(InputError):
    """The request is past a stated limit of time or memory."""


class StoreError(SixVertexError):
    """The store or an output could not be read or written, as on a full disk."""


class TaskError(SixVertexError):
    """A task died, or passed its limit of time or memory."""


class SingularError(TaskError):
    """Singular printed an error or ended before its script did."""


class CheckError(SixVertexError):
    """Two derivations disagree, so there is no result."""
