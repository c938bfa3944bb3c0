"""A real nginx on loopback, with the configuration that the manual gives."""

import getpass
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.rigs.command import eventually, need
from tests.rigs.mosquitto import free_port

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "console.md"
_SCRATCH = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def manuals_server():
    return re.search(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]


@contextmanager
def nginx(folder, server, console_url):
    """Yield its address, and its certificate's path. Only the ports and the files of `server` are changed."""
    program = need(shutil.which("nginx") or shutil.which("/usr/sbin/nginx"), "nginx")
    port, certificate, key = free_port(), folder / "nginx.pem", folder / "nginx.key"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    for written, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/certs/waves.pem": certificate,
        "/etc/ssl/private/waves.key": key,
        "http://127.0.0.1:8080/": console_url,
    }.items():
        assert written in server
        server = server.replace(written, str(ours))
    scratch = "".join(f"{name}_temp_path {name};" for name in _SCRATCH)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; user {getpass.getuser()}; pid nginx.pid; events {{}}\n"
        f"http {{ access_log off; {scratch}\n{server}}}"
    )

    def is_listening():
        assert process.poll() is None, (folder / "nginx.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "nginx.log"]) as process:
        try:
            eventually(is_listening, "nginx")
            yield f"https://127.0.0.1:{port}/", certificate
        finally:
            process.kill()
