"""Film a run in the lab with MuJoCo's renderer."""

import os
from pathlib import Path

import numpy as np
from matplotlib.colors import is_color_like, to_rgba

from cav_controller.config.errors import RunError
from merging_sim.report.gif import save_gif

from ..track.layout import Track
from .specs import car_specs

_SECONDS, _FRAME = 16.0, 0.1
_SIZE = 400, 600  # height and width in pixels
_LIGHT = '<light directional="true" diffuse=".4 .4 .4" specular="0 0 0" castshadow="false"/>'


def _lanes_xml(track: Track) -> str:
    half, height = track.body.width / 2 + track.body.lane_tolerance, track.body.length / 200
    return _LIGHT + "".join(
        f'<geom type="box" size="{2.6 * lane.spacing} {half} {height}" pos="{at.real} {at.imag} 0"'
        f' euler="0 0 {np.angle(tangent)}" contype="0" conaffinity="0" rgba=".42 .44 .47 1"/>'
        for lane in track.lanes
        for at, tangent in zip(lane.points[::4], lane.tangents[::4], strict=True)
    )


def render_gif(track: Track, log: Path, path: Path) -> None:
    """Write a GIF of the log, starting when the first car moves."""
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("MUJOCO_GL", "osmesa")
    names = list(track.cars)
    colours = (to_rgba(name if is_color_like(name) else f"C{n}") for n, name in enumerate(names))
    try:
        import mujoco

        from .model import build

        model = build(
            car_specs(track, names), [" ".join(map(str, one)) for one in colours], _lanes_xml(track)
        )
        renderer = mujoco.Renderer(model, *_SIZE)
    except Exception as error:  # each OpenGL library fails in a way of its own
        raise RunError(
            f"MuJoCo cannot render here ({error}); fix: sudo apt install libosmesa6"
        ) from None
    with np.load(log) as stored:
        states = stored["states"][:: round(_FRAME / float(stored["tick"]))]
    first = int(np.argmax(states[:, :, 3].max(axis=1) > 0.05 * track.p.v_max))
    points = np.concatenate([lane.points for lane in track.lanes])
    across, up = np.ptp(points.real), np.ptp(points.imag)
    data, camera = mujoco.MjData(model), mujoco.MjvCamera()
    camera.lookat[:2] = points.real.min() + 0.5 * across, points.imag.min() + 0.43 * up
    camera.distance, camera.azimuth, camera.elevation = 1.25 * max(across, up), 90, -52
    frames = []
    for cars in states[first : first + round(_SECONDS / _FRAME)]:
        for name, (x, y, heading, _) in zip(names, cars, strict=True):
            start = model.jnt_qposadr[model.body(name).jntadr[0]]
            data.qpos[start : start + 2] = x, y
            data.qpos[start + 3 : start + 7] = np.cos(heading / 2), 0, 0, np.sin(heading / 2)
        mujoco.mj_forward(model, data)
        renderer.update_scene(data, camera)
        frames.append(renderer.render())
    renderer.close()
    save_gif(frames, round(1000 * _FRAME), path)
