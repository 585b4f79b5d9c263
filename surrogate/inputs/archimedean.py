"""The Clayton, Gumbel and Frank copulas, as maps between independent normals u and the inputs' scores z.

Each is C(v) = psi(sum phi(v_i)). Given m earlier inputs whose phi add up to s, the next one has the
distribution function psi^(m)(s + phi(v)) / psi^(m)(s), and that is set to Phi(u): Rosenblatt's transform.

No probability is ever held as a number near 1. Its place is taken by its *hazard*, -log of it, which has all
the digits of both tails. A family keeps s as a `state`, and phi(v) as a `step` of that state, each in the
form that suits it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, special

from ..arrays import Array

_REACH = 30.0  # standard deviations: further out, hazards underflow

Curve = Callable[[Array], tuple[Array, Array]]  # from steps to their hazards, and the slopes of those


@dataclass(frozen=True)
class Archimedean(ABC):
    theta: float

    def scores(self, u: Array, *, quickly: bool = False) -> Array:
        z = u.clip(-_REACH, _REACH)
        state = self._start(z[:, 0])
        for m in range(1, z.shape[1]):
            step = _solve(*self._curve(m, state), -special.log_ndtr(z[:, m]))
            z[:, m] = self._score(state, step).clip(-_REACH, _REACH)
            state = self._advance(state, step)
        return z

    def normals(self, z: Array) -> Array:
        u = z.clip(-_REACH, _REACH)
        state = self._start(u[:, 0])
        for m in range(1, u.shape[1]):
            step = self._step(state, u[:, m])
            u[:, m] = special.ndtri_exp(-self._curve(m, state)[0](step)[0]).clip(-_REACH, _REACH)
            state = self._advance(state, step)
        return u

    @abstractmethod
    def _start(self, z: Array) -> Array:
        """The state after the first input."""

    @abstractmethod
    def _curve(self, m: int, state: Array) -> tuple[Curve, Callable[[Array], Array]]:
        """The next input's hazard by its step, and for a hazard a step that is at least the right one."""

    @abstractmethod
    def _score(self, state: Array, step: Array) -> Array: ...

    @abstractmethod
    def _step(self, state: Array, z: Array) -> Array:
        """The inverse of `_score`."""

    def _advance(self, state: Array, step: Array) -> Array:
        return state + step


class Clayton(Archimedean):
    """psi(s) = (1 + s)^(-1/theta), and the state is log(1 + s)."""

    def _start(self, z: Array) -> Array:
        return -self.theta * special.log_ndtr(z)

    def _curve(self, m: int, state: Array) -> tuple[Curve, Callable[[Array], Array]]:
        rate = m + 1 / self.theta
        return lambda step: (rate * step, np.full_like(step, rate)), lambda hazard: hazard / rate

    def _score(self, state: Array, step: Array) -> Array:
        return special.ndtri_exp(-_log1p_exp(state + _log_expm1(step)) / self.theta)

    def _step(self, state: Array, z: Array) -> Array:
        return _log1p_exp(_log_expm1(self._start(z)) - state)


class Gumbel(Archimedean):
    """psi(s) = exp(-x) with x = s^(1/theta), and the state is log x. |psi^(m)| is psi s^-m P_m(x)."""

    def _start(self, z: Array) -> Array:
        return np.log(-special.log_ndtr(z))

    def _curve(self, m: int, state: Array) -> tuple[Curve, Callable[[Array], Array]]:
        theta, x, terms = self.theta, np.exp(state), np.ones(1)
        for k in range(1, m):
            terms = np.append(0, terms) + np.append(terms * (k * theta - np.arange(1, k + 1)), 0)
        growth = _growth(terms, state)

        def curve(step: Array) -> tuple[Array, Array]:
            (gain, slope), rise = growth(step), x * np.expm1(step)
            return rise + (m * theta * step - gain), rise + x + (m * theta - slope)

        return curve, lambda hazard: np.minimum(np.log1p(hazard / x), hazard / (m * (theta - 1)))

    def _score(self, state: Array, step: Array) -> Array:
        return special.ndtri_exp(-np.exp(state + _log_expm1(self.theta * step) / self.theta))

    def _step(self, state: Array, z: Array) -> Array:
        return _log1p_exp(self.theta * (self._start(z) - state)) / self.theta


class Frank(Archimedean):
    """psi(s) = log(1 + r) / theta for theta > 0, where r is the odds of (1 - e^-theta) e^-s.

    The state is -log r, and |psi^(m)| is a polynomial in r.
    """

    def _start(self, z: Array) -> Array:
        return -_log_expm1(self.theta * special.ndtr(z))

    def _curve(self, m: int, state: Array) -> tuple[Curve, Callable[[Array], Array]]:
        powers = np.arange(1, m + 1)
        growth = _growth(special.factorial(powers - 1) * special.stirling2(m, powers), -state)

        def curve(step: Array) -> tuple[Array, Array]:
            gain, slope = growth(-step)
            return -gain, slope

        return curve, lambda hazard: hazard

    def _score(self, state: Array, step: Array) -> Array:
        phi, theta = _log1p_exp(_log_expm1(step) - _log1p_exp(-state)), self.theta
        rest = -np.expm1(-phi)
        below = np.log1p(-np.expm1(-theta) * np.exp(-phi) / (rest + np.exp(-theta - phi))) / theta
        above = np.log1p(np.expm1(theta) * rest) / theta
        return np.where(below < above, 1.0, -1.0) * special.ndtri(np.minimum(below, above))

    def _step(self, state: Array, z: Array) -> Array:
        below, above = self.theta * special.ndtr(z), self.theta * special.ndtr(-z)
        log_expm1_phi = np.log(-np.expm1(-above)) - _log_expm1(below)
        return _log1p_exp(log_expm1_phi + _log1p_exp(-state))


def frank_tau(theta: float) -> float:
    if abs(theta) < 0.01:  # there the integral cancels
        return theta / 9 - theta**3 / 900
    debye = integrate.quad(lambda t: 1 / special.exprel(t), 0, theta, epsabs=0, epsrel=1e-13)[0] / theta
    return 1 + 4 * (debye - 1) / theta


def frank_theta(tau: float) -> float:
    return float(np.sign(tau)) * optimize.brentq(lambda t: frank_tau(t) - abs(tau), 0, 500, xtol=1e-14)


def _growth(terms: Array, log_x: Array) -> Curve:
    """From d to log(P(x e^d) / P(x)) and its slope, where P has these positive terms in x, x^2, ..."""
    if len(terms) == 1:
        return lambda d: (d, np.ones_like(d))
    powers = np.arange(1.0, len(terms) + 1)
    shares = special.log_softmax(np.log(terms)[:, None] + np.outer(powers, log_x), axis=0)
    first_slope = powers @ np.exp(shares)

    def growth(d: Array) -> tuple[Array, Array]:
        logs = shares + np.outer(powers, d)
        top = logs.max(axis=0)
        parts = np.exp(logs - top)
        total = parts.sum(axis=0)
        slope = powers @ parts / total
        # For a tiny d the logarithm has lost its digits, and the trapezium rule has them all.
        return np.where(np.abs(d) < 1e-5, d * (first_slope + slope) / 2, top + np.log(total)), slope

    return growth


def _solve(curve: Curve, bound: Callable[[Array], Array], hazard: Array) -> Array:
    """The steps that have these hazards: Newton's method, and bisection where it leaves its bracket."""
    step = high = bound(hazard)
    low = np.zeros_like(high)
    for _ in range(60):
        value, slope = curve(step)
        low, high = np.where(value < hazard, step, low), np.where(value < hazard, high, step)
        change = (hazard - value) / slope
        settled, trial = np.abs(change) <= 1e-7 * step, step + change  # the next error is the square of this
        step = np.where(settled | ((low < trial) & (trial < high)), trial, (low + high) / 2)
        if settled.all():
            break
    return step


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-np.maximum(x, np.finfo(float).tiny)))


def _log1p_exp(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
