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
    if task.kind != "enrolment":
        topical = [
            item for item in shuffled if 2 * sum(w in vocabulary for w in item.words or ()) > len(item.words or ())
        ]
        general = [item for item in shuffled if not any(word in vocabulary for word in item.words or ())]
        count = min(len(topical) // 2, len(general))
        return (topical if task.kind == "on-topic" else general)[:count], topical[count:] if count else []
    count, total = 0, 0.0
    most = min(len(items) - min(task.keep, (len(items) + 1) // 2), task.utterances or len(items))
    while count < most and (task.seconds is None or total < task.seconds):
        count, total = count + 1, total + seconds(shuffled[count])
    return shuffled[:count], shuffled[count:]
