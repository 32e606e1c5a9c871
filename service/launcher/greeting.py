"""What `curveband serve` prints when it is ready."""

import ipaddress
import json
import socket

# Small enough to paste, and needs no file, so it works from any folder.
_REQUEST = {
    "kind": "regression",
    "grid_size": 5,
    "x": list(range(1, 21)),
    "y": [2, 4, 4, 7, 6, 9, 8, 9, 11, 9, 10, 8, 9, 7, 8, 5, 6, 3, 4, 1],
}


def greeting(listener: socket.socket, *, needs_key: bool) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = "localhost"
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    key = ' -H "Authorization: Bearer $KEY"' if needs_key else ""
    body = json.dumps(_REQUEST, separators=(",", ":"))
    return (
        f"\ncurveband is ready at {url} (API reference: {url}/docs). Try:\n\n"
        f"  curl {url}/v1/jobs -H 'Prefer: wait=30' -H 'Content-Type: application/json'{key} \\\n"
        f"    -d '{body}'\n"
    )
