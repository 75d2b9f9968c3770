"""As much of pywin32's module as the drivers use."""

import threading

apartments = set()


class ComError(Exception):
    pass


def _enter():
    apartments.add(threading.get_ident())


def _leave():
    apartments.discard(threading.get_ident())


com_error, CoInitialize, CoUninitialize = ComError, _enter, _leave
