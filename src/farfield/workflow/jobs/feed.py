"""How a job gets its audio: which stored data dir it reads, and which steps it still has to run itself."""

from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from farfield.chain.entry import (
    SIMULATED_NEEDS,
    TRAINED,
    Link,
    System,
    finds_turns,
    meeting_links,
    needs_of,
    separates,
    system_name,
)
from farfield.errors import InputError
from farfield.room.conditions import Measured, Noisy, Recorded
from farfield.room.response_files import response_files
from farfield.workflow.fingerprints import digest
from farfield.workflow.inputs import portable, step_files
from farfield.workflow.job import File, Inputs, Job, Work, merged, plain
from farfield.workflow.jobs.sets import corpus_job, set_folder, split_job, stored_set, trial_limit
from farfield.workflow.plan import Plan


@dataclass(frozen=True)
class Feed:
    """`source` has the fields of a `stages.source.AudioSource`, and `steps` are what remains of the system."""

    source: dict[str, Any]
    inputs: Inputs
    steps: System = ()
    modules: tuple[str, ...] = ()

    def work(self, stage: str, action: str, settings: dict[str, Any], inputs: Inputs, *modules: str) -> Work:
        """The work of a job that runs the remaining steps, and has these settings, inputs and modules besides."""
        step_inputs = {"own_code": [File(str(path)) for path in step_files(self.steps) if path.is_file()]}
        return Work(
            stage,
            action,
            settings | {"source": self.source, "system": self.steps},
            merged(self.inputs, step_inputs, inputs),
            (*self.modules, *(link.entry.target for link in self.steps), *modules),
        )

    def fingerprint(self, plan: Plan) -> str:
        """A hash of the user's own code among the remaining steps."""
        paths = step_files(self.steps)
        is_own = paths or any(not link.entry.target.startswith("farfield.") for link in self.steps)
        return digest(sorted({plan.fingerprints.file(path) for path in paths} - {"missing"})) if is_own else ""


def audio_feed(
    plan: Plan,
    corpus: str,
    set_name: str,
    condition: str,
    system: System = (),
    *,
    stored: bool = True,
    whole: bool = False,
) -> Feed:
    """A set in a condition, on its way through a system.

    With `stored`, the simulation and the leading steps that need no scored model are jobs of their own, so that
    systems and models share them. Otherwise the job does all of that on the fly, as for training data.
    A trial leaves a `whole` set as it is, so that what is learnt from that is shared with the full run.
    """
    has_meetings = plan.condition(condition).has_meetings
    has_plain_turns = isinstance(plan.condition(condition), Recorded) and not meeting_links(system)
    if has_meetings and ("-" in set_name or not (stored or has_plain_turns)):
        raise InputError(
            f"{condition} has meetings, which cannot be given a task. Only the turns of recorded ones can be trained "
            "on, with no separation."
        )
    stored = stored and plan.storage.keep_audio
    feed = _in_condition(plan, corpus, set_name, condition, stored=stored or has_meetings, whole=whole)
    data_set = stored_set(plan, corpus, set_name, condition)

    def job_for(steps: System) -> Job:
        return plan.job("enhance", corpus=corpus, set=data_set, condition=condition, system=system_name(steps))

    separation = meeting_links(system)
    if separation:
        feed = _after_separation(feed, job_for(separation), separation)
    system = system[len(separation) :]
    # What follows found turns is not stored, for a model may take a meeting whole in the place of its turns.
    shared = _shared_steps(system) if stored and not finds_turns(separation) else ()
    if not shared:
        return for_steps(plan, feed, system, corpus, set_name, condition)
    counts = [count for count in range(len(shared), 0, -1) if shared[count - 1].name != "mic1"]
    jobs = [job_for(separation + shared[:count]) for count in counts]
    earlier = [*(job.folder for job in jobs[1:]), feed.source["data"]]
    inputs = merged(feed.inputs, *({"audio": job.files("wav.scp")} for job in reversed(jobs)))
    feed = Feed(feed.source | {"data": jobs[0].folder, "earlier": earlier}, inputs)
    return for_steps(plan, feed, system[len(shared) :], corpus, set_name, condition)


def for_steps(plan: Plan, feed: Feed, steps: System, corpus: str, set_name: str, condition: str) -> Feed:
    """The feed with these steps to run, and with what they need to know of the condition."""
    feed, needs = _with_trainings(plan, feed, steps, corpus), needs_of(steps)
    if "geometry" in needs:
        feed = replace(feed, source=feed.source | {"geometry": plan.condition(condition).microphone_places})
    return with_scene(plan, feed, corpus, set_name, condition) if SIMULATED_NEEDS & needs else feed


def _with_trainings(plan: Plan, feed: Feed, steps: System, corpus: str) -> Feed:
    """The feed with these steps, after the jobs that train any of them. Each such step is told its job's folder."""
    links, inputs = [], feed.inputs
    for link in steps:
        if TRAINED in link.entry.needs and TRAINED not in link.options:
            job = plan.job("learn", corpus=corpus, owner="step", name=link.name)
            link = replace(link, entry=replace(link.entry, options={TRAINED: job.folder}))
            inputs = merged(inputs, {"own_code": job.files("curve.tsv")})
        links.append(link)
    return replace(feed, steps=tuple(links), inputs=inputs)


def with_scene(plan: Plan, feed: Feed, corpus: str, set_name: str, condition: str) -> Feed:
    """The feed with a way to the simulator's images and responses, if its audio is stored."""
    if "simulation" in feed.source:
        return feed
    again = simulation_feed(plan, corpus, set_name, condition)
    source = feed.source | {"scene": again.source.get("simulation"), "clean": again.source["data"]}
    return Feed(source, merged(feed.inputs, again.inputs), feed.steps, (*feed.modules, *again.modules))


def simulation_feed(plan: Plan, corpus: str, set_name: str, condition: str) -> Feed:
    """A set with the simulator of its condition, for the job that stores its audio."""
    return _in_condition(plan, corpus, set_name, condition, stored=False)


def _after_separation(feed: Feed, job: Job, separation: System) -> Feed:
    """The turns that `job` has written, in the place of the true ones. Separated, they have one channel."""
    source = feed.source | {"data": job.folder}
    if separates(separation):
        source.pop("channels", None)
    return Feed(source, merged(feed.inputs, {"audio": job.files("wav.scp")}))


def _shared_steps(system: System) -> System:
    """The leading steps whose output can be stored for other systems. `mic1` alone is not worth a copy."""
    one_at_a_time = any(link.entry.slot == "session" for link in system)

    def is_shared(link: Link) -> bool:
        is_swept = "," in str(link)
        return link.is_shareable and not is_swept and not (one_at_a_time and link.entry.scope == "speaker")

    shared = tuple(takewhile(is_shared, system))
    while shared and shared[-1].name == "mic1":
        shared = shared[:-1]
    return shared


def _in_condition(plan: Plan, corpus: str, set_name: str, condition: str, *, stored: bool, whole: bool = False) -> Feed:
    """The audio before any step: close-talk speech, a user's recordings, or a simulation."""
    spec = plan.condition(condition)
    maker, folder = set_folder(plan, corpus, set_name)
    data_set = Path(folder).name
    source: dict[str, Any] = {"data": folder, "corpus": f"data/{corpus}"}
    inputs = {"audio": [*corpus_job(plan, corpus).files("corpus.json"), File(f"{folder}/wav.scp", maker)]}
    limit = None if whole else trial_limit(plan, corpus, set_name)
    if limit and (split := split_job(plan, corpus, set_name, condition)):
        source["split"] = split.folder
        inputs["split"] = split.files("scored", "enrolment")
    elif limit and not spec.has_meetings:
        source["limit"] = limit
    if isinstance(spec, Recorded):
        if "-" in data_set:
            raise InputError(f"{condition} is recorded, but words can be cut only from the corpus itself.")
        source["channels"] = spec.channels or plan.config.channels
    elif not spec.simulator:
        return Feed(source, inputs)
    elif not stored:
        simulation, responses = _simulation(plan, condition, data_set)
        inputs["audio"] += responses
        return Feed(source | {"simulation": simulation}, inputs, modules=(spec.simulator,))
    name = data_set if isinstance(spec, Recorded) else stored_set(plan, corpus, set_name, condition)
    job = plan.job("simulate", corpus=corpus, set=name, condition=condition)
    source["data"] = job.folder
    if not isinstance(spec, Recorded):
        source["labels"] = job.folder
    return Feed(source, merged(inputs, {"audio": job.files("wav.scp")}))


def _simulation(plan: Plan, condition: str, set_name: str) -> tuple[dict[str, Any], list[File]]:
    """The fields of a `stages.source.Simulation`, and the files of measured responses and recorded noise."""
    spec = plan.condition(condition)
    group = set_name.partition("-")[0]
    simulation: dict[str, Any] = {"name": spec.seed, "group": group, "kind": spec.kind}
    paths: list[Path] = []
    if isinstance(spec, Measured):
        if spec.folder is None:
            raise InputError(f"{condition} needs measured responses. Give their folder with --rir-dir.")
        if spec.test_only and group != "test":
            raise InputError(f"{condition} has too few responses to share. They are all kept for the test set.")
        paths = [path for files in response_files(spec) for path in files]
    if isinstance(spec, Noisy):
        spec = _with_noise_files(spec, condition)
        paths += dict.fromkeys(Path(noise.file) for noise in spec.heard_noises if noise.file)
    if paths:
        simulation["fingerprint"] = plan.fingerprints.files(paths)
    simulation["condition"] = plain(replace(spec, summary="", enrolment=None))
    del simulation["condition"]["seed"]
    return simulation, [File(str(path)) for path in paths]


def _with_noise_files(spec: Noisy, condition: str) -> Noisy:
    """The condition with its recordings of noise named as a job finds them."""
    noises = tuple(replace(noise, file=portable(noise.file)) if noise.file else noise for noise in spec.noise)
    spec = replace(spec, noise=noises)
    for noise in spec.heard_noises:
        if noise.file and not Path(noise.file).is_file():
            raise InputError(f'{condition}: the noise "{noise.file}" is no file. Paths start from the work folder.')
    return spec
