"""From the bytes of a CSV or TSV file to rows of cells, and from a cell to a number."""

import codecs
import csv
import re
from contextlib import suppress
from pathlib import Path

from .._support.archives import FileError
from ..memory import TooLargeError, format_bytes, require_memory
from .limits import MAX_TEXT_BYTES

Row = tuple[int, list[str]]  # the line number (negated for an opening comment), and the cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TIDY = str.maketrans(
    {"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
_NUMBER = {
    decimal: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{decimal}]\d*)?|[{decimal}]\d+)"
        r"([eEdD][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
# A spreadsheet's errors, in any language: #N/A, #NV, #DIV/0!, #¡VALOR!, #ЗНАЧ!, and ####.
_ERROR = r"#(#+|NV|SAKNAS|PUUTTUU|YOK|\w+/\w+!?|[¡¿]?[^\W\d]\w*[!?])"
_MISSING = re.compile(rf"|-|[-+]?nan|na|n/a|null|none|{_ERROR}", re.IGNORECASE)
_SPOILED = re.compile(
    r"[-+]?inf(inity)?|#\D\S*|[-+.,(<>~$€£]? ?\d[^a-df-z]*|\S+ -?\d+[.,]\d+|[-+]?[\d.,]+ ?\D{1,4}",
    re.I,
)


def to_number(cell: str, decimal: str) -> float | None:
    """A cell's value, with or without marks between thousands; None if it is not a number."""
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    cell = cell.lower().replace("d", "e")  # Fortran's exponent
    group = "," if decimal == "." else "."
    return float(cell.replace(group, "").replace(" ", "").replace("'", "").replace(decimal, "."))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return bool(_MISSING.fullmatch(cell))


def is_spoiled_number(cell: str) -> bool:
    """Whether a cell is a number, or was meant to be one, as are "<0.1" and "5 V"."""
    return is_number(cell) or bool(_SPOILED.fullmatch(cell))


def _decode(file: Path) -> str:
    size = file.stat().st_size
    if size > MAX_TEXT_BYTES:
        raise TooLargeError(
            f"{file} would need about {format_bytes(16 * size)} and is past the limit of "
            f"{format_bytes(MAX_TEXT_BYTES)} for text; save it as .npy"
        )
    require_memory(2 * size, f"reading {file}", "save it as .npy")
    data = file.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(f"{file} is a workbook or an archive, not text; export it as CSV")
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:200]:
        return data.decode(
            "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
        )
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # Digits are the same in every legacy code page.
        return data.decode("cp1252", errors="replace")


def _comma_separates(file: Path, lines: list[str]) -> bool:
    """Whether commas divide columns, as in 1,5 for (1, 5), or are the decimal marks of one."""
    data = [line for line in lines if re.match(r"[-+]?[\d.,]", line)]
    if not data or not all(to_number(line, ",") is not None for line in data):
        return True
    if not all("," in line for line in data) or any(re.search(r",0\d", line) for line in data):
        return False
    header = [line for line in lines[: lines.index(data[0])] if not line.startswith(("#", "%"))]
    if header and re.fullmatch(r'[^,]+,[^, ][^,]*|"[^"]*", "[^"]*"', header[-1]):
        return True
    raise FileError(
        f"{file}: '{data[0]}' may be two columns or one number with a decimal comma; "
        "say which with delimiter=',' or decimal=','"
    )


def _guess_delimiter(file: Path, lines: list[str], decimal: str | None) -> str:
    lines = [line.strip() for line in lines if line.strip(' \t,;|"')]
    tail = [re.sub(r'"[^"]*"', "0", line) for line in lines if not line.startswith(("#", "%"))]
    tail = tail[len(tail) // 2 :][-50:]
    for mark in ";\t|":
        if 2 * sum(mark in line for line in tail) > len(tail):
            return mark
    spaced = [re.sub(r"(?i)\b(nan|inf|NA)\b", "0", line).split() for line in tail]
    if any(len(cells) > 1 for cells in spaced) and all(is_number(c) for cs in spaced for c in cs):
        return " "
    if any("," in line for line in tail) and (
        decimal != "," or any(line.count(",") > 1 for line in tail)
    ):
        return "," if decimal or _comma_separates(file, lines) else ";"
    return ";"  # a single column


def _first_cell(line: str, delimiter: str) -> str:
    return line.lstrip().split(delimiter)[0].strip()


def _is_comment(line: str, delimiter: str, has_labels: bool) -> bool:
    first = _first_cell(line, delimiter)
    if has_labels and delimiter in line and re.fullmatch(r"#\d+", first):
        return False
    return first[:1] in ("#", "%") and not (first == first.upper() and re.fullmatch(_ERROR, first))


def _record(lines: list[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells that begin on a line, and how many lines they take, for a cell may hold breaks."""
    line = " ".join(lines[start].split()) if delimiter == " " else lines[start]
    if line.count('"') % 2:
        stream = (lines[k] + "\n" for k in range(start, len(lines)))
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
        with suppress(csv.Error):  # It was a stray quote, which must not swallow the next rows.
            return next(reader), reader.line_num
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []), 1


def read_rows(
    file: Path, delimiter: str | None, decimal: str | None, skip_rows: int
) -> tuple[list[Row], str]:
    """The rows that are not blank, and the delimiter that was used."""
    # Between digits, a space that does not break groups thousands; a plain one may divide cells.
    text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3})", "'", _decode(file))
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text.translate(_TIDY))
    lines[:skip_rows] = [""] * min(skip_rows, len(lines))
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _guess_delimiter(file, lines, decimal)
    rows: list[Row] = []
    done, has_labels = 0, not any(is_number(_first_cell(line, delimiter)) for line in lines[-200:])
    for number, line in enumerate(lines, start=1):
        if number <= done:
            continue
        if _is_comment(line, delimiter, has_labels):
            if rows and rows[-1][0] > 0:
                continue
            line = line.lstrip(" #%")  # NumPy and COMSOL write their headers as comments.
            spaced = delimiter == " " or delimiter not in line
            rows.append((-number, [c.strip() for c in line.split(None if spaced else delimiter)]))
            continue
        cells, taken = _record(lines, number - 1, delimiter)
        cells = [" ".join(c.split()) if taken > 1 else c.strip() for c in cells]
        done = number - 1 + taken
        if any(cells) or line.strip() == '""':
            rows.append((number, cells))
    return rows, delimiter


def guess_decimal(file: Path, cells: list[str], delimiter: str, beside: str) -> str:
    """The decimal mark, from the first cell that only one of the two can explain.

    ``beside`` is the delimiter if any is in the file. Semicolons suggest a decimal comma.
    """
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(fits) == 1:
                return fits[0]
            doubtful = doubtful or (cell if fits else None)
    usual = "," if delimiter == ";" and (beside or "," in (doubtful or "")) else "."
    if doubtful is None or usual in doubtful:
        return usual if doubtful else "."
    raise FileError(
        f"{file}: the mark in '{doubtful}' may part decimals or thousands; "
        "say which with decimal=',' or decimal='.'"
    )
