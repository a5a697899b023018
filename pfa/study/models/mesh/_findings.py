"""Where a mesh's risk is: its hot spots, its picture and its file for ParaView; and what to warn of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent, plural
from pfa._types import TINY, Array
from pfa.fatigue._mesh_loading import Channels, Damaging
from pfa.fatigue._signed import von_mises
from pfa.mesh._domain import LEFT_OUT
from pfa.mesh._keys import MeshKeys
from pfa.mesh._picture import views
from pfa.mesh._spots import hot_spots, neighbours
from pfa.mesh._write import vtu_bytes
from pfa.models._mesh import value_of
from pfa.study.models.mesh._pooling import Pooled
from pfa.study.models.mesh._stressed import Stressed

_COARSE = {False: 0.15, True: 0.3}  # a change of stress across one element: a linear one, and a quadratic one
_MIDPOINT_ERROR = 1.15  # in the hazard, by taking one stress for a whole element
_FEW_ELEMENTS, _SMALL_PART = 3, 0.05  # so few hold half of the risk, and so little of the mesh
_SMALLEST_SIZES = 0.05  # the quantile, over the trials, of the effective size that sets the credit for a notch
_SLIGHT_CREDIT = 1.05
_LOOKED_AT = 20_000  # the cells with most of the risk, for the gradient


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
    def _cell_sizes(self) -> Array:
        return np.concatenate([cells.sizes for cells in self.stressed.domain.cells])

    @cached_property
    def _shares(self) -> Array:
        return self._by_element(self.pooled.cell_shares)

    @cached_property
    def _sizes(self) -> Array:
        return self._by_element(self._cell_sizes)

    @cached_property
    def _spots(self) -> Array:
        return hot_spots(self.stressed.solved.mesh, self._shares, self._sizes)

    @cached_property
    def _element_regions(self) -> Array:
        found, domain = np.zeros(len(self._shares), np.int64), self.stressed.domain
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
    def _fields(self) -> dict[str, Array]:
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
        with np.errstate(divide="ignore"):
            return {"stress": peak, "life": drivers["damage_limit"] / damage}

    def _place(self, carrier: int) -> dict[str, Any]:
        mesh = self.stressed.solved.mesh
        place = None if np.isnan(mesh.places[carrier]).any() else mesh.places[carrier].tolist()
        figures = {name: float(values[carrier]) for name, values in self._fields.items()}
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
            life = self._fields["life"][carriers]
            worst = carriers[np.argmin(life) if np.isfinite(life).any() else np.argmax(self._severity[carriers])]
            regions = np.concatenate(domain.regions)[np.concatenate(own)]
            share = self.pooled.cell_shares[np.concatenate(own)]
            figures = {"share": float(share.sum()), "elements": int(np.sum(self._spots == spot))}
            found.append(self._place(int(worst)) | figures | {"region": names[np.bincount(regions, share).argmax()]})
        return found

    def _size_words(self, size: float, measure: str = "") -> str:
        return f"{number(size, 4)} {self.units['length']}{'³' if (measure or self.stressed.domain.measure) == 'volume' else '²'}"

    def pictures(self) -> list[dict[str, Any]]:
        domain, mesh = self.stressed.domain, self.stressed.solved.mesh
        if domain.measure == "area" and domain.cells[0].shape.dimensions != 1:  # a plane mesh's edges would not show
            density = np.split(
                self.pooled.cell_shares / (self._cell_sizes + TINY), np.cumsum([len(c) for c in domain.cells])
            )
            skin, fields = (
                domain.cells,
                [np.where(r == LEFT_OUT, np.nan, d) for d, r in zip(density, domain.regions, strict=False)],
            )
            if not mesh.is_table:
                skin, fields = [*skin, *domain.cuts], [*fields, *(np.full(len(each), np.nan) for each in domain.cuts)]
        else:
            density = np.where(self._element_regions == LEFT_OUT, np.nan, self._shares / (self._sizes + TINY))
            skin, fields = domain.skin, [density[cells.elements] for cells in domain.skin]
        return views(skin, fields, np.array([spot["place"] or [0, 0, 0] for spot in self.hot_spots]))

    def summary(self) -> dict[str, Any]:
        """Plain JSON."""
        stressed, domain = self.stressed, self.stressed.domain
        assessed = domain.copies * float(self._cell_sizes[np.concatenate(domain.regions) != LEFT_OUT].sum())
        mesh, whole = stressed.solved.mesh, sum(float(cells.sizes.sum()) for cells in domain.elements)
        kind = domain.measure if mesh.is_table else "volume"
        copies = f", and the part has {domain.copies:,} copies of it" * (domain.copies > 1)
        sector = " It is CalculiX's sector of 2 degrees of an axisymmetric mesh." * domain.expanded
        units = f"Lengths are in {self.units['length']}, and stresses in {self.units['stress']}"
        units += "".join(
            f", from the file's {unit}" for _, unit in self.keys.units if unit and unit not in self.units.values()
        )
        return {
            f"effective_{domain.measure}": float(self.pooled.effective_sizes[0]) * stressed.specimen,
            f"specimen_{domain.measure}": stressed.specimen,
            f"total_{domain.measure}": assessed,
            "peak_stress": self._place(int(self.pooled.hottest.carriers[0]))["stress"],
            "hot_spots": self.hot_spots,
            "units": dict(self.units),
            "read": f"{stressed.solved.in_words()}{sector} Its {kind} is {self._size_words(whole, kind)}{copies}. {units}.",
        }

    def vtu(self) -> bytes:
        by_element = {
            "risk_share": self._shares,
            "risk_density": self._shares / (self._sizes + TINY),
            "hot_spot": self._spots,
            "region": self._element_regions,
        }
        return vtu_bytes(self.stressed.solved.mesh, self._fields, by_element)

    def _changes(self) -> tuple[Array, Array, Array]:
        """Of the cells with most risk: the share by which the stress changes across each, if it is quadratic, and its risk."""
        domain, mesh, shares = self.stressed.domain, self.stressed.solved.mesh, self.pooled.cell_shares
        severity = self.stressed.log_severity(self.pooled.nodal, 0, self.pooled.guide)
        if mesh.is_table:
            rows = np.argsort(-shares)[:_LOOKED_AT]
            change = np.abs(severity[neighbours(mesh, rows)] - severity[rows, None]).max(axis=1)
            return -np.expm1(-change), np.zeros(len(rows), bool), shares[rows]
        high, low = severity, severity
        if mesh.at_elements:  # from its neighbours' stresses, which lie one element away on each side
            high, low = np.full(len(mesh.points), -np.inf), np.full(len(mesh.points), np.inf)
            for block in mesh.blocks:
                np.maximum.at(high, block.nodes, severity[block.elements, None])
                np.minimum.at(low, block.nodes, severity[block.elements, None])
        change, quadratic = np.zeros(len(self._shares)), np.zeros(len(self._shares), bool)
        for cells in domain.elements:
            own = severity[cells.elements] if mesh.at_elements else high[cells.nodes].max(axis=1)
            change[cells.elements] = np.maximum(high[cells.nodes].max(axis=1) - own, own - low[cells.nodes].min(axis=1))
            quadratic[cells.elements] = cells.shape.quadratic
        return -np.expm1(-change), quadratic, self._shares

    def _of_gradient(self) -> Iterator[Caveat]:
        (change, quadratic, share), shape = self._changes(), self.pooled.guide.shape
        usual = float(np.average(change, weights=share + TINY))
        if self.stressed.solved.mesh.at_elements:
            half = shape * usual / 2 + TINY
            # A surface's stress is half an element beyond that of the centre.
            factor = (
                np.exp(half)
                if self.stressed.domain.measure == "area" and not self.stressed.solved.mesh.is_table
                else np.sinh(half) / half
            )
            if factor > _MIDPOINT_ERROR:
                text = (
                    f"Where the risk is, the stress changes by {percent(usual, 2)} from one element or point to the "
                    "next, and each has only one. Give the stresses at the nodes, or refine the mesh there."
                )
                yield Caveat("mesh_coarse", text, understated_by=float(np.exp(half)) ** 2)
        elif np.average(change / np.where(quadratic, _COARSE[True], _COARSE[False]), weights=share + TINY) > 1:
            text = (
                f"Where the risk is, the stress changes by {percent(usual, 2)} across one element, so the solver may "
                "have missed its peak. Refine the mesh there, and see whether the risk holds."
            )
            yield Caveat("mesh_coarse", text, understated_by=(1 + usual / 2) ** shape)

    def _of_concentration(self) -> Iterator[Caveat]:
        order = np.argsort(-self._shares)[:_FEW_ELEMENTS]
        few = order[: np.searchsorted(np.cumsum(self._shares[order]), 0.5) + 1]
        if (held := self._shares[few].sum()) >= 0.5 and self._sizes[few].sum() < _SMALL_PART * self._sizes.sum():
            what = plural(len(few), "point" if self.stressed.solved.mesh.is_table else "element")
            text = (
                f"{percent(held, 2)} of the risk is in {what}, at {self.hot_spots[0]['at']}. A point load, a support or "
                "a sharp corner has no true peak. If it is one of those, leave out a region about it; if not, refine "
                "the mesh there."
            )
            yield Caveat("mesh_concentrated", text, f"{percent(held, 2)} of the risk")

    def _of_notch_credit(self) -> Iterator[Caveat]:
        stressed, sizes = self.stressed, self.pooled.effective_sizes
        least = self.sites * min(sizes[0], float(np.quantile(sizes[1:], _SMALLEST_SIZES)))
        if least > 0 and (credit := 1 / least) > _SLIGHT_CREDIT:
            text = (
                f"The effective {stressed.domain.measure} may be as small as {self._size_words(least * stressed.specimen)}, "
                f"under the specimen's {self._size_words(stressed.specimen)}. So the risk is {number(credit, 2)} times "
                "lower than a specimen's at the hottest point, and only tests of such a notch can earn that credit. "
                "Check the mesh's unit of length, and its copies."
            )
            yield Caveat("notch_credit", text, f"a factor of {number(credit, 2)} in the risk", understated_by=credit)

    def _of_regions(self) -> Iterator[Caveat]:
        domain = self.stressed.domain
        if names := [f"'{name}'" for name, region in self.keys.regions.items() if region.leave_out]:
            out = [
                cells.carriers[regions == LEFT_OUT].ravel()
                for cells, regions in zip(domain.cells, domain.regions, strict=True)
            ]
            size = domain.copies * self._cell_sizes[np.concatenate(domain.regions) == LEFT_OUT].sum()
            peak = self._fields["stress"][np.concatenate(out)].max()
            text = (
                f"The risk leaves out {', '.join(names)}: {self._size_words(size)} of the part, in which the stress "
                f"reaches {number(peak, 4)} {self.units['stress']}."
            )
            yield Caveat("as_stated", text)

    def _of_reduction(self) -> Iterator[Caveat]:
        stressed, mesh = self.stressed, self.stressed.solved.mesh
        for loading, stated in zip(stressed.loadings, stressed.stated, strict=True):
            if isinstance(loading, Channels):
                carriers = {int(self.pooled.hottest.carriers[0]), int(loading.traits(loading.fields)[0].argmax())}
                counts = (loading.at([field[each] for field in loading.fields])[0] for each in sorted(carriers))
                for caveat in [caveat for each in counts for caveat in each.caveats][:1]:
                    yield Caveat(caveat.code, f"In the loading '{stated.name}': {caveat.text}", caveat.size)
                continue
            pressure = np.abs(loading.fields[0][:, :3].mean(axis=1))
            if pressure.max() > von_mises(loading.fields[0]).max():
                text = (
                    f"In the loading '{stated.name}', the hydrostatic stress at {mesh.carrier_name(int(pressure.argmax()))} "
                    "is over any von Mises stress, and only that is counted."
                )
                yield Caveat("hidden_cycles", text)

    def caveats(self) -> list[Caveat]:
        each = self._of_notch_credit, self._of_concentration, self._of_gradient, self._of_reduction, self._of_regions
        return [caveat for find in each for caveat in find()]
