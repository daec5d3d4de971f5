"""A diagram as a picture, and in the formats of other tools."""

from markovsim.formats.drawing import Drawing, draw
from markovsim.formats.exporting import EXPORT_FORMATS, export

__all__ = ["EXPORT_FORMATS", "Drawing", "draw", "export"]
