"""The table of relay elements. A new one is a module that exposes `ELEMENT`, and a line here."""

from importlib import import_module

from relaycli.errors import UsageError
from relaycli.protection.elements.element import Element, Spec
from relaycli.protection.elements.options import read_options

ELEMENT_NAMES = (
    "overcurrent",
    "distance",
    "differential",
)


def parse_spec(text: str) -> Spec:
    """From words such as `overcurrent:pickup=4000,delay=0.3`. Raises UsageError if they make no sense."""
    name, _, words = (part.strip() for part in text.partition(":"))
    if name.lower() not in ELEMENT_NAMES:
        raise UsageError(
            f"there is no element {name!r}; choose from {', '.join(ELEMENT_NAMES)}, as in overcurrent:pickup=4000"
        )
    element: Element = import_module(f"{__name__}.{name.lower()}").ELEMENT
    try:
        settings = element.settings(**read_options(element.settings, words))
    except UsageError as error:
        raise UsageError(f"{text}: {error}") from None
    return Spec(text, element, settings)
