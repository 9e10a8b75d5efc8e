"""How a setting is declared once, for Python, the command line and TOML.

The settings of a public function are a TypedDict, each of whose keys is annotated with a `Setting`. Editors and mypy
read the TypedDict. `with_keywords` gives the function the same keywords at run time, and the command line makes its
options from them. A TOML file takes them under their own names. Nothing here is slow to import.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ForwardRef, NamedTuple, TypeVar, get_args

from jaxrisk.errors import InputError, suggest

Function = TypeVar("Function", bound=Callable[..., Any])


class Setting(NamedTuple):
    default: Any
    meaning: str
    """One or more sentences that stand alone, for docstrings and for --help."""
    metavar: str | None = None
    option_type: Any = None
    """The type of its command-line option, where that is not its type in Python."""
    option_name: str | None = None
    """Likewise for its name."""
    from_option: Callable[[Any], Any] | None = None
    """Turns the option's value into the keyword's."""


class Keyword(NamedTuple):
    annotation: Any
    setting: Setting


def declared(keywords: type) -> dict[str, Keyword]:
    """The keys of a TypedDict of settings, in order."""
    return {name: Keyword(*get_args(annotated)) for name, annotated in keywords.__annotations__.items()}


def defaults(keywords: type) -> dict[str, Any]:
    return {name: keyword.setting.default for name, keyword in declared(keywords).items()}


def refuse_unknown(given: Mapping[str, Any], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise InputError(f'There is no setting "{name}". {suggest(name, known)}')


def with_keywords(keywords: type) -> Callable[[Function], Function]:
    """For a function that ends in `**settings: Unpack[keywords]`: spells them out in its signature and its docstring.

    Its docstring has `**settings` on a line of its own under Args, where the keywords then stand.
    """

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        further = [_parameter(name, keyword) for name, keyword in declared(keywords).items()]
        function.__signature__ = signature.replace(parameters=[*named, *further])  # type: ignore[attr-defined]
        if function.__doc__:  # python -OO drops docstrings
            function.__doc__ = inspect.cleandoc(function.__doc__).replace("    **settings", _described(keywords))
        return function

    return spell_out


def _parameter(name: str, keyword: Keyword) -> inspect.Parameter:
    annotation = keyword.annotation
    if isinstance(annotation, ForwardRef):
        annotation = annotation.__forward_arg__
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=keyword.setting.default, annotation=annotation
    )


def _described(keywords: type) -> str:
    lines = (f"{name}: {keyword.setting.meaning}" for name, keyword in declared(keywords).items())
    return "\n".join(textwrap.fill(line, 116, initial_indent=" " * 4, subsequent_indent=" " * 8) for line in lines)
