"""What drivers that talk to a device have in common: addresses, time limits and passwords."""

import os
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from bench.errors import BenchError

# For a reply that keeps trickling in. A long event report takes minutes at 9600 bit/s.
LONGEST_TRANSFER_S = 1800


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


class Password:
    """Taken from an environment variable. Neither it nor the variable's name is ever shown."""

    def __init__(self, variable: str) -> None:
        self._text = os.environ.get(variable, "")
        self._sent = self._accepted = False
        if not self._text:
            # Someone may have written the password itself where the variable's name belongs.
            raise BenchError(
                "the environment variable that options.password_env names is not set; "
                "set it to the password, which must not be written in the config"
            )
        if not (self._text.isascii() and self._text.isprintable()):
            raise BenchError(
                "the password has a line end, or another character that is not printable ASCII; "
                "set its variable again"
            )

    def for_sending(self) -> str:
        """Wrong passwords lock a relay's port, so one is sent again only after it has worked."""
        if self._sent and not self._accepted:
            raise BenchError(
                "the relay has not accepted the password, which is not sent again lest the port "
                "be locked; check the password and the link"
            )
        self._sent, self._accepted = True, False
        return self._text

    def accepted(self) -> None:
        self._accepted = True

    def hidden_in(self, text: str) -> str:
        return text.replace(self._text, "***")


def cause_of(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or "the link was closed"
