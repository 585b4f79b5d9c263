"""A stand-in for your solver: it reads an input file and prints a cantilever's tip deflection."""

import sys

if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        beam = {name: float(value) for name, value in map(str.split, file)}
    inertia = beam["width"] * beam["height"] ** 3 / 12
    deflection = beam["load"] * beam["length"] ** 3 / (3 * beam["modulus"] * inertia)
    print(f"tip deflection = {1000 * deflection} mm")
