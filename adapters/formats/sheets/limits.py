"""How large a table may be. Each limit is far above real use; it is there to refuse a wrong file quickly."""

from asktell_imfwa.errors import InputError

MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE  # of a file, and of a workbook once it is unpacked
MAX_PACKING = 100  # real workbooks unpack to about 10 times their size
MAX_ROWS = 1_048_576  # Excel's own
MAX_COLUMNS = 16_384  # Excel's own
MAX_CELLS = 20_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_NESTING = 20
MAX_TITLE_ROWS = 200


def check_limit(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise beyond_limit(limit, unit)


def beyond_limit(limit: int, unit: str) -> InputError:
    return InputError(f"it has more than {limit:,} {unit}, which is the limit for a table")


def check_size(size: int) -> None:
    check_limit(-(-size // MEGABYTE), MAX_BYTES // MEGABYTE, "MB")
