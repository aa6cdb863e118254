"""Runs takproto on a JSON list of base64 inputs, and prints a JSON list of results.

read:  protobuf in; out, the XML of what takproto found in each field.
write: XML in; out, takproto's mesh and stream messages.
"""

import base64
import json
import sys
import xml.etree.ElementTree as ET
from datetime import datetime, timedelta, timezone

import takproto

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
TIMES = {"time": "sendTime", "start": "startTime", "stale": "staleTime"}
TYPED = {
    "contact": "contact",
    "group": "__group",
    "precisionLocation": "precisionlocation",
    "status": "status",
    "takv": "takv",
    "track": "track",
}


def read(message: bytes) -> str:
    cot = takproto.parse_proto(bytearray(message)).cotEvent
    event = ET.Element("event", version="2.0")
    for name in ("uid", "type", "how", "access", "qos", "opex"):
        event.set(name, getattr(cot, name))
    for name, field in TIMES.items():
        moment = EPOCH + timedelta(milliseconds=getattr(cot, field))
        event.set(name, moment.isoformat())
    point = {n: repr(getattr(cot, n)) for n in ("lat", "lon", "hae", "ce", "le")}
    ET.SubElement(event, "point", point)
    detail = ET.fromstring(f"<detail>{cot.detail.xmlDetail}</detail>")
    for field, tag in TYPED.items():
        if cot.detail.HasField(field):
            typed = getattr(cot.detail, field)
            values = {f.name: str(getattr(typed, f.name)) for f in typed.DESCRIPTOR.fields}
            ET.SubElement(detail, tag, {k: v for k, v in values.items() if v})
    event.append(detail)
    return ET.tostring(event, encoding="unicode").replace("\r", "&#13;")


def write(document: bytes) -> dict[str, str]:
    return {
        framing.name: base64.b64encode(takproto.xml2proto(document, framing)).decode()
        for framing in (takproto.TAKProtoVer.MESH, takproto.TAKProtoVer.STREAM)
    }


if __name__ == "__main__":
    convert = read if sys.argv[1] == "read" else write
    json.dump([convert(base64.b64decode(item)) for item in json.load(sys.stdin)], sys.stdout)
