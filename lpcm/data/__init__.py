"""Files and frames in, `Responses` out.

Each subfolder imports only from those before it: files, shapes, scoring, people. `stages` runs
them in turn for `read`, and `inspection` proposes the arguments of `read`.
"""

from lpcm.data.inspection.api import Inspection, inspect
from lpcm.data.reading import read
from lpcm.data.responses import Responses

__all__ = ["Inspection", "Responses", "inspect", "read"]
