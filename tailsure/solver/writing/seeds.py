"""The number that `{{seed}}` stands for: from 1 to 2^31 - 1, which every generator takes."""

import hashlib
import secrets

NAME = "seed"
LARGEST = 2**31 - 1


def of_run(study_seed: int, number: int) -> int:
    """A shuffle of the run numbers, so no two share a seed. Even steps would correlate old generators."""
    key = hashlib.sha256(str(study_seed).encode()).digest()
    seed = number
    while True:
        for start in range(0, 16, 4):  # each step can be undone, so none maps two numbers to one
            seed = (seed + int.from_bytes(key[start : start + 4])) * 0x2C1B3C6D & LARGEST
            seed ^= seed >> 15
        if seed:  # 0 often means "take the clock", so go on to the seed that 0 would have had
            return seed


def fresh() -> int:
    """For a call outside any study. Copies of a solver in other processes could not share a count."""
    return 1 + secrets.randbelow(LARGEST)
