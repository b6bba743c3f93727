"""Print what a DuckDB client answers to each query. It runs with no Farr, under any version."""

import json
import sys

import duckdb

answers = {}
with duckdb.connect(sys.argv[1], read_only=True) as client:
    for query in json.load(sys.stdin):
        try:
            answers[query] = client.sql(query).fetchall()
        except duckdb.Error as error:
            answers[query] = str(error)
print(json.dumps({"version": duckdb.__version__, "answers": answers}, default=str))
