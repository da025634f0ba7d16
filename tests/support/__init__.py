"""What the tests share: generated problems, independent checks, and the list of methods."""

METHODS = ("auto", "interior", "admm", "alm", "dual_admm", "active_set")
QP_METHODS = tuple(method for method in METHODS if method != "dual_admm")  # It needs P = 0.

# Settings under which a solve goes on until something else ends it.
ENDLESS = {
    "method": "admm",
    "plain": True,
    "penalty": 1e-9,
    "eps_abs": 0,
    "eps_rel": 0,
    "max_iter": 10**15,
}
