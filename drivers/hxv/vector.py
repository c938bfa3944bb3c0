"""The 64-bit vector of an HXV line.

From the highest bit down, it has a cyclic word of 16 bits, then 12 bits each of heave, north, west and
parity. Displacements are in centimetres, as a sign bit and a magnitude.
"""

GENERATOR = 0x1539  # the generator polynomial of the BCH(63,51) code
PARITY_BITS = 12
_UNCHECKED_BIT = 36  # the lowest bit of heave, which the parity does not cover


def _remainder(polynomial: int) -> int:
    """Divide a polynomial over GF(2) by the generator, and return the remainder."""
    while (shift := polynomial.bit_length() - GENERATOR.bit_length()) >= 0:
        polynomial ^= GENERATOR << shift
    return polynomial


_REMAINDERS = [_remainder(high << PARITY_BITS) for high in range(1 << PARITY_BITS)]


def syndrome(vector: int) -> int:
    """Return zero if the parity holds. If the vector's parity bits are zero, return what they should be."""
    checked = vector >> (_UNCHECKED_BIT + 1) << _UNCHECKED_BIT | vector & ((1 << _UNCHECKED_BIT) - 1)
    remainder = checked >> 60  # long division, 12 bits at a time
    for shift in (48, 36, 24, 12, 0):
        remainder = _REMAINDERS[remainder] ^ (checked >> shift & 0xFFF)
    return remainder


def from_sign_magnitude(value: int, bits: int) -> int:
    """Decode the lowest `bits` bits of `value` as a sign bit and a magnitude."""
    sign = 1 << (bits - 1)
    return -(value & (sign - 1)) if value & sign else value & (sign - 1)


def to_sign_magnitude(value: int, bits: int) -> int:
    """Encode a number as a sign bit and a magnitude. One that does not fit is clipped."""
    sign = 1 << (bits - 1)
    return min(abs(value), sign - 1) | (sign if value < 0 else 0)


def unpack(vector: int) -> tuple[int, tuple[int, int, int]]:
    """Return the cyclic word, and heave, north and west in centimetres."""
    heave = from_sign_magnitude(vector >> 36, 12)
    north = from_sign_magnitude(vector >> 24, 12)
    west = from_sign_magnitude(vector >> 12, 12)
    return vector >> 48, (heave, north, west)


def pack(cyclic: int, displacements_cm: list[int]) -> int:
    """Return the vector, with its parity, for a cyclic word and for heave, north and west."""
    vector = cyclic
    for displacement in displacements_cm:
        vector = vector << 12 | to_sign_magnitude(displacement, 12)
    vector <<= PARITY_BITS
    return vector | syndrome(vector)
