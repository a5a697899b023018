"""Where a mesh's risk is: its hot spots, its picture and its file for ParaView."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pfa._format import number
from pfa._types import TINY, Array
from pfa.fatigue._mesh_loading import Damaging
from pfa.mesh._cells import Cells
from pfa.mesh._domain import LEFT_OUT
from pfa.mesh._keys import MeshKeys
from pfa.mesh._picture import views
from pfa.mesh._spots import hot_spots
from pfa.mesh._write import vtu_bytes
from pfa.models._mesh import value_of
from pfa.study.models.mesh._pooling import Pooled
from pfa.study.models.mesh._stressed import Stressed


@dataclass(frozen=True, eq=False)
class Findings:
    stressed: Stressed
    pooled: Pooled
    keys: MeshKeys
    units: Mapping[str, str]
    sites: int  # like parts of the whole, by `symmetry`

    def _by_element(self, of_cells: Array) -> Array:
        domain = self.stressed.domain
        elements = np.concatenate([cells.elements for cells in domain.cells])
        return np.bincount(elements, of_cells, len(self.stressed.solved.mesh.element_numbers))

    @cached_property
    def cell_sizes(self) -> Array:
        return np.concatenate([cells.sizes for cells in self.stressed.domain.cells])

    @cached_property
    def shares(self) -> Array:
        return self._by_element(self.pooled.cell_shares)

    @cached_property
    def sizes(self) -> Array:
        return self._by_element(self.cell_sizes)

    @cached_property
    def _spots(self) -> Array:
        return hot_spots(self.stressed.solved.mesh, self.shares, self.sizes)

    @cached_property
    def _element_regions(self) -> Array:
        found, domain = np.zeros(len(self.shares), np.int64), self.stressed.domain
        for cells, regions in zip(domain.elements, domain.element_regions, strict=True):
            found[cells.elements] = regions
        return found

    @cached_property
    def _strengths(self) -> Array:
        """Of each carrier: that of the weakest region that it touches."""
        stressed, found = self.stressed, np.full(self.pooled.nodal.shape[1], np.inf)
        factors = np.array([value_of(each, self.pooled.guide.drivers) for each in stressed.strengths])  # type: ignore[arg-type]
        for cells, regions in zip(stressed.domain.cells, stressed.domain.regions, strict=True):
            for region in np.setdiff1d(regions, [LEFT_OUT]).tolist():
                carriers = cells.carriers[regions == region]
                found[carriers] = np.minimum(found[carriers], factors[region])
        return np.where(np.isinf(found), 1.0, found)

    @cached_property
    def fields(self) -> dict[str, Array]:
        """At each carrier, with every driver at its median: the peak stress, and the life of a median specimen."""
        stressed, drivers, curves = self.stressed, self.pooled.guide.drivers, self.pooled.median[1]
        curves, common = curves.scattered(-curves.log_scatter), drivers["load_scale"] * drivers["stress_concentration"]
        steady, (damage, peak) = (
            common * stressed.steady_stress(self.pooled.nodal, drivers),
            np.zeros((2, len(self._strengths))),
        )
        for strength in np.unique(self._strengths).tolist():
            own, weaker = self._strengths == strength, curves.scattered(np.log([strength]))

            def damage_at(level: Array, weaker: Any = weaker) -> Array:
                return np.exp(-weaker.log_life(level[..., None])[..., 0].clip(-600))

            for i, (loading, stated) in enumerate(zip(stressed.loadings, stressed.stated, strict=True)):
                scales = (common * each for each in stressed.scales(i, drivers))
                how = Damaging(stressed.correction, damage_at, slope=stressed.slope)
                found = loading.only(own).damages(how, steady[own], *scales)
                damage[own], peak[own] = damage[own] + stated.repeats * found[0], np.maximum(peak[own], found[1])
        if stressed.steady and not stressed.has_mean_stress:
            peak = common * np.max([stressed.peaks(i, drivers) for i in range(len(stressed.loadings))], axis=0)
        with np.errstate(divide="ignore"):
            return {"stress": peak, "life": drivers["damage_limit"] / damage}

    def _place(self, carrier: int) -> dict[str, Any]:
        mesh = self.stressed.solved.mesh
        place = None if np.isnan(mesh.places[carrier]).any() else mesh.places[carrier].tolist()
        figures = {name: float(values[carrier]) for name, values in self.fields.items()}
        return {
            "at": mesh.carrier_name(carrier),
            "place": place,
            **{n: v if np.isfinite(v) else None for n, v in figures.items()},
        }

    @cached_property
    def _severity(self) -> Array:
        return self.stressed.log_severity(self.pooled.nodal, 0, self.pooled.guide) - np.log(self._strengths)

    @cached_property
    def hot_spots(self) -> list[dict[str, Any]]:
        domain, names, found = self.stressed.domain, ["", *self.keys.regions], []
        for spot in range(1, self._spots.max() + 1):
            own = [
                (self._spots[cells.elements] == spot) & (regions != LEFT_OUT)
                for cells, regions in zip(domain.cells, domain.regions, strict=True)
            ]
            carriers = np.concatenate(
                [cells.carriers[rows].ravel() for cells, rows in zip(domain.cells, own, strict=True)]
            )
            life = self.fields["life"][carriers]
            worst = carriers[np.argmin(life) if np.isfinite(life).any() else np.argmax(self._severity[carriers])]
            regions = np.concatenate(domain.regions)[np.concatenate(own)]
            share = self.pooled.cell_shares[np.concatenate(own)]
            figures = {"share": float(share.sum()), "elements": int(np.sum(self._spots == spot))}
            found.append(self._place(int(worst)) | figures | {"region": names[np.bincount(regions, share).argmax()]})
        return found

    def size_words(self, size: float, measure: str = "") -> str:
        power = "³" if (measure or self.stressed.domain.measure) == "volume" else "²"
        return f"{number(size, 4)} {self.units['length']}{power}"

    def _on_faces(self) -> tuple[list[Cells], list[Array]]:
        domain, density = self.stressed.domain, self.pooled.cell_shares / (self.cell_sizes + TINY)
        density[np.concatenate(domain.regions) == LEFT_OUT] = np.nan
        fields = np.split(density, np.cumsum([len(cells) for cells in domain.cells])[:-1])
        return [*domain.cells, *domain.cuts], [*fields, *(np.full(len(each), np.nan) for each in domain.cuts)]

    def pictures(self) -> list[dict[str, Any]]:
        """A plane mesh's edges would not show, so their risk is drawn on their elements."""
        domain = self.stressed.domain
        if domain.measure == "area" and domain.elements[0].shape.dimensions != 2:
            skin, fields = self._on_faces()
        else:
            density = np.where(self._element_regions == LEFT_OUT, np.nan, self.shares / (self.sizes + TINY))
            skin, fields = domain.skin, [density[cells.elements] for cells in domain.skin]
        return views(skin, fields, np.array([spot["place"] or [0, 0, 0] for spot in self.hot_spots]))

    def _as_read(self) -> str:
        solved, domain = self.stressed.solved, self.stressed.domain
        measure = domain.measure if solved.mesh.is_table else "volume"
        size = self.size_words(sum(float(cells.sizes.sum()) for cells in domain.elements), measure)
        sector = " It is CalculiX's sector of 2 degrees of an axisymmetric mesh." * domain.expanded
        copies = f", and the part has {domain.copies:,} copies of it" * (domain.copies > 1)
        units = f"Lengths are in {self.units['length']}, and stresses in {self.units['stress']}"
        others = [unit for _, unit in self.keys.units if unit and unit not in self.units.values()]
        units += f", from the file's {' and '.join(others)}" * bool(others)
        return f"{solved.in_words()}{sector} Its {measure} is {size}{copies}. {units}."

    def summary(self) -> dict[str, Any]:
        """Plain JSON."""
        specimen, domain = self.stressed.specimen, self.stressed.domain
        assessed = domain.copies * float(self.cell_sizes[np.concatenate(domain.regions) != LEFT_OUT].sum())
        return {
            f"effective_{domain.measure}": float(self.pooled.effective_sizes[0]) * specimen,
            f"specimen_{domain.measure}": specimen,
            f"total_{domain.measure}": assessed,
            "peak_stress": self._place(int(self.pooled.hottest.carriers[0]))["stress"],
            "hot_spots": self.hot_spots,
            "units": dict(self.units),
            "read": self._as_read(),
        }

    def vtu(self) -> bytes:
        by_element = {
            "risk_share": self.shares,
            "risk_density": self.shares / (self.sizes + TINY),
            "hot_spot": self._spots,
            "region": self._element_regions,
        }
        return vtu_bytes(self.stressed.solved.mesh, self.fields, by_element)
