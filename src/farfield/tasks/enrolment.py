"""Setting enrolment speech aside."""

from collections.abc import Callable, Collection, Sequence
from itertools import zip_longest

from farfield.io.datadir import Item
from farfield.seeds import seed
from farfield.tasks.task import Task


def split_speaker(
    items: Sequence[Item],
    task: Task,
    vocabulary: Collection[str],
    seconds: Callable[[Item], float],
    spare: Sequence[Item] = (),
) -> tuple[list[Item], list[Item]]:
    """One speaker's enrolment utterances, in the order of their use, and the scored ones."""
    shuffled = _shuffled(items)
    if task.spare:
        return _first(_shuffled(spare), task, seconds), shuffled
    if task.kind == "strings":
        strings = [item for item in shuffled if item.words and set(item.words) <= set(vocabulary)]
        return _first([item for item in shuffled if item not in strings], task, seconds), strings
    if task.kind == "enrolment":
        return _split_by_amount(shuffled, task, seconds)
    return _split_by_topic(shuffled, task, vocabulary)


def taking_turns(by_speaker: Sequence[Sequence[Item]], limit: int | None) -> list[Item]:
    """Up to `limit` utterances: one of each speaker, then a second of each, and so on."""
    return [item for items in zip_longest(*by_speaker) for item in items if item is not None][:limit]


def _shuffled(items: Sequence[Item]) -> list[Item]:
    return sorted(items, key=lambda item: seed("enrolment", item.key))


def _first(items: list[Item], task: Task, seconds: Callable[[Item], float]) -> list[Item]:
    """As many as make up the task's amount of enrolment speech."""
    count, total_s = 0, 0.0
    while count < len(items[: task.utterances]) and (task.seconds is None or total_s < task.seconds):
        total_s += seconds(items[count])
        count += 1
    return items[:count]


def _split_by_amount(items: list[Item], task: Task, seconds: Callable[[Item], float]) -> tuple[list[Item], list[Item]]:
    """Enrol with the first utterances, up to the task's amount. `task.keep` of them, or half, are always scored."""
    always_scored = min(task.keep, (len(items) + 1) // 2)
    enrolment = _first(items[: len(items) - always_scored], task, seconds)
    return enrolment, items[len(enrolment) :]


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
