"""What all results share: a repr of one line, and a way to the rows that the matching command writes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import field
from typing import Any, ClassVar, TypeVar

from relaycli.errors import RelayError

_MOST_NAMES = 6


def brief(*names: str) -> Callable[[object], str]:
    """A `__repr__` that shows those of these attributes that say something."""

    def shown(result: object) -> str:
        parts = (f"{name}={text}" for name in names if (text := _short(getattr(result, name))))
        return f"<{' '.join([type(result).__name__, *parts])}>"

    return shown


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, tuple | list) and 0 < len(value) <= _MOST_NAMES and any(hasattr(v, "name") for v in value):
        return repr([each and each.name for each in value])
    if isinstance(value, tuple | list | dict) or getattr(value, "shape", None):
        return f"[{len(value)} item{'s' * (len(value) > 1)}]" if len(value) else ""
    return "" if value is None or value == "" else repr(getattr(value, "name", value))


class Tabular:
    """A result that is a table."""

    def table(self) -> dict[str, Any]:
        """The matching command's columns by name. Each is an array, a list, or one value that holds for all rows."""
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """Return `table()` as a `pandas.DataFrame`. Raises `RelayError` where pandas is not installed.

        >>> relaycli.read("samples/saturated.cfg").to_pandas().columns[0]
        'time_s'
        """
        try:
            import pandas
        except ImportError:
            raise RelayError("to_pandas() needs pandas; run `pip install pandas`, or use table()") from None
        return pandas.DataFrame(self.table())


class OneRow:
    """A result that is one row of a command."""

    COLUMNS: ClassVar[tuple[str, ...]]

    def row(self) -> dict[str, Any]:
        """The command's columns by name, with None for what is not known."""
        row = {name: getattr(self, name) for name in self.COLUMNS}
        return row | {name: None for name in ("unit", "remark") if row.get(name) == ""}


Item = TypeVar("Item", bound=OneRow)


class Rows(list[Item], Tabular):
    """A list of results of one `kind`, which names the columns even if there is no row."""

    def __init__(self, items: Iterable[Item] = (), kind: type[OneRow] = OneRow) -> None:
        super().__init__(items)
        self.kind = kind

    def table(self) -> dict[str, Any]:
        rows = [item.row() for item in self]
        return {name: [row[name] for row in rows] for name in self.kind.COLUMNS}


def without_in_frames(*names: str) -> Callable[[type[Item]], type[Item]]:
    """Keep fields that hold whole channels out of `pandas.DataFrame(rows)`, which would copy them into every row."""

    def decorate(kind: Any) -> Any:
        kind.__dataclass_fields__ = _Fields(kind.__dataclass_fields__, names)
        return kind

    return decorate


class _Fields:
    """pandas makes a row by `asdict`, which passes by a field that is not registered; `replace` carries it over."""

    def __init__(self, declared: dict[str, Any], hidden: Sequence[str]) -> None:
        self._of_class, self._of_instance = declared, dict(declared)
        for name in hidden:
            self._of_instance[name] = field()
            self._of_instance[name].name = name

    def __get__(self, instance: object, kind: type) -> dict[str, Any]:
        return self._of_class if instance is None else self._of_instance
