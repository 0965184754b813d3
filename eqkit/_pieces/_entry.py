"""The three kinds of piece, and how a registered one is built from its options."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from numbers import Real
from typing import Any, Literal, TypeAlias

import attrs

from eqkit._errors import InputError, fault, unknown
from eqkit.interfaces import HasComparison, Layout, Parameter, offers
from eqkit.interfaces._words import DATA_WORDS

Kind: TypeAlias = Literal["model", "test", "approximation"]

MEMBERS: dict[Kind, tuple[str, ...]] = {
    "model": ("reduce", "name", "parameter", "layout"),
    "test": ("evaluate", "name", "refusal", "uses_margin", "uses_approximation"),
    "approximation": ("pivot", "name", "refusal"),
}
_SHOWN = (str, int, float, Real)
_MODEL_VALUES = {"layout": (Layout, "Layout(samples=(2,))"), "parameter": (Parameter, 'Parameter("shape")')}


def kind_of(piece: object) -> Kind | None:
    """The kind whose main method a piece or its class has."""
    return next((kind for kind, members in MEMBERS.items() if hasattr(piece, members[0])), None)


def check_piece(kind: Kind, piece: object) -> None:
    """Refuse an object that does not follow the protocol of its kind."""
    if isinstance(piece, type):
        raise InputError(f"The {kind} must be a name or an instance, not the class {piece.__name__}.")
    if missing := [member for member in MEMBERS[kind] if not hasattr(piece, member)]:
        raise InputError(
            f"The {kind} must be a name or follow the {kind.capitalize()} protocol, "
            f"but this {type(piece).__name__} has no {', '.join(missing)}."
        )
    for member, (wanted, example) in _MODEL_VALUES.items() if kind == "model" else ():
        if not isinstance(value := getattr(piece, member), wanted):
            raise InputError(
                f"A model's {member} must be an eqkit.interfaces.{wanted.__name__}, such as {example}, not {value!r}."
            )


def keywords_of(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        # Some compiled callables show no signature.
        return {}
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: parameter for name, parameter in parameters.items() if parameter.kind in named}


def options_of_comparison(model: object) -> dict[str, inspect.Parameter]:
    return keywords_of(model.compared) if offers(model, HasComparison) else {}


def comparison_advice(model: object) -> str:
    """A sentence to end the refusal of a second sample or of a design."""
    layout = getattr(model, "layout", None)
    if not offers(model, HasComparison) or layout is None or layout.samples != (1,) or layout.tables:
        return ""
    return ' To compare groups or allow for a design, add compare="ratio", "difference" or "odds-ratio".'


def options_in_force(given: Mapping[str, Any], *pieces: Any) -> dict[str, Any]:
    """For a result to record: the options given to a procedure, and the keyword-only fields of its pieces."""
    own = {option: getattr(piece, name) for piece in pieces for option, name in _keyword_fields(piece.__class__)}
    return {
        str(name): value if isinstance(value, _SHOWN) else "given"
        for name, value in {**given, **own}.items()
        if value is not None
    }


@cache
def _keyword_fields(kind: type) -> tuple[tuple[str, str], ...]:
    """The option and the attribute of each keyword-only field."""
    return (
        tuple((field.alias, field.name) for field in attrs.fields(kind) if field.kw_only and field.init)
        if attrs.has(kind)
        else ()
    )


@attrs.frozen(slots=False)
class Entry:
    """A registered piece: a factory or a ready-made instance, and the plugin that offers it."""

    kind: Kind
    name: str
    plugin: str
    source: Any

    @cached_property
    def is_factory(self) -> bool:
        return isinstance(self.source, type) or kind_of(self.source) is None

    @cached_property
    def options(self) -> Mapping[str, inspect.Parameter]:
        """The keyword arguments of the factory."""
        return keywords_of(self.source) if self.is_factory else {}

    @cached_property
    def required(self) -> tuple[str, ...]:
        """The options that have no default."""
        return tuple(name for name, option in self.options.items() if option.default is option.empty)

    @cached_property
    def specimen(self) -> Any:
        """The piece with its default options. It is only asked what it refuses: a procedure builds its own."""
        return self.build({})

    def check_options(self, words: Iterable[str]) -> None:
        """Refuse options that are named like one of the `words` for the data, since a call could mean either."""
        if taken := [word for word in words if word in self.options]:
            raise InputError(
                f"The {self.kind} {self.name!r} of {self.plugin} has an option {taken[0]!r}, but that keyword "
                "already says which data to use. Rename the option."
            )

    def build(self, options: Mapping[str, Any]) -> Any:
        self.check_options(DATA_WORDS)
        if further := {name: value for name, value in options.items() if name not in self.options}:
            piece = None if self.required else self.specimen
            known = {**self.options, **options_of_comparison(piece)}
            if strangers := [name for name in further if name not in known]:
                raise InputError(unknown(f"option of {self.kind} {self.name!r}:", strangers[0], known))
            return self.build({name: options[name] for name in self.options if name in options}).compared(**further)
        if self.required and (missing := [option for option in self.required if option not in options]):
            raise InputError(f"The {self.kind} {self.name!r} needs a value for {' and '.join(missing)}.")
        try:
            piece = self.source(**options) if self.is_factory else self.source
        except SystemExit as error:
            raise InputError(f"The {self.kind} {self.name!r} of {self.plugin} failed: {fault(error)}.") from error
        check_piece(self.kind, piece)
        return piece
