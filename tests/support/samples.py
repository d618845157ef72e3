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
    "stops": ("name,x,y,service,open,close\nDepot,0,0,0,8:00,\nCafé,3,4,10,9:00,9:30\nMill,3,0,5,,\n", 555),
}
