"""Validates documents against Ditto's schemas, which are in the folder named as the argument.

Takes a JSON list of {"Kind", "Document"} and prints, for each, the list of its faults.
"""

import json
import sys
from pathlib import Path

from jsonschema import Draft7Validator
from referencing import Registry, Resource


def main(folder: Path) -> None:
    schemas = {p.name: json.loads(p.read_text()) for p in folder.glob("*.schema.json")}
    registry = Registry().with_resources((name, Resource.from_contents(schema)) for name, schema in schemas.items())
    faults: list[list[str]] = []
    for case in json.load(sys.stdin):
        schema = schemas[case["Kind"] + ".schema.json"]
        errors = Draft7Validator(schema, registry=registry).iter_errors(case["Document"])
        faults.append([error.message for error in errors])
    json.dump(faults, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
