"""Certificates as data that a test can change, and trials of them against the exact oracle."""

import gzip
from contextlib import contextmanager
from fractions import Fraction
from unittest import mock

import numpy as np

import tdmip
from tdmip.certificates import checker, prover
from tdmip.certificates.writing import packed, write_certificate
from tdmip.problem.magnitude import short_time
from tests.support.exact import exact


def opened(path):
    """The header, and each step as [kind, direction, time, tables]."""
    with gzip.open(path) as file:
        header = checker.read_header(file)
        return header, [
            [step["kind"], step["direction"], step["time"], [checker.read_table(file, *own) for own in step["tables"]]]
            for step in header["steps"]
        ]


def saved(path, header, steps):
    write_certificate(path, header, [packed(*step) for step in steps])
    return path


def is_covered(instance):
    return instance.vehicles == 1 and instance.max_route_length is None


@contextmanager
def every_kind_of_step(rounds=2):
    """A small instance would be closed by quickest paths or the first exact labels. These are held back."""
    label, narrow = prover.Prover._label, prover.Prover._narrow

    def late_label(self, case, most):
        return label(self, case, most if case.effort >= prover._FIRST_EFFORT << rounds else 0)

    def late_narrow(self):
        return narrow(self) if self.steps else None

    def splits(self):
        first, last = int(self._proof.times[0, 0]), -int(self._proof.times[1, 0])
        return [(first + last) // 2] * (self._proof.other_case is None and last - first > self._proof.cutoff // 4)

    with (
        mock.patch.multiple(prover.Prover, _label=late_label, _narrow=late_narrow),
        mock.patch.multiple(prover, _WORK_AN_EFFORT=15, _INTERVALS_AN_EFFORT=0.005),
        mock.patch.multiple(prover.Tuner, splits=splits),
    ):
        yield


def false_claim(instance, best, verdict):
    """What a verdict says that is not so, judged by the exact optimum; None if it is all true."""
    if not verdict:
        return None
    if best is None:
        return "a tour where there is none" if verdict.tour else None
    elapsed, ulp = float(best - exact(instance.origin)), np.spacing(float(best))
    if verdict.bound is None or Fraction(verdict.bound) > best + Fraction(ulp):
        return f"the bound {verdict.bound} is above {float(best)}"
    hair = 1e-7 * min(elapsed, 100) + 1e-9 * elapsed + 1e-6 * min(1.0, short_time(instance)) + ulp
    if verdict.objective is not None and verdict.objective < float(best) - hair:
        return f"the value {verdict.objective} is below {float(best)}"
    return None


def certificate_fault(instance, best, path, **settings):
    """Why a solve's certificate is false, or falls short of the whole claim; None if neither."""
    result = tdmip.solve(instance, certificate=path, explain=False, **settings)
    verdict = tdmip.check_certificate(instance, path)
    if verdict.status != ("infeasible" if best is None else "optimal"):
        return f"{verdict} where the optimum is {best and float(best)}: {result.statistics.get('certificate_obstacle')}"
    return false_claim(instance, best, verdict)


def overclaims(instance, best):
    """Whether the prover gets a bound just above the optimum past the checker. It may use all its rules."""
    from tdmip.certificates.certify import Certifier
    from tdmip.run.clock import Clock
    from tdmip.run.settings import Settings

    result = tdmip.solve(instance, explain=False)
    certifier = Certifier(instance, tdmip.certificates.checking.read_problem(instance), result, Settings(), Clock(None))
    elapsed = best - exact(instance.origin)
    certifier.attempt(float(elapsed) * (1 + 1e-14) + 1e-30, 1.0)
    return Fraction(certifier.header["bound"]) > elapsed
