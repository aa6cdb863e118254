"""A TAK user on PyTAK, driven by the suite.

Usage: client.py CALLSIGN (tcp://HOST:PORT | PACKAGE.zip SERVER_NAME)

Each line of standard input is a JSON order, and each line of standard output an event heard.
It ends when either the input or the connection does.
"""

import asyncio
import json
import sys
import uuid
import xml.etree.ElementTree as ET
from configparser import ConfigParser

import pytak

ALL_CHAT = "All Chat Rooms"
CALLSIGN = sys.argv[1]
UID = f"PYTAK-{CALLSIGN}"

Tree = list[tuple[str, dict[str, str], str]]


def event(uid: str, cot_type: str, details: Tree) -> bytes:
    """Build an event. Each detail is a path below <detail>, its attributes and its text."""
    root = pytak.gen_cot_xml(lat=47.4210, lon=10.9852, uid=uid, cot_type=cot_type, stale=300)
    detail = root.find("detail")
    for path, attributes, text in details:
        parent, _, tag = path.rpartition("/")
        ET.SubElement(detail.find(parent or "."), tag, attributes).text = text
    return ET.tostring(root)


def presence() -> bytes:
    details: Tree = [
        ("contact", {"callsign": CALLSIGN, "endpoint": "*:-1:stcp"}, ""),
        ("__group", {"name": "Cyan", "role": "Team Member"}, ""),
        ("takv", {"platform": "PyTAK", "version": "7", "device": "test", "os": "test"}, ""),
    ]
    return event(UID, "a-f-G-U-C", details)


def envelope(tag: str, message_id: str, to_uid: str, to_name: str) -> Tree:
    room = {"parent": "RootContactGroup", "chatroom": to_name, "id": to_uid}
    details: Tree = [
        (tag, room | {"messageId": message_id, "senderCallsign": CALLSIGN}, ""),
        (f"{tag}/chatgrp", {"uid0": UID, "uid1": to_uid, "id": to_uid}, ""),
        ("link", {"uid": UID, "type": "a-f-G-U-C", "relation": "p-p"}, ""),
    ]
    if to_uid != ALL_CHAT:
        details += [("marti", {}, ""), ("marti/dest", {"callsign": to_name}, "")]
    return details


def obey(order: dict[str, str]) -> bytes:
    to_uid, to_name = order.get("uid", ALL_CHAT), order.get("callsign", ALL_CHAT)
    message_id = order.get("id", str(uuid.uuid4()))
    match order["do"]:
        case "ping":
            return event(f"{UID}-ping", "t-x-c-t", [])
        case "chat":
            remarks = ("remarks", {"source": f"BAO.F.ATAK.{UID}", "time": pytak.cot_time()}, order["text"])
            details = [*envelope("__chat", message_id, to_uid, to_name), remarks]
            return event(f"GeoChat.{UID}.{to_uid}.{message_id}", "b-t-f", details)
        case "acknowledge":
            return event(message_id, "b-t-f-d", envelope("__chatreceipt", message_id, to_uid, to_name))
        case "alert":
            link = ("link", {"uid": UID, "type": "a-f-G-U-C", "relation": "p-p"}, "")
            return event(f"{UID}-9-1-1", "b-a-o-tbl", [link, ("emergency", {"type": "911 Alert"}, CALLSIGN)])
        case "cancel":
            return event(f"{UID}-9-1-1", "b-a-o-can", [("emergency", {"cancel": "true"}, CALLSIGN)])
    raise ValueError(f"unknown order {order}")


def summary(data: bytes) -> dict[str, str | float | bool]:
    root = ET.fromstring(data[data.index(b"<event") :])

    def attribute(path: str, name: str) -> str:
        element = root.find(path)
        return "" if element is None else element.get(name, "")

    return {
        "uid": root.attrib["uid"],
        "type": root.attrib["type"],
        "lat": float(attribute("point", "lat")),
        "lon": float(attribute("point", "lon")),
        "callsign": attribute("detail/contact", "callsign"),
        "endpoint": attribute("detail/contact", "endpoint"),
        "text": root.findtext("detail/remarks", ""),
        "link": attribute("detail/link", "uid"),
        "forced": root.find("detail/__forcedelete") is not None,
        "id": attribute("detail/__chat", "messageId") or attribute("detail/__chatreceipt", "messageId"),
        "sender": attribute("detail/__chat", "senderCallsign"),
        "room": attribute("detail/__chat", "chatroom"),
    }


async def listen(receiver: pytak.RXWorker) -> None:
    while data := await receiver.readcot():
        print(json.dumps(summary(data)), flush=True)


async def speak(sender: pytak.TXWorker) -> None:
    orders = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    await sender.send_data(presence())
    async for line in orders:
        await sender.send_data(obey(json.loads(line)))


async def main() -> None:
    settings = {"COT_URL": sys.argv[2]}
    if sys.argv[2].endswith(".zip"):
        settings = pytak.read_pref_package(sys.argv[2]) | {"PYTAK_TLS_SERVER_EXPECTED_HOSTNAME": sys.argv[3]}
    config = ConfigParser(settings)["DEFAULT"]
    reader, writer = await pytak.protocol_factory(config)
    tasks = [
        asyncio.create_task(listen(pytak.RXWorker(asyncio.Queue(), config, reader))),
        asyncio.create_task(speak(pytak.TXWorker(asyncio.Queue(), config, writer))),
    ]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    done.pop().result()


asyncio.run(main())
