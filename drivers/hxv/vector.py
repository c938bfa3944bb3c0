"""The 64 bits of an HXV line: 16 cyclic, 12 each of heave, north and west, and 12 of parity."""

GENERATOR = 0x1539  # of the BCH(63,51) code
PARITY_BITS = 12
_UNCHECKED_BIT = 36  # the lowest of heave


def _remainder(polynomial: int) -> int:
    while (shift := polynomial.bit_length() - GENERATOR.bit_length()) >= 0:
        polynomial ^= GENERATOR << shift
    return polynomial


_REMAINDERS = [_remainder(high << PARITY_BITS) for high in range(1 << PARITY_BITS)]


def syndrome(vector: int) -> int:
    """Zero if parity holds. For a vector whose parity bits are zero, what they should be."""
    checked = vector >> (_UNCHECKED_BIT + 1) << _UNCHECKED_BIT | vector & ((1 << _UNCHECKED_BIT) - 1)
    remainder = checked >> 60
    for shift in (48, 36, 24, 12, 0):
        remainder = _REMAINDERS[remainder] ^ (checked >> shift & 0xFFF)
    return remainder


def signed(value: int, bits: int) -> int:
    """A number sent as sign and magnitude."""
    sign = 1 << (bits - 1)
    return -(value & (sign - 1)) if value & sign else value & (sign - 1)


def sign_and_magnitude(value: int, bits: int) -> int:
    """The reverse of `signed`, held at the end of the range."""
    sign = 1 << (bits - 1)
    return min(abs(value), sign - 1) | (sign if value < 0 else 0)


def unpack(vector: int) -> tuple[int, tuple[int, int, int]]:
    """The cyclic word, and heave, north and west in cm."""
    return vector >> 48, (signed(vector >> 36, 12), signed(vector >> 24, 12), signed(vector >> 12, 12))


def pack(cyclic: int, displacements_cm: list[int]) -> int:
    vector = cyclic
    for displacement in displacements_cm:
        vector = vector << 12 | sign_and_magnitude(displacement, 12)
    vector <<= PARITY_BITS
    return vector | syndrome(vector)
