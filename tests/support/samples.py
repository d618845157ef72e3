"""A tiny file in each format, with its optimum worked out by hand."""

import json

SPEED_JSON = {
    "digraph": {"arcs": [[0, 1, 0], [0, 0, 1], [0, 0, 0]]},
    "distances": [[0, 10, 0], [0, 0, 20], [0, 0, 0]],
    "clusters": [[-1, 0, -1], [0, -1, 0], [-1, 0, -1]],
    "cluster_speeds": [[1, 0.5]],
    "speed_zones": [[0, 20], [20, 100]],
    "time_windows": [[0, 100], [0, 100], [0, 100]],
    "start_depot": 0,
    "end_depot": 2,
}

VROOM = {
    "vehicles": [
        {"id": 1, "start_index": 1, "end_index": 1, "time_window": [100, 900], "capacity": [5], "skills": [1]}
    ],
    "jobs": [{"id": 7, "location_index": 0, "service": 20, "setup": 10, "time_windows": [[0, 500]], "delivery": [2]}],
    "shipments": [
        {"pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 1}, "skills": [1]}
    ],
    "matrices": {"car": {"durations": [[0, 30, 20], [10, 0, 50], [40, 30, 0]]}},
}

_SECONDS = [[0, 600, 1200], [660, 0, None], [1260, 360, 0]]
_METRES = [[0, 5000, 9000], [5500, 0, None], [9500, 3000, 0]]
_PAIRS = [(i, j, _SECONDS[i][j], _METRES[i][j]) for i in range(3) for j in range(3)]
_WAYPOINTS = [{"location": [4.9, 52.0 + k / 10]} for k in range(3)]


def _in_units(metres):
    return [[length and length / metres for length in row] for row in _METRES]


def _google_element(seconds, metres):
    if seconds is None:
        return {"status": "ZERO_RESULTS"}
    times = {"duration": {"value": seconds // 2}, "duration_in_traffic": {"value": seconds}}
    return {"status": "OK", "distance": {"value": metres}, **times}


ENGINE_ANSWERS = {
    "osrm": {
        "code": "Ok",
        "durations": _SECONDS,
        "distances": _METRES,
        "sources": _WAYPOINTS,
        "destinations": _WAYPOINTS,
    },
    "openrouteservice": {"durations": _SECONDS, "distances": _in_units(1000), "metadata": {"query": {"units": "km"}}},
    "valhalla": {
        "sources_to_targets": [
            [
                {"from_index": i, "to_index": j, "time": t, "distance": d and d / 1000}
                for i, j, t, d in _PAIRS[k : k + 3]
            ]
            for k in (0, 3, 6)
        ],
        "sources": [{"lat": 52.0 + k / 10, "lon": 4.9} for k in range(3)],
        "units": "kilometers",
    },
    "valhalla, concise": {
        "sources_to_targets": {"durations": _SECONDS, "distances": _in_units(1609.344)},
        "units": "miles",
    },
    "google": {
        "status": "OK",
        "origin_addresses": ["1 High St", "2 Mill Rd", "3 Low St"],
        "rows": [{"elements": [_google_element(t, d) for _, _, t, d in _PAIRS[k : k + 3]]} for k in (0, 3, 6)],
    },
    "google routes": [
        {"originIndex": i, "destinationIndex": j, "status": {}}
        | ({"condition": "ROUTE_NOT_FOUND"} if t is None else {"duration": f"{t}s", "distanceMeters": d})
        for i, j, t, d in _PAIRS[::-1]
    ],
}
"""The same three stops, with no road from the second to the third."""


def tsplib(size, weight_type, body):
    return f"NAME: tiny\nTYPE: TSP\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: {weight_type}\n{body}\nEOF\n"


SAMPLES = {
    "tdmip/1": (
        '{"format": "tdmip/1",\n"stops": [{}, {"name": "café", "service": 10, "windows": [[60, 120]]}],\n'
        '"travel": {"kind": "constant", "times": [[0, 12], [14, 0]]}}\n',
        84,
    ),
    "speed json": (json.dumps(SPEED_JSON, indent=1), 40),
    "tsptw": ("3\n0 5 9\n5 7 2.5\n9 2.5 7\n0 100\n20 30\n0 10\n# a comment\n", 25),
    "speed text": ("2\n0 10\n10 0\n0 99\n0 99\nC:\n0 1 0\n1 0 2\n0 0 0\nTime:\n0 5\n5 99\nSpeed:\n1 0.5\n2 2\n", 20),
    "tsplib": (tsplib(3, "EUC_2D", "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4"), 12),
    "repairman": ("A title\nNumber-of-machines: 2\n\nNo.\tx-Coor\ty-Coor\n0\t0\t0\n1\t1\t1\n2\t5\t4\n", 19),
    "vrptw": (
        tsplib(
            3,
            "EUC_2D",
            "DISTANCE: 20\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\nSERVICE_TIME_SECTION\n1 1\n2 0\n3 2\n"
            "TIME_WINDOW_SECTION\n1 10 20\n2 0 99\n3 0 5\nDEPOT_SECTION\n2\n-1",
        ),
        15,
    ),
    "solomon": (
        "C1\n\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
        "0 0 0 0 0 99 0\n1 3 4 9 20 30 2\n",
        27,
    ),
    "vroom": (json.dumps(VROOM, indent=1), 190),
    "dated stops": (
        "name,x,y,service_s,date,windows\nDepot,0,0,0,2026-03-25,10 PM - 6 AM\nMill,3,4,600,26.03.2026,0100-0200\n",
        1515,
    ),
    "stops": ("name,x,y,service,open,close\nDepot,0,0,0,8:00,\nCafé,3,4,10,9:00,9:30\nMill,3,0,5,,\n", 555),
}
