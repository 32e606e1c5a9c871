"""What `curveband serve` prints when it is ready."""

import ipaddress
import json
import math
import random
import socket

# Few enough to paste, and enough for a band without warnings.
_ROWS = 50


def first_request() -> dict[str, object]:
    """It needs no file, so it works from any folder. x is scattered, so is not taken for time."""
    chance = random.Random(1)
    x = [round(chance.uniform(0, 10), 2) for _ in range(_ROWS)]
    y = [round(50 + 20 * math.sin(value / 3) + chance.gauss(0, 4)) for value in x]
    return {"kind": "regression", "grid_size": 11, "x": x, "y": y}


def greeting(listener: socket.socket, *, needs_key: bool) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = "localhost"
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    key = ' -H "Authorization: Bearer $KEY"' if needs_key else ""
    body = json.dumps(first_request(), separators=(",", ":"))
    return (
        f"\ncurveband is ready at {url}\n\n"
        "Open that web page to upload a file and see its band.\n"
        f"The API's reference is at {url}/docs. Try:\n\n"
        f"  curl {url}/v1/jobs -H 'Prefer: wait=30' -H 'Content-Type: application/json'{key} \\\n"
        f"    -d '{body}'\n"
    )
