"""The plan of a run: recipes as jobs, and any target as its job."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import PurePosixPath
from typing import Any

from farfield.chain.system import sweep_points, without_sweeps
from farfield.errors import InputError, suggestion, warn
from farfield.report.spec import ReportSpec, RowSpec, TableSpec
from farfield.room.conditions import Measured, Recorded
from farfield.workflow.conditions import sweep
from farfield.workflow.data_plan import Work, named, rule
from farfield.workflow.job import Job, plain
from farfield.workflow.layout import rules_for
from farfield.workflow.model_plan import ModelPlan
from farfield.workflow.schema import Recipe, Rows, TableConfig


class Plan(ModelPlan):
    def recipe_folder(self, name: str) -> str:
        """Tables of the development set lie beside those of the test set."""
        return name if self.config.eval_set == "test" else f"{name}-dev"

    def _recipe(self, folder: str) -> Recipe:
        return named(
            "recipe", folder if self.config.eval_set == "test" else folder.removesuffix("-dev"), self.config.recipes
        )

    def _folds(self, recipe: Recipe, table: TableConfig | None = None) -> int:
        return self.config.folds or (table.folds if table else None) or recipe.folds

    def _corpora(self, folds: int, condition: str) -> list[str]:
        base = self.config.corpus
        if folds == 1 or isinstance(self.condition(condition), Recorded):
            return [base]
        return [f"{base}/folds{folds}/{number}" for number in range(1, folds + 1)]

    def _set(self, task: str | None) -> str:
        if task:
            self.task(task)
        return f"{self.config.eval_set}-{task}" if task else self.config.eval_set

    def lacks_responses(self, recipe: str) -> bool:
        """Whether a recipe has a condition whose measured responses are not here."""
        tables = self.config.recipes[recipe].tables.values()
        names = {name for table in tables for rows in (table, *table.also) for name in rows.conditions}
        return any(self._unavailable(point) for name in names for point in sweep(name, self.config.conditions).values())

    def _unavailable(self, condition: str) -> bool:
        spec = self.condition(condition)
        return isinstance(spec, Measured) and spec.folder is None

    def _rows(self, recipe: Recipe, table: TableConfig, rows: Rows) -> Iterator[tuple[RowSpec, list[Job]]]:
        systems, models = rows.systems or table.systems or ("mic1",), rows.models or table.models or ("tri1",)
        name = self._set(table.task if rows.task is None else rows.task)
        for given, model, system in product(rows.conditions or table.conditions, models, systems):
            system = "".join(system.split())
            for swept, condition in sweep(given, self.config.conditions).items():
                if self._unavailable(condition):
                    warn(f"{given} is left out, for its responses are not here. Give them with --rir-dir.", once=given)
                    continue
                place = {
                    "model": self.model_for(model, condition),
                    "set": name,
                    "condition": condition,
                    "system": system,
                }
                jobs = [
                    self.score(corpus=corpus, **place)
                    for corpus in self._corpora(self._folds(recipe, table), condition)
                ]
                for point in sweep_points(self.system(system)):
                    setting = ",".join(filter(None, [rows.setting, swept, point]))
                    folders = tuple(job.folder for job in jobs)
                    yield RowSpec(without_sweeps(given), without_sweeps(system), model, setting, folders, point), jobs

    @rule
    def figure(self, base: str, recipe: str, name: str) -> Work:
        spec = self._recipe(recipe)
        figure = named("figure", name, spec.figures)
        condition = next(iter(sweep(figure.condition, self.config.conditions).values()))
        place = (
            self._corpora(self._folds(spec), condition)[0],
            figure.model,
            self._set(figure.task),
            condition,
            figure.system,
        )
        work = self.recognition("report", "figure:draw", *place)
        settings = work.settings | {"function": figure.draw, "clean": self.set_job(place[0], place[2])[1]}
        return replace(work, settings=settings, modules=(*work.modules, figure.draw))

    @rule
    def report(self, base: str, recipe: str) -> Work:
        spec = self._recipe(recipe)
        after, tables, conditions = [self.data(base=base)], [], dict[str, None]()
        for name, table in spec.tables.items():
            found: dict[tuple[str, ...], RowSpec] = {}
            for row, jobs in (pair for rows in (table, *table.also) for pair in self._rows(spec, table, rows)):
                found.setdefault((row.condition, row.system, row.model, row.setting), row)
                conditions[jobs[0].folder.split("/")[-2]] = None
                after += jobs
            shown = {
                key: getattr(table, key)
                for key in ("title", "note", "against", "paper", "across", "by_position", "cost")
            }
            tables.append(TableSpec(name, tuple(found.values()), **shown, folds=self._folds(spec, table)))
        figures = {name: self.figure(base=base, recipe=recipe, name=name) for name in spec.figures}
        described: dict[str, Any] = {
            name: plain(self.condition(name)) | {"kind": self.condition(name).kind} for name in conditions
        }
        titles = {job.folder: spec.figures[name].title for name, job in figures.items()}
        report = ReportSpec(
            recipe, base, spec.summary, spec.source, self.config.eval_set, tuple(tables), described, titles
        )
        return Work("report", "report:report", {"spec": report}, (*after, *figures.values()))

    def shard(self, parent: str, shards: str, shard: str) -> Job:
        self.at(parent)
        return named("shard", f"{parent}/split{shards}/{shard}", {job.folder: job for job in self.jobs.values()})

    def targets(self, name: str) -> list[Job]:
        """The jobs of a recipe, of `all` of them, or of a folder or file under data/ or exp/."""
        if name == "all":
            return [job for recipe in self.config.recipes for job in self.targets(recipe)]
        if name in self.config.recipes:
            return [self.report(base=self.config.corpus, recipe=self.recipe_folder(name))]
        if "/" not in name:
            raise InputError(f'There is no recipe "{name}". {suggestion(name, [*self.config.recipes, "all"])}')
        job = self.at(name)
        wanted = {"train": self.graph, "decode": self.score}.get(job.rule)
        return [wanted(**dict(rules_for(job.folder))[job.rule]) if wanted else job]

    def at(self, path: str) -> Job:
        for folder in map(str, (PurePosixPath(path), *PurePosixPath(path).parents)):
            for name, wildcards in rules_for(folder):
                recipe = wildcards.get("recipe") or wildcards.get("model") or ""
                is_recipe = recipe.removesuffix("-dev") in self.config.recipes or recipe in self.config.recipes
                if ("recipe" in wildcards) == is_recipe and not (
                    name == "cut" and wildcards["task"] not in self.config.tasks
                ):
                    job: Job = getattr(self, name)(**wildcards)
                    return job
        raise InputError(f"No stage makes {path}. A target is a recipe, or a folder under data/ or exp/.")
