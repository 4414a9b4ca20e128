"""A plan for a renderer."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._checks import count


class Packed:
    """The bytes of a `Plan`, and the shader code that reads them."""

    def __init__(self, packed: _engine.Packed) -> None:
        self._packed = packed

    @property
    def buffer(self) -> bytes:
        """The contents of one storage buffer."""
        return self._packed.buffer()

    @property
    def texels(self) -> NDArray[np.uint32]:
        """The same as an RGBA32UI texture, of shape (rows, columns, 4)."""
        texels, (width, height) = self._packed.texels()
        return np.frombuffer(texels, np.uint32).reshape(height, width, 4)

    @property
    def origin(self) -> tuple[float, ...]:
        """What to subtract from a position before the shader gets it, since map coordinates are too large for f32."""
        return tuple(self._packed.origin())

    def shader(
        self,
        language: Literal["wgsl", "glsl", "hlsl", "msl"] = "wgsl",
        *,
        texture: bool = False,
        group: int = 0,
        binding: int = 0,
        prefix: str = "thinplate",
    ) -> str:
        """The text of `thinplate_sample` and its kin. It reads the buffer, or with `texture` and in GLSL the texels."""
        return self._packed.shader(
            language, bool(texture), (count(group, "group", 0), count(binding, "binding", 0)), prefix
        )

    def __repr__(self) -> str:
        return f"<Packed plan of {len(self.buffer)} bytes, from {self.origin}>"
