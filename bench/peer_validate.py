"""The peer of `validate`: a sheet checked against its schema with Python's jsonschema."""

import csv
import json
import sys
from pathlib import Path

import jsonschema

schema = json.loads(Path(sys.argv[1]).read_text())
with open(sys.argv[2], newline="") as sheet:
    rows = [{column: cell for column, cell in row.items() if cell} for row in csv.DictReader(sheet)]
faults = sum(1 for _ in jsonschema.Draft202012Validator(schema).iter_errors(rows))
sys.exit(1 if faults else 0)
