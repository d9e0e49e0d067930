"""Evaluate by HTTP, with many calls in flight. The server, on this machine, refuses every tenth call."""

import asyncio
import itertools
import json
import threading
import time
from contextlib import closing
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters import optimize_async

problem = Problem(
    variables={"length": Real(0, 1), "offset": Real(-1, 1)}, objectives={"loss": "min", "gain": "max"}
)


class Simulation(BaseHTTPRequestHandler):
    calls = itertools.count(1)

    def do_POST(self):
        design = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if next(self.calls) % 10 == 0:
            self.send_error(503, "busy")
            return
        time.sleep(0.02)
        detuning = (abs(design["offset"]) - 0.5) ** 2
        answer = {"loss": design["length"] ** 2 + detuning, "gain": design["length"] - detuning}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *arguments):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64


async def post(port, design):
    """One HTTP call. With a real service, use a client such as httpx or aiohttp."""
    body = json.dumps(design)
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with closing(writer):
        writer.write(f"POST /simulate HTTP/1.0\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
        head, _, answer = (await reader.read()).decode().partition("\r\n\r\n")
    if (status := head.split()[1]) != "200":
        raise ConnectionError(f"HTTP {status}")
    return json.loads(answer)


with Server(("127.0.0.1", 0), Simulation) as server:
    threading.Thread(target=server.serve_forever, daemon=True).start()
    simulate = partial(post, server.server_port)
    # The quick effort suits a simulator as cheap as this one. Leave it out for an expensive one.
    run = optimize_async(
        simulate, problem, budget=300, seed=1, effort="quick", workers=16, timeout=10, retries=3
    )
    print(asyncio.run(run))
    server.shutdown()
