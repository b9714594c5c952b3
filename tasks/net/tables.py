"""The tables of the net figure. Its errors, ranges and provisions are added up as the gross are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.arrays import diagonal, outer, quotient
from core.changes.prices import scaled_errors
from core.types import Floats
from core.uncertainty.one_year import ByYear
from schemas.calendar import Calendar
from schemas.measures import leading_measure
from schemas.parameters import Parameters
from schemas.table import Stage
from schemas.tables import AS_GROSS, FITTED, TABLES, schemas_of
from tasks.aggregate.measures import rows_of_total
from tasks.aggregate.totals import Statuses, without_sensitivities
from tasks.fit.result import Group, ModelResult
from tasks.net.book import net_amounts
from tasks.net.findings import on_events, on_net
from tasks.net.retained import Retained, Valued, retained
from tasks.rows import Rows, Tables, by_segment, from_frame
from tasks.segment.segment import Segment
from tasks.tables import details, reserves
from tasks.tables.levels import Levels
from tasks.tables.one_year import results_by_year, write_one_year

PLACE = ["segment", "line", "origin", "level"]
# Each is also there for net, as `net_` and its name.
EXPENSES = ["expenses", "discounted_expenses"]


def is_reinsured(segments: Sequence[Segment], parameters: Parameters) -> bool:
    """Whether there is a net figure."""
    return bool(parameters.reinsurance) or any(own.net is not None for own in segments)


@dataclass(frozen=True, eq=False)
class NetBook:
    """A book net of its reinsurance, under the booked model."""

    segments: Mapping[str, Retained]
    parameters: Parameters

    @classmethod
    def of(cls, segments: Sequence[Segment], parameters: Parameters) -> "NetBook":
        """Value some segments. Those whose gross figure fails are left out."""
        return cls(retained(segments, parameters), parameters)

    def with_refitted(self, segments: Sequence[Segment], parameters: Parameters) -> "NetBook":
        """The same under other parameters, which change only some segments."""
        names = {segment.name for segment in segments}
        kept = {name: own for name, own in self.segments.items() if name not in names}
        return NetBook(dict(sorted((kept | retained(segments, parameters)).items())), parameters)

    @cached_property
    def _net(self) -> tuple[dict[str, Floats], list[int]]:
        return net_amounts(self.segments, self.parameters.reinsurance)

    @property
    def failures(self) -> dict[str, str]:
        """Why some segments have a gross figure, but no net one."""
        return {name: own.failure for name, own in self.segments.items() if own.failure}

    @cached_property
    def measure(self) -> str:
        """The one whose figures lead."""
        results = (own.gross.result for own in self.segments.values())
        return leading_measure(measure for own in results for _, measure in own.case.keys)

    @cached_property
    def by_origin(self) -> pd.DataFrame:
        """The origins of the table `net`, without their errors. Unknown amounts are NaN."""
        frames = [pd.DataFrame(columns=[*PLACE, "gross", "net", *POSITION]).astype(EMPTY)]
        for name, own in self.segments.items():
            gross, fit = own.gross.amounts, own.gross.result.fit
            k, o = np.nonzero((fit.latest_age[:, own.gross.columns] >= 0).T)
            net = self._net[0].get(name, np.nan * gross)
            position = _position(own, net) if own.views else [net[..., 0]] * len(POSITION)
            place = {"line": np.array(own.lines, dtype=object)[k], "origin": own.segment.origins[o]}
            amounts = {"gross": gross[o, k, 1], "net": net[o, k, 1]}
            amounts |= {key: part[o, k] for key, part in zip(POSITION, position, strict=True)}
            frames.append(pd.DataFrame({"segment": name, **place, "level": "origin", **amounts}))
        return pd.concat(frames, ignore_index=True)

    def tables(self, statuses: Statuses, calendar: Calendar, gross: Tables) -> Tables:
        """Those of the stage NET, and its `notes`. `gross` has the gross tables."""
        rows, model = Rows(), self.parameters.booked_model
        for name, net in self._net[0].items():
            _write(rows, self.segments[name], net)
        known = dict(statuses) | {name: ("failed", why) for name, why in self.failures.items()}
        fitted = {name: rows.table(name, in_order=True) for name in FITTED}
        fitted["track_records"] = self._track_records(gross["track_records"])
        added = without_sensitivities([fitted], known, self.parameters, calendar, ())
        booked = rows_of_total(model, self.measure)
        found = {
            f"net_{name}": added[name] if name == "provisions" else added[name].filter(booked)
            for name, stage in AS_GROSS.items()
            if stage is Stage.NET
        }
        found["net_provisions"] = _with_expenses(
            found["net_provisions"], gross["provisions"], model
        )
        found["net"] = self._table(added["reserves"].filter(booked).to_pandas())
        rows = Rows()
        for segment, note in on_net(self.segments, self.parameters, self._net[1]):
            place = {"segment": segment, "line": note.place and note.place[0], "model": model}
            rows.add("notes", **place, **note.columns, at_stake=note.at_stake)
        return found | {"notes": rows.table("notes")}

    def _track_records(self, gross: pa.Table) -> pa.Table:
        """The gross ones, with their amounts in proportion to the net reserve.

        So a line's net model error is the same share of its reserve as the gross one is.
        """
        if self.by_origin.empty:  # every segment failed
            return gross
        sums = self.by_origin.groupby(PLACE[:2])[["net", "gross"]].sum()
        kept = quotient(sums["net"].abs().to_numpy(), sums["gross"].abs().to_numpy(), 1.0)
        records = gross.to_pandas().join(pd.Series(kept, sums.index, name="kept"), on=PLACE[:2])
        scaled = {name: records[name] * records["kept"] for name in ("volume", "recoveries")}
        return from_frame(records.assign(**scaled).drop(columns="kept"), gross.schema)

    def _table(self, with_errors: pd.DataFrame) -> pa.Table:
        origins = self.by_origin
        amounts = origins.drop(columns=PLACE)

        def added_up(level: str, keys: list[str]) -> pd.DataFrame:
            sums = amounts.groupby([origins[key] for key in keys], sort=False).sum(skipna=False)
            return sums.reset_index().assign(level=level)

        book = amounts.sum(skipna=False).to_frame().T.assign(level="book")
        levels = [origins, added_up("line", PLACE[:2]), added_up("segment", PLACE[:1]), book]
        frame = pd.concat(levels if len(origins) else levels[:1], ignore_index=True)
        errors = with_errors[[*PLACE, "se", "complete"]].rename(columns={"se": "net_se"})
        texts = dict.fromkeys(PLACE, "str")
        frame = frame.astype(texts).merge(errors.astype(texts), "left", PLACE)
        frame["complete"] = frame["complete"].eq(True) & frame["net"].notna()
        frame["net_se"] = frame["net_se"].where(frame["net"].notna())
        table = from_frame(frame.assign(ceded=frame["gross"] - frame["net"]), TABLES["net"])
        return by_segment("net", [table])


POSITION = ("net_latest", "net_ultimate", "net_unelapsed")
EMPTY = dict.fromkeys(PLACE, "str") | dict.fromkeys(("gross", "net", *POSITION), "float")


def net_tables(
    segments: Sequence[Segment],
    statuses: Statuses,
    parameters: Parameters,
    calendar: Calendar,
    gross: Tables,
) -> Tables:
    """The tables of the stage NET, which are empty without reinsurance; and some more `notes`."""
    rows = Rows()
    for note in on_events(segments, parameters):
        rows.add("notes", **note.columns)
    tables = {name: rows.table(name) for name in (*schemas_of(Stage.NET), "notes")}
    if not is_reinsured(segments, parameters):
        return tables
    sound = [own for own in segments if statuses[own.name][0] != "failed"]
    found = NetBook.of(sound, parameters).tables(statuses, calendar, gross)
    return found | {"notes": by_segment("notes", [found["notes"], tables["notes"]])}


def _booked(view: Valued, values: Floats) -> Floats:
    return np.nan_to_num(values[..., view.columns])


def _share_kept(own: Retained, net: Floats) -> Floats:
    """(O, L) the net reserve over that of the views; failing that, the same of the ultimates."""
    unpaid, otherwise = own.projected[..., 1], quotient(net.sum(-1), own.projected.sum(-1), 1.0)
    return quotient(net[..., 1] * np.sign(unpaid), np.abs(unpaid), otherwise)


def _position(own: Retained, net: Floats) -> list[Floats]:
    """(O, L) each: the latest net amount of the booked measure, the ultimate, and the unexpired."""
    fits = [(view, view.result.fit) for view in own.views]
    latest = own.by_origin([_booked(view, fit.latest) for view, fit in fits])
    rest = own.by_origin([_booked(view, fit.completed[:, -1] - fit.ultimate) for view, fit in fits])
    case, ultimate = latest - own.projected[..., 0], net.sum(axis=-1)  # zero on paid claims
    kept = quotient(ultimate, own.projected.sum(axis=-1), 1.0)
    return [net[..., 0] + case * _share_kept(own, net), ultimate, rest * kept]


def _unpaid(own: Retained, net: Floats, levels: Levels) -> dict[str, Floats]:
    """(1, N) each: the lines' net unpaid claims, and their IBNR at its share of the gross."""
    gross = Levels.of(Group([own.gross.result])).by_line
    columns, found = own.views[own.view_of[-1]].columns, {}
    whole = own.gross.amounts[..., 1].sum(axis=0)  # recoveries can make it negative
    kept = quotient(net[..., 1].sum(axis=0) * np.sign(whole), np.abs(whole), 1.0)
    for name in ("unpaid", "ibnr"):
        found[name] = levels.by_line[name].copy()
        found[name][0, columns] = kept * gross[name][0, own.gross.columns]
    return found


def _write(rows: Rows, own: Retained, net: Floats) -> None:
    """One segment's net figure, as a result of the booked model.

    Each origin has the error and the timing of its own view, in proportion to its net reserve. The
    correlations are those of the view that holds for the latest origin.
    """
    last, kept = own.views[own.view_of[-1]], _share_kept(own, net)
    result, fit = last.result, last.result.fit
    errors = [np.sqrt(diagonal(view.result.fit.error.msep).clip(0)) for view in own.views]
    se = own.by_origin([_booked(view, e[:-1]) for view, e in zip(own.views, errors, strict=True)])
    before = _booked(last, errors[own.view_of[-1]][:-1])
    scale = np.ones((len(se) + 1, fit.latest.shape[1]))
    scale[:-1, last.columns] = np.abs(kept) * quotient(se, before, 1.0)
    scale[-1, last.columns] = quotient((np.abs(kept) * se).sum(axis=0), before.sum(axis=0), 1.0)

    latest, ultimate, whole = fit.latest.copy(), fit.ultimate.copy(), fit.completed.copy()
    position = _position(own, net)
    latest[:, last.columns], ultimate[:, last.columns] = position[:2]
    whole[:, -1, last.columns] = position[1] + position[2]
    error = replace(scaled_errors(fit.error, scale), draws=None)
    scaled = replace(fit, latest=latest, ultimate=ultimate, completed=whole, error=error)
    levels = Levels.of(Group([ModelResult(result.case, scaled, result.gaps, result.chosen)]))
    levels = replace(levels, by_line=levels.by_line | _unpaid(own, net, levels))
    for write in (reserves.write_reserves, reserves.write_ranges, details.write_covariances):
        write(rows, levels)
    details.write_selection(rows, levels)
    years = results_by_year([result])[result]
    years = years and ByYear(years.origins * scale[:-1] ** 2, years.total * outer(scale[-1]))
    if years:
        write_one_year(rows, levels, [years])

    flows = []
    for v, view in enumerate(own.views):
        shares = np.zeros(view.result.fit.latest.shape)
        shares[:, view.columns] = kept * (own.view_of == v)[:, None]
        flows.append(details.flows_of([view.result], shares)[view.columns])
    due = np.zeros((len(own.lines), max(part.shape[1] for part in flows)))
    for part in flows:
        due[:, : part.shape[1]] += part
    # Where the views have no reserve, and so no timing, it is due at once.
    due[:, 0] += (position[1] - position[0]).sum(axis=0) - due.sum(axis=1)
    keys = np.array(result.case.keys, dtype=object)[last.columns]
    k, period = np.indices(due.shape).reshape(2, -1)
    place = {"segment": own.segment.name, "model": result.case.model}
    place |= {"line": keys[k, 0], "measure": keys[k, 1]}
    ends = details.period_ends(own.segment.calendar, period)
    rows.add("cash_flows", **place, period=period + 1, period_end=ends, amount=due.ravel())


def _with_expenses(net: pa.Table, gross: pa.Table, model: str) -> pa.Table:
    """The insurer handles the ceded claims too, so its expenses are those of the gross."""
    keys = ["segment", "line", "level"]
    theirs = gross.filter(pc.field("model") == model).select([*keys, *EXPENSES]).to_pandas()
    frame = net.drop_columns(EXPENSES).to_pandas().merge(theirs, "left", keys)
    return from_frame(frame, TABLES["net_provisions"])
