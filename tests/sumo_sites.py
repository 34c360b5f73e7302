"""Small SUMO scenarios, as a user would make them. Each builder returns its .sumocfg.

The edges are `up`, `ramp`, `merge` and `down`, and the routes are `main` and `ramp`.
"""

import functools
import os
import subprocess
import tempfile
from pathlib import Path

from merging_sim.extras import require

CAR = '<vType id="car" tau="1.2"/>'


def program(name):
    require("sumo")
    import sumo

    return os.path.join(sumo.SUMO_HOME, "bin", name)


def flows(main=1200, ramp=400, end=60, kind="car"):
    """Return a flow on each route, in vehicles an hour."""
    return "".join(
        f'<flow id="{route}" route="{route}" type="{kind}" begin="0" end="{end}"'
        f' vehsPerHour="{rate}" departLane="{lane}" departSpeed="max"/>'
        for route, rate, lane in (("main", main, "free"), ("ramp", ramp, "first"))
        if rate
    )


def node(name, x, y=0, kind="priority"):
    return f'<node id="{name}" x="{x}" y="{y}" type="{kind}"/>'


def edge(name, start, end, lanes=1, speed=30, inside="", priority=2, shape=""):
    return (
        f'<edge id="{name}" from="{start}" to="{end}" numLanes="{lanes}" speed="{speed}"'
        f' priority="{priority}" shape="{shape}">{inside}</edge>'
    ).replace(' shape=""', "")


def links(start, end, pairs, more=""):
    return "".join(
        f'<connection from="{start}" to="{end}" fromLane="{a}" toLane="{b}" {more}/>'
        for a, b in pairs
    )


@functools.cache
def _network(nodes, edges, connections, flags):
    with tempfile.TemporaryDirectory() as folder:
        command = [program("netconvert"), "-o", "net.xml", "--xml-validation", "never", *flags]
        for kind, text in (("node", nodes), ("edge", edges), ("connection", connections)):
            Path(folder, f"{kind}.xml").write_text(f"<{kind}s>{text}</{kind}s>")
            command += [f"--{kind}-files", f"{kind}.xml"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return Path(folder, "net.xml").read_text()


def scenario(
    folder,
    nodes,
    edges,
    connections,
    routes,
    *,
    lefthand=False,
    internal=True,
    step=0.2,
    euler=True,
    change_duration=None,
    sublane=False,
    types=CAR,
    demand=None,
    additional="",
    options=None,
):
    """Write any network. `routes` maps ids to edges, and `options` SUMO's options to values."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    flags = ("--lefthand",) * lefthand + ("--no-internal-links",) * (not internal)
    (folder / "site.net.xml").write_text(_network(nodes, edges, connections, flags))
    named = "".join(f'<route id="{name}" edges="{path}"/>' for name, path in routes.items())
    demand = flows() if demand is None else demand
    (folder / "site.rou.xml").write_text(f"<routes>{types}{named}{demand}</routes>")
    values = {"net-file": "site.net.xml", "route-files": "site.rou.xml", "step-length": step}
    if additional:
        (folder / "site.add.xml").write_text(f"<additional>{additional}</additional>")
        values["additional-files"] = "site.add.xml"
    if not euler:
        values["step-method.ballistic"] = "true"
    if change_duration:
        values["lanechange.duration"] = change_duration
    if sublane:
        values["lateral-resolution"] = 0.8
    lines = "".join(f'  <{k} value="{v}"/>\n' for k, v in (values | (options or {})).items())
    (folder / "site.sumocfg").write_text(f"<configuration>\n{lines}</configuration>\n")
    return folder / "site.sumocfg"


def on_ramp(
    folder,
    *,
    lanes=2,
    before=600,
    beside=200,
    after=700,
    ramp=250,
    speed=30,
    ramp_speed=None,
    meter=None,
    zipper=False,
    visibility=None,
    split=False,
    markings="",
    light_after=None,
    **rest,
):
    """An on-ramp with an acceleration lane. Further keywords are those of `scenario`.

    `meter` puts a traffic light that many metres before the lanes meet, on the edge `queue`, and
    `light_after` puts one past the lane's end. `split` makes the first half of the acceleration
    lane an edge of its own, `early`. `markings` holds <lane> elements for the first such edge.
    """
    side = 1 if rest.get("lefthand") else -1
    own, shifted = [(n, n) for n in range(lanes)], [(n, n + 1) for n in range(lanes)]
    nodes = node("start", -before) + node("meet", 0) + node("end", beside + after)
    nodes += node("narrows", beside, kind="zipper" if zipper else "priority")
    nodes += node("foot", -0.96 * ramp, side * 0.28 * ramp)
    edges = edge("up", "start", "meet", lanes, speed)
    slip, wide, down = ["ramp"], ["early"] * split + ["merge"], ["down"]
    if meter:
        nodes += node("meter", -0.96 * meter, side * 0.28 * meter, "traffic_light")
        edges += edge("queue", "foot", "meter", 1, ramp_speed or speed, priority=1)
        slip.insert(0, "queue")
    # The ramp ends in line with the acceleration lane, so that the junction is short.
    far, aside = meter or ramp, side * 3.2 * lanes
    shape = f"{-0.96 * far},{side * 0.28 * far} {-far / 8},{aside} 0,{aside}"
    edges += edge(
        "ramp", "meter" if meter else "foot", "meet", 1, ramp_speed or speed, "", 1, shape
    )
    edges += edge(wide[0], "meet", "half" if split else "narrows", lanes + 1, speed, markings)
    connections = links("ramp", wide[0], [(0, 0)]) + links("up", wide[0], shifted)
    if split:
        nodes += node("half", beside / 2)
        edges += edge("merge", "half", "narrows", lanes + 1, speed)
        connections += links("early", "merge", [*own, (lanes, lanes)])
    onward = [(0, 0)] * zipper + [(b, a) for a, b in shifted]
    connections += links("merge", "down", onward, f'visibility="{visibility}"' * bool(visibility))
    edges += edge("down", "narrows", "light" if light_after else "end", lanes, speed)
    if light_after:
        nodes += node("light", beside + light_after, kind="traffic_light")
        edges += edge("beyond", "light", "end", lanes, speed)
        down.append("beyond")
    routes = {"main": " ".join(["up", *wide, *down]), "ramp": " ".join([*slip, *wide, *down])}
    return scenario(folder, nodes, edges, connections, routes, **rest)


def lane_drop(folder, *, lanes=2, inner=False, zipper=False, before=1000, after=700, **rest):
    """A road that loses its outermost lane, or its innermost, and goes on with `lanes`."""
    nodes = node("start", -before) + node("end", after)
    nodes += node("narrows", 0, kind="zipper" if zipper else "priority")
    edges = edge("merge", "start", "narrows", lanes + 1) + edge("down", "narrows", "end", lanes)
    pairs = [(n + (not inner), n) for n in range(lanes)]
    pairs += [(lanes, lanes - 1) if inner else (0, 0)] * zipper
    routes = dict.fromkeys(("main", "ramp"), "merge down")
    return scenario(folder, nodes, edges, links("merge", "down", pairs), routes, **rest)


def point_merge(folder, *, zipper=False, **rest):
    """Two one-lane roads that meet at a junction."""
    nodes = node("start", -500) + node("foot", -240, -70) + node("end", 500)
    nodes += node("meet", 0, kind="zipper" if zipper else "priority")
    edges = edge("up", "start", "meet") + edge("ramp", "foot", "meet", speed=20, priority=1)
    edges += edge("down", "meet", "end")
    return scenario(folder, nodes, edges, "", {"main": "up down", "ramp": "ramp down"}, **rest)


def weaving(folder, **rest):
    """A ramp whose lane leaves again by an exit."""
    nodes = node("start", -500) + node("foot", -240, -70) + node("meet", 0) + node("parts", 300)
    nodes += node("end", 800) + node("away", 540, -70)
    edges = edge("up", "start", "meet") + edge("ramp", "foot", "meet", priority=1)
    edges += edge("merge", "meet", "parts", 2) + edge("down", "parts", "end")
    edges += edge("exit", "parts", "away", priority=1)
    connections = links("ramp", "merge", [(0, 0)]) + links("up", "merge", [(0, 1)])
    connections += links("merge", "exit", [(0, 0)]) + links("merge", "down", [(1, 0)])
    routes = {"main": "up merge down", "ramp": "ramp merge down"}
    return scenario(folder, nodes, edges, connections, routes, **rest)


def corridor(folder, *, ramps=2, drop=False, **rest):
    """Two lanes with on-ramps `merge0`, `merge1`.., 1 km apart, and perhaps a lane drop last."""
    nodes, edges, connections, path = node("n0", 0), "", "", []
    for n in range(ramps):
        x = 1000 * n + 800
        nodes += node(f"meet{n}", x) + node(f"n{n + 1}", x + 200) + node(f"foot{n}", x - 240, -70)
        edges += edge(f"up{n}", f"n{n}", f"meet{n}", 2)
        edges += edge(f"ramp{n}", f"foot{n}", f"meet{n}", priority=1)
        edges += edge(f"merge{n}", f"meet{n}", f"n{n + 1}", 3)
        onward = "down" if n == ramps - 1 else f"up{n + 1}"
        connections += links(f"ramp{n}", f"merge{n}", [(0, 0)])
        connections += links(f"up{n}", f"merge{n}", [(0, 1), (1, 2)])
        connections += links(f"merge{n}", onward, [(1, 0), (2, 1)])
        path += [f"up{n}", f"merge{n}"]
    nodes += node("end", 1000 * ramps + 800)
    edges += edge("down", f"n{ramps}", "end", 2)
    path.append("down")
    if drop:
        nodes += node("far", 1000 * ramps + 1300)
        edges += edge("narrow", "end", "far")
        connections += links("down", "narrow", [(0, 0)])
        path.append("narrow")
    routes = {"main": " ".join(path), "ramp": " ".join(["ramp0", *path[1:]])}
    return scenario(folder, nodes, edges, connections, routes, **rest)
