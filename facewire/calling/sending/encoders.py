"""The encoders' side of the bit budget: what the session allows, and voice coded to fit."""

from math import inf

from protocol.control import TextureHeld
from protocol.session import outputs
from protocol.session.inputs import LocalVoice, ParticipantId
from sender.audio.preprocessor import Preprocessor
from sender.audio.voice_encoder import VoiceEncoder
from sender.picture.demand import PictureDemand, PictureNeeds
from shared.audio.samples import AudioBlock


class Budgets:
    """The network thread calls `handle`. What other threads read is replaced, never altered."""

    def __init__(self) -> None:
        self.by_participant: dict[ParticipantId, outputs.Budget] = {}
        self.motion_bytes = 0
        """The most that frames to one participant have taken so far."""
        self._backlogs: dict[ParticipantId, outputs.PictureBacklog] = {}
        self._held: dict[ParticipantId, TextureHeld] = {}

    @property
    def motion_fps(self) -> float | None:
        """The most frames a second that anyone is sent. None while there is nobody."""
        return max((each.motion_fps for each in self.by_participant.values()), default=None)

    @property
    def picture_needs(self) -> PictureNeeds:
        budgets, backlogs = self.by_participant, self._backlogs
        live = {}
        for participant, budget in budgets.items():
            if budget.is_live:
                sent = backlogs.get(participant, outputs.PictureBacklog(participant, 0, 0))
                # A link with no limit, as the mirror's, reports no backlog.
                taken = None if budget.picture_rate == inf else sent.refreshes_taken
                live[participant] = PictureDemand(
                    budget.picture_rate, taken, sent.bytes_waiting, self._held.get(participant)
                )
        # One portrait is made for all, and a thinner link takes longer over it.
        rates = [each.picture_rate for each in budgets.values() if each.is_portrait]
        return PictureNeeds(live, max(rates, default=None), self.motion_bytes)

    def handle(self, output: outputs.SessionOutput) -> bool:
        """Whether a newcomer's first picture was waiting for it."""
        is_new = output.participant not in self.by_participant
        match output:
            case outputs.Budget(participant):
                self.by_participant = self.by_participant | {participant: output}
                return is_new
            case outputs.PictureBacklog(participant):
                self._backlogs = self._backlogs | {participant: output}
            case outputs.TextureAnswered(participant, held) if participant not in self._held:
                self._held = self._held | {participant: held}
                return True
            case outputs.Counters():
                self.motion_bytes = max(self.motion_bytes, output.sent.face)
            case outputs.Left(participant):
                others = self.by_participant.items()
                self.by_participant = {key: each for key, each in others if key != participant}
                self._backlogs = {k: v for k, v in self._backlogs.items() if k != participant}
                self._held = {k: v for k, v in self._held.items() if k != participant}
        return False


class VoiceEncoders:
    """An encoder for each participant, so that one's thin link roughens nobody else's sound."""

    def __init__(self, budgets: Budgets) -> None:
        self._budgets, self._preprocessor = budgets, Preprocessor()
        self._encoders: dict[ParticipantId, VoiceEncoder] = {}

    def encode(self, sound: AudioBlock, *, muted: bool = False) -> list[LocalVoice]:
        # Also while nobody listens, so that the room's noise is known by the time someone does.
        sound, budgets = self._preprocessor.process(sound), self._budgets.by_participant
        self._encoders = {each: self._encoders.get(each) or VoiceEncoder() for each in budgets}
        return [
            LocalVoice(participant, frame)
            for participant, budget in budgets.items()
            if (frame := self._encoders[participant].encode(sound, None if muted else budget.voice))
        ]
