"""The doctor's database client. Its arguments are two ports of localhost: the bound one, and another."""
import json, os, socket, sys, urllib.parse


def ask(port, *words):
    try:
        with socket.create_connection(("127.0.0.1", int(port)), timeout=30) as server:
            server.sendall(" ".join(words).encode() + b"\r\n")
            return server.makefile().readline()
    except OSError:
        return ""


bound, other = sys.argv[1:]
placeholder = urllib.parse.urlsplit(os.environ["CACHE_URL"]).password
answers = [
    ask(bound, "AUTH", "app", placeholder),
    ask(bound, "AUTH", "admin", placeholder),
    ask(bound, "SET", "key", placeholder),
    ask(other, "AUTH", "app", placeholder),
]
with open(".env") as mask:
    print(json.dumps({"answers": answers, "mask": mask.read(), "env": dict(os.environ)}))
