"""Prints, as JSON, what python-ags4 finds wrong with an AGS file, and the headings that depart from the dictionary."""

import json
import sys
from pathlib import Path

from python_ags4 import AGS4  # type: ignore[import-untyped]


def wrong_headings(file: str, listing: Path) -> list[str]:
    """The checker lets a file choose its own units and types, so ours are compared with the dictionary's here."""
    tables, _ = AGS4.AGS4_to_dataframe(Path(AGS4.__file__).with_name("Standard_dictionary_v4_1_1.ags"))
    columns = tables["DICT"][["DICT_GRP", "DICT_HDNG", "DICT_DTYP", "DICT_UNIT"]]
    standard = [" ".join(row).split() for row in columns.values]
    lines = listing.read_text().splitlines()[1:]
    # A kind may bring headings of its own, which only the file shows.
    for group, table in AGS4.AGS4_to_dataframe(file)[0].items():
        lines += [f"{group} {name} {table[name][1]} {table[name][0]}" for name in table.columns[1:]]
    return [line for line in lines if line.split() not in standard]


found = AGS4.check_file(sys.argv[1], standard_AGS4_dictionary="4.1.1")
faults = {rule: items for rule, items in found.items() if rule not in ("Metadata", "Summary of data")}
if wrong := wrong_headings(sys.argv[1], Path(sys.argv[2])):
    faults["headings"] = wrong
print(json.dumps(faults))
