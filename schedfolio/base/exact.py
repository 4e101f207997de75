"""Decimal arithmetic that never rounds."""

from decimal import Context, Decimal, Inexact, InvalidOperation, Overflow

EXACT = Context(prec=200, traps=[Inexact, InvalidOperation, Overflow])


def quotient(numerator: int, denominator: int) -> Decimal:
    """Raises `decimal.Inexact` if the quotient has no finite decimal form."""
    return Decimal(numerator) if denominator == 1 else EXACT.divide(numerator, denominator)


def plain(number: Decimal) -> str:
    """Digits with no exponent and no trailing zeros."""
    text = format(number, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text
