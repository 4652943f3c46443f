"""Drawing with OpenGL 3.3, off screen."""

import sys
from typing import Any
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from receiver.renderers.scene import BACKDROP, AlphaMode, RenderScene, Surface, WrapMode
from shared.arrays import Picture
from shared.errors import FacewireError, printable

EMULATORS = ("llvmpipe", "softpipe", "SwiftShader", "Software Renderer", "Basic Render")

VERTEX_SHADER = """
#version 330
uniform vec2 size;
in vec3 place;
in vec4 light;
in vec2 uv;
centroid out vec4 lit;
centroid out vec2 texel;
void main() {
    // Upside down, so that rows read back top first.
    gl_Position = vec4(place / vec3(size, 1.0) * 2.0 - 1.0, 1.0);
    lit = light;
    texel = uv;
}
"""
FRAGMENT_SHADER = """
#version 330
uniform sampler2D paint;
uniform int mode;
uniform float cutoff, opacity;
uniform bvec2 mirrored;
centroid in vec4 lit;
centroid in vec2 texel;
out vec4 colour;
void main() {
    vec4 seen = texture(paint, mix(texel, 1.0 - abs(mod(texel, 2.0) - 1.0), mirrored), -0.5);
    float alpha = seen.a * opacity;
    if (mode == 1 && alpha < cutoff) discard;
    alpha = mode == 2 ? alpha : 1.0;
    colour = vec4(min(seen.rgb * lit.rgb + lit.a, 1.0) * alpha, alpha);
}
"""


class GLRenderer:
    """Belongs to the thread that made it."""

    def __init__(self) -> None:
        self._context = _open_context()
        with self._context as context:
            self.name = f"OpenGL ({context.info['GL_RENDERER']})"
            self.emulated = any(name in self.name for name in EMULATORS)
            self._program = context.program(VERTEX_SHADER, FRAGMENT_SHADER)
            self._samples = min(4, context.max_samples)
            context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
            context.front_face = "cw"
        self._targets: dict[tuple[int, int], tuple[moderngl.Framebuffer, moderngl.Framebuffer]] = {}
        self._uploaded: WeakKeyDictionary[Surface, _GpuMesh] = WeakKeyDictionary()

    def draw(
        self, scene: RenderScene, size: tuple[int, int], *, transparent: bool = False
    ) -> Picture:
        picture = np.empty((size[1], size[0], 3 + transparent), np.uint8)
        with self._context as context:
            if size not in self._targets:
                self._targets[size] = (
                    context.simple_framebuffer(size, samples=self._samples),
                    context.framebuffer([context.renderbuffer(size)]),
                )
            if scene.surface not in self._uploaded:
                self._uploaded[scene.surface] = _GpuMesh(context, self._program, scene.surface)
            multisampled, resolved = self._targets[size]
            multisampled.use()
            multisampled.depth_mask = True
            multisampled.clear(*((0.0,) * 4 if transparent else (*BACKDROP, 1.0)))
            self._uploaded[scene.surface].draw(scene, size, multisampled)
            context.copy_framebuffer(resolved, multisampled)
            resolved.read_into(picture, components=picture.shape[2])
        return picture

    def close(self) -> None:
        self._context.release()


class _GpuMesh:
    def __init__(
        self, context: moderngl.Context, program: moderngl.Program, surface: Surface
    ) -> None:
        self._context, self._program = context, program
        self._vertices = context.buffer(reserve=len(surface.uv) * 7 * 4, dynamic=True)
        self._uv = context.buffer(surface.uv.astype(np.float32).tobytes())
        layout = [(self._vertices, "3f 4f", "place", "light"), (self._uv, "2f", "uv")]
        self._parts = []
        for number, material in enumerate(surface.paints):
            if len(own := np.flatnonzero(surface.paint_of == number)):
                corners = context.buffer(surface.triangles[own].astype(np.int32).tobytes())
                texture = context.texture(
                    material.texture.shape[1::-1], 4, material.texture.tobytes()
                )
                texture.repeat_x, texture.repeat_y = (
                    each is WrapMode.REPEAT for each in material.wraps
                )
                if material.mipmapped:
                    texture.build_mipmaps()
                array = context.vertex_array(program, layout, corners)
                self._parts.append((material, number, own, corners, texture, array))
        self._parts.sort(key=lambda part: part[0].alpha is AlphaMode.BLEND)

    def draw(self, scene: RenderScene, size: tuple[int, int], target: moderngl.Framebuffer) -> None:
        context, program = self._context, self._program
        self._vertices.write(scene.packed(size))
        if scene.uv is not None:
            self._uv.write(scene.uv.astype(np.float32).tobytes())
        program["size"] = size
        for material, number, own, corners, texture, array in self._parts:
            if blends := material.alpha is AlphaMode.BLEND:
                in_order = scene.surface.triangles[scene.far_to_near(own)]
                corners.write(in_order.astype(np.int32).tobytes())
            culling = 0 if material.two_sided else moderngl.CULL_FACE
            context.enable_only(moderngl.DEPTH_TEST | culling | moderngl.BLEND * blends)
            target.depth_mask = not blends
            program["mode"], program["cutoff"] = int(material.alpha), material.cutoff
            program["opacity"] = float(scene.opacities[number])
            program["mirrored"] = tuple(each is WrapMode.MIRROR for each in material.wraps)
            texture.use()
            array.render()


def _open_context() -> moderngl.Context:
    settings: dict[str, Any] = {"backend": "egl"} if sys.platform == "linux" else {}
    try:
        return moderngl.create_context(330, standalone=True, **settings)
    except Exception as error:  # moderngl raises nothing narrower
        raise FacewireError(
            f"OpenGL 3.3 is not available ({printable(str(error))}); use --renderer software"
        ) from error
