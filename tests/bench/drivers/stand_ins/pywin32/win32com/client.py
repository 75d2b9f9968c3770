"""Passes CM Engine's calls to the stand-in, which outlives a run that is killed."""

import json
import os
import socket
import threading

import pythoncom


class _Remote:
    def __init__(self, prog_id):
        assert prog_id == "OMICRON.CMEngAL"
        self._thread = threading.get_ident()
        assert self._thread in pythoncom.apartments

    def __getattr__(self, method):
        def call(*arguments):
            assert threading.get_ident() == self._thread, "COM objects belong to one thread"
            with socket.create_connection(("127.0.0.1", int(os.environ["CMC_PORT"]))) as link:
                link.sendall(json.dumps([method, arguments]).encode() + b"\n")
                with link.makefile() as replies:
                    ok, answer = json.loads(replies.readline() or '[false, "gone"]')
            if not ok:
                raise pythoncom.com_error(answer)
            return answer

        return call


Dispatch = _Remote
