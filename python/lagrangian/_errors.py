"""The exceptions that are the library's own."""


class NonConvexError(ValueError):
    """The matrix P of a quadratic program is not positive semidefinite."""

    __module__ = "lagrangian"
