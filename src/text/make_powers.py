"""Writes the C tables that powers.h declares, to the path given. The build runs it."""

import sys
from fractions import Fraction
from pathlib import Path

LEAST, MOST = -343, 324


def leading_bits(exponent: int) -> int:
    """The first 128 bits of ten to the exponent, rounded down."""
    scaled = int(Fraction(10) ** exponent * 2**2048)
    return scaled >> (scaled.bit_length() - 128)


def main() -> None:
    halves = (divmod(leading_bits(exponent), 2**64) for exponent in range(LEAST, MOST + 1))
    rows = "".join(f"    {{{high:#x}, {low:#x}}},\n" for high, low in halves)
    table = f"const pm_power pm_powers_of_ten[{MOST - LEAST + 1}] = {{\n{rows}}};\n"
    whole = ", ".join(f"{10**exponent}u" for exponent in range(20))
    table += f"const uint64_t pm_whole_powers_of_ten[20] = {{{whole}}};\n"
    Path(sys.argv[1]).write_text(f'#include "text/powers.h"\n\n{table}')


if __name__ == "__main__":
    main()
