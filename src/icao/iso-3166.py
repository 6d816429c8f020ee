#!/usr/bin/env python3
"""Prints iso_3166-1.json of iso-codes as the rows of a C table: three letters, then two."""

import json
import sys

with open(sys.argv[1], encoding="utf-8") as source:
    for country in json.load(source)["3166-1"]:
        print(f'{{"{country["alpha_3"]}", "{country["alpha_2"]}"}},')
