"""One supervisor against one threat: the three verdicts, and their stories."""

from collections.abc import Iterable
from functools import cached_property

from absra import engine
from absra.explicit.encoding import Controller, with_dump
from absra.explicit.invariant import certificate_of
from absra.explicit.kernels.game import expand_all, new_game, vertex_tags
from absra.explicit.kernels.graph import NONE
from absra.explicit.kernels.knowledge import Knowledge, new_knowledge
from absra.explicit.kernels.product import with_doom_as_bad
from absra.explicit.kernels.pruning import strong_survivors
from absra.explicit.kernels.region import Region, new_region, reachable, reaches_damage
from absra.explicit.kernels.replies import never_stuck, new_replies
from absra.explicit.kernels.story import Move, shortest_story
from absra.explicit.reply_strings import ReplyStrings
from absra.explicit.tables import Tables
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import Proof
from absra.model.story import OPENING, Story
from absra.model.transducer import Word
from absra.verify.loop import Labels, Loop, coasting, replay


class Arena(engine.Arena):
    controller: Controller

    def __init__(self, tables: Tables, controller: Controller, problem: LoweredProblem) -> None:
        self.tables, self.alphabet, self.controller, self.problem = tables, tables.alphabet, controller, problem
        control = controller.control if problem.replies.has_alarm else controller.ignoring
        self.replies = new_replies(control, self.alphabet.forged_strings(problem.replies))
        self.reply_strings = ReplyStrings(self.replies, self.alphabet)
        self.forced = ~self.alphabet.controllable | self.replies.forgery.hijacked
        self._verdicts: dict[str, bool] = {}

    def has_attack(self, attacker: str) -> bool:
        """strong implies weak, and weak implies risky, so the cheaper question is asked first."""
        if attacker not in self._verdicts:
            if attacker == "risky":
                verdict = reaches_damage(self._risky_runs)
            elif attacker == "weak":
                verdict = self.has_attack("risky") and reaches_damage(self.runs("weak"))
            else:
                verdict = self.has_attack("weak") and reaches_damage(self._always_damaging)
            self._verdicts[attacker] = verdict
        return self._verdicts[attacker]

    def runs(self, attacker: str) -> Region:
        """A region with the runs of the class's supremal attack. Where no node is pruned, that needs no observer."""
        if attacker == "risky" or (attacker == "weak" and self._never_stuck):
            return self.covert_runs
        return self.supremal(attacker)

    def dangerous_runs(self, attacker: str) -> Region:
        """The runs that a cut takes away. Under `coast`, a risky one takes doomed states for bad."""
        if attacker != "risky" or not self.problem.threat.coast:
            return self.runs(attacker)
        expand_all(self._risky_runs.game)
        product = with_doom_as_bad(self._risky_runs.game.knowledge.product, self.forced)
        return new_region(
            new_game(new_knowledge(product, self.alphabet.hidden, exact=True), self.replies, strict=False)
        )

    def supremal(self, attacker: str) -> Region:
        """The class's supremal attack, as a region of knowledge states."""
        if attacker == "risky":
            return new_region(new_game(self.tables.knowledge(self.controller), self.replies, strict=False))
        return self._never_noticed if attacker == "weak" else self._always_damaging

    def story(self, attacker: str) -> Story | None:
        if not self.has_attack(attacker):
            return None
        if attacker == "risky":
            return replay(self.loop, self._risky_labels(self._risky_runs))
        return replay(self.loop, list(map(self._label, shortest_story(self.runs(attacker), reply_to_damage=True))))

    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        asked = hazards if self.has_attack("risky") else ()
        return frozenset(each for each in asked if reaches_damage(self._risky(self.tables.toward(each))))

    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> dict[str, Story]:
        loop = Loop(self.problem, self.controller.supervisor)
        regions = ((each, self._risky(self.tables.toward(each))) for each in hazards if self.has_attack("risky"))
        return {each: replay(loop, self._risky_labels(runs), each) for each, runs in regions if reaches_damage(runs)}

    def size(self, attacker: str) -> int:
        region = self.supremal(attacker)
        vertices = reachable(region)
        return int((vertex_tags(region.game)[vertices] < len(self.controller.moves)).sum())

    def certificate(self) -> Proof:
        return certificate_of(self.problem, None if self.controller.is_given else self.controller.supervisor)

    @cached_property
    def loop(self) -> Loop:
        return Loop(self.problem, self.controller.supervisor, unfolded=self.problem.model.conventions.unfolded_names)

    def _risky_labels(self, runs: Region) -> Labels:
        return coasting(self.problem, list(map(self._label, shortest_story(runs, reply_to_damage=False))))

    def _label(self, move: Move) -> tuple[str, Word | None]:
        event = OPENING if move.event == NONE else self.alphabet.events.all[move.event]
        if move.after in (NONE, len(self.controller.moves)):  # no reply, or the state after an alarm
            return event, None
        if move.is_lie:
            return event, self.reply_strings.shortest(move.before, move.event, {move.after})[0]
        return event, () if self.alphabet.hidden[move.event] else (event,)

    def _risky(self, plant: Knowledge) -> Region:
        replies = self.replies
        if self.problem.threat.coast:
            replies = new_replies(with_dump(replies.control, self.forced), replies.forgery)
        return new_region(new_game(plant, replies, strict=False))

    @cached_property
    def _never_stuck(self) -> bool:
        return never_stuck(self.replies.control, self.replies.forgery)

    @cached_property
    def covert_runs(self) -> Region:
        return new_region(new_game(self.tables.knowledge(None), self.replies, strict=False))

    @cached_property
    def _risky_runs(self) -> Region:
        return self._risky(self.tables.knowledge(None)) if self.problem.threat.coast else self.covert_runs

    @cached_property
    def _never_noticed(self) -> Region:
        return new_region(new_game(self.tables.knowledge(self.controller), self.replies, strict=True))

    @cached_property
    def _always_damaging(self) -> Region:
        game = self._never_noticed.game
        return new_region(game, strong_survivors(game))
