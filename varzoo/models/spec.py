"""Models as they are typed: "student-t" or "dp-mixture+har"."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from varzoo.errors import InputError
from varzoo.models.base import Model
from varzoo.models.registry import class_named
from varzoo.models.volatility.filtered import Filtered


class ModelSpec(NamedTuple):
    """A model's name in the registry, and its filter or "none"."""

    name: str
    volatility: Any

    @classmethod
    def of(cls, text: str, volatility: str | None) -> Self:
        """NAME or NAME+FILTER. A named model has no filter unless one is asked for."""
        name, _, own = text.lower().partition("+")
        return cls(name, own or (volatility or "none").lower())

    @property
    def key(self) -> str:
        return self.name if self.volatility == "none" else f"{self.name}+{self.volatility}"

    @property
    def fields(self) -> dict[str, str]:
        return {"model": self.name, "volatility": self.volatility}

    def model(self) -> Model:
        """It must be of one series."""
        model = self._built()
        if model.panel:
            raise InputError(f"{self.name} is a model of several assets. Use `varzoo portfolio`.")
        return model

    def panel_model(self) -> Any:
        """A model of one series becomes the marginal of a t-copula."""
        from varzoo.models.panel.copula import TCopula

        spec = self._replace(name="dp-mixture") if self.name == "t-copula" else self
        model = spec._built()
        return model if model.panel else TCopula(model)

    def _built(self) -> Model:
        model = class_named(self.name)()
        return model if self.volatility == "none" else Filtered(model, self.volatility)


def several(names: Sequence[str], volatility: str | None) -> dict[str, Model]:
    """Models by the names that they were typed with."""
    return {each.key: each.model() for each in (ModelSpec.of(name, volatility) for name in names)}
