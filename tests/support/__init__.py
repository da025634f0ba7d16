"""What the tests share: generated problems, independent checks, and the list of methods."""

METHODS = ("auto", "interior", "admm", "alm", "dual_admm", "active_set")
QP_METHODS = tuple(method for method in METHODS if method != "dual_admm")  # It needs P = 0.
