"""Writes the C tables that powers.h and tokens_avx2.h declare, to the path given. The build runs it."""

import sys
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path


def table(declaration: str, items: Iterable[str]) -> str:
    """A definition that states its length, so that the compiler compares it with the header's."""
    rows = [f"    {item},\n" for item in items]
    return f"const {declaration}[{len(rows)}] = {{\n{''.join(rows)}}};\n"


def leading_bits(exponent: int) -> str:
    """The first 128 bits of ten to the exponent, rounded down, in two halves."""
    scaled = int(Fraction(10) ** exponent * 2**2048)
    high, low = divmod(scaled >> (scaled.bit_length() - 128), 2**64)
    return f"{{{high:#x}, {low:#x}}}"


def set_bits(byte: int) -> str:
    """The places of the bits that are set, one to a byte, the lowest first."""
    return hex(int.from_bytes(bytes(place for place in range(8) if byte >> place & 1), "little"))


def main() -> None:
    Path(sys.argv[1]).write_text(
        '#include "text/powers.h"\n#include "text/tokens_avx2.h"\n'
        + table("pm_power pm_powers_of_ten", map(leading_bits, range(-343, 325)))
        + table("uint64_t pm_whole_powers_of_ten", (f"{10**exponent}u" for exponent in range(20)))
        + table("uint64_t pm_set_bits", map(set_bits, range(256)))
    )


if __name__ == "__main__":
    main()
