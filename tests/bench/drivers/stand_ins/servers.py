"""Other people's servers, each in a process of its own on loopback: `servers.py KIND FOLDER`."""

import logging
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

PASSWORD = "Ftp-s3cret"


class Peer:
    def __init__(self, kind, folder):
        self.folder = folder
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, kind, str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = f'host = "127.0.0.1", port = {int(self._process.stdout.readline())}'

    def stall(self):
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def close(self):
        """Returns a line for each password that the server was sent."""
        self._process.kill()
        return "" if self._process.stdout.closed else self._process.communicate()[0]


def serve_ftp(folder, *, old):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.servers import FTPServer

    class Handler(FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0.01
        proto_cmds = {k: v for k, v in FTPHandler.proto_cmds.items() if not (old and k == "MLSD")}

        def pre_process_command(self, line, cmd, arg):
            if cmd == "PASS":
                os.write(1, b"PASS\n")
                if arg != PASSWORD:
                    return self.respond(f"530 {arg} is not the password")
            return super().pre_process_command(line, cmd, arg)

    # Read-only, so that any command that would change a file fails the test.
    Handler.authorizer.add_user("FTPUSER", PASSWORD, folder, perm="elr")
    logging.basicConfig(level=logging.ERROR)
    server = FTPServer(("127.0.0.1", 0), Handler)
    os.write(1, b"%d\n" % server.address[1])
    server.serve_forever()


def serve_mms(folder):
    import pyiec61850.pyiec61850 as lib

    model = lib.IedModel_create("IED")
    lib.LogicalNode_create("LLN0", lib.LogicalDevice_create("LD0", model))
    # These bindings cannot set the served folder, which is ./vmd-filestore by default.
    os.chdir(Path(folder).parent)
    Path("vmd-filestore").symlink_to(folder)
    server = lib.IedServer_create(model)
    lib.IedServer_setLocalIpAddress(server, "127.0.0.1")
    while not lib.IedServer_isRunning(server):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        lib.IedServer_start(server, port)
    os.write(1, b"%d\n" % port)
    sys.stdin.read()


if __name__ == "__main__":
    if sys.argv[1] == "mms":
        serve_mms(sys.argv[2])
    else:
        serve_ftp(sys.argv[2], old=sys.argv[1] == "old ftp")
