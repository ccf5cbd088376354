"""The values of `stdlib/tests/safety.sant` and of the book's safety function, by matrix exponentials.

Each subsystem is a Markov chain over the states of its channels, which a test maps at fixed times. It needs numpy and scipy.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

SOUND, DETECTED, UNDETECTED, LATENT, FOUND = range(5)
YEAR = 8760.0


@dataclass
class Subsystem:
    m: int
    n: int
    rate: float
    coverage: float
    beta: float
    staggered: bool = False
    test_coverage: float = 1.0
    years_to_overhaul: int = 0
    mttr: float = 8.0
    mrt: float = 8.0

    def down(self, years: int, steps: int) -> np.ndarray:
        """The probability of being down at the Gauss points of each of `steps` equal steps of each year."""
        states = list(itertools.product(range(5), repeat=self.n))
        index = {state: position for position, state in enumerate(states)}
        hidden = self.rate * (1 - self.coverage)
        faults = [
            (DETECTED, self.rate * self.coverage, self.beta / 2),
            (UNDETECTED, hidden * self.test_coverage, self.beta),
            (LATENT, hidden * (1 - self.test_coverage), self.beta),
        ]
        generator = np.zeros((len(states), len(states)))
        for state, row in index.items():
            for fault, rate, common in faults:
                generator[row, index[tuple(fault if s == SOUND else s for s in state)]] += common * rate
            for i, s in enumerate(state):
                moves = {SOUND: [(f, (1 - c) * r) for f, r, c in faults], DETECTED: [(SOUND, 1 / self.mttr)]}
                for to, rate in (moves | {FOUND: [(SOUND, 1 / self.mrt)]}).get(s, []):
                    generator[row, index[(*state[:i], to, *state[i + 1 :])]] += rate
        np.fill_diagonal(generator, 0)
        np.fill_diagonal(generator, -generator.sum(axis=1))

        def tested(p: np.ndarray, channels: range, found: tuple[int, ...]) -> np.ndarray:
            after = np.zeros_like(p)
            for state, row in index.items():
                after[index[tuple(FOUND if i in channels and s in found else s for i, s in enumerate(state))]] += p[row]
            return after

        is_down = np.array([state.count(SOUND) < self.m for state in states], dtype=float)
        within = np.array([expm(generator * YEAR / steps * (x + 1) / 2) @ is_down for x in POINTS])
        step, p, values = expm(generator * YEAR / steps), np.eye(len(states))[0], []
        for done in range(1, years * steps + 1):
            values.append(within @ p)
            p = p @ step
            if self.staggered and done * self.n % steps == 0:
                channel = (done * self.n // steps - 1) % self.n
                p = tested(p, range(channel, channel + 1), (UNDETECTED,))
            elif not self.staggered and done % steps == 0:
                p = tested(p, range(self.n), (UNDETECTED,))
            if self.years_to_overhaul and done % (self.years_to_overhaul * steps) == 0:
                p = tested(p, range(self.n), (UNDETECTED, LATENT))
        return np.array(values)


POINTS, WEIGHTS = np.polynomial.legendre.leggauss(12)


def pfd_avg(subsystems: list[Subsystem], years: int = 10) -> float:
    """Of the subsystems in series."""
    down = -np.expm1(sum(np.log1p(-subsystem.down(years, 600)) for subsystem in subsystems))
    return float((down @ WEIGHTS).mean() / 2)


if __name__ == "__main__":
    print("two_of_three", pfd_avg([Subsystem(2, 3, 2.5e-6, 0.9, 0.1)]))
    print("staggered", pfd_avg([Subsystem(1, 2, 2.5e-6, 0.6, 0.1, staggered=True, mrt=24)]))
    print("overhauled", pfd_avg([Subsystem(1, 2, 2.5e-6, 0.6, 0.1, test_coverage=0.9, years_to_overhaul=5)]))
    for staggered in (False, True):
        sensors = Subsystem(2, 3, 2.5e-6, 0.9, 0.1, staggered)
        logic = Subsystem(1, 2, 5e-7, 0.99, 0.02, staggered)
        valves = Subsystem(1, 2, 5e-6, 0.6, 0.1, staggered)
        print("function", staggered, pfd_avg([sensors, logic, valves]))
