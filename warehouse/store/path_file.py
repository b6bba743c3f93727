"""Scenario paths on disk: log rates as 16-bit codes, in tiles that suit both ways of reading.

A row group holds 100 paths and 10 years of one sex, so one path, or one year across paths, is a
tenth of a default set.
"""

import hashlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.axes import AGES, SEXES, Array

# mx = exp(code / CODES_PER_UNIT - LOG_OFFSET), kept to within 0.025%.
CODES_PER_UNIT = 2048
LOG_OFFSET = 28
TILE_PATHS, TILE_YEARS = 100, 10
_TILE_ROWS = TILE_PATHS * TILE_YEARS * len(AGES)

_RATES = np.exp(np.arange(2**16) / CODES_PER_UNIT - LOG_OFFSET).astype(np.float32)
_SCHEMA = pa.schema(
    [
        pa.field("sex", pa.dictionary(pa.int8(), pa.string()), nullable=False),
        pa.field("path", pa.int32(), nullable=False),
        pa.field("year", pa.int32(), nullable=False),
        pa.field("age", pa.int32(), nullable=False),
        pa.field("code", pa.uint16(), nullable=False),
    ]
)


def _codes(mx: Array) -> Array:
    # In float32 the rounding error is 0.01 of a code, so a rounded rate always finds its own code.
    codes = np.log(mx)
    codes *= CODES_PER_UNIT
    codes += LOG_OFFSET * CODES_PER_UNIT + 0.5
    return codes.astype(np.uint16)


def round_as_stored(mx: Array) -> str:
    """Round [path, sex, year, age] rates in place as the file would, and return their digest."""
    digest = hashlib.sha256()
    for first in range(0, len(mx), TILE_PATHS):
        rates = mx[first : first + TILE_PATHS]
        in_order = np.empty(rates.shape, dtype="<u2")
        for year in range(rates.shape[2]):  # a year at a time is reordered within the cache
            in_order[:, :, year] = codes = _codes(rates[:, :, year])
            rates[:, :, year] = _RATES[codes]
        digest.update(in_order.data)
    return digest.hexdigest()


def write_paths(mx: Array, years: Array, path: Path) -> None:
    """Paths are numbered from 1."""
    with pq.ParquetWriter(
        path,
        _SCHEMA,
        compression="zstd",
        compression_level=1,
        use_dictionary=["sex"],  # pyright: ignore[reportArgumentType]
        # Dictionaries of the counters would double the time, and zstd removes them anyway.
        column_encoding={"path": "DELTA_BINARY_PACKED", "code": "BYTE_STREAM_SPLIT"},
        write_batch_size=_TILE_ROWS,
        write_statistics=["sex", "path", "year"],  # pyright: ignore[reportArgumentType]
        max_rows_per_page=_TILE_ROWS,
        store_schema=False,
    ) as writer:
        for s, sex in enumerate(SEXES):
            for first in range(0, len(mx), TILE_PATHS):
                for start in range(0, len(years), TILE_YEARS):
                    tile = mx[first : first + TILE_PATHS, s, start : start + TILE_YEARS]
                    number, year, age = np.indices(tile.shape, dtype=np.int32).reshape(3, -1)
                    columns = [
                        pa.DictionaryArray.from_arrays(np.zeros(tile.size, np.int8), [sex]),
                        number + np.int32(first + 1),
                        year + np.int32(years[start]),
                        age,
                        _codes(tile).ravel(),
                    ]
                    writer.write_table(pa.table(columns, schema=_SCHEMA))


def read_paths(path: Path, paths: int, horizon: int) -> Array:
    mx = np.empty((paths, len(SEXES), horizon, len(AGES)), dtype=np.float32, order="F")
    with pq.ParquetFile(path) as file:
        groups = iter(range(file.num_row_groups))
        for s in range(len(SEXES)):
            for first in range(0, paths, TILE_PATHS):
                for start in range(0, horizon, TILE_YEARS):
                    tile = mx[first : first + TILE_PATHS, s, start : start + TILE_YEARS]
                    codes = file.read_row_group(next(groups), ["code"], use_threads=False)["code"]
                    tile[...] = _RATES.take(codes.to_numpy()).reshape(tile.shape)
    return mx
