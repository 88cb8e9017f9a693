"""The errors that miwf_ros raises on purpose."""


class MiwfError(Exception):
    """The root of every error below."""


class InputError(MiwfError, ValueError):
    """An argument, a file or a message is wrong. The text names the cause."""


class NumericalError(MiwfError, ArithmeticError):
    """The problem is well formed, but double precision cannot answer it reliably."""
