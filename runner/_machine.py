"""Tells a fault of the machine, such as a full disk, from a fault of the run.

The outcome of such a job is `{"machine_fault": reason}`. It is not stored: the run is still to do.
"""

import errno
import platform
import tempfile

_STORAGE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.ESTALE)
_RESOURCE_ERRORS = (errno.EMFILE, errno.ENFILE)


def machine_error_behind(error: BaseException | None) -> OSError | None:
    """evsp turns errors of the system into InputError, so the whole chain is searched."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _STORAGE_ERRORS + _RESOURCE_ERRORS:
            return error
        error = error.__context__
    return None


def machine_fault(error: ImportError | OSError) -> dict[str, str]:
    cause = str(error)
    if isinstance(error, OSError) and error.errno in _STORAGE_ERRORS:
        cause = f"cannot use the temporary folder {tempfile.gettempdir()}: {error.strerror}"
    return {"machine_fault": f"{platform.node()}: {cause}"}
