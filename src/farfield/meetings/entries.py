"""The steps for recordings of several talkers, by their names in a system."""

from dataclasses import replace

from farfield.chain.entry import CHECKED_ARRAY, StepEntry

_FOCUS = StepEntry(
    "farfield.meetings.focus:Focus",
    "suppress voices that sound over the main talker",
    scope="speaker",
    needs=(CHECKED_ARRAY,),
    suppresses_voices=True,
)

STEPS = {
    "diarize": StepEntry("farfield.meetings.diarize:Diarizer", "find who speaks when, by places and voices", "turns"),
    "gss": StepEntry("farfield.meetings.gss:Separator", "guided source separation of each turn", "separation"),
    "focus": _FOCUS,
    "focus-judged": replace(
        _FOCUS,
        target="farfield.meetings.focus:JudgedFocus",
        summary="the same, with the recogniser as a judge of who that is",
        needs=(CHECKED_ARRAY, "times"),
    ),
    "focus-voice": replace(
        _FOCUS,
        target="farfield.meetings.voice_focus:VoiceFocus",
        summary="keep only the voice of --voice, or of the enrolment speech",
        scope="enrolment",
    ),
}
