"""What drivers that talk to a device have in common: addresses, time limits and passwords."""

import os
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from bench.errors import BenchError


class LinkError(BenchError):
    """The device did not answer, or the link broke. Connecting again may mend it."""


def _host(text: str) -> str:
    # The value is not repeated, since a URL can hold a password.
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.%]*", text):
        raise ValueError("give a host name or an IP address alone; the port has its own key")
    return text


Host = Annotated[str, AfterValidator(_host)]
Port = Annotated[int, Field(strict=True, ge=1, le=65535)]
Seconds = Annotated[float, Field(strict=True, gt=0, le=3600)]
Text = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]


def password_from(variable: str) -> str:
    """The password in an environment variable. Neither ever appears in a message."""
    password = os.environ.get(variable)
    if not password:
        # Someone may have written the password itself where the variable's name belongs.
        raise BenchError(
            "the environment variable that options.password_env names is not set; "
            "set it to the password, which must not be written in the config"
        )
    if not (password.isascii() and password.isprintable()):
        raise BenchError(
            "the password has a line end, or another character that is not printable ASCII; "
            "set its variable again"
        )
    return password


def cause_of(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or "the link was closed"
