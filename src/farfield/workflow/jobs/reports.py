"""The jobs of a recipe: its tables as rows of scored decodes, and its figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from farfield.chain.entry import ORACLE_NEEDS, System, finds_turns, needs_of, system_name
from farfield.chain.system import meeting_sweep, sweep_points, without_sweeps
from farfield.errors import InputError, UnmetNeedError, listing, suggestion, warn
from farfield.limits import MAX_ROWS
from farfield.recognisers.gmm.spec import GmmFolder
from farfield.report.results import Result
from farfield.report.spec import ReportSpec, RowSpec, TableSpec
from farfield.room.collections import PUBLIC_NOISES
from farfield.room.conditions import Measured, Noisy, Recorded, Room
from farfield.scoring.meetings import require_meeteval
from farfield.scoring.normalise import NORMALISERS, Normaliser
from farfield.scoring.wer import RATE_NAMES, ErrorRate
from farfield.workflow.conditions import sweep
from farfield.workflow.departures import departures, effective_configuration
from farfield.workflow.digests import decisive
from farfield.workflow.fingerprints import digest
from farfield.workflow.inputs import location_of
from farfield.workflow.job import Job, Work, plain, upstream
from farfield.workflow.jobs.decoding import system_work
from farfield.workflow.jobs.model_use import require_other_responses
from farfield.workflow.jobs.recorded import SET_NAMES, parts_of, require_label
from farfield.workflow.jobs.sets import set_folder
from farfield.workflow.plan import Plan, named
from farfield.workflow.schema import Recipe, Rows, TableConfig
from farfield.workflow.staleness import code_hash

_SHOWN_KEYS = (
    "title",
    "against",
    "paper",
    "across",
    "by_position",
    "cost",
    "names",
    "width",
    "reference",
    "correction",
    "error_rate",
    "split_by",
)
_OWN_ROLES = ("own_code", "model", "lang")
_ROW_KEYS = ("conditions", "systems", "models", "also", "setting")
_OTHER_DISTANCE = 1.1  # as a ratio


def report(plan: Plan, base: str, recipe: str) -> Work:
    spec, corpus = plan.recipe(recipe), plan.job("data", base=base)
    tables: list[TableSpec] = []
    scores: list[Job] = []
    simulations: list[Job] = []
    for name, table in spec.tables.items():
        if not _has_borrowed_models(plan, table):
            continue
        if table.tune:
            _require_tunable(plan, spec, name)
        for part in ("dev", "test") if table.tune and plan.config.eval_set == "test" else (_eval_set(plan, table),):
            table_spec, jobs, rooms = _table(plan, recipe, name, table, part)
            tables.append(table_spec)
            scores += jobs
            simulations += rooms
    if not scores:
        raise UnmetNeedError(f"{recipe} has no row left to run.")
    figures = {name: plan.job("figure", base=base, recipe=recipe, name=name) for name in spec.figures}
    conditions = {name: plan.condition(name) for name in (job.wildcards["condition"] for job in scores)}
    described = {name: {"talker": plain(getattr(condition, "talker", {}))} for name, condition in conditions.items()}
    titles = {job.folder: spec.figures[name].title for name, job in figures.items()}
    content = ReportSpec(
        recipe, base, spec.summary, spec.source, plan.config.eval_set, tuple(tables), described, titles
    )
    jobs = upstream([*scores, *figures.values()])
    own = {file.path for job in jobs for role in _OWN_ROLES for file in job.work.inputs.get(role, ()) if not file.maker}
    content = replace(
        content,
        configuration=effective_configuration(plan.config, plan.recipe_name(recipe), _names_in(jobs)),
        own_files={path: plan.fingerprints.file(Path(path)) for path in sorted(own)},
    )
    inputs = {
        "corpus": corpus.files("corpus.json"),
        "scores": [file for job in dict.fromkeys(scores) for file in job.files(f"{job.rule}.json")],
        "rooms": [file for job in dict.fromkeys(simulations) for file in job.files("utt2truth")],
        "figures": [file for job in figures.values() for file in job.files("figure.png")],
    }
    return Work("report", "report:report", {"spec": content, "fingerprint": _lineage_digest(plan, scores)}, inputs)


def _require_tunable(plan: Plan, recipe: Recipe, name: str) -> None:
    if _folds(plan, recipe, recipe.tables[name]) > 1:
        raise InputError(
            f"The table {name} cannot `tune` with folds, for one fold's development speakers are tested in another."
        )
    if f"{name}-dev" in recipe.tables:
        raise InputError(f"The table {name} shows its tuning as {name}-dev, so rename the table that has this name.")


def _table(
    plan: Plan, recipe_folder: str, name: str, table: TableConfig, part: str
) -> tuple[TableSpec, list[Job], list[Job]]:
    """A table on the set `part`, with the jobs that score its rows and those that simulate its rooms.

    One that tunes options has a twin on the development set, which is called `NAME-dev`.
    """
    recipe = plan.recipe(recipe_folder)
    rows: dict[str, dict[tuple[str, ...], RowSpec]] = {"score": {}, "signal": {}}
    scores: list[Job] = []
    rooms: dict[str, Job] = {}
    notes = [table.note]
    for block in (table, *table.also):
        notes += _fixed_snr_notes(plan, block.conditions or table.conditions)
        for row, jobs in _rows(plan, recipe, table, block, part):
            rows[jobs[0].rule].setdefault((row.condition, row.system, row.model, row.setting), row)
            scores += jobs
            if plan.condition(jobs[0].wildcards["condition"]).has_meetings:
                require_meeteval()
                notes.append(_meetings_note(table.error_rate))
            if table.acoustics:
                rooms |= _simulation_of(plan, jobs[0])
    points = [row.point for some in rows.values() for row in some.values()]
    points += [variant for block in (table, *table.also) for _, variant, _ in _system_variants(plan, table, block)]
    swept = {value.partition("=")[0] for point in points for value in point.split(",")}
    for option in table.tune if scores else ():
        if option not in swept:
            raise InputError(
                f'The table {name} tunes "{option}", which none of its systems sweeps, as in @{option}=1,2.'
            )
    changed = departures(plan.config, plan.recipe_name(recipe_folder), name, _names_in(upstream(scores)))
    if plan.config.folds == (table.folds or recipe.folds):
        changed = [text for text in changed if not text.startswith("folds:")]
    _require_named_rows(plan, name, table, [row for some in rows.values() for row in some.values()], changed)
    shown = {key: getattr(table, key) for key in _SHOWN_KEYS}
    if part != _eval_set(plan, table):
        name, shown["paper"] = f"{name}-dev", {}
    if part != plan.config.eval_set:
        notes.append("These are development speakers.")
    spec = TableSpec(
        name,
        tuple(rows["score"].values()),
        **shown,
        note=" ".join(dict.fromkeys(filter(None, notes))),
        folds=_folds(plan, recipe, table),
        rooms={condition: job.folder for condition, job in rooms.items()},
        signal_rows=tuple(rows["signal"].values()),
        metrics=tuple(metric for metric in table.metrics if metric != "wer"),
        tune=table.tune if part == "test" else (),
        changed=tuple(changed),
        normalise=table.normalise or _strongest_normaliser(name, scores),
    )
    return spec, scores, list(rooms.values())


def _names_in(jobs: Sequence[Job]) -> list[str]:
    """Those of the conditions, models, tasks, steps and option files in the jobs' folders."""
    names = {value for job in jobs for key, value in job.wildcards.items() if key not in ("corpus", "base", "parent")}
    tasks = {job.wildcards["set"].partition("-")[2] for job in jobs if "set" in job.wildcards}
    return sorted(names | tasks | {"decode" for job in jobs if job.rule == "graph"})


def _require_named_rows(
    plan: Plan, name: str, table: TableConfig, rows: Sequence[RowSpec], changed: Sequence[str]
) -> None:
    """Refuse an `against` or a key of `paper` that picks no row, unless only this run has taken those rows away."""
    overridden = {text.partition(":")[0].partition(f".tables.{name}.")[2] for text in changed}
    declared = {without_sweeps(given) for block in (table, *table.also) for given in block.conditions}
    left_out = declared - {row.condition for row in rows}
    left_out |= {model for block in (table, *table.also) for model in block.models if plan.model(model).lacking_extra}
    results = [Result(name, row.condition, row.system, row.model, row.setting, ()) for row in rows]
    has_own_rows = overridden.isdisjoint(_ROW_KEYS) and not any(text.startswith("conditions.") for text in changed)
    checked = {table.against: "against"} if has_own_rows or "against" in overridden else {}
    checked |= dict.fromkeys(table.paper if has_own_rows else (), "paper")
    later = ("position=", f"{table.split_by}=")  # parts of a setting that only the report adds
    for names, key in checked.items():
        known = [part for part in names.split() if not part.startswith(later)]
        is_found = any(result.is_named(names) or result.is_named(" ".join(known)) for result in results)
        if names and rows and not is_found and left_out.isdisjoint(known):
            labels = {
                label for row in rows for label in (row.condition, row.system, row.model, *row.setting.split(","))
            }
            raise InputError(
                f'The table {name}: `{key}` picks no row with "{names}". {suggestion(names, labels - {""})}'
            )


def _eval_set(plan: Plan, table: TableConfig) -> str:
    """A run on the development set never touches the test set."""
    return "dev" if "dev" in (plan.config.eval_set, table.eval_set) else "test"


def _meetings_note(rate: ErrorRate) -> str:
    if rate == "wer":
        return "The rates are WERs over the true turns, which every system is given."
    told = "Rows with turns=oracle are told who spoke when."
    return f"The rates are {RATE_NAMES[rate]}s, with intervals over meetings. {told}"


def _strongest_normaliser(table: str, scores: Sequence[Job]) -> Normaliser:
    """For a table that names none. The user is told if that is not the one that all its models ask for."""
    asked: list[Normaliser] = [job.settings["normalise"] for job in scores if job.rule == "score"]
    strongest = NORMALISERS[max(map(NORMALISERS.index, asked), default=0)]
    if len(set(asked)) > 1:
        warn(
            f"The models of the table {table} ask for different normalisers, so all rows get `{strongest}`, and a "
            f"row's figure depends on the other models. Name it in the table: normalise: {strongest}",
            once=f"normaliser of {table}",
        )
    return strongest


def _has_borrowed_models(plan: Plan, table: TableConfig) -> bool:
    """Whether the models that a table takes from another corpus's run are there. If not, the user is told."""
    for name in dict.fromkeys(model for block in (table, *table.also) for model in block.models):
        spec = plan.model(name)
        if isinstance(spec, GmmFolder) and _is_yet_to_train(Path(spec.folder)):
            warn(f"a table of {name} is left out. Make that model first: farfield run {spec.folder}", once=name)
            return False
    return True


def _has_its_extra(plan: Plan, model: str) -> bool:
    """Whether what a model needs is installed. If not, the user is told."""
    if extra := plan.model(model).lacking_extra:
        warn(f'{model} is left out, for it needs the extra `{extra}`: pip install ".[{extra}]"', once=model)
    return not extra


def _is_yet_to_train(folder: Path) -> bool:
    """Whether it is the place of a job's model, and has no graph yet. Any other folder is checked when it is loaded."""
    return len(folder.parts) == 3 and folder.parts[0] == "exp" and not any(folder.glob("graph*/HCLG.fst"))


def _simulation_of(plan: Plan, score: Job) -> dict[str, Job]:
    """The job that simulates a row's set, by the name of its condition, if that is a room."""
    corpus, condition = score.wildcards["corpus"], score.wildcards["condition"]
    if "responses" not in plan.condition(condition).offers:
        return {}
    data_set = Path(set_folder(plan, corpus, score.wildcards["set"])[1]).name
    return {condition: plan.job("simulate", corpus=corpus, set=data_set, condition=condition)}


def _fixed_snr_notes(plan: Plan, conditions: Sequence[str]) -> list[str]:
    """A note, and a warning, for each sweep that moves the talker away from the array at no cost in SNR."""
    notes = []
    for given in conditions:
        rooms = [plan.condition(point) for point in sweep(given, plan.config.conditions).values()]
        distances = [
            math.dist(room.talker_places[0], room.array.centre)
            for room in rooms
            if isinstance(room, Room) and room.snr_db is not None
        ]
        if distances and max(distances) > _OTHER_DISTANCE * min(distances):
            note = f"{without_sweeps(given)} holds the SNR fixed at every distance, which flatters the far talker."
            warn(f"{note} Give the talker and each noise an spl_db, in the place of snr_db.", once=note)
            notes.append(note)
    return notes


def _lineage_digest(plan: Plan, scores: list[Job]) -> str:
    """A report shows the settings, code and cost of the jobs behind its rows, even where no error count changed."""
    jobs = upstream(scores)
    code = [code_hash(job, plan.fingerprints) for job in jobs] if plan.config.watch_code else []
    return digest([decisive(job.settings) for job in jobs], code)


def _rows(
    plan: Plan, recipe: Recipe, table: TableConfig, block: Rows, part: str
) -> Iterator[tuple[RowSpec, list[Job]]]:
    """Every combination of a block, with the jobs that score it: one for each fold.

    The signal metrics of a system come as one more row, which has no model.
    """
    variants = _system_variants(plan, table, block)
    systems = [system for _, _, system in variants]
    models = block.models or table.models or ("tri1",)
    models = tuple(model for model in models if "wer" not in table.metrics or _has_its_extra(plan, model))
    metrics = "+".join(sorted(set(table.metrics) - {"wer"}))
    judges = [*(models if "wer" in table.metrics else ()), *([""] if metrics else [])]
    set_name = _set_name(plan, table.task if block.task is None else block.task, part)
    sweeps = {given: sweep(given, plan.config.conditions) for given in block.conditions or table.conditions}
    points = sum(len(sweep_points(plan.system(system))) for system in systems)
    count = sum(map(len, sweeps.values())) * points * len(models) * _folds(plan, recipe, table)
    if count > MAX_ROWS:
        raise InputError(
            f"The table of {listing(sweeps, 3)} has {count:,} rows and folds, but the limit is {MAX_ROWS:,}."
        )
    for given, model, (shown, variant, system) in product(sweeps, judges, variants):
        links = plan.system(system, plan.model(model).abilities if model else ())
        if not model and any(plan.system(system, plan.model(each).abilities) != links for each in judges if each):
            raise InputError(f"{system} is another chain for each kind of model, so name its steps for signal metrics.")
        is_told = bool(ORACLE_NEEDS & needs_of(links))
        # Where `best` stands for another row's system, that one's decode serves both.
        decoded_as = system_name(links) if system_name(links) in systems else system
        for swept, condition in sweeps[given].items():
            if not _is_available(plan, table, given, condition, part):
                continue
            _require_scorable(plan, table, condition, part, links)
            judge = (
                {"model": _model_for(plan, model, condition)}
                if model
                else {"reference": table.reference, "metrics": metrics}
            )
            place = {**judge, "set": set_name, "condition": condition}
            corpora = _corpora(plan, _folds(plan, recipe, table), condition)
            jobs = [
                plan.job("score" if model else "signal", corpus=corpus, **place, system=decoded_as)
                for corpus in corpora
            ]
            for point in sweep_points(links):
                is_oracle = plan.condition(condition).has_meetings and not finds_turns(links)
                setting = ",".join(filter(None, ["turns=oracle" * is_oracle, block.setting, swept, variant, point]))
                folders = tuple(job.folder for job in jobs)
                yield (
                    RowSpec(without_sweeps(given), shown, model, setting, folders, point, is_told),
                    jobs,
                )


def _system_variants(plan: Plan, table: TableConfig, block: Rows) -> list[tuple[str, str, str]]:
    """Each system to run: its name in the table, its setting in a sweep of steps for meetings, and its text."""
    texts = ("".join(system.split()) for system in block.systems or table.systems or ("mic1",))
    return [(without_sweeps(text), *point) for text in texts for point in meeting_sweep(text, plan.entries).items()]


def _require_scorable(plan: Plan, table: TableConfig, condition: str, part: str, links: System) -> None:
    spec = plan.condition(condition)
    if spec.has_meetings and table.error_rate == "wer" and finds_turns(links):
        raise InputError(
            f"{system_name(links)} finds its own turns, so it has no WER over the true ones. "
            "Give its table the error_rate cpwer, tcpwer or orcwer."
        )
    if table.split_by and not isinstance(spec, Recorded):
        raise InputError(f"{condition} is not recorded, so it has no labels for `split_by`.")
    if table.split_by:
        require_label(plan, condition, part, table.split_by)


def _is_available(plan: Plan, table: TableConfig, given: str, condition: str, part: str) -> bool:
    """Whether a condition's rows can be had. If not, the user is told."""
    spec = plan.condition(condition)
    if isinstance(spec, Measured) and spec.folder is None:
        warn(f"{given} is left out, for its responses are not here. Give them with --rir-dir.", once=given)
        return False
    if isinstance(spec, Noisy) and any(noise.file in PUBLIC_NOISES for noise in spec.noise):
        warn(f"{given} is left out, for its noise is not here. Give its folder with --rir-dir.", once=given)
        return False
    is_cut_at_words = isinstance(spec, Noisy) and spec.meeting is not None and spec.meeting.turns == "conversation"
    if is_cut_at_words and not plan.corpus.has_training_set(location_of(plan.config)):
        warn(f"{given} is left out, for the model that finds its words needs a training set.", once=given)
        return False
    lacks_part = isinstance(spec, Recorded) and part not in parts_of(plan, condition)
    if isinstance(spec, Recorded) and spec.corpus and lacks_part and not (table.tune and parts_of(plan, condition)):
        preparation = getattr(plan.corpus, "preparation", "")
        message = f"{given} is left out, for --corpus-dir lacks its {SET_NAMES[part]} set. Such a folder is made by: "
        warn(message + preparation, once=message)
        return False
    if part != _eval_set(plan, table) and (lacks_part or getattr(spec, "test_only", False)):
        raise InputError(f"{given} has no development set, so a table with it cannot `tune`.")
    if isinstance(spec, Measured) and spec.test_only and part != "test":
        warn(f"{given} is left out, for its responses are all kept for the test set.", once=given)
        return False
    return True


def _model_for(plan: Plan, model: str, condition: str) -> str:
    name = plan.in_condition(model, condition)
    if name != model:
        require_other_responses(plan, model, condition)
    return name


def _folds(plan: Plan, recipe: Recipe, table: TableConfig | None = None) -> int:
    return plan.config.folds or (table.folds if table else None) or recipe.folds


def _corpora(plan: Plan, folds: int, condition: str) -> list[str]:
    """The corpus, or each of its folds. A user's recordings are no part of any fold."""
    base = plan.config.corpus
    if folds == 1 or isinstance(plan.condition(condition), Recorded):
        return [base]
    return [f"{base}/folds{folds}/{number}" for number in range(1, folds + 1)]


def _set_name(plan: Plan, task: str | None, part: str) -> str:
    if not task:
        return part
    plan.task(task)
    return f"{part}-{task}"


def figure(plan: Plan, base: str, recipe: str, name: str) -> Work:
    """A figure is drawn from the first point of its condition's sweep, in the first fold."""
    spec = plan.recipe(recipe)
    drawing = named("figure", name, spec.figures)
    condition = next(iter(sweep(drawing.condition, plan.config.conditions).values()))
    corpus, set_name = (
        _corpora(plan, _folds(plan, spec), condition)[0],
        _set_name(plan, drawing.task, plan.config.eval_set),
    )
    work = system_work(
        plan,
        "report",
        "figure:draw",
        corpus,
        _model_for(plan, drawing.model, condition),
        set_name,
        condition,
        drawing.system,
    )
    settings = work.settings | {"function": drawing.draw, "clean": set_folder(plan, corpus, set_name)[1]}
    return replace(work, settings=settings, modules=(*work.modules, drawing.draw), mem_mb=1000)
