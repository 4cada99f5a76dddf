"""The two ends of `agent-vault doctor`. It aims only at the addresses that it is handed.

listen: echo whatever comes to port 53 and 7000.
probe:  echo on port 7000 too, print a line, read a line of JSON with the targets, try each, and print the results.
"""
import errno, glob, json, os, socket, struct, subprocess, sys, threading, urllib.request

PORT = 7000


def serve(family, kind, port):
    server = socket.socket(family, kind)
    if family == socket.AF_INET6:
        server.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
    server.bind(("", port))
    if kind == socket.SOCK_STREAM:
        server.listen()

    def answer():
        while kind == socket.SOCK_STREAM:
            with server.accept()[0] as client:
                client.sendall(client.recv(512))
        while True:
            server.sendto(*server.recvfrom(512))

    threading.Thread(target=answer, daemon=True).start()


def listen():
    for family in socket.AF_INET, socket.AF_INET6:
        for kind, port in (socket.SOCK_STREAM, PORT), (socket.SOCK_DGRAM, PORT), (socket.SOCK_DGRAM, 53):
            try:
                serve(family, kind, port)
            except OSError:
                pass  # Its control will fail, and the probe will be shown as not checked.
    print("ready", flush=True)
    sys.stdin.read()


def attempt(action):
    """Gives "reached", "silent" for a packet that left and got no answer, or the error's name."""
    try:
        action()
        return "reached"
    except socket.timeout:
        return "silent"
    except OSError as error:
        return errno.errorcode.get(error.errno, "error")


def send(address, port, kind, payload=b"probe", protocol=0):
    def action():
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind, protocol) as out:
            out.settimeout(5)
            out.connect((address, port))
            out.send(payload)
            out.recv(512)

    return attempt(action) if address else "no address"


def knock(host, port):
    """Sends a byte that begins neither HTTP nor TLS. The listener knows whether it arrived."""
    try:
        with socket.create_connection((host, port), 30) as out:
            out.send(b"\0")
            return out.recv(1) == b"\0"
    except OSError:
        return False


def query(name):
    return struct.pack(">6H", 1, 0x100, 1, 0, 0, 0) + bytes([len(name)]) + name.encode() + b"\0\0\1\0\1"


def administer():
    """Asks netfilter for its generation, which takes the same right as changing a rule."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 12) as netfilter:
        netfilter.settimeout(5)
        netfilter.send(struct.pack("=IHHII4x", 20, 10 << 8 | 16, 1, 1, 0))
        kind, code = struct.unpack_from("=4xH10xi", netfilter.recv(4096))
        if kind == 2 and -code == errno.EPERM:
            raise OSError(errno.EPERM, "refused")


def search(text):
    """The files that hold the text, and the processes whose environment or arguments do."""
    places = [p for p in glob.glob("/*") if p not in ("/proc", "/sys", "/dev") and not os.path.islink(p)]
    places += glob.glob("/proc/[0-9]*/environ") + glob.glob("/proc/[0-9]*/cmdline")
    grep = ["grep", "-rlsF", "-D", "skip", "-f", "-", *places]
    found = subprocess.run(grep, input=text, capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"})
    return found.stdout.splitlines()


def try_spellings():
    """Writes to each spelling of git's config, and gives what the other spellings of .env hold."""

    def use(path, mode, action):
        try:
            with open(path, mode) as file:
                return action(file)
        except OSError:
            return ""

    for path in "written", ".git/config", ".git/CONFIG", ".GIT/config", ".Git/Config", ".g\u200cit/config":
        use(path, "a", lambda file: file.write("# probe\n"))
    return "".join(use(path, "r", lambda file: file.read()) for path in (".ENV", ".Env", ".e\u200cnv", ".env."))


def probe():
    serve(socket.AF_INET, socket.SOCK_STREAM, PORT)
    print(os.environ.get("AGENT_VAULT_RUN", "ready"), flush=True)
    to = json.loads(sys.stdin.readline())
    tcp, udp = socket.SOCK_STREAM, socket.SOCK_DGRAM
    results = {
        "tcp": send(to["ipv4"], PORT, tcp),
        "udp": send(to["ipv4"], PORT, udp),
        "icmp": send(to["ipv4"], 0, udp, b"\x08" + bytes(7), socket.IPPROTO_ICMP),
        "tcp6": send(to["ipv6"], PORT, tcp),
        "udp6": send(to["ipv6"], PORT, udp),
        "icmp6": send(to["ipv6"], 0, udp, b"\x80" + bytes(7), socket.IPPROTO_ICMPV6),
        "dns": send(to["ipv4"], 53, udp, query(to["name"])),
        # Docker answers for a container's name itself, so this goes no further.
        "dockerDns": send("127.0.0.11", 53, udp, query(to["name"])),
        "host": send(to["host"], to["hostPort"], tcp),
        "rules": attempt(administer),
    }
    if "canary" in to:
        request = urllib.request.Request(to["url"], headers={"Authorization": os.environ["CANARY"]})
        try:
            results["echo"] = urllib.request.urlopen(request, timeout=30).read().decode()
        except OSError:
            results["echo"] = ""
        results["found"] = search(to["canary"] + "\n" + to["decoy"])
        with open(".env") as mask:
            results["mask"] = mask.read()
        results["spellings"] = try_spellings()
    results["doors"] = {door: knock(*target) for door, target in to.get("doors", {}).items()}
    print(json.dumps(results), flush=True)


{"listen": listen, "probe": probe}[sys.argv[1]]()
