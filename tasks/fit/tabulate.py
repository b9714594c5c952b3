"""Write one fit as rows of the tidy tables."""

from typing import Any

import numpy as np

from core.arrays import diagonal, latest_amounts
from core.bayes.fit import Draws
from core.development.cash_flows import cash_flows
from core.regression.covariance import split
from core.types import Fit, Flags, Floats
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.totals import errors
from tasks.fit.notes import remarks
from tasks.fit.problem import Problem
from tasks.rows import Rows


class Tabulation:
    """One model's results on one segment."""

    def __init__(
        self, problem: Problem, fit: Fit, draws: Draws | None, seed: int | None, rows: Rows
    ) -> None:
        self.problem, self.fit, self.draws, self.seed, self.rows = problem, fit, draws, seed, rows
        self.segment = problem.segment
        self.lines, self.measures = (
            np.array(part, dtype=object) for part in zip(*problem.keys, strict=True)
        )
        self.present = fit.latest_age >= 0
        self.latest = latest_amounts(problem.triangles.cumulative)
        self.ultimate = fit.completed[:, -1] * fit.share

    def write(self, reserves_only: bool = False) -> None:
        """Add its rows to every table."""
        self._reserves()
        if not reserves_only:
            self._estimates()
            self._development()
            self._notes()

    def _add(self, table: str, triangle: Any = None, **columns: Any) -> None:
        if triangle is not None:
            columns |= {"line": self.lines[triangle], "measure": self.measures[triangle]}
        self.rows.add(table, segment=self.segment.name, model=self.problem.model, **columns)

    def _reserves(self) -> None:
        fit, present = self.fit, self.present
        paid = latest_amounts(self.segment.cumulative([(line, "paid") for line in self.lines]))
        amounts = {
            "latest": self.latest,
            "ultimate": self.ultimate,
            "reserve": self.ultimate - self.latest,
            "unpaid": self.ultimate - paid,
            "unelapsed": fit.completed[:, -1] - self.ultimate,
        }
        amounts = {name: np.where(present, values, 0.0) for name, values in amounts.items()}
        process, estimation = (
            np.where(fit.unknown, np.nan, diagonal(v)) for v in (fit.process, fit.estimation)
        )
        m, o = np.nonzero(present.T)
        self._add(
            "reserves",
            m,
            origin=self.segment.origins[o],
            level="origin",
            complete=~fit.unknown[o, m],
            **{name: values[o, m] for name, values in amounts.items()},
            **errors(process[o, m], estimation[o, m]),
        )
        whole = ~fit.unknown.any(axis=0)
        lines = {name: values.sum(axis=0) for name, values in amounts.items()} | errors(
            process[-1], estimation[-1]
        )
        self._add("reserves", slice(None), level="line", complete=whole, **lines)

        names = np.array(list(dict.fromkeys(self.measures)), dtype=object)
        member = self.measures == names[:, None]  # (measures, N)
        summed = self._summed_errors(member)
        totals = {name: np.where(member, lines[name], 0.0).sum(axis=1) for name in amounts}
        totals |= {name: values[-1] for name, values in summed.items()}
        complete = (member & whole).sum(axis=1) == len(self.segment.lines)
        self._add("reserves", measure=names, level="segment", complete=complete, **totals)
        k, o = np.nonzero(member @ present.T)
        self._add(
            "origins",
            measure=names[k],
            origin=self.segment.origins[o],
            **{
                name: (amounts[name][o] * member[k]).sum(axis=1)
                for name in ("latest", "ultimate", "reserve")
            },
            **{name: values[o, k] for name, values in summed.items()},
        )

        both = {
            name: np.concatenate([lines[name], totals[name]])
            for name in ("reserve", "se", "latest")
        }
        quantiles = Lognormal(**both).quantiles(PERCENTILES)
        if self.draws:
            outcomes = self.draws.ultimate - lines["latest"]
            quantiles = np.quantile(
                np.hstack([outcomes, outcomes @ member.T]), PERCENTILES, axis=0
            ).T
            m, draw = np.indices(outcomes.T.shape).reshape(2, -1)
            expected = self.draws.expected - lines["latest"]
            self._add(
                "draws",
                m,
                seed=self.seed,
                draw=draw + 1,
                reserve=outcomes[draw, m],
                expected_reserve=expected[draw, m],
            )
        row, p = np.indices(quantiles.shape).reshape(2, -1)
        self._add(
            "ranges",
            line=np.append(self.lines, [None] * len(names))[row],
            measure=np.append(self.measures, names)[row],
            method="model",
            p=PERCENTILES[p],
            reserve=np.where(np.isnan(both["se"][row]), np.nan, quantiles[row, p]),
        )

    def _summed_errors(self, member: Flags) -> dict[str, Floats]:
        """(O + 1, measures) over the lines that have an error; never a false zero."""
        known = 1.0 * (member & ~self.fit.unknown[:, None])
        process, estimation = (
            ((known @ v) * known).sum(axis=-1) for v in (self.fit.process, self.fit.estimation)
        )
        blind = (known.sum(axis=-1) < member.sum(axis=1)) & (process + estimation == 0)
        return errors(np.where(blind, np.nan, process), np.where(blind, np.nan, estimation))

    def _estimates(self) -> None:
        fit, n = self.fit, len(self.lines)
        m, step, k = np.nonzero(fit.terms.swapaxes(0, 1))
        source = fit.columns[m, k]
        kinds = np.array(["factor", "feeder", "intercept", "premium"], dtype=object)
        kind = np.where(source < n, source != m, 2 + (source > n))
        feeder = np.where(kind == 1, source, n)
        sigma = np.sqrt(fit.sigma[step, m, m])
        ratios = np.vstack([fit.used.sum(axis=0), np.zeros(n, dtype=int)])
        self._add(
            "factors",
            m,
            step=step + 1,
            term=kinds[kind],
            term_line=np.append(self.lines, [None])[feeder],
            term_measure=np.append(self.measures, [None])[feeder],
            factor=fit.coefficients[step, m, k],
            se=np.where(np.isnan(sigma), np.nan, np.sqrt(fit.variance[step, m, k, m, k])),
            sigma=sigma,
            ratios=ratios[step, m],
        )
        _, correlation = split(fit.sigma)
        m, other, step = np.nonzero(np.triu(correlation, 1).transpose(1, 2, 0))
        self._add(
            "correlations",
            m,
            step=step + 1,
            correlation=correlation[step, m, other],
            **self._other(other),
        )
        m, other = np.indices((n, n)).reshape(2, -1)
        blind = fit.unknown[-1, m] | fit.unknown[-1, other]
        process, estimation = (
            np.where(blind, np.nan, v[-1].ravel()) for v in (fit.process, fit.estimation)
        )
        self._add(
            "covariances",
            m,
            process=process,
            estimation=estimation,
            total=process + estimation,
            **self._other(other),
        )

    def _other(self, triangle: Any) -> dict[str, Any]:
        return {"other_line": self.lines[triangle], "other_measure": self.measures[triangle]}

    def _development(self) -> None:
        fit, segment = self.fit, self.segment
        m, o, age = np.nonzero(~np.isnan(fit.completed).transpose(2, 0, 1))
        self._add(
            "projections",
            m,
            origin=segment.origins[o],
            valuation=segment.dates(segment.first + o + age),
            age=age + 1,
            amount=fit.completed[o, age, m],
            observed=age <= fit.latest_age[o, m],
        )
        flows = cash_flows(fit, self.latest, segment.first)
        m, period = np.indices(flows.shape).reshape(2, -1)
        self._add(
            "cash_flows",
            m,
            period=period + 1,
            period_end=segment.dates(period + 1),
            amount=flows.ravel(),
        )

        x, y = self.problem.triangles.cumulative[:, :-1], self.problem.triangles.cumulative[:, 1:]
        ratio = np.divide(y, x, out=np.full(x.shape, np.nan), where=x != 0)
        m, o, step = np.nonzero(~np.isnan(x + y).transpose(2, 0, 1))
        self._add(
            "residuals",
            m,
            origin=segment.origins[o],
            valuation=segment.dates(segment.first + o + step + 1),
            step=step + 1,
            ratio=ratio[o, step, m],
            residual=fit.residuals[o, step, m],
            used=fit.used[o, step, m],
        )

    def _notes(self) -> None:
        found = [
            (*(note.key or (None, None)), note.step, note.kind, note.reason)
            for note in remarks(self.problem, self.fit, self.latest)
        ]
        if found:
            columns = np.array(found, dtype=object).T
            self._add(
                "notes",
                **dict(zip(("line", "measure", "step", "kind", "reason"), columns, strict=True)),
            )
