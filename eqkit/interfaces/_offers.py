"""The one way to declare a capability, and to ask whether something has it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Capability = TypeVar("Capability", bound=type)
T = TypeVar("T")


class Declared(NamedTuple):
    description: str
    members: tuple[str, ...]
    is_optional: bool
    flag: str | None


CAPABILITIES: dict[object, Declared] = {}


class _Named(Protocol):
    @property
    def name(self) -> str: ...


def capability(
    description: str, *, optional_members: bool = False, flag: str | None = None
) -> Callable[[Capability], Capability]:
    """Declare a Protocol as a capability. The `description` is a noun phrase that reads well after "has no".

    With `optional_members`, any one member is enough, and the Protocol's own methods are the defaults of the others.
    A `flag` names a member that must also be true.
    """

    def declare(protocol: Capability) -> Capability:
        CAPABILITIES[protocol] = Declared(description, _members(protocol), optional_members, flag)
        protocol.__doc__ = protocol.__doc__ or f"Whatever has this capability offers its {description}."
        return protocol

    return declare


# mypy refuses a Protocol for a plain type[T], hence the union.
def offers(thing: object, wanted: type[T] | Callable[..., T], member: str | None = None) -> "TypeIs[T]":
    """Whether a model, test, reduction or any other `thing` has the capability `wanted`, or that `member` of it.

    Having the members is enough, unless one is None or the thing's ``unavailable`` names the capability.
    """
    _, members, is_optional, flag = CAPABILITIES[wanted]
    if flag and not getattr(thing, flag, False):
        return False
    enough = any if is_optional else all
    has_members = _has(thing, member) if member else enough(_has(thing, name) for name in members)
    return has_members and not _reason(thing, wanted)


def lacks(model: _Named, wanted: type) -> str | None:
    """Why a model does not have the capability `wanted`, or None if it does."""
    name = model.name
    if offers(model, wanted):
        return None
    lack = f"model {name!r} has no {CAPABILITIES[wanted].description}"
    reason = _reason(model, wanted)
    return f"{lack}: {reason}" if reason else lack


def optional(thing: object, wanted: type[T] | Callable[..., T]) -> T:
    """The members of `wanted` as a `thing` has them, with a default for each that it lacks.

    `wanted` is a capability whose members are optional.
    """
    return _WithDefaults(thing, wanted)  # type: ignore[return-value]


class _WithDefaults:
    __slots__ = ("_pair",)

    def __init__(self, thing: object, wanted: Callable[..., object]) -> None:
        self._pair = thing, wanted

    def __getattribute__(self, name: str) -> object:
        thing, wanted = object.__getattribute__(self, "_pair")
        own = getattr(thing, name, None)
        if own is not None and (wanted not in CAPABILITIES or offers(thing, wanted, name)):
            return own
        default = getattr(wanted, name)
        if isinstance(default, property):
            return default.__get__(thing)
        return partial(default, thing) if callable(default) else default


def _has(thing: object, member: str) -> bool:
    return getattr(thing, member, None) is not None


def _members(protocol: type) -> tuple[str, ...]:
    return tuple(name for name in vars(protocol) if not name.startswith("_"))


def _reason(thing: object, wanted: object) -> str | None:
    reasons = getattr(thing, "unavailable", None)
    return reasons.get(wanted) if reasons and isinstance(reasons, Mapping) else None
