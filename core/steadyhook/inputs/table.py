"""Tables of numbers, as loggers and spreadsheets write them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.names import UNITS, column_name, listing
from steadyhook.inputs.textfile import WESTERN, read_text

MAX_LINES = 1_000_000
MAX_COLUMNS = 4096
MAX_TITLE_LINES = 200
MAX_SUBHEADINGS = 4  # Rows of words between the names and the numbers, one of which gives the units.
NO_VALUE = re.compile(r"|-+|[+-]?(nan|inf|infinity)|n/?a|nat|null|none|mm|#[a-z/0]+[!?]?", re.IGNORECASE)

_NUMERIC = re.compile(r"[+\-−]?[.,]?\d(?!/[a-z])")
# Where spaces part the columns, they may also part the words of a name: `Roll (deg)`, `Heave up`, `roll deg`.
_GAPS = (r"\s+(?![\s(\[]|[^(]*\))", r" {2,}|\t+", rf"\s+(?!(?:{'|'.join(UNITS)})\b|[\s(\[])")


class NotATableError(InputError):
    """The file is of another kind, as opposed to a faulty one of the right kind."""


@dataclass
class Table:
    path: Path
    names: list[str]
    """As `column_name` spells them, with the unit from any row of units."""
    frame: pd.DataFrame
    """A column for each name, by its place. The index is the line of the file."""
    headings: list[str] = field(default_factory=list)
    """The names as they are written."""
    title: str = ""
    aligned: bool = False
    """Spaces part the cells, so one that is left out moves those after it."""
    _decimal_marks: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def listing(self) -> str:
        return listing(self.names)

    @property
    def widths(self) -> NDArray[np.int_]:
        return np.asarray(self.frame.count(axis=1))

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.frame = self.frame[rows]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.frame.index[row]}: {cause}")

    def is_numeric(self, name: str) -> bool:
        return bool(self._column(name).dtype.kind in "fiu")

    def cells(self, name: str, count: int | None = None) -> NDArray[np.object_]:
        """A column's text, or the first `count` cells of it. It is empty where a row stops short."""
        codes, texts = self._distinct(name, count)
        return np.array(texts, object)[codes]

    def holds(self, name: str, values: Iterable[str]) -> NDArray[np.bool_]:
        """Where a column has one of these values, in any letter case or form of a number."""
        wanted, (codes, texts) = set(map(_plain, values)), self._distinct(name)
        return np.array([_plain(text) in wanted for text in texts], bool)[codes]

    def numbers(self, names: list[str], allow_missing: bool = False) -> Array:
        """The named columns, side by side. With `allow_missing`, a cell that holds no value (`n/a`, empty) is NaN."""
        values = np.empty((len(names), len(self)))
        for column, name in zip(values, names, strict=True):
            column[:] = self._column(name) if self.is_numeric(name) else self._from_text(name)
            column[np.isinf(column)] = np.nan
            if not allow_missing and (bad := np.flatnonzero(np.isnan(column))).size:
                raise self._not_a_number(name, bad[0])
            if self.is_numeric(name) and "." not in self._decimal_marks and (parts := column[column % 1 > 0]).size:
                self._note_mark(".", f"{parts[0]:g}", int((column == parts[0]).argmax()))
        return values.T

    def _column(self, name: str) -> pd.Series:
        if self.names.count(name) != 1:
            raise InputError(f"{self.path}: {self.names.count(name)} columns are named {name}, and one is needed")
        return self.frame[self.names.index(name)]

    def _distinct(self, name: str, count: int | None = None) -> tuple[NDArray[np.int_], list[str]]:
        codes, values = pd.factorize(self._column(name).to_numpy()[:count])  # An empty cell's code is -1.
        return codes, [*(cell.strip() if isinstance(cell, str) else _plain(str(cell)) for cell in values.tolist()), ""]

    def _from_text(self, name: str) -> Array:
        codes, texts = self._distinct(name)
        plain = [unicodedata.normalize("NFKC", text).replace("−", "-").replace(",", ".") for text in texts]
        values = np.asarray(pd.to_numeric(np.array(plain, object), errors="coerce"), float)
        if bad := [code for code in np.flatnonzero(np.isnan(values)) if not NO_VALUE.fullmatch(texts[code])]:
            raise self._not_a_number(name, int((codes == bad[0]).argmax()))
        for mark in ".,":
            if (code := next((code for code, text in enumerate(texts) if mark in text), None)) is not None:
                self._note_mark(mark, texts[code], int((codes == code).argmax()))
        return values[codes]

    def _note_mark(self, mark: str, example: str, row: int) -> None:
        self._decimal_marks.setdefault(mark, example[:40])
        if len(self._decimal_marks) > 1:  # One of the two may be grouping thousands.
            both = " and ".join(map(repr, self._decimal_marks.values()))
            raise self.error(row, f"the file has both {both}; use one decimal mark, and no thousands separator")

    def _not_a_number(self, name: str, row: int) -> InputError:
        return self.error(row, f"{name} is {self.cells(name)[row][:40]!r}, which is not a plain, finite number")


def plain_lines(path: Path, text: str, max_lines: int = MAX_LINES) -> str:
    """With one kind of line end, and without what copying from a page or a terminal adds."""
    text = re.sub(r"\x1b\[[\d;]{0,20}m", "", text) if "\x1b" in text else text
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if text.count("\n") > max_lines:
        raise InputError(f"{path}: longer than the limit of {max_lines:,} lines")
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{BYTE ORDER MARK}", "")


def read_table(path: Path, max_bytes: int, names: Iterable[str], wanted: str) -> Table:
    """A file whose heading has all these names."""
    return parse_table(path, plain_lines(path, read_text(path, max_bytes, WESTERN)), set(names).issubset, wanted)


def parse_table(
    path: Path,
    text: str,
    is_heading: Callable[[list[str]], bool],
    wanted: str,
    advice: str = "",
    first_line: int = 1,
    may_lack: int = 0,
) -> Table:
    """The table under the row whose names pass `is_heading`. `wanted` and `advice` are for the error if none does.

    `text` is from `plain_lines`, and begins at the file's `first_line`. Where only spaces part the cells, the rows
    `may_lack` so many of the last.
    """
    lines = text[: 1 << 20].split("\n", MAX_TITLE_LINES + MAX_SUBHEADINGS)[: MAX_TITLE_LINES + MAX_SUBHEADINGS]
    start, separator, headings, names, stop = _heading(path, lines, is_heading, wanted, advice)
    # Files joined end to end repeat their headings. Blank lines in their place keep the count of lines.
    skipped = "|".join(["#(?: .*)?", "```.*", *(re.escape(line) for line in lines[start:stop] if line.strip())])
    body = re.sub(rf"\n(?:{skipped})(?![^\n])", "\n", text[len("\n".join(lines[:stop])) :])
    places = range(len(names) + 1)  # One more, to see a row that is too long.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.BytesIO((separator.join(map(str, places)) + body.replace("\0", "?")).encode(errors="replace")),
                sep=r"\s+" if separator == " " else separator,
                header=0,
                names=places,
                usecols=places,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        if '"' not in body:
            raise InputError(f"{path}: {str(error).strip()}") from None
        frame = pd.DataFrame()
    if '"' in body and len(frame) < body.rstrip().count("\n"):  # A stray one swallows the rows below it.
        odd = next((index for index, line in enumerate(body.split("\n")) if line.count('"') % 2), 1)
        raise InputError(f"{path}: line {first_line + stop - 1 + odd}: a quotation mark is not closed on its line")
    frame.index += first_line + stop
    table = Table(
        path,
        names,
        frame.dropna(how="all") if frame[0].hasnans else frame,
        headings,
        "\n".join(lines[:start]),
        separator == " ",
    )
    if (long := np.flatnonzero(table.frame.pop(len(names)).notna())).size:
        raise table.error(long[0], f"{len(names) + 1} cells or more under a heading of {len(names)}")
    if table.aligned and len(table) and (most := table.frame[:1000].count(axis=1).max()) < len(names) - may_lack:
        raise InputError(
            f"{path}: line {first_line + start}: {len(names)} names stand over rows of {most} numbers; "
            "put two spaces between the names, or separate the columns with commas"
        )
    return table


def _heading(
    path: Path, lines: list[str], is_heading: Callable[[list[str]], bool], wanted: str, advice: str
) -> tuple[int, str, list[str], list[str], int]:
    """Its first line, separator, cells and names, and the line after it. A title may name the columns too, so it is
    the last line above the numbers that does."""
    sniffer, found, likeliest = csv.Sniffer(), None, list[str]()
    sniffer.preferred = list("\t;|, ")
    for start, line in enumerate(line.lstrip("#%").strip(" ") for line in lines[:MAX_TITLE_LINES]):
        if found and start >= found[-1] and sum(map(bool, map(_NUMERIC.match, _cells(line, found[1])))) > 1:
            break
        try:
            separator = sniffer.sniff(re.sub(r'\([^()]*\)|"[^"]*"|["\']', "x", line[:500]), "\t;|, ").delimiter
        except csv.Error:
            continue
        below = (_cells(each, separator) for each in lines[start + 1 : start + 2 + MAX_SUBHEADINGS])
        worded = list(takewhile(lambda row: not any(map(_NUMERIC.match, row)), below))
        stop, cells = start + 1 + len(worded), _cells(line, separator)
        row = _cells("".join(lines[stop : stop + 1]), separator)
        units = max(([name * (name in UNITS) for name in map(column_name, each)] for each in [[], *worded]), key=any)
        if separator == " ":
            cells = _aligned(line, row)
            units = [""] * (len(cells) - len(units)) + units[-len(cells) :]  # Spaces cannot mark an empty cell.
        names = [column_name(" ".join([cell, *units[place : place + 1]])) for place, cell in enumerate(cells)]
        if len(names) > 1 and is_heading(names):
            found = start, separator, cells, names, stop
        elif len(row) == len(cells) > len(likeliest) and not any(map(_NUMERIC.match, cells[:1])):
            likeliest = cells
    if found and len(found[2]) > MAX_COLUMNS:
        raise InputError(f"{path}: wider than the limit of {MAX_COLUMNS:,} columns")
    if found:
        return found
    if not "".join(lines).strip():
        raise NotATableError(f"{path}: the file is empty")
    if "\0" in "".join(lines):
        raise NotATableError(f"{path}: not a text file; save it as CSV in UTF-8")
    has = f"; it has {listing(likeliest)}; {advice}".rstrip("; ") * bool(likeliest)
    raise NotATableError(f"{path}: found no heading with {wanted}{has}")


def _aligned(line: str, row: list[str]) -> list[str]:
    """The names of columns that spaces part, with one for each cell of `row` if that can be."""
    choices = [[name.strip('"') for name in re.split(gap, line[:20_000].strip())] for gap in _GAPS]
    choices.append(_cells(line, " "))
    if clock := next((place for place, cell in enumerate(row) if place and ":" in cell), 0):
        choices += [[*names[: clock - 1], "date", *names[clock - 1 :]] for names in choices]  # One name for both.
    return next((names for names in choices if len(names) == len(row)), choices[0])


def _cells(line: str, separator: str) -> list[str]:
    line = line[:100_000].lstrip("#%").replace("\0", "")
    line = " ".join(line.split()) if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _plain(text: str) -> str:
    try:
        return repr(float(text)).removesuffix(".0")
    except ValueError:
        return text.strip().lower()
