"""Groups × times × items → V-items and the weight array."""

from lpcm.design.design import Design

__all__ = ["Design"]
