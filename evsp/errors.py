"""What evsp raises, or warns with, when its input is at fault."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place in it and the cause."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""
