"""Motorways with the rules that users' networks have, under SUMO's default options.

The edges are `up` and `ramp`, then `merge`, `down` and `beyond`, and perhaps `exit`.
"""

import random
import re

from sumo_sites import edge, links, node, scenario

MODELS = (
    *("Krauss", "KraussOrig1", "KraussPS", "KraussX", "PWagner2009", "BKerner", "SmartSK"),
    *("Daniel1", "IDM", "IDMM", "EIDM", "Wiedemann", "W99", "ACC", "CACC"),
)
TYPES = '<vType id="car"/><vType id="truck" vClass="truck"/>'


def demand(main=1200, ramp=300, trucks=0, end=120, leaving=0):
    """Return Poisson flows of so many vehicles an hour. `trucks` come by each road."""
    flows = [("main", "car", main), ("ramp", "car", ramp), ("exit", "car", leaving)]
    flows += [("main", "truck", trucks), ("ramp", "truck", trucks / 2)]
    return "".join(
        f'<flow id="{route}_{kind}" route="{route}" type="{kind}" end="{end}"'
        f' period="exp({rate / 3600:.4f})" departLane="best" departSpeed="max"/>'
        for route, kind, rate in flows
        if rate
    )


def sign(lanes, *steps):
    """Return a variable speed sign with (time, speed) steps."""
    inside = "".join(f'<step time="{time}" speed="{speed}"/>' for time, speed in steps)
    return f'<variableSpeedSign id="sign" lanes="{lanes}">{inside}</variableSpeedSign>'


def closure(lane, begin, end):
    return (
        f'<rerouter id="works" edges="up ramp"><interval begin="{begin}" end="{end}">'
        f'<closingLaneReroute id="{lane}" allow="authority"/></interval></rerouter>'
    )


def calibrator(place, flow, end=9999):
    return (
        '<route id="onward" edges="merge down beyond"/>'
        f'<calibrator id="calibrator" edge="{place}" pos="10">'
        f'<flow begin="0" end="{end}" route="onward" {flow}/></calibrator>'
    )


def motorway(
    folder, *, lanes=2, down=300, speeds=None, inside=None, then=None, truck_limit=None, **rest
):
    """An on-ramp. Further keywords are those of `sumo_sites.scenario`, but the step is SUMO's 1 s.

    `speeds` and `inside` give edges their limits and their <lane> elements. Past `down`, `then` may
    be "left ends", "right ends", "left exit" or "right exit".
    """
    speeds, inside = {"ramp": 22} | (speeds or {}), inside or {}

    def road(name, start, end, count, **more):
        return edge(name, start, end, count, speeds.get(name, 30), inside.get(name, ""), **more)

    x, aside, own = 250 + down, -3.2 * lanes, [(n, n) for n in range(lanes)]
    nodes = node("start", -600) + node("foot", -240, -70) + node("meet", 0) + node("narrows", 250)
    nodes += node("fork", x) + node("end", x + 400)
    edges = road("up", "start", "meet", lanes) + road("merge", "meet", "narrows", lanes + 1)
    edges += road("ramp", "foot", "meet", 1, priority=1, shape=f"-240,-70 -30,{aside} 0,{aside}")
    edges += road("down", "narrows", "fork", lanes)
    joins = links("ramp", "merge", [(0, 0)]) + links("up", "merge", [(n, n + 1) for n, _ in own])
    joins += links("merge", "down", [(n + 1, n) for n, _ in own])
    routes = {"main": "up merge down beyond", "ramp": "ramp merge down beyond"}
    onward = {"left ends": own[:-1], "right ends": [(n + 1, n) for n, _ in own[:-1]]}.get(then, own)
    edges += road("beyond", "fork", "end", len(onward))
    joins += links("down", "beyond", onward)
    if then in ("left exit", "right exit"):
        nodes += node("away", x + 300, 80 if then == "left exit" else -80)
        edges += road("exit", "fork", "away", 1, priority=1)
        joins += links("down", "exit", [(lanes - 1 if then == "left exit" else 0, 0)])
        routes["exit"] = "up merge down exit"
    rest = {"step": 1, "types": TYPES, "demand": demand()} | rest
    path = scenario(folder, nodes, edges, joins, routes, **rest)
    if truck_limit:
        network, (places, limit) = path.with_name("site.net.xml"), truck_limit
        kind = f'<type id="limited"><restriction vClass="truck" speed="{limit}"/></type>'
        text = re.sub(f'(<edge id="(?:{places})")', r'\1 type="limited"', network.read_text())
        network.write_text(text.replace("<edge ", f"{kind}<edge ", 1))
    return path


def _types(draw):
    models = draw.sample(MODELS, 2) if draw.random() < 0.5 else ["Krauss"] * 2
    wish = f'desiredMaxSpeed="{draw.choice([22, 27])}"' if draw.random() < 0.25 else ""
    slow = 'actionStepLength="2" tau="2"' if draw.random() < 0.1 else ""
    return (
        f'<vTypeDistribution id="car"><vType id="one" carFollowModel="{models[0]}" {wish}/>'
        f'<vType id="other" carFollowModel="{models[1]}"/></vTypeDistribution>'
        f'<vType id="truck" vClass="truck" {slow}/>'
    )


def _lane_rules(draw, lanes):
    """Return <lane> elements by edge: a ban, a lane's own limit, and markings for one class."""
    rules = {}
    if lanes > 1 and draw.random() < 0.35:
        place, index = draw.choice([("down", 0), ("down", 1), ("merge", 2), ("beyond", lanes - 1)])
        rules[place, index] = 'disallow="truck"'
    if draw.random() < 0.25:
        place = draw.choice(["up", "merge", "down"]), draw.randrange(lanes)
        rules[place] = f'speed="{draw.choice([17, 22])}"'
    if lanes > 1 and draw.random() < 0.2:
        place = draw.choice([("up", 0), ("merge", 1), ("down", 0)])
        if 'disallow="truck"' not in rules.values():
            rules[place] = f'changeLeft="{draw.choice(["emergency", "passenger"])}"'
    inside = {}
    for (place, index), rule in rules.items():
        inside[place] = inside.get(place, "") + f'<lane index="{index}" {rule}/>'
    return inside


def random_network(seed, folder, seconds=240):
    """Write a network with `seconds` of demand. Return its path, and the automated share."""
    draw = random.Random(seed)
    lanes, additional = draw.choice([1, 2, 2, 3]), ""
    then = draw.choice([None, None, "left ends", "right ends", "left exit", "right exit"])
    then, inside = then if lanes > 1 else None, _lane_rules(draw, lanes)
    if then and "disallow" in "".join(inside.values()):
        then = None  # The two together could leave trucks no way through.
    if draw.random() < 0.3:
        places = draw.choice([["down"], ["merge", "down"], ["up"]])
        signed = " ".join(f"{p}_{n}" for p in places for n in range(lanes + (p == "merge")))
        steps = (0.3 * seconds, draw.choice([12, 17, 22])), (0.7 * seconds, draw.choice([25, 33]))
        additional += sign(signed, *steps)
    if lanes > 1 and not (then or inside) and draw.random() < 0.5:
        lane = draw.choice(["down_0", "down_0", "down_1", "merge_1", "beyond_0"])
        additional += closure(lane, round(0.4 * seconds), round(0.8 * seconds))
    elif not (then or inside) and draw.random() < 0.3:
        additional += '<vType id="lorry" length="12" decel="3.5" maxSpeed="24"/>'
        additional += calibrator(draw.choice(["merge", "down"]), 'type="lorry"')
    through = lanes - ("ends" in (then or ""))
    flows = demand(
        main=through * draw.uniform(500, 1100),
        ramp=draw.uniform(150, 450),
        trucks=draw.choice([0, 150]),
        end=seconds,
        leaving=300 * ("exit" in (then or "")),
    )
    if draw.random() < 0.15:
        stop = f'<stop lane="down_0" endPos="60" duration="{draw.choice([10, 40])}"/>'
        flows += f'<vehicle id="bus" type="one" route="main" depart="5">{stop}</vehicle>'
    limited = draw.choice(["up|merge|down|beyond", "down|beyond"]), draw.choice([17, 22.22])
    path = motorway(
        folder,
        lanes=lanes,
        down=draw.choice([100, 300, 700]),
        speeds={draw.choice(["up", "merge", "down", "beyond"]): draw.choice([14, 22, 30, 36])},
        inside=inside,
        then=then,
        truck_limit=limited if draw.random() < 0.3 else None,
        step=draw.choice([1, 1, 0.5, 0.25]),
        types=_types(draw),
        demand=flows,
        additional=additional,
        options={"end": seconds + 700},
    )
    return path, draw.choice([0.3, 0.7, 1.0, 1.0])
