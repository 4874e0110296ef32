"""Files and frames in, `Responses` out."""

from lpcm.data.reading import read
from lpcm.data.responses import Responses

__all__ = ["Responses", "read"]
