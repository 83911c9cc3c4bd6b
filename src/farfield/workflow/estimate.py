"""What the jobs of a run will take: CPU time, disk and downloads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from farfield.chain.entry import System, meeting_links
from farfield.chain.system import sweep_points
from farfield.chain.user_code import is_built_in
from farfield.errors import InputError, listing, size_text
from farfield.recognisers.gmm.spec import TrainedGmm
from farfield.recognisers.hybrid import TrainedHybrid
from farfield.runtime import cache_folder
from farfield.workflow import costs
from farfield.workflow.extents import Extent, Extents
from farfield.workflow.inputs import location_of
from farfield.workflow.job import Job
from farfield.workflow.plan import Plan
from farfield.workflow.progress import duration

_SAMPLES_A_SECOND = 16000
_FEATURE_BYTES_A_SECOND = 7000
_REPORT_BYTES = 1.5e6
_ENGLISH_BYTES = 100e6  # of its lang dir, and likewise of a graph
_ENGLISH_MB = 29


@dataclass
class _Cost:
    cpu_s: float = 0.0
    disk: float = 0.0  # bytes
    unknown: list[str] = field(default_factory=list)  # the steps and models that are not counted


class Estimator:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._extents = Extents(plan)

    def cpu_s(self, job: Job) -> float:
        return (costs.JOB_S + self._cost(job).cpu_s) * costs.slowness()

    def summary(self, jobs: Sequence[Job]) -> str:
        each = [self._cost(job) for job in jobs]
        is_compiled = any((cache_folder() / "numba").glob("*/*.nbi"))
        once_s = costs.START_S + (0 if is_compiled else costs.COMPILING_S)
        cpu_s = (once_s + sum(costs.JOB_S + cost.cpu_s for cost in each)) * costs.slowness()
        downloads = [self._download_mb(job) for job in jobs]
        download_mb = sum(filter(None, downloads)) + sum(each.download_mb for each in self._plan.responses.lacking)
        amounts = [size_text(download_mb * 1e6)] * bool(download_mb) + ["a model of unknown size"] * (None in downloads)
        text = f"They take about {duration(cpu_s)} of CPU time and {size_text(sum(cost.disk for cost in each))} of disk"
        text += f", and download {' and '.join(amounts) or 'nothing'}."
        if unknown := list(dict.fromkeys(name for cost in each for name in cost.unknown)):
            text += f" The time of {listing(unknown)} is not known, and comes on top."
        return text

    def _download_mb(self, job: Job) -> int | None:
        plan = self._plan
        if not plan.config.download:
            return 0
        if job.rule == "data":
            return plan.corpus.download_mb(location_of(plan.config))
        if job.rule == "lang":
            return 0 if (cache_folder() / "downloads" / "pocketsphinx").is_dir() else _ENGLISH_MB
        return plan.model(job.wildcards["model"]).download_mb() if job.rule == "fetch" else 0

    def _cost(self, job: Job) -> _Cost:
        if job.work.action == "shards:merge":
            return _Cost()
        if job.rule == "shard":
            whole, count = self._plan.job_at(job.wildcards["parent"]), int(job.wildcards["shards"])
            whole = self._plan.job("decode", **whole.wildcards) if whole.rule == "score" else whole
            cost = self._whole_cost(whole)
            return _Cost(cost.cpu_s / count, cost.disk / count, cost.unknown)
        return self._whole_cost(job)

    def _whole_cost(self, job: Job) -> _Cost:
        try:
            if job.rule in ("simulate", "enhance", "features", "decode", "signal", "measure", "mixtures"):
                return self._of_audio(job)
            return self._of_other(job)
        except InputError:  # the job itself will say what is wrong with its input
            return _Cost()

    def _of_audio(self, job: Job) -> _Cost:
        """A job that takes a set through a condition and through steps."""
        plan, names = self._plan, job.wildcards
        if job.rule == "measure" and job.settings["preparation"]["source"] == "responses":
            return _Cost(costs.RESPONSES_S)
        condition = plan.condition(names["condition"])
        extent = self._extents.of(names["corpus"], names["set"], names["condition"])
        source = job.settings.get("source", {})
        cost = _Cost(costs.simulation_s(condition, extent) if "simulation" in source or "scene" in source else 0.0)
        samples = extent.seconds * _SAMPLES_A_SECOND
        if job.rule == "mixtures":
            return _Cost(1.5 * cost.cpu_s, samples * (10 * extent.channels + 8))
        if job.rule == "simulate":
            is_stored = condition.simulator and job.settings.get("keep_audio", True)
            return _Cost(cost.cpu_s, 2 * samples * extent.channels if is_stored else 0)
        model = plan.model(names["model"]) if "model" in names else None
        links = plan.system(names["system"], model.abilities if model else ())
        own = links[len(links) - len(job.settings["system"]) :]
        channels = extent.channels
        for link in links[: len(links) - len(own)]:
            channels = costs.step_cost(link, channels)[1]
        cost.cpu_s += costs.READING * extent.seconds * channels
        points = 1 if job.rule != "decode" else len(sweep_points(own))
        channels = self._add_steps(cost, own, extent, channels, points)
        changes_audio = any(link.entry.slot == "audio" and link.name != "mic1" for link in own)
        if job.settings.get("keep_audio") and changes_audio and points == 1:
            cost.disk = 4 * samples * extent.scored
        if job.rule == "enhance":
            is_only_turns = own == meeting_links(own) and channels > 1
            cost.disk = 0 if is_only_turns else 4 * samples * channels
        elif job.rule == "features":
            cost.cpu_s += costs.FEATURES * extent.seconds
            cost.disk = _FEATURE_BYTES_A_SECOND * extent.seconds
        elif job.rule == "signal":
            cost.cpu_s += costs.SIGNAL_METRIC * extent.seconds * len(job.settings["metrics"])
        elif model and "lattices" in model.abilities:
            passes = 2 if isinstance(model, TrainedGmm) and model.training.sat else 1
            rate = passes * costs.GMM_DECODING * (10 if plan.corpus.is_general_english else 1)
            cost.cpu_s += rate * extent.seconds * extent.scored * points
        elif model and model.cpu_s_a_second:
            cost.cpu_s += costs.LOADING_S + model.cpu_s_a_second * extent.seconds * extent.scored * points
        else:
            cost.unknown.append(names["model"])
        return cost

    @staticmethod
    def _add_steps(cost: _Cost, steps: System, extent: Extent, channels: float, points: int) -> float:
        """Returns the channels that come out."""
        for link in steps:
            if link.entry.command or not is_built_in(link.entry.target):
                cost.unknown.append(link.name)
            heard = extent.channels if "array" in link.entry.needs else channels
            rate, channels = costs.step_cost(link, heard)
            share = 1 - extent.scored if link.entry.scope == "enrolment" else extent.scored
            cost.cpu_s += rate * extent.seconds * (share * points if link.uses_scored_model else 1)
        return channels

    def _of_other(self, job: Job) -> _Cost:
        plan, names = self._plan, job.wildcards
        is_english = plan.corpus.is_general_english
        if job.rule == "data" and plan.corpus.is_synthetic:
            seconds = sum(each.seconds for each in plan.corpus.known_sizes(location_of(plan.config)).values())
            return _Cost(costs.SYNTHESIS * seconds, 2 * _SAMPLES_A_SECOND * seconds)
        if job.rule == "lang":
            return _Cost(costs.ENGLISH_LANG_S, _ENGLISH_BYTES)
        if job.rule == "graph":
            if is_english and job.settings["grammar"] == "corpus":
                return _Cost(costs.ENGLISH_GRAPH_S, _ENGLISH_BYTES)
            return _Cost(costs.GRAPH_S if job.settings["tune"] else 0)
        if job.rule == "learn":
            return _Cost(unknown=[f"the training of {names['name']}"])
        if job.rule == "train":
            return self._of_training(job)
        if job.rule in ("cut", "prepare"):
            seconds = self._extents.of(names["corpus"], names.get("part", "train"), whole=True).seconds
            if job.rule == "prepare":
                return _Cost(costs.ALIGNING * seconds)
            words = self._extents.of(names["corpus"], f"{names['part']}-{names['task']}", whole=True)
            return _Cost(costs.ALIGNING * seconds, 2 * _SAMPLES_A_SECOND * words.seconds)
        if job.rule == "fetch":
            return _Cost(3 * costs.LOADING_S)
        return _Cost(0.02 * len(job.after), _REPORT_BYTES) if job.rule == "report" else _Cost()

    def _of_training(self, job: Job) -> _Cost:
        if isinstance(hybrid := self._plan.model(job.wildcards["model"]), TrainedHybrid):
            network, seconds = hybrid.network, self._extents.of(job.wildcards["corpus"], "train").seconds
            weights = 3 * network.width**2 * network.layers
            rate = costs.NETWORK_DRAWS + (0 if network.gpus else costs.NETWORK_TRAINING * weights)
            return _Cost(rate * seconds * network.epochs_for(seconds / 3600), 5 * weights)
        spec = self._plan.trained_model(job.wildcards["model"])
        if spec.same_as:
            return _Cost()
        speech = self._extents.of(job.wildcards["corpus"], f"train-{spec.task}" if spec.task else "train")
        options = spec.training.sized_for(speech.seconds / 3600)
        passes = (
            options.iterations * len(spec.copies) * (3 if spec.kind == "words" else 2 if options.full_covariance else 1)
        )
        gaussians = options.gaussians or 0
        return _Cost(costs.TRAINING * speech.seconds * passes, 1000 * gaussians + 200 * speech.seconds)
