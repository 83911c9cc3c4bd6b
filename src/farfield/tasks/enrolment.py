"""Setting enrolment speech aside."""

from collections.abc import Callable, Collection, Sequence

from farfield.io.datadir import Item
from farfield.seeds import seed
from farfield.tasks.task import Task


def split_speaker(
    items: Sequence[Item], task: Task, vocabulary: Collection[str], seconds: Callable[[Item], float]
) -> tuple[list[Item], list[Item]]:
    """One speaker's enrolment utterances, in the order of their use, and the scored ones."""
    shuffled = sorted(items, key=lambda item: seed("enrolment", item.key))
    if task.kind == "enrolment":
        return _split_by_amount(shuffled, task, seconds)
    return _split_by_topic(shuffled, task, vocabulary)


def _split_by_amount(items: list[Item], task: Task, seconds: Callable[[Item], float]) -> tuple[list[Item], list[Item]]:
    """Enrol with the first utterances, up to the task's amount. `task.keep` of them, or half, are always scored."""
    always_scored = min(task.keep, (len(items) + 1) // 2)
    most = min(len(items) - always_scored, task.utterances or len(items))
    count, total_s = 0, 0.0
    while count < most and (task.seconds is None or total_s < task.seconds):
        total_s += seconds(items[count])
        count += 1
    return items[:count], items[count:]


def _split_by_topic(items: list[Item], task: Task, vocabulary: Collection[str]) -> tuple[list[Item], list[Item]]:
    """Enrol with utterances that are mostly of the vocabulary, or with as many that have none of it.

    The same utterances are scored either way, so that the two tasks can be compared.
    """
    on_topic, off_topic = [], []
    for item in items:
        words = item.words or ()
        topic_words = sum(word in vocabulary for word in words)
        if 2 * topic_words > len(words):
            on_topic.append(item)
        elif topic_words == 0:
            off_topic.append(item)
    count = min(len(on_topic) // 2, len(off_topic))
    if count == 0:
        return [], []
    enrolment = on_topic if task.kind == "on-topic" else off_topic
    return enrolment[:count], on_topic[count:]
