"""Scenario paths on disk: log rates as 16-bit codes, in tiles that suit both ways of reading.

A row group holds 100 paths and 10 years of one sex, so one path, or one year across paths, is a
tenth of a default set. A sex or an age that the population lacks has no rows.
"""

import hashlib
import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.axes import AGES, SEXES, Array
from ...models.coverage import Coverage

# mx = exp(code / CODES_PER_UNIT - LOG_OFFSET), kept to within 0.025%.
CODES_PER_UNIT = 2048
LOG_OFFSET = 28
TILE_PATHS, TILE_YEARS = 100, 10
# So many years of a tile's paths are reordered within the processor's cache.
_CACHED_YEARS = 2
_TILE_ROWS = TILE_PATHS * TILE_YEARS * len(AGES)

_RATES = np.exp(np.arange(2**16) / CODES_PER_UNIT - LOG_OFFSET).astype(np.float32)
_RATES[0] = np.nan  # far below any simulated rate, so it can stand for one that is not given
_SCHEMA = pa.schema(
    [
        pa.field("sex", pa.dictionary(pa.int8(), pa.string()), nullable=False),
        pa.field("path", pa.int32(), nullable=False),
        pa.field("year", pa.int32(), nullable=False),
        pa.field("age", pa.int32(), nullable=False),
        # Whole numbers. DuckDB 1.x can split the bytes of floats only, which halves the file.
        pa.field("code", pa.float32(), nullable=False),
    ]
)


def _codes(mx: Array) -> Array:
    """Of [path, ...] rates, with a fraction that is still to be cut off."""
    # In float32 the rounding error is 0.01 of a code, so a rounded rate always finds its own code.
    codes = np.log(mx)
    codes *= CODES_PER_UNIT
    codes += LOG_OFFSET * CODES_PER_UNIT + 0.5
    return np.nan_to_num(codes, copy=False) if np.isnan(codes[0]).any() else codes


def round_as_stored(mx: Array) -> str:
    """Round [path, sex, year, age] rates in place as the file would, and return their digest."""
    digest = hashlib.sha256()
    for first in range(0, len(mx), TILE_PATHS):
        rates = mx[first : first + TILE_PATHS]
        in_order = np.empty(rates.shape, dtype="<u2")
        for year in range(0, rates.shape[2], _CACHED_YEARS):
            some = np.s_[:, :, year : year + _CACHED_YEARS]
            in_order[some] = codes = _codes(rates[some]).astype(np.uint16, order="F")
            rates[some] = _RATES.take(codes.T, mode="wrap").T
        digest.update(in_order.data)
    return digest.hexdigest()


def _counter(shape: tuple[int, ...], axis: int, start: int) -> pa.Array:
    """One column of a tile's labels, counted from `start`."""
    steps = np.arange(start, start + shape[axis], dtype=np.int32)
    return pa.array(np.tile(steps.repeat(math.prod(shape[axis + 1 :])), math.prod(shape[:axis])))


def _tile_tables(mx: Array, years: Array, sex: int, age: int) -> Iterator[pa.Table]:
    counter = lru_cache(maxsize=2 * len(years) // TILE_YEARS + 4)(_counter)
    sexes = pa.DictionaryArray.from_arrays(np.zeros(_TILE_ROWS, np.int8), [SEXES[sex]])
    for first in range(0, len(mx), TILE_PATHS):
        for start in range(0, len(years), TILE_YEARS):
            codes = _codes(mx[first : first + TILE_PATHS, sex, start : start + TILE_YEARS, age:])
            labels = enumerate((first + 1, int(years[start]), age))
            columns = [
                sexes[: codes.size],
                *(counter(codes.shape, axis, label) for axis, label in labels),
                np.trunc(codes, out=codes).astype(np.float32, order="C").ravel(),
            ]
            yield pa.table(columns, schema=_SCHEMA)


def path_writer(path: Path) -> pq.ParquetWriter:
    """Each table that it is given becomes one row group, and must have its `schema`."""
    return pq.ParquetWriter(
        path,
        _SCHEMA,
        compression="zstd",
        compression_level=1,
        # Encoding the counters would double the time, and zstd removes them anyway.
        use_dictionary=["sex"],  # pyright: ignore[reportArgumentType]
        column_encoding={"code": "BYTE_STREAM_SPLIT"},
        write_batch_size=_TILE_ROWS,
        write_statistics=["path", "year"],  # pyright: ignore[reportArgumentType]
        max_rows_per_page=_TILE_ROWS,
        store_schema=False,
    )


def write_paths(mx: Array, years: Array, path: Path) -> None:
    """Paths are numbered from 1."""
    with path_writer(path) as writer:
        for sex, age in Coverage.of(mx[0, :, :1]).spans.items():
            for table in _tile_tables(mx, years, sex, age):
                writer.write_table(table)


def _numbers(column: pa.ChunkedArray) -> Array:
    """`to_numpy` would import pandas, which takes as long as reading the paths."""
    return np.from_dlpack(column.combine_chunks())


def read_paths(path: Path, paths: int, horizon: int) -> Array:
    """Also reads the files of format 1, whose codes are integers."""
    mx = np.full((paths, len(SEXES), horizon, len(AGES)), np.nan, dtype=np.float32, order="F")
    tiles = [
        (slice(first, first + TILE_PATHS), slice(start, start + TILE_YEARS))
        for first in range(0, paths, TILE_PATHS)
        for start in range(0, horizon, TILE_YEARS)
    ]
    with pq.ParquetFile(path) as file:
        for opening in range(0, file.num_row_groups, len(tiles)):
            labels = file.read_row_group(opening, ["sex", "age"], use_threads=False)
            sex, age = SEXES.index(labels["sex"][0].as_py()), labels["age"][0].as_py()
            for group, (some_paths, some_years) in enumerate(tiles, opening):
                tile = mx[some_paths, sex, some_years, age:]
                codes = file.read_row_group(group, ["code"], use_threads=False)["code"]
                tile[...] = _RATES.take(_numbers(codes).astype(np.intp)).reshape(tile.shape)
    return mx
