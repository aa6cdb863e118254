"""The baseline: a minimal Signal-to-TAK bot, of the kind that takbridge replaces.

It splits the text, builds the XML and opens one connection for each marker.
It has no store and gives no answer.
"""

import os
import socket
import uuid
from datetime import datetime, timedelta, timezone
from xml.etree import ElementTree

from signalbot import Command, Context, SignalBot

TIME_FORMAT = "%Y-%m-%dT%H:%M:%S.%fZ"


def marker(lat: float, lon: float, label: str) -> bytes:
    now = datetime.now(timezone.utc)
    event = ElementTree.Element(
        "event",
        version="2.0",
        uid=str(uuid.uuid4()),
        type="a-f-G-U-C-I",
        how="h-g-i-g-o",
        time=now.strftime(TIME_FORMAT),
        start=now.strftime(TIME_FORMAT),
        stale=(now + timedelta(seconds=60)).strftime(TIME_FORMAT),
    )
    ElementTree.SubElement(
        event, "point", lat=str(lat), lon=str(lon), hae="100", ce="10", le="10"
    )
    detail = ElementTree.SubElement(event, "detail")
    ElementTree.SubElement(detail, "contact", callsign=label)
    return ElementTree.tostring(event)


class Plot(Command):
    def __init__(self, device: tuple[str, int]) -> None:
        self.device = device

    async def handle(self, context: Context) -> None:
        lat, lon, label = context.message.text.split(maxsplit=2)
        with socket.socket() as connection:
            connection.connect(self.device)
            connection.sendall(marker(float(lat), float(lon), label))


def main() -> None:
    bot = SignalBot(
        {
            "signal_service": os.environ["SIGNAL_SERVICE"],
            "phone_number": os.environ["PHONE_NUMBER"],
        }
    )
    bot.register(Plot((os.environ["CLIENT_IP"], int(os.environ["CLIENT_PORT"]))))
    bot.start()


if __name__ == "__main__":
    main()
